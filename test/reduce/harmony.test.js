import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as cytosol from "../../src/index.ts";
import { kangInBatches, mixingAndPurity } from "../support/integration.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { clouds, withPoints } from "../support/points.js";
import { describeShared, sharedPath } from "../support/shared.js";

const { Embedding, findClusters, findNeighbors, harmony, tsne, umap } = cytosol;
const DIMS = 10;

/** Simulated: four types, and for each column a shift of every level. `choosers` give a cell's level. */
function shifted(count, choosers, seed = 1) {
  const random = seeded(seed + 100);
  const { values } = clouds(count, DIMS, { seed });
  const columns = { type: Array.from({ length: count }, (_, cell) => cell % 4) };
  for (const [name, choose] of Object.entries(choosers)) {
    const shifts = Array.from({ length: 10 * DIMS }, () => random.normal());
    columns[name] = Array.from({ length: count }, (_, cell) => choose(cell, random));
    for (let at = 0; at < values.length; at++)
      values[at] += shifts[columns[name][Math.floor(at / DIMS)] * DIMS + (at % DIMS)];
  }
  return withPoints(new Embedding(values, DIMS)).withCellColumns(columns);
}
const anyOf = (levels) => (_, random) => random.below(levels);

async function measure(data, batch, isCounted) {
  const { graphs } = await findNeighbors(data, { dims: data.embeddings.pca.dims });
  return mixingAndPurity(graphs.knn, data.cells.strings(batch), data.cells.strings("type"), isCounted);
}

/** x less the batch effects of a ridge regression with a free intercept, by Gaussian elimination. */
function naiveRidge(x, columns, lambda) {
  const terms = columns.flatMap((column) =>
    [...new Set(column)].map((level) => column.map((own) => Number(own === level))),
  );
  const design = [...terms, x.map(() => 1)];
  const dot = (a, b) => a.reduce((total, value, at) => total + value * b[at], 0);
  const rows = design.map((a, i) => [
    ...design.map((b, j) => dot(a, b) + (i === j && i < terms.length ? lambda + 0.1 * dot(a, a) : 0)),
    dot(a, x),
  ]);
  for (const [i, pivot] of rows.entries()) {
    for (const [j, row] of rows.entries()) {
      const factor = i === j ? 0 : row[i] / pivot[i];
      for (let at = 0; at < row.length; at++) row[at] -= factor * pivot[at];
    }
  }
  const effects = terms.map((_, i) => rows[i].at(-1) / rows[i][i]);
  return x.map(
    (value, cell) =>
      value -
      dot(
        effects,
        terms.map((term) => term[cell]),
      ),
  );
}

