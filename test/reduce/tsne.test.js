import { describe, expect, it } from "vitest";
import { Embedding, tsne } from "../../src/index.ts";
import { nearestNeighbors } from "../../src/neighbors/nearest.ts";
import { repulsionFinder, tsneAffinities } from "../../src/reduce/tsne-layout.ts";
import { inScope } from "../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { pbmcPcs } from "../support/pbmc.js";
import { clouds, naiveNearest, neighborsKept, withPoints } from "../support/points.js";
import { describeShared } from "../support/shared.js";
import { sum } from "../support/statistics.js";

const layOut = async (points, options) => (await tsne(withPoints(points), options)).embeddings.tsne;

function naiveConditionals(points, cell, perplexity) {
  const near = naiveNearest(points, cell, 3 * perplexity);
  let [low, high, p] = [0, 100];
  for (let step = 0; step < 60; step++) {
    const beta = (low + high) / 2;
    const odds = near.map(([, square]) => Math.exp(-beta * (square - near[0][1])));
    p = odds.map((value) => value / sum(odds));
    if (-sum(p.map((value) => value * Math.log(value || 1))) > Math.log(perplexity)) low = beta;
    else high = beta;
  }
  return near.map(([other], at) => [other, p[at]]);
}

function naiveRepulsion(points) {
  const repulsion = new Float64Array(points.length);
  let normalizer = 0;
  for (let i = 0; i < points.length; i += 2) {
    for (let j = 0; j < points.length; j += 2) {
      const [dx, dy] = [points[i] - points[j], points[i + 1] - points[j + 1]];
      const w = i === j ? 0 : 1 / (1 + dx * dx + dy * dy);
      normalizer += w;
      repulsion[i] += w * w * dx;
      repulsion[i + 1] += w * w * dy;
    }
  }
  return { repulsion, normalizer };
}

describe("tsne", () => {
  it("has the joint affinities of the definition", async () => {
    const [count, perplexity] = [90, 7];
    const points = clouds(count, 5);
    const expected = new Float64Array(count * count);
    for (let cell = 0; cell < count; cell++) {
      for (const [other, p] of naiveConditionals(points, cell, perplexity)) {
        expected[cell * count + other] += p;
        expected[other * count + cell] += p;
      }
    }
    const actual = new Float64Array(count * count);
    await inScope(async (scope) => {
      const found = await nearestNeighbors(scope, points, {
        k: 22,
        dims: 5,
        metric: "euclidean",
        exact: true,
        seed: 0,
      });
      const [starts, targets, affinities] = Object.values(await tsneAffinities(scope, found, perplexity)).map((span) =>
        span.view(),
      );
      for (let cell = 0; cell < count; cell++) {
        for (let edge = starts[cell]; edge < starts[cell + 1]; edge++)
          actual[cell * count + targets[edge]] += affinities[edge];
      }
    });
    // The search stops within 1e-5 of the entropy.
    expectClose(actual, expected, 2e-5);
  });

  // With the angle 0 only 32-bit rounding is left. At 0.5 the error of a monopole is of the order of 0.5² / 12.
  it.each([
    [0, 1e-5],
    [0.5, 0.03],
  ])("repels as all pairs do, at the angle %s", async (angle, tolerance) => {
    for (const [count, scale] of [
      [5, 1],
      [33, 1e-4],
      [701, 0.3],
      [1200, 5],
    ]) {
      const random = seeded(count);
      const points = Float32Array.from(clouds(count, 2, { seed: count }).values, (value) => scale * value);
      points.fill(scale * random(), 0, 2 * Math.floor(count / 10));
      const expected = naiveRepulsion(points);
      await inScope(async (scope) => {
        const { repulsion, normalizer } = await repulsionFinder(scope, count, angle)(scope.put(points));
        const errors = expected.repulsion.map((force, at) => force - repulsion.view()[at]);
        expect(Math.hypot(...errors) / Math.hypot(...expected.repulsion)).toBeLessThan(tolerance);
        expect(Math.abs(normalizer / expected.normalizer - 1)).toBeLessThan(tolerance);
      });
    }
  });

  it.each(["embedding", "random"])("keeps groups apart from the start %s, at any scale", async (start) => {
    for (const scale of [1e-9, 1e9]) {
      const picture = await layOut(
        new Embedding(
          clouds(200, 8).values.map((value) => scale * value),
          8,
        ),
        { start, iterations: 400 },
      );
      for (let cell = 0; cell < 200; cell++) expect(naiveNearest(picture, cell, 1)[0][0] % 4).toBe(cell % 4);
    }
  });

  it("is the same on any threads, and differs by seed", async () => {
    const points = clouds(2100, 4);
    const first = await sameOnAnyThreads(() => layOut(points, { iterations: 40, perplexity: 5 }));
    expect(await layOut(points, { iterations: 40, perplexity: 5, seed: 1 })).not.toEqual(first);
  });

  it("copes with four cells, identical cells, one dimension and no structure", async () => {
    const noise = clouds(120, 10, { groups: 1 });
    for (const points of [clouds(4, 3), new Embedding(new Float32Array(200), 2), clouds(50, 1), noise])
      expect((await layOut(points)).values.every(Number.isFinite)).toBe(true);
    // By chance it would be 10 / 119.
    expect(neighborsKept(noise, 10, await layOut(noise), 10)).toBeGreaterThan(0.35);
  });

  it("names what is wrong, and can be cancelled", async () => {
    await expect(layOut(clouds(3, 2))).rejects.toThrow("at least 4 cells");
    await expect(layOut(clouds(40, 2), { perplexity: 30 })).rejects.toThrow("Lower it to 13");
    await expect(layOut(new Embedding([1, 2, 3, Number.NaN, 5], 1))).rejects.toThrow("finite");
    const stop = new AbortController();
    const options = {
      iterations: 50_000,
      signal: stop.signal,
      onProgress: ({ fraction }) => fraction > 0.1 && stop.abort(),
    };
    await expect(layOut(clouds(300, 3), options)).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describeShared("tsne of pbmc3k", () => {
  it("keeps neighbours as well as Rtsne", async () => {
    // Rtsne with its defaults and seed 1 keeps 0.4544 of the 10 nearest in these components.
    expect(neighborsKept(pbmcPcs(), 10, await layOut(pbmcPcs(), { dims: 10 }), 10)).toBeGreaterThan(0.4544);
  });
});
