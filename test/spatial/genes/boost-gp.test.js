import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { boostGp, Embedding } from "../../../src/index.ts";
import { factorModels } from "../../../src/spatial/genes/gp/models.ts";
import { placeSites } from "../../../src/spatial/genes/gp/sites.ts";
import { integratePosterior } from "../../support/gp-integral.js";
import { inScope, toDense } from "../../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { callRates, spatialGenes } from "../../support/spatial-genes.js";
import { placed, readMob, squareGrid } from "../../support/tissue.js";
import { quiet } from "../../support/warnings.js";

const calls = (table) => [...table.numbers("ppi")].map((ppi) => ppi > 0.5);
const withCounts = (spots, rows) =>
  placed(spots).with({ genes: { id: rows[0].map((_, gene) => `g${gene}`) }, counts: toDense(rows) });

/** A wave, noise, and a large steady gene that sets the totals, with a fifth of the first two dropped. */
function waves(side = 8, seed = 1) {
  const random = seeded(seed);
  const spots = squareGrid(side, side);
  const count = (level) => (random() < 0.2 ? 0 : Math.round(Math.exp(level + 0.3 * random.normal())));
  const rows = spots.map(([x]) => [count(2.5 + Math.sin((6 * x) / side)), count(2), 3000 + random.below(100)]);
  return { spots, rows, data: withCounts(spots, rows) };
}

