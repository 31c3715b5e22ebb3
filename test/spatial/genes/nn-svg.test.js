import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Control } from "../../../src/data/control.ts";
import { Dataset, denseMatrix, nnSvg } from "../../../src/index.ts";
import { filterGenes } from "../../../src/spatial/genes/nnsvg/input.ts";
import { loadLikelihoods } from "../../../src/spatial/genes/nnsvg/likelihood.ts";
import { maxMinOrder, sumOrder } from "../../../src/spatial/genes/nnsvg/ordering.ts";
import { buildProcess } from "../../../src/spatial/genes/nnsvg/process.ts";
import { inScope, toDense } from "../../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { placed, readDlpfc, readMob, squareGrid } from "../../support/tissue.js";
import { quiet } from "../../support/warnings.js";

const column = (rows, name) => rows.map((row) => row[name]);
const withValues = (spots, rows) =>
  placed(spots).with({
    genes: { id: rows[0].map((_, gene) => `g${gene}`) },
    layers: { normalized: toDense(rows, "log") },
  });

/** Each gene's log-likelihood at its own [α, φ], with an intercept and the spots in this order. */
function logLikelihoods(data, order, parameters, neighbors = 10) {
  return inScope(async (scope) => {
    const process = await buildProcess(scope, { positions: data.spatial.pixel, spacing: 1e-3 }, [order], neighbors);
    const intercept = new Float64Array(order.length).fill(1 / Math.sqrt(order.length));
    const { at } = await loadLikelihoods(scope, data.layers.normalized, process, intercept);
    const values = await at(Float64Array.from(parameters.flat()), [...parameters.keys()]);
    return parameters.map((_, gene) => -values[2 * gene] / 2);
  });
}

/** The same by the book: sorted distances, and Gaussian elimination on each spot's set. */
function naiveLogLikelihood(spots, y, [alpha, phi], neighbors = 10) {
  const sides = [0, 1].map((axis) => Math.max(...column(spots, axis)) - Math.min(...column(spots, axis)));
  const distance = (a, b) => Math.hypot(spots[a][0] - spots[b][0], spots[a][1] - spots[b][1]) / Math.max(...sides);
  let [logDeterminant, yy, xy, xx] = [0, 0, 0, 0];
  for (const spot of spots.keys()) {
    const earlier = [...spots.keys()].slice(0, spot).sort((a, b) => distance(a, spot) - distance(b, spot));
    const set = [...earlier.slice(0, neighbors), spot];
    const rows = set.map((a) => [...set.map((b) => Math.exp(-phi * distance(a, b)) + (a === b) * alpha), y[a], 1]);
    for (const [k, pivot] of rows.entries()) {
      for (let i = k + 1; i < rows.length; i++) rows[i] = rows[i].map((v, j) => v - (rows[i][k] / pivot[k]) * pivot[j]);
    }
    const [variance, residual, one] = rows.at(-1).slice(-3);
    logDeterminant += Math.log(variance);
    [yy, xy, xx] = [yy + residual ** 2 / variance, xy + (residual * one) / variance, xx + one ** 2 / variance];
  }
  return -(spots.length * (Math.log((2 * Math.PI * (yy - xy ** 2 / xx)) / spots.length) + 1) + logDeterminant) / 2;
}

/** A wave, then three genes of noise, on a jittered grid. */
function waves(side = 10, seed = 1) {
  const random = seeded(seed);
  const spots = squareGrid(side, side).map((spot) => spot.map((value) => value + 0.3 * random()));
  const rows = spots.map(([x]) => [Math.sin(x) + 0.4 * random.normal(), ...[1, 2, 3].map(random.normal)]);
  return { spots, rows, data: withValues(spots, rows) };
}