describe("harmony", () => {
  it("is a ridge regression on the batches when there is one cluster", async () => {
    const cases = [
      fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 1, maxLength: 3 }),
      fc.constantFrom(0.1, 1, 50),
      fc.nat(1000),
    ];
    const property = fc.asyncProperty(...cases, async (levels, lambda, seed) => {
      const data = shifted(150, Object.fromEntries(levels.map((count, at) => [`column${at}`, anyOf(count)])), seed);
      const batch = levels.map((_, at) => `column${at}`);
      const { embeddings } = await harmony(data, { batch, k: 1, lambda, dims: 7, onWarning() {} });
      for (const dim of [0, 6]) {
        const expected = naiveRidge(
          [...embeddings.pca.dimension(dim)],
          batch.map((name) => data.cells.strings(name)),
          lambda,
        );
        // Coordinates and a tile's sums are 32-bit.
        expectClose(embeddings.harmony.dimension(dim), expected, 2e-5);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });

  it("mixes two crossed columns and keeps the types", async () => {
    const data = shifted(1600, { lab: anyOf(2), sample: anyOf(3) });
    const corrected = await harmony(data, { batch: ["lab", "sample"], theta: [2, 1] });
    for (const column of ["lab", "sample"]) {
      expect((await measure(data, column)).mixing).toBeLessThan(0.6);
      const { mixing, purity } = await measure(corrected, column);
      expect(mixing).toBeGreaterThan(0.9);
      expect(purity).toBeGreaterThan(0.99);
    }
  });

  it("mixes better for a higher theta", async () => {
    const data = shifted(1200, { sample: anyOf(2) });
    const mixingAt = async (theta) =>
      (await measure(await harmony(data, { theta, sigma: 0.03, maxIterations: 1 }), "sample")).mixing;
    expect(await mixingAt(4)).toBeGreaterThan((await mixingAt(0)) + 0.1);
  });

  it("is the same on any threads", async () => {
    const data = shifted(24_000, { sample: anyOf(2) });
    await sameOnAnyThreads(async () =>
      (await harmony(data, { k: 6, maxIterations: 1 })).embeddings.harmony.values.join(),
    );
  });

  it("warns of a batch of three cells, and of a single batch", async () => {
    const warnings = [];
    const onWarning = ({ message }) => warnings.push(message);
    const tiny = await harmony(shifted(400, { sample: (cell, random) => (cell < 3 ? 2 : random.below(2)) }), {
      onWarning,
    });
    expect((await measure(tiny, "sample")).purity).toBeGreaterThan(0.99);
    const { embeddings } = await harmony(shifted(200, { sample: () => 0 }), { onWarning });
    expectClose(embeddings.harmony.values, embeddings.pca.values, 1e-5);
    expect(warnings).toEqual([expect.stringContaining("2 (3 cells)"), expect.stringContaining("no effect to remove")]);
  });

  it("names what is wrong, and can be cancelled", async () => {
    const data = shifted(90, { sample: anyOf(2) });
    const withBatch = (value) => data.withCellColumns({ sample: Array.from({ length: 90 }, (_, cell) => value(cell)) });
    await expect(harmony(data, { batch: "smaple" })).rejects.toThrow('"sample"');
    await expect(harmony(data, { theta: [1, 2] })).rejects.toThrow("one for each");
    await expect(harmony(data, { batch: [] })).rejects.toThrow("at least one column");
    await expect(harmony(withBatch((cell) => cell / 7))).rejects.toThrow("does not name batches");
    await expect(harmony(withBatch((cell) => (cell ? cell % 2 : null)))).rejects.toThrow("1 cell");
    const stop = new AbortController();
    await expect(harmony(data, { signal: stop.signal, onProgress: () => stop.abort() })).rejects.toMatchObject({
      code: "ABORTED",
    });
  });

  it("is what later steps use, and a graph from before it is refused", async () => {
    const corrected = await harmony(await findNeighbors(shifted(200, { sample: anyOf(2) })));
    const used = async (step) => (await step).history.at(-1).options.embedding;
    expect(await used(findNeighbors(corrected))).toBe("harmony");
    expect(await used(umap(corrected, { epochs: 1 }))).toBe("harmony");
    expect(await used(tsne(corrected, { iterations: 1 }))).toBe("harmony");
    expect(await used(findNeighbors(corrected, { embedding: "pca" }))).toBe("pca");

    await expect(findClusters(corrected)).rejects.toThrow("built before harmony");
    expect((await findClusters(corrected, { graph: "snn" })).cells.has("cluster")).toBe(true);
    expect((await findClusters(await findNeighbors(corrected))).cells.factor("cluster").levels).toHaveLength(4);

    const warnings = [];
    const redone = corrected.withStep("pca", { key: "pca" });
    expect(await used(findNeighbors(redone, { onWarning: ({ message }) => warnings.push(message) }))).toBe("pca");
    expect(warnings).toEqual([expect.stringContaining("Call harmony again")]);
  });
});

describeShared("harmony on kang-pbmc-8k with a simulated batch effect", () => {
  it("mixes the batches and keeps the types, also one that a batch lacks", async () => {
    const data = await kangInBatches(cytosol, sharedPath("data/kang-pbmc-8k"), seeded(1), { onlyInA: "B cells" });
    const corrected = await harmony(data, { batch: "batch" });
    const types = data.cells.strings("type");
    for (const isB of [false, true]) {
      const isCounted = (cell) => (types[cell] === "B cells") === isB;
      const [before, after] = [await measure(data, "batch", isCounted), await measure(corrected, "batch", isCounted)];
      expect(after.purity).toBeGreaterThan(before.purity - 0.02);
      if (isB) continue;
      expect(before.mixing).toBeLessThan(0.3);
      expect(after.mixing).toBeGreaterThan(0.85);
    }
  });
});