describe("boostGp", () => {
  const short = { genes: [0, 1], iterations: 100 };

  it.each([
    ["a pattern", [14, 0, 22, 9, 5, 3, 0, 7, 1, 2, 4, 1]],
    ["none", [2, 0, 9, 1, 5, 3, 0, 17, 1, 2, 6, 4]],
  ])("has the posterior that numerical integration gives, for %s", async (_, counts) => {
    const places = [
      [0, 0],
      [3, 0],
      [3, 4],
    ];
    const siteOf = counts.map((_, spot) => spot >> 2);
    const sizes = counts.map((_, spot) => [0.5, 1, 2, 1][spot % 4]);
    const exact = integratePosterior({ places, siteOf, counts, sizes, b: 1.5, lengths: [1.5, 10] });
    const data = withCounts(
      siteOf.map((site) => places[site]),
      counts.map((count) => [count]),
    );
    for (const calibrate of [true, false]) {
      const options = { sizeFactors: sizes, b: 1.5, priorSpatial: 0.3, iterations: 15_000, calibrate };
      const ours = (await boostGp(data, options)).row(0);
      const { statistic, lengthScale, dispersion } = exact(calibrate ? 0.5 : 0, 0.3);
      // For the Monte Carlo error of 12,000 correlated draws, and the two grids of length scales.
      expect(Math.abs(ours.statistic - statistic)).toBeLessThan(0.04);
      expectRelative([ours.lengthScale, ours.dispersion], [lengthScale, dispersion], 0.06);
      expectClose([ours.ppi, 1 - ours.pval], new Array(2).fill(1 / (1 + 0.7 / 0.3 / ours.bayesFactor)), 1e-12);
    }
  });

  it("factors each kernel, whatever the layout", async () => {
    const check = fc.asyncProperty(fc.integer({ min: 5, max: 30 }), fc.nat(1e6), async (n, seed) => {
      const random = seeded(seed);
      const positions = new Embedding(
        Array.from({ length: 2 * n }, () => 100 * random()),
        2,
      );
      const sites = placeSites({ positions, samples: [Int32Array.from(new Array(n).keys())] });
      const { nSites, starts, eigenvalues, vectors, lengths, priors } = await inScope((scope) =>
        factorModels(scope, sites, 0.5),
      );
      expectClose([priors.reduce((total, prior) => total + prior)], [2], 1e-12);
      for (let model = 2; model < lengths.length; model++) {
        const [a, b] = [random.below(n), random.below(n)];
        const entry = (k, site) => vectors[(k - starts[2]) * nSites + site];
        let rebuilt = 0;
        for (let k = starts[model]; k < starts[model + 1]; k++) rebuilt += eigenvalues[k] * entry(k, a) * entry(k, b);
        const [[x, y], [u, v]] = [a, b].map((site) => positions.point(sites.cells[site]));
        expectClose([rebuilt], [Math.exp(-((x - u) ** 2 + (y - v) ** 2) / (2 * lengths[model] ** 2))], 1e-6);
      }
    });
    await fc.assert(check, { seed: 1, numRuns: 10 });
  });

  it("finds a wave and no noise, with the same bits on any threads, in any order of rows, and alone", async () => {
    const { data } = waves();
    const table = await sameOnAnyThreads(() => boostGp(data, short));
    expect(calls(table)).toEqual([true, false]);
    const reversed = data.selectCells([...Array(data.nCells).keys()].reverse());
    expect((await boostGp(reversed, { ...short, genes: "g1" })).row(0).statistic).toBe(table.row(1).statistic);
    expect((await boostGp(data, { ...short, seed: 1 })).row(1).statistic).not.toBe(table.row(1).statistic);
  });

  it("calls no plain gene of simulated counts, where the original's prior calls some", async () => {
    const data = spatialGenes({ nGenes: 12, nSpatial: 3, fold: 6, mean: 40, tissue: placed(squareGrid(10, 10)) });
    const rates = async (calibrate) =>
      callRates(data, await boostGp(data, { calibrate, iterations: 50, sizeFactors: "RLE" }), ({ ppi }) => ppi > 0.5);
    expect(await rates(true)).toEqual({ falsePositives: 0, power: 1 });
    expect((await rates(false)).falsePositives).toBeGreaterThan(0);
  });

  it("gives the same for pixels and raw totals as for a pitch and size factors of 1", async () => {
    const { spots, rows, data } = waves();
    const plain = await boostGp(data, { ...short, sizeFactors: rows.map(() => 1) });
    const pixels = withCounts(
      spots.map(([x, y]) => [4096 + 128 * x, 128 * y]),
      rows,
    );
    const raw = await boostGp(pixels, { ...short, sizeFactors: rows.map(() => 30_000) });
    expectClose(raw.numbers("statistic"), plain.numbers("statistic"), 1e-3);
    expectRelative([raw.row(0).lengthScale], [128 * plain.row(0).lengthScale], 1e-3);
  });

  it("pools neighbouring spots into sites of nearly equal size, and still finds the wave", async () => {
    const { data } = waves(16);
    const { ofSpot } = placeSites(
      { positions: data.spatial.pixel, samples: [Int32Array.from(new Array(256).keys())] },
      50,
    );
    const sizes = Array.from({ length: 50 }, (_, site) => ofSpot.filter((own) => own === site).length);
    expect(new Set(sizes)).toEqual(new Set([5, 6]));
    expect(calls(await boostGp(data, { ...short, sites: 50 }))).toEqual([true, false]);
  });

  it("does not take a difference between samples in one frame for a pattern", async () => {
    const [first, second] = [waves(8, 1), waves(8, 2)];
    const rows = [...first.rows, ...second.rows.map(([wave, noise, steady]) => [wave, 6 * noise, steady])];
    const sample = rows.map((_, spot) => (spot < 64 ? "a" : "b"));
    const data = withCounts([...first.spots, ...second.spots], rows).withCellColumns({ sample });
    expect(calls(await boostGp(data, short))).toEqual([true, false]);
  });

  it("keeps isolated spots and repeated positions, and leaves out nearly empty spots", async () => {
    const { spots, rows } = waves();
    const data = withCounts(
      [...spots, spots[3], [60, 60], [8, 0], [8, 1]],
      [...rows, rows[3], rows[1], [0, 2, 0], [0, 0, 0]],
    );
    const warnings = [];
    const table = await boostGp(data, { ...short, onWarning: ({ message }) => warnings.push(message) });
    expect(warnings).toEqual([
      expect.stringMatching(/2 spots with hardly any counts/),
      expect.stringMatching(/1 isolated spot/),
    ]);
    expect(calls(table)).toEqual([true, false]);
  });

  it("gives a status to genes that cannot be fitted, and finishes the others", async () => {
    const { spots, rows } = waves();
    const data = withCounts(
      spots,
      rows.map(([wave, noise], spot) => [0, 4, spot === 5 ? 9 : 0, 1e100 * noise, spot % 9 ? 0 : 1, wave]),
    );
    const table = await boostGp(data, { iterations: 100, sizeFactors: rows.map(() => 1) });
    expect(table.strings("status")).toEqual(["not detected", "constant", "too few counts", "failed", "ok", "ok"]);
    expect(calls(table)).toEqual([false, false, false, false, false, true]);
  });

  it("refuses logs and bad size factors, and can be cancelled", async () => {
    const { data, rows } = waves();
    await expect(boostGp(data.with({ layers: { logs: toDense(rows, "log") } }), { layer: "logs" })).rejects.toThrow(
      /raw counts/,
    );
    await expect(boostGp(data, { sizeFactors: [1, 2] })).rejects.toThrow(/each of 64 spots, but has 2 values/);
    await expect(boostGp(data, { sizeFactors: rows.map((_, spot) => spot) })).rejects.toThrow(/has 0 at index 0/);
    const controller = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0.907 && controller.abort();
    const endless = boostGp(data, { iterations: 100_000, signal: controller.signal, onProgress });
    await expect(endless).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describeShared("boostGp on the olfactory bulb", () => {
  it("calls the five strong genes and none of the plain ones", async () => {
    const reference = readReference("boost_gp/results.tsv").filter((row) => row.size_factor === "scaled");
    const strong = ["Apoe", "Fabp7", "Apod", "Kctd12", "Doc2g"];
    const plain = [...new Set(reference.filter(({ group }) => group === "none").map(({ gene }) => gene))];
    const table = await boostGp(await readMob(), { ...quiet, genes: [...strong, ...plain] });
    expect(calls(table)).toEqual([...strong.map(() => true), ...plain.map(() => false)]);
    // The original's two runs agree on the expression within 13%.
    const expected = strong.map((name) => reference.find(({ gene }) => gene === name).lambda_mean);
    expectRelative(table.numbers("expression").slice(0, 5), expected, 0.13);
  });
});
