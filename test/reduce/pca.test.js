import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Dataset, normalize, pca } from "../../src/index.ts";
import { MAX_GRAM_GENES } from "../../src/reduce/gram.ts";
import { randomCounts, toDense, toSparse } from "../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { pbmcNormalized, pbmcPcs } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";
import { dot } from "../support/statistics.js";

const alignedTo = (values, target) => values.map(dot(values, target) < 0 ? (value) => -value : (value) => value);
const logs = (cells, columns) => new Dataset({ layers: { normalized: toSparse(cells, "log") }, cells: columns });
const run = async (data, options) => (await pca(data, { genes: "all", onWarning() {}, ...options })).embeddings.pca;

/** The dense scaled matrix, by gene. */
function naiveScale(cells, covariates, clip) {
  const basis = [];
  const residual = (values) =>
    basis.reduce((left, q) => ((along) => left.map((value, i) => value - along * q[i]))(dot(left, q)), values);
  for (const covariate of [cells.map(() => 1), ...covariates]) {
    const left = residual(covariate);
    basis.push(left.map((value) => value / Math.hypot(...left)));
  }
  return cells[0].map((_, gene) => {
    const left = residual(cells.map((cell) => cell[gene]));
    const deviation = Math.sqrt(dot(left, left) / (cells.length - 1));
    return left.map((value) => (deviation > 1e-9 ? Math.min(clip, value / deviation) : 0));
  });
}

/** All eigenvalues by Jacobi rotations, largest first. */
function naiveEigenvalues(matrix) {
  const a = matrix.map((row) => [...row]);
  for (let sweep = 0; sweep < 12; sweep++) {
    for (let p = 0; p < a.length; p++) {
      for (let q = p + 1; q < a.length; q++) {
        const angle = Math.atan2(2 * a[p][q], a[q][q] - a[p][p]) / 2;
        const [c, s] = [Math.cos(angle), Math.sin(angle)];
        for (const row of a) [row[p], row[q]] = [c * row[p] - s * row[q], s * row[p] + c * row[q]];
        [a[p], a[q]] = [
          a[p].map((value, j) => c * value - s * a[q][j]),
          a[p].map((value, j) => s * value + c * a[q][j]),
        ];
      }
    }
  }
  return a.map((row, i) => row[i]).sort((x, y) => y - x);
}

function expectDecomposes(embedding, scaled) {
  const { standardDeviations, loadings, totalVariance } = embedding.model;
  const n = embedding.length;
  const byCell = scaled[0].map((_, cell) => scaled.map((gene) => gene[cell]));
  const smaller = scaled.length < n ? scaled : byCell;
  const eigenvalues = naiveEigenvalues(smaller.map((a) => smaller.map((b) => dot(a, b) / (n - 1))));
  expectClose(
    standardDeviations.map((value) => value ** 2),
    eigenvalues.slice(0, embedding.dims),
    1e-9,
  );
  for (let component = 0; component < embedding.dims; component++) {
    const loading = scaled.map((_, gene) => loadings.values[gene * embedding.dims + component]);
    // Scores are 32-bit floats.
    expectClose(
      embedding.dimension(component),
      byCell.map((cell) => dot(cell, loading)),
      1e-6,
    );
  }
  const spread = scaled.reduce((total, gene) => total + dot(gene, gene) - gene.reduce((a, b) => a + b) ** 2 / n, 0);
  expectClose([totalVariance], [spread / (n - 1)], 1e-9);
}

describeShared("pca against Seurat", () => {
  const withReferenceGenes = async () => {
    const data = await pbmcNormalized();
    return data.withGeneColumns({ variable: data.genes.column("seuratRank").map((rank) => rank !== null) });
  };

  // Log values are 32-bit floats, which moves deviations by about 1e-8. The reference's later vectors converged to 1e-5 only.
  it("gives the same deviations and scores", async () => {
    const embedding = (await pca(await withReferenceGenes())).embeddings.pca;
    expectClose(
      embedding.model.standardDeviations,
      readReference("seurat-pbmc/pca_stdev.tsv").map((row) => row.stdev),
      1e-6,
    );
    expect(embedding.model.totalVariance).toBeCloseTo(1733.657, 2);
    for (let component = 0; component < 30; component++) {
      const expected = pbmcPcs().dimension(component);
      expectClose(alignedTo(embedding.dimension(component), expected), expected, 1e-4);
    }
  });

  it("gives the same with regression", async () => {
    const cycle = readReference("seurat-pbmc/cell_cycle.tsv.gz");
    const data = (await withReferenceGenes()).withCellColumns({
      s: cycle.map((row) => row.S_score),
      g2m: cycle.map((row) => row.G2M_score),
    });
    const embedding = (await pca(data, { regressOut: ["nCounts", "s", "g2m", "percentMito"] })).embeddings.pca;
    expectClose(
      embedding.model.standardDeviations,
      readReference("seurat-pbmc/pca_stdev.tsv").map((row) => row.stdev_regressed),
      1e-6,
    );
    const scores = readReference("seurat-pbmc/pca_scores_regressed.tsv.gz");
    for (let component = 0; component < 5; component++) {
      const expected = scores.map((row) => row[`PC_${component + 1}`]);
      expectClose(alignedTo(embedding.dimension(component), expected), expected, 1e-4);
    }
  });
});

