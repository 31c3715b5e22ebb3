import { describe, expect, it } from "vitest";
import { loess } from "../../src/engine/numerics/loess.ts";
import { Dataset, findVariableGenes, normalize } from "../../src/index.ts";
import { inScope, randomCounts, toDense, toSparse } from "../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { pbmcNormalized } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";

const fitLoess = (x, y, span) =>
  inScope(async (scope) => {
    const fit = await loess(scope, scope.putAs(Float64Array, x), scope.putAs(Float64Array, y), span);
    return Object.fromEntries(Object.entries(fit).map(([name, values]) => [name, scope.take(values)]));
  });
const genesOf = async (cells, options) =>
  (await findVariableGenes(new Dataset({ counts: toSparse(cells) }), options)).genes;

describeShared("findVariableGenes against Seurat", () => {
  // The reference has ten significant digits.
  it("gives the same statistics and the same genes", async () => {
    const reference = readReference("seurat-pbmc/vst.tsv.gz");
    const { genes } = await findVariableGenes(await pbmcNormalized());
    const columns = {
      mean: "mean",
      variance: "variance",
      expectedVariance: "variance_expected",
      standardizedVariance: "variance_standardized",
    };
    for (const [ours, theirs] of Object.entries(columns))
      expectClose(
        genes.numbers(ours),
        reference.map((row) => row[theirs]),
        1e-8,
      );
    // Genes that tie for the last place are ordered by rounding in the reference.
    const last = reference.find((row) => row.rank === 2000).variance_standardized;
    const differing = reference.filter((row, gene) => genes.column("variable")[gene] !== (row.rank !== null));
    expect(differing.filter((row) => row.variance_standardized !== last)).toEqual([]);
    expect(differing.length).toBeLessThanOrEqual(2);
  });

  it("puts the trend's knots where R does", async () => {
    const points = readReference("seurat-pbmc/vst.tsv.gz")
      .filter((row) => row.variance > 0)
      .sort((a, b) => a.mean - b.mean);
    const fit = await fitLoess(
      points.map((row) => Math.log10(row.mean)),
      points.map((row) => Math.log10(row.variance)),
      0.3,
    );
    const knots = readReference("seurat-pbmc/vst_loess_vertices.tsv");
    expectClose(
      fit.knots,
      knots.map((row) => row.log10_mean),
      1e-8,
    );
    expectClose(
      fit.values,
      knots.map((row) => row.value),
      1e-8,
    );
    expectClose(
      fit.slopes,
      knots.map((row) => row.slope),
      1e-8,
    );
  });
});

describe("findVariableGenes", () => {
  it("equals a naive clipped variance, on any thread count", async () => {
    const cells = randomCounts(700, 120);
    const genes = await sameOnAnyThreads(async () => [...(await genesOf(cells, { clip: 3, count: 20 }))]);
    const naive = genes.map(({ mean, expectedVariance }, gene) =>
      expectedVariance > 0
        ? cells.reduce(
            (total, cell) => total + Math.min(3, (cell[gene] - mean) / Math.sqrt(expectedVariance)) ** 2,
            0,
          ) / 699
        : 0,
    );
    expectClose(
      genes.map((gene) => gene.standardizedVariance),
      naive,
      1e-12,
    );
    const chosen = naive.filter((_, gene) => genes[gene].variable);
    expect(chosen.sort((a, b) => b - a)).toEqual(naive.toSorted((a, b) => b - a).slice(0, 20));
  });

  it("keeps the variance of large, nearly equal values", async () => {
    const cells = randomCounts(500, 30);
    const plain = await genesOf(cells);
    const raised = await findVariableGenes(
      new Dataset({ counts: toDense(cells.map((cell) => cell.map((value) => value + 1e12))) }),
    );
    expectClose(raised.genes.numbers("variance"), plain.numbers("variance"), 1e-12);
  });

  it("stays finite with constant genes, tied means and hardly any genes or cells", async () => {
    const tied = Array.from({ length: 40 }, (_, cell) =>
      Array.from({ length: 40 }, (_, gene) => Number(cell === gene)),
    );
    for (const cells of [tied, randomCounts(3, 50), randomCounts(50, 2), randomCounts(50, 7), [[1], [2]]]) {
      const genes = await genesOf(cells.map((cell) => [0, 7.1, ...cell]));
      expect(genes.numbers("standardizedVariance").every(Number.isFinite)).toBe(true);
      expect(genes.column("variable")).toEqual([...genes].map((gene) => gene.variance > 0));
      expect(genes.column("variable").slice(0, 2)).toEqual([false, false]);
    }
  });

  it("refuses logs, and data in which nothing varies", async () => {
    const data = await normalize(new Dataset({ counts: toSparse(randomCounts(20, 40)) }));
    await expect(findVariableGenes(data, { layer: "normalized" })).rejects.toThrow(/needs raw counts.*log-normalised/);
    await expect(
      genesOf([
        [1, 2],
        [1, 2],
      ]),
    ).rejects.toThrow(/same count in all cells/);
  });

  it("fits a quadratic exactly", async () => {
    const random = seeded(2);
    const x = Array.from({ length: 300 }, () => Math.round(200 * random.normal()) / 100).sort((a, b) => a - b);
    const y = x.map((value) => 1 - 2 * value + 0.5 * value * value);
    expectClose((await fitLoess(x, y, 0.3)).fitted, y, 1e-10);
  });
});
