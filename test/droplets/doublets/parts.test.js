import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Control } from "../../../src/data/control.ts";
import { Matrix, Storage } from "../../../src/data/matrix.ts";
import { findCaptures } from "../../../src/droplets/doublets/captures.ts";
import { coexpressionScores } from "../../../src/droplets/doublets/coexpression.ts";
import { poolComponents } from "../../../src/droplets/doublets/components.ts";
import { averagePairs } from "../../../src/droplets/doublets/merged-embedding.ts";
import { surveyNeighborhoods } from "../../../src/droplets/doublets/neighborhoods.ts";
import { bimodality, pann } from "../../../src/droplets/doublets/pann.ts";
import { buildPool } from "../../../src/droplets/doublets/pool.ts";
import { Finish } from "../../../src/droplets/doublets/recipes.ts";
import { dense } from "../../../src/engine/numerics/dense.ts";
import { thinSvd } from "../../../src/engine/numerics/svd.ts";
import { Dataset, Embedding } from "../../../src/index.ts";
import { inScope, randomCounts, toCells, toDense, toSparse } from "../../support/matrices.js";
import { expectClose, seeded } from "../../support/numbers.js";
import { clouds, naiveNearest } from "../../support/points.js";
import { describeShared, readReference } from "../../support/shared.js";
import { sum } from "../../support/statistics.js";
import { cellLines, mixture } from "./support.js";

describe("the parts of doublet detection", () => {
  it("artificial cells are sums, or means, of their parents", async () => {
    const cells = randomCounts(600, 23);
    const recipes = [{ parents: [3, 5, 8], weights: [1, 2, 0.5], finish: Finish.exact }];
    await inScope(async (scope) => {
      const pool = await buildPool(scope, toSparse(cells), recipes, 0);
      const made = new Array(23).fill(0);
      const start = pool.starts.view()[600];
      for (let at = start; at < start + pool.sizes.view()[600]; at++)
        made[pool.genes.view()[at]] = pool.values.view()[at];
      expect(made).toEqual(cells[3].map((value, gene) => value + 2 * cells[5][gene] + cells[8][gene] / 2));
    });
    const blocks = await inScope((scope) => averagePairs(scope, toSparse(cells)));
    const means = cells.flatMap((cell, at) =>
      at % 2 ? [cell.map((value, gene) => (value + cells[at - 1][gene]) / 2)] : [],
    );
    expect(await toCells(new Matrix(new Storage(blocks, 23), { kind: "counts" }))).toEqual(means);
  });

  it("the components that stand out are those of an exact SVD, to 1% of a log count", async () => {
    const cells = (await mixture(100)).cells;
    const totals = cells.map(sum);
    const logs = cells.map((cell, at) => cell.map((value) => Math.log2(1 + (value * sum(totals)) / 100 / totals[at])));
    const means = logs[0].map((_, gene) => sum(logs.map((cell) => cell[gene])) / 100);
    const centred = logs.flatMap((cell) => cell.map((value, gene) => value - means[gene]));
    await inScope(async (scope) => {
      const points = await poolComponents(scope, await buildPool(scope, toSparse(cells), [], 0), 5, 0);
      const exact = await thinSvd(scope, dense(scope.putAs(Float64Array, centred), 100, 400));
      for (const dim of [0, 1]) {
        const expected = exact.left.values.view().slice(100 * dim, 100 * dim + 100);
        expectClose(
          points.dimension(dim).map(Math.abs),
          expected.map((value) => Math.abs(value * exact.values.view()[dim])),
          0.01,
        );
      }
    });
  });

  it("neighbourhood scores equal a naive version", async () => {
    const points = clouds(90, 4);
    const survey = { nReal: 50, k: 12, origins: new Int32Array(90).fill(-1), seed: 0 };
    for (const byRank of [true, false]) {
      const found = await inScope((scope) => surveyNeighborhoods(scope, points, { ...survey, byRank }));
      const share = (weigh) =>
        Array.from({ length: 90 }, (_, point) => {
          const weights = naiveNearest(points, point, 12).map(([other, square], at) => [other, weigh(square, at + 1)]);
          return (
            sum(weights.map(([other, weight]) => weight * (other >= 50))) / sum(weights.map(([, weight]) => weight))
          );
        });
      expectClose(
        found.ratio,
        share(() => 1),
        1e-6,
      );
      expectClose(
        found.weighted,
        share((square, rank) => Math.sqrt((byRank ? 12 - rank : 1) / square)),
        1e-6,
      );
    }
  });

  it("pANN equals a full sort, also among many ties", async () => {
    const property = fc.asyncProperty(
      fc.nat(),
      fc.integer({ min: 8, max: 150 }),
      fc.constantFrom(2, 5, 500),
      async (seed, count, levels) => {
        const random = seeded(seed);
        const points = new Embedding(
          Float32Array.from({ length: 3 * count }, () => Math.floor(levels * random())),
          3,
        );
        const [nReal, pKs] = [Math.ceil(0.7 * count), [0.001, 0.1, 0.11, 0.3, 1]];
        const expected = pKs.flatMap((pK) => {
          const k = Math.min(count - 1, Math.max(1, Math.round(pK * count)));
          return Array.from(
            { length: nReal },
            (_, cell) => naiveNearest(points, cell, k).filter(([other]) => other >= nReal).length / k,
          );
        });
        expect([...(await inScope(async (scope) => scope.take(await pann(scope, points, nReal, pKs))))]).toEqual(
          expected,
        );
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 12 });
  });

  it("a large sample is dealt into even parts, and its rate is capped with a warning", async () => {
    const counts = toDense(Array.from({ length: 50_001 }, () => [200]));
    const warnings = [];
    const control = new Control("test", { onWarning: ({ message }) => warnings.push(message) });
    const [{ parts, rate }] = await findCaptures(
      new Dataset({ counts }),
      counts,
      { control, seed: 0 },
      (cells) => 8e-6 * cells,
    );
    expect(parts.map(({ length }) => length)).toEqual([16_667, 16_667, 16_667]);
    expect(new Set(parts.flatMap((part) => [...part])).size).toBe(50_001);
    expect([rate, warnings]).toEqual([0.25, [expect.stringContaining("several captures")]]);
  });
});

describeShared("the parts of doublet detection against R", () => {
  it("cxds equals the original's", async () => {
    const { counts } = (await cellLines()).data;
    const scores = await inScope(async (scope) => coexpressionScores(scope, await buildPool(scope, counts, [], 0)));
    expectClose(
      scores,
      readReference("scdblfinder/doublets-cell-lines_scores.tsv.gz").map((row) => row.cxds2),
      1e-6,
    );
  });

  it("the bimodality of the original's pANN is that from KernSmooth's density, whose bandwidth differs by 0.1%", async () => {
    const values = readReference("doubletfinder/scores.tsv").map((row) => row.pANN_seed1);
    expectClose(
      await inScope((scope) => bimodality(scope, scope.putAs(Float64Array, values), 2000)),
      [0.8756176],
      1e-4,
    );
  });
});