describe("pca", () => {
  it("equals a dense decomposition, with clipping and regression", async () => {
    const cases = fc.record({
      seed: fc.nat(),
      nCells: fc.integer({ min: 12, max: 300 }),
      nGenes: fc.integer({ min: 15, max: 41 }),
      clip: fc.constantFrom(0.5, 2, 10, Infinity),
      regress: fc.boolean(),
    });
    const property = fc.asyncProperty(cases, async ({ seed, nCells, nGenes, clip, regress }) => {
      const random = seeded(seed);
      const cells = randomCounts(nCells, nGenes, { seed, density: 0.6 });
      const depth = cells.map((cell) => cell[0] + random.normal() ** 3);
      const batch = cells.map((_, cell) => "abc"[cell % 3]);
      const covariates = regress
        ? [depth, ...["b", "c"].map((level) => batch.map((label) => Number(label === level)))]
        : [];
      const embedding = await run(logs(cells, { depth, batch }), {
        components: 7,
        clip,
        regressOut: regress ? ["depth", "batch"] : [],
      });
      expectDecomposes(embedding, naiveScale(cells, covariates, clip));
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it("streams the matrix when there are too many genes to hold their Gram matrix", async () => {
    const cells = randomCounts(30, MAX_GRAM_GENES + 1);
    expectDecomposes(await run(logs(cells), { components: 5, clip: 3 }), naiveScale(cells, [], 3));
  });

  it("finds repeated eigenvalues, and zeros beyond the rank", async () => {
    const oneEach = Array.from({ length: 40 }, (_, cell) =>
      Array.from({ length: 30 }, (_, gene) => Number(gene === cell)),
    );
    expectDecomposes(await run(logs(oneEach), { components: 6 }), naiveScale(oneEach, [], 10));
    const rankTwo = randomCounts(40, 2, { density: 2 }).map((cell) => Array(10).fill(cell).flat());
    expectDecomposes(await run(logs(rankTwo), { components: 6 }), naiveScale(rankTwo, [], 10));
  });

  it("gives the same bits on any thread count and for dense storage", async () => {
    const cells = randomCounts(1500, 900, { density: 0.1 });
    const sparse = await sameOnAnyThreads(() => run(logs(cells), { components: 5, regressOut: ["gene3"] }));
    const dense = await run(new Dataset({ layers: { normalized: toDense(cells, "log") } }), {
      components: 5,
      regressOut: ["gene3"],
    });
    expect(dense).toEqual(sparse);
    expect(sparse.model.deviations[3]).toBe(0);
  });

  it("is not upset by a large offset", async () => {
    const cells = randomCounts(200, 20);
    const raised = await run(logs(cells.map((cell) => cell.map((value) => value + 1e9))), { components: 4 });
    expectClose(raised.values, (await run(logs(cells), { components: 4 })).values, 1e-5);
  });

  it("reports empty cells, constant genes and redundant covariates, and spreads no NaN", async () => {
    const cells = [...randomCounts(60, 12, { density: 1 }), Array(12).fill(0)].map((cell) => [0, ...cell]);
    const depth = cells.map((_, cell) => cell);
    const warnings = [];
    const embedding = await run(logs(cells, { depth, twice: depth.map((value) => 2 * value + 1) }), {
      components: 20,
      regressOut: ["depth", "twice"],
      onWarning: ({ message }) => warnings.push(message),
    });
    expect(embedding.dims).toBe(12);
    expect(embedding.values.every(Number.isFinite)).toBe(true);
    expect(warnings.join("\n")).toMatch(/"twice".*\n.*"gene0".*\nOnly 12 genes.*\n.*"cell60"/);
  });

  it("names what is wrong with its input", async () => {
    const counts = new Dataset({
      counts: toSparse(randomCounts(30, 40)),
      cells: { depth: [null, ...Array(29).fill(1)] },
    });
    const data = await normalize(counts);
    await expect(pca(counts)).rejects.toThrow(/call normalize first/);
    await expect(pca(data, { layer: "counts" })).rejects.toMatchObject({ code: "WRONG_LAYER" });
    await expect(pca(data)).rejects.toThrow(/30 cells for 50 components. Ask for at most 29/);
    await expect(pca(data, { components: 5 })).rejects.toThrow(/call findVariableGenes first/);
    await expect(run(data, { components: 5, regressOut: ["dept"] })).rejects.toThrow(/Did you mean "depth"/);
    await expect(run(data, { components: 5, regressOut: ["depth"] })).rejects.toThrow(/missing or infinite in 1 cell/);
  });
});
