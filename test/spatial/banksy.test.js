import fc from "fast-check";
import { expect, it } from "vitest";
import { Control } from "../../src/data/control.ts";
import {
  banksy,
  banksyHarmonics,
  banksyPca,
  Embedding,
  Factor,
  findVariableGenes,
  Graph,
  normalize,
  simulate,
  smoothLabels,
} from "../../src/index.ts";
import { mergeClusters } from "../../src/spatial/banksy/merge-clusters.ts";
import { toDense, toSparse } from "../support/matrices.js";
import { adjustedRandIndex, expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { dot } from "../support/statistics.js";
import { placed, readDlpfc, squareGrid } from "../support/tissue.js";
import { quiet } from "../support/warnings.js";
import { naiveGraph, naiveHarmonic, naiveStack } from "./naive-banksy.js";

const all = { genes: "all", ...quiet };

function withValues(points, rows, columns, store = toSparse) {
  const layer = store(rows, "log");
  return placed(points, columns).with({ layers: { normalized: layer }, genes: undefined });
}

/** Two samples in one frame. Gene 0 is constant, and the others rise to the right. */
function scattered(seed, { cells = 60, genes = 7, dims = 2 } = {}) {
  const random = seeded(seed);
  const points = Array.from({ length: cells }, () => Array.from({ length: dims }, random));
  const samples = points.map((_, cell) => "ab"[cell % 2]);
  const rows = points.map(([x]) =>
    Array.from({ length: genes }, (_, gene) => (gene === 0 ? 2 : random() < 0.5 ? 0 : Math.fround(x + random()))),
  );
  const flat = points.map(([x, y]) => [x, y]);
  const data = withValues(flat, rows, { sample: samples });
  return { points, samples, rows, data: data.with({ embeddings: { place: new Embedding(points.flat(), dims) } }) };
}

let tissue;
function simulated() {
  tissue ??= simulate({ cells: 900, genes: 400, depth: 300, layout: "random", poorShare: 0 })
    .then(normalize)
    .then((data) => findVariableGenes(data, { count: 150 }));
  return tissue;
}

describeShared("BANKSY on the cortex", () => {
  const ready = readDlpfc().then((data) => {
    const totals = Float64Array.from(data.cells.numbers("total_umi"));
    const normalized = data.counts.withView({ kind: "log", logNormalization: { totals, scaleFactor: 1e4 } });
    return data.with({ layers: { normalized } });
  });
  const untied = async () => {
    const rows = readReference("banksy/harmonics_k18.tsv.gz");
    expect(rows.map((row) => row.barcode)).toEqual([...(await ready).cells.strings("barcode")]);
    return { rows, keep: (_, spot) => rows[spot].tie_at_k === "FALSE" };
  };

  it("has the original's harmonics", async () => {
    const { rows, keep } = await untied();
    const ours = await banksyHarmonics(await ready, ["MBP", "PCP4", "HPCAL1"], { gradient: true });
    expect(ours.names).toHaveLength(6);
    for (const name of ours.names)
      expectClose(ours.numbers(name).filter(keep), rows.map((row) => row[name]).filter(keep), 1e-5);
  });

  // Ranks inside a ring depend on the order of ties, so the weighting "rank" is left to the naive version.
  it.each([
    ["kNN_r", { weighting: "inverse" }],
    ["kNN_rn", { weighting: "inverse", power: 2 }],
    ["kNN_unif", { weighting: "uniform" }],
    ["rNN_gauss", { weighting: "gaussian" }],
  ])("has its weighting %s", async (mode, options) => {
    const { keep } = await untied();
    const rows = readReference("banksy/kernels_MBP.tsv");
    const ours = await banksyHarmonics(await ready, "MBP", { gradient: true, ...options, ...quiet });
    for (const order of ["H0", "H1"]) {
      const expected = rows.map((row) => row[`${mode}_${order}`]);
      expectClose(ours.numbers(`MBP_${order}`).slice(0, rows.length).filter(keep), expected.filter(keep), 1e-5);
    }
  });

  it.each(["M0_lam0", "M0_lam0.2", "M1_lam0.8"])("has its deviations at %s", async (setting) => {
    const genes = readReference("banksy/genes.tsv").map(({ gene }) => gene);
    const options = { genes, gradient: setting[1] === "1", lambda: Number(setting.slice(6)) };
    const embedding = (await banksyPca(await ready, options)).embeddings.banksy;
    const expected = readReference("banksy/pca_sdev.tsv").map((row) => row[setting]);
    expectClose(embedding.model.standardDeviations, expected, 1e-3);
  });
});

it("gives the harmonics of the formulas, within each sample and from exactly k neighbours", async () => {
  const cases = fc.record({
    seed: fc.nat(),
    dims: fc.constantFrom(2, 3),
    kGeom: fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 4 }),
    weighting: fc.constantFrom("median", "inverse", "uniform", "rank"),
    power: fc.constantFrom(1, 2.5),
  });
  const property = fc.asyncProperty(cases, async ({ seed, dims, ...options }) => {
    const own = scattered(seed, { dims });
    const gradient = options.kGeom.length - 1;
    const ours = await banksyHarmonics(own.data, [5, 0], { ...options, gradient, coordinates: "place" });
    for (const [order, k] of options.kGeom.entries()) {
      const expected = naiveHarmonic(own, order, { ...options, k });
      for (const gene of [5, 0])
        expectClose(
          ours.numbers(`gene${gene}_H${order}`),
          expected.map((row) => row[gene]),
          1e-5,
        );
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

it.each([
  { kGeom: [6], lambda: 0.8, scaleBySample: true, genes: 7 },
  { kGeom: [5, 9, 7], lambda: 0.4, scaleBySample: false, genes: 30 },
  { kGeom: [4, 8], lambda: 1, scaleBySample: true, genes: 21 },
])("decomposes the stack that it never builds: %o", async ({ genes, ...options }) => {
  const own = scattered(2, { genes });
  const columns = naiveStack(own, { ...options, groups: options.scaleBySample ? own.samples : [] });
  const { embeddings } = await banksyPca(own.data, { ...all, ...options, gradient: options.kGeom.length - 1 });
  const { model, dims } = embeddings.banksy;
  expect(dims).toBe(Math.min(20, columns.filter((column) => column.some(Boolean)).length));
  expect(model.totalVariance).toBeCloseTo(dot(columns.flat(), columns.flat()) / 59, 6);
  for (let dim = 0; dim < dims; dim++) {
    const vector = model.loadings.values.subarray(dim * columns.length, (dim + 1) * columns.length);
    const scores = own.rows.map((_, cell) =>
      dot(
        vector,
        columns.map((column) => column[cell]),
      ),
    );
    expectClose(embeddings.banksy.dimension(dim), scores, 1e-4);
    // The solver accepts a residual of 1e-3 of the eigenvalue.
    const variance = model.standardDeviations[dim] ** 2;
    expectClose(
      columns.map((column) => dot(column, scores) / 59 / variance),
      vector,
      2e-3,
    );
  }
});

it("does not depend on the order of the cells or on their storage", async () => {
  const points = squareGrid(8, 9);
  const { rows } = scattered(3, { cells: points.length });
  const options = { ...all, gradient: true, kGeom: 6 };
  const { banksy: first } = (await banksyPca(withValues(points, rows), options)).embeddings;
  const turned = withValues(points.toReversed(), rows.toReversed(), {}, toDense);
  const { banksy: second } = (await banksyPca(turned, options)).embeddings;
  expect(second.pick([...points.keys()].reverse()).values).toEqual(first.values);
});

it("takes a random part of each neighbourhood", async () => {
  const { points } = scattered(4, { cells: 30 });
  const data = withValues(
    points,
    points.map((_, cell) => points.map((_, gene) => Number(gene === cell))),
  );
  const weights = async (options) => {
    const table = await banksyHarmonics(data, [...points.keys()], { kGeom: 8, weighting: "uniform", ...options });
    return [...table].map(Object.values);
  };
  const [whole, part] = [await weights(), await weights({ subsample: 4 })];
  for (const [cell, row] of part.entries())
    expect(row.filter((weight, other) => weight === 0.25 && whole[cell][other] === 0.125)).toHaveLength(4);
  expect(await weights({ subsample: 4, seed: 1 })).not.toEqual(part);
});

it("keeps cells that coincide, lie apart or have no position, and counts them", async () => {
  const points = [...squareGrid(5, 5), [0, 0], [0, 0], [90, 90], [Number.NaN, 0]];
  const data = withValues(points, scattered(5, { cells: points.length }).rows);
  for (const weighting of ["median", "inverse", "gaussian"]) {
    const warnings = [];
    const onWarning = ({ message }) => warnings.push(message);
    const options = { genes: "all", k: 2, kGeom: 3, components: 3, gradient: true, weighting, onWarning };
    const { cells, embeddings } = await banksy(data, options);
    expect(embeddings.banksy.values.every(Number.isFinite)).toBe(true);
    expect(Math.min(...cells.factor("domain").codes)).toBe(0);
    expect(warnings.join()).toMatch(/No position for 1 cell/);
    expect(/No neighbour for 1 of 29/.test(warnings.join())).toBe(weighting === "gaussian");
  }
});

it("works along a line, with one gene and one component", async () => {
  const points = squareGrid(1, 60);
  const data = withValues(
    points,
    points.map(([x]) => [x < 30 ? 1 : 3]),
  );
  const { cells } = await banksy(data, { ...all, k: 2, components: 1, kGeom: 2, algorithm: "kmeans" });
  expect(
    adjustedRandIndex(
      cells.strings("domain"),
      points.map(([x]) => x < 30),
    ),
  ).toBe(1);
});

it("finds simulated domains that expression alone does not show, the same on any threads", async () => {
  const data = await simulated();
  const index = ({ cells }) => adjustedRandIndex(cells.strings("domain"), cells.strings("trueDomain"));
  const options = { k: 4, starts: 1, lambda: 0.8 };
  const result = await sameOnAnyThreads(async () => {
    const { cells, embeddings } = await banksy(data, { ...options, gradient: true });
    return { cells, values: embeddings.banksy.values };
  });
  expect(index(result)).toBeGreaterThan(0.7);
  expect(index(await banksy(data, { ...options, lambda: 0 }))).toBeLessThan(index(result) - 0.15);
});

it("builds the original's graph", async () => {
  const { embeddings, graphs } = await banksy(scattered(6, { cells: 90 }).data, { ...all, neighbors: 9 });
  const expected = naiveGraph(embeddings.banksy, 9);
  const { offsets, targets, weights } = graphs.banksy;
  const keys = Array.from(targets, (target, edge) => `${offsets.findIndex((offset) => offset > edge) - 1} ${target}`);
  expect(keys.toSorted()).toEqual([...expected.keys()].sort());
  expectClose(
    weights,
    keys.map((key) => expected.get(key)),
    1e-5,
  );
});

it("gives exactly k domains, also where no resolution does, and after smoothing", async () => {
  const random = seeded(7);
  const points = squareGrid(10, 12);
  const islands = points.flatMap((_, cell) => [100 * (cell % 6) + random(), random()]);
  const data = placed(points).with({ embeddings: { islands: new Embedding(islands, 2) } });
  for (const k of [1, 3, 6, 11, 120]) {
    for (const smooth of [false, true]) {
      const { cells } = await banksy(data, { k, smooth, embedding: "islands", neighbors: 8, starts: 1 });
      expect(new Set(cells.strings("domain")).size).toBe(k);
    }
  }
});

it("merges the clusters that are most strongly linked", async () => {
  const [offsets, targets] = [Int32Array.of(0, 1, 3, 5, 6), Int32Array.of(1, 0, 2, 1, 3, 2)];
  const path = new Graph({ offsets, targets, weights: Float64Array.of(5, 5, 1, 1, 4, 4), kind: "similarity" });
  const merged = (k) => mergeClusters(new Control("test"), path, Factor.from([0, 1, 2, 3]), k);
  expect([...(await merged(3))]).toEqual([1, 2, 0, 0]);
  expect([...(await merged(2))]).toEqual([0, 0, 1, 1]);
});

it("smooths any labels within each sample, and leaves missing ones", async () => {
  const points = squareGrid(6, 6);
  const clean = points.map(([x]) => (x < 3 ? "left" : "right"));
  const noisy = clean.with(7, "right").with(28, "odd").with(0, null);
  const sample = [...points.map(() => "a"), ...points.map(() => "b")];
  const data = placed([...points, ...points], { sample, zone: [...noisy, ...points.map(() => "other")] });
  const warnings = [];
  const smoothed = async (options) => [
    ...(
      await smoothLabels(data, { groupBy: "zone", onWarning: ({ message }) => warnings.push(message), ...options })
    ).cells.factor("zoneSmoothed"),
  ];
  expect(await smoothed({ maxIterations: 5 })).toEqual([...clean.with(0, null), ...points.map(() => "other")]);
  expect(warnings.join()).toMatch(/no spot with the label "?odd/);
  expect((await smoothed({ threshold: 0.8 })).slice(0, 36)).toEqual(noisy);
});

it("refuses what it cannot do, and can be cancelled", async () => {
  const data = await simulated();
  await expect(banksy(data, { k: 3, resolution: 1 })).rejects.toThrow(/Leave out one/);
  await expect(banksy(data, { algorithm: "mixture" })).rejects.toThrow(/needs k/);
  await expect(banksy(data, { kGeom: [5, 6] })).rejects.toThrow(/2 numbers for 1 harmonic/);
  await expect(banksy(data, { layer: "counts" })).rejects.toThrow(/log-normalised/);
  await expect(banksy(data.with({ spatial: undefined }))).rejects.toThrow(/needs positions/);
  await expect(banksy(data, { sample: "barcode" })).rejects.toThrow(/no cell has a neighbour/);
  await expect(banksy(scattered(1).data, { genes: ["gene0"] })).rejects.toThrow(/varies/);
  const controller = new AbortController();
  const onProgress = ({ fraction }) => fraction > 0 && controller.abort();
  await expect(banksy(data, { signal: controller.signal, onProgress })).rejects.toMatchObject({ code: "ABORTED" });
});