describe("nnSvg", () => {
  it("has the likelihood of a naive version, for any layout, parameters and number of neighbours", async () => {
    const cases = [fc.integer({ min: 5, max: 30 }), fc.integer({ min: 1, max: 14 }), fc.nat(1e6)];
    const check = fc.asyncProperty(...cases, async (n, neighbors, seed) => {
      const random = seeded(seed);
      const spots = Array.from({ length: n }, () => [500 * random(), 300 * random()]);
      const rows = spots.map(() => [5 + random.normal()]);
      const parameters = [Math.exp(3 * random.normal()), Math.exp(1 + random.normal())];
      const ours = await logLikelihoods(
        withValues(spots, rows),
        Int32Array.from(spots.keys()),
        [parameters],
        neighbors,
      );
      expectClose(ours, [naiveLogLikelihood(spots, rows.flat(), parameters, neighbors)], 1e-10);
    });
    await fc.assert(check, { seed: 1, numRuns: 25 });
  });

  it("finds a wave and no noise, with the same bits on any threads, in any order of rows, and alone", async () => {
    const { data } = waves();
    const table = await sameOnAnyThreads(() => nnSvg(data));
    expect(column([...table], "pval").map((p) => p < 0.01)).toEqual([true, false, false, false]);
    expect(table.row(0).rank).toBe(1);
    const reversed = data.selectCells([...Array(data.nCells).keys()].reverse());
    expect((await nnSvg(reversed, { genes: "g0" })).row(0).logLikelihood).toBe(table.row(0).logLikelihood);
  });

  it("spreads the first spots of the max-min order over the section", async () => {
    const spots = squareGrid(40, 40);
    const points = { values: Float64Array.from(spots.flat()), dims: 2, length: spots.length };
    const [order, other] = await inScope(async (scope) => [
      await maxMinOrder(scope, points, 1),
      await maxMinOrder(scope, points, 2),
    ]);
    expect([...order].sort((a, b) => a - b)).toEqual([...spots.keys()]);
    expect(other).not.toEqual(order);
    // A hundred spots in a perfect grid leave gaps of 2.8, and a hundred at random about 7.
    const gap = ([x, y]) =>
      Math.min(...[...order.slice(0, 100)].map((at) => Math.hypot(x - spots[at][0], y - spots[at][1])));
    expect(Math.max(...spots.map(gap))).toBeLessThan(5);
  });

  it("does not count a covariate's pattern, nor a difference between samples in one frame", async () => {
    const { data, spots, rows } = waves();
    const wave = data.withCellColumns({ wave: spots.map(([x]) => Math.sin(x)) });
    expect((await nnSvg(wave, { genes: 0, covariates: ["wave"] })).row(0).pval).toBeGreaterThan(0.05);
    const both = withValues([...spots, ...spots], [...rows.map((row) => [row[1]]), ...rows.map((row) => [row[2] + 9])]);
    const warnings = [];
    const sample = [...spots.map(() => 1), ...spots.map(() => 2)];
    const table = await nnSvg(both.withCellColumns({ sample }), { onWarning: (warning) => warnings.push(warning) });
    expect(table.row(0).pval).toBeGreaterThan(0.05);
    expect(warnings).toEqual([]);
  });

  it("keeps isolated spots and repeated positions, and counts them", async () => {
    const { spots, rows } = waves();
    const data = withValues([...spots, spots[0], [90, 90]], [...rows, rows[0], rows[1]]);
    const warnings = [];
    const table = await nnSvg(data, { onWarning: ({ message }) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringMatching(/1 isolated spot/), expect.stringMatching(/1 spot in the same/)]);
    expect(column([...table], "pval").map((p) => p < 0.01)).toEqual([true, false, false, false]);
    expectClose([table.row(1).mean], [[...rows, rows[0], rows[1]].reduce((sum, row) => sum + row[1], 0) / 102], 1e-12);
  });

  it("gives a status to genes that are constant or cannot be fitted, and finishes the others", async () => {
    const { spots, rows } = waves();
    const table = await nnSvg(
      withValues(
        spots,
        rows.map(([wave, noise]) => [0, 2, 1e200 * noise, wave]),
      ),
    );
    expect(table.strings("status")).toEqual(["not detected", "constant", "failed", "ok"]);
    expect([...table.numbers("rank")]).toEqual([Number.NaN, Number.NaN, Number.NaN, 1]);
  });

  it("filters genes unless they are named, and leaves out nearly empty spots", async () => {
    const random = seeded(2);
    const spots = squareGrid(8, 8);
    const rows = spots.map((_, at) => [
      at ? 900 + random.below(90) : 2,
      ...[50, 3, 50].map((most) => (at ? random.below(most) : 0)),
    ]);
    const data = placed(spots).with({ counts: toDense(rows), genes: { id: ["a", "b", "rare", "mt-Co1"] } });
    const warnings = [];
    const table = await nnSvg(data, { onWarning: ({ message }) => warnings.push(message) });
    expect(table.strings("status")).toEqual(["ok", "ok", "filtered", "filtered"]);
    expect(warnings).toEqual([expect.stringMatching(/1 spot with hardly any counts \(.?spot0/)]);
    expect((await nnSvg(data, { ...quiet, genes: "rare" })).row(0).status).toBe("ok");
    await expect(nnSvg(data, { minCount: 5000 })).rejects.toThrow(/no gene passes the filter/);
  });

  it("refuses too few spots or a single place, and can be cancelled", async () => {
    const { data, rows } = waves();
    await expect(nnSvg(data.selectCells([0, 1, 2]))).rejects.toThrow(/at least 5 spots/);
    await expect(
      nnSvg(
        withValues(
          rows.map(() => [1, 1]),
          rows,
        ),
      ),
    ).rejects.toThrow(/in one place/);
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    await expect(nnSvg(data, options)).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describeShared("nnSvg against nnSVG 1.7.4", () => {
  async function referenceInput(all, file, expected) {
    const rows = readReference(`nnsvg/${file}`);
    const genes = column(expected, "gene");
    const values = rows.flatMap((row) => genes.map((gene) => row[gene]));
    const normalized = denseMatrix({ nCells: rows.length, nGenes: genes.length, values, kind: "log" });
    const spots = all.selectCells(column(rows, "spot"));
    return new Dataset({ cells: spots.cells, spatial: spots.spatial, genes: { id: genes }, layers: { normalized } });
  }

  function expectRatios(table, expected) {
    for (const [gene, { LR_stat: ratio }] of expected.entries()) {
      const { statistic } = table.row(gene);
      expect(statistic).toBeGreaterThan(ratio - 0.05);
      if (ratio > 10) expectRelative([statistic], [ratio], 0.01);
    }
  }

  it.each([
    ["sum_coords", "nnsvg_sum_coords.tsv"],
    ["ammd_seed1", "nnsvg_ammd_seed1.tsv"],
  ])("has its log-likelihoods at its parameters, in the order %s", async (name, file) => {
    const expected = readReference(`nnsvg/${file}`);
    const data = await referenceInput(await readMob(), "input_logcounts.tsv.gz", expected);
    const order = Int32Array.from(readReference("nnsvg/ordering.tsv"), (row) => row[name] - 1);
    if (name === "sum_coords") expect(sumOrder(data.spatial.pixel)).toEqual(order);
    const parameters = expected.map((row) => [row["tau.sq"] / row["sigma.sq"], row.phi]);
    const ours = await logLikelihoods(data, order, parameters);
    // One row of the reference has a log-likelihood that is not that of its parameters. The naive version decides.
    const odd = [...ours.keys()].filter((gene) => Math.abs(ours[gene] - expected[gene].loglik) > 1e-6);
    expect(
      column(
        odd.map((gene) => expected[gene]),
        "gene",
      ),
    ).toEqual(name === "sum_coords" ? ["Calcoco1"] : []);
    const input = readReference("nnsvg/input_logcounts.tsv.gz");
    const spots = Array.from(order, (spot) => [...data.spatial.pixel.point(spot)]);
    for (const gene of odd) {
      const y = Array.from(order, (spot) => input[spot][expected[gene].gene]);
      expectClose([ours[gene]], [naiveLogLikelihood(spots, y, parameters[gene])], 1e-10);
    }
  });

  it("reaches its likelihood ratios with a covariate", async () => {
    const expected = readReference("nnsvg/nnsvg_covariate.tsv");
    const depth = readReference("nnsvg/size_factors.tsv").map((row) => Math.log(row.size_factor));
    const data = (await referenceInput(await readMob(), "input_logcounts.tsv.gz", expected)).withCellColumns({ depth });
    const table = await nnSvg(data, { order: "sumCoords", covariates: ["depth"] });
    expectRatios(table, expected);
    expectClose(table.numbers("logLikelihoodLinear"), column(expected, "loglik_lm"), 1e-8);
  });

  it("reaches its likelihood ratios from raw counts, through its filter and normalisation", async () => {
    const expected = readReference("nnsvg/nnsvg_sum_coords.tsv");
    const table = await nnSvg(await readMob(), { ...quiet, order: "sumCoords", genes: column(expected, "gene") });
    expectRatios(table, expected);
    expectClose(table.numbers("logLikelihoodLinear"), column(expected, "loglik_lm"), 1e-6);
    // The original stops early, so the parameters of even the clearest gene agree to about a percent.
    const { sigmaSq, phi } = table.row(0);
    expectRelative([sigmaSq, phi], [expected[0]["sigma.sq"], expected[0].phi], 0.01);
  });

  it("keeps the genes that its filter keeps", async () => {
    const [mob, dlpfc] = [
      (await readMob()).selectCells(column(readReference("nnsvg/size_factors.tsv"), "spot")),
      await readDlpfc(),
    ];
    const kept = async (data, minCount, minPct) => [
      ...(await filterGenes(new Control("test"), data, data.counts, { minCount, minPct, filterMito: true })),
    ];
    const flags = readReference("nnsvg/filter_genes.tsv");
    const flagged = (name) => [...flags.keys()].filter((gene) => flags[gene][name]);
    expect(await kept(mob, 3, 0.5)).toEqual(flagged("kept_default"));
    expect(await kept(mob, 2, 10)).toEqual(flagged("kept_2counts_10pct"));
    const ids = dlpfc.genes.pick(await kept(dlpfc, 3, 0.5)).strings("id");
    expect(ids).toEqual(column(readReference("nnsvg/dlpfc_filter_genes_kept.tsv"), "gene_id"));
  });
});
