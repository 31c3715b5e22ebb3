import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { smoothingSpline } from "../../src/droplets/empty/smoothing-spline.ts";
import { ambientProfile, barcodeRanks, Dataset, emptyDrops, read } from "../../src/index.ts";
import { inScope, toDense } from "../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference, sharedPath } from "../support/shared.js";
import { sum } from "../support/statistics.js";
import { quiet } from "../support/warnings.js";
import { rawLibrary, toData } from "./libraries.js";

const library = rawLibrary();
const data = toData(library);

/** The probability of drawing these counts from Pólya's urn, one molecule after another. */
function naiveLogProbability(counts, proportions, alpha) {
  let [log, drawn] = [0, 0];
  for (const [gene, count] of counts.entries()) {
    for (let held = 0; held < count; held++, drawn++) {
      const chance = alpha < Infinity ? (alpha * proportions[gene] + held) / (alpha + drawn) : proportions[gene];
      log += Math.log((chance * (drawn + 1)) / (held + 1));
    }
  }
  return log;
}

describeShared("against DropletUtils", () => {
  let neurons;
  beforeAll(async () => {
    neurons = await read(sharedPath("data/droplets-raw-neurons"));
  });

  it("ranks, spline, knee and inflection", async () => {
    const { knee, inflection, curve } = await barcodeRanks(neurons);
    const reference = readReference("emptydrops/barcode_ranks.tsv");
    expect([knee, inflection]).toEqual([3331, 1323]);
    for (const name of ["rank", "total", "fitted"]) {
      expectClose(
        curve.numbers(name),
        reference.map((row) => row[name] ?? Number.NaN),
        1e-8,
      );
    }
  });

  it("the ambient profile", async () => {
    const { genes, alpha } = await ambientProfile(neurons);
    const present = genes.filter(({ proportion }) => proportion > 0);
    const reference = readReference("emptydrops/ambient.tsv.gz");
    expect([...present.numbers("count")]).toEqual(reference.map((row) => row.ambient_count));
    expectRelative(
      present.numbers("proportion"),
      reference.map((row) => row.proportion),
      1e-9,
    );
    // The root of the likelihood's derivative. The original's search ends in its own rounding noise, at 472.49562.
    expect(alpha).toBeCloseTo(472.4977, 3);
  });

  it.each([
    ["estimated_alpha", 472.49562],
    ["multinomial", Infinity],
  ])("log-probabilities at the original's alpha: %s", async (name, alpha) => {
    const table = await emptyDrops(neurons, { alpha, iterations: 1, ...quiet });
    const expected = readReference(`emptydrops/${name}.tsv`).map((row) => row.LogProb);
    expectClose(table.numbers("logProb").filter(Number.isFinite), expected, 1e-9);
  });

  it.each([
    ["estimated_alpha", undefined],
    ["multinomial", Infinity],
  ])("p-values and calls: %s", async (name, alpha) => {
    const rows = [...(await emptyDrops(neurons, { alpha })).filter(({ status }) => status !== "ambient")];
    const reference = readReference(`emptydrops/${name}.tsv`);
    expect(rows.map(({ barcode }) => barcode)).toEqual(reference.map(({ barcode }) => barcode));
    expect(rows.filter(({ status }) => status === "retained")).toHaveLength(78);
    expect(rows.filter((row, at) => (row.class === "cell") !== reference[at].FDR <= 0.01).length).toBeLessThanOrEqual(
      3,
    );
    // Four standard errors of the difference of two estimates from 10,000 draws.
    const gaps = rows.flatMap(({ status, pval }, at) =>
      status === "tested" ? Math.abs(pval - reference[at].PValue) : [],
    );
    expect(Math.max(...gaps)).toBeLessThan(4 * Math.sqrt(0.5 / 10_000));
  });
});

describe("barcodeRanks", () => {
  it("fits R's smoothing spline, with cross-validation and with thinned knots", async () => {
    const lines = readFileSync(new URL("../fixtures/qc/splines.txt", import.meta.url), "utf8")
      .trim()
      .split("\n");
    for (const line of lines) {
      const [x, y, expected] = line.split("|").map((part) => Float64Array.from(part.split(" "), Number));
      expectClose((await inScope((scope) => smoothingSpline(scope, x, y, 20))).values, expected, 1e-8);
    }
  });

  it("gives ties their mean rank, and finds the cliff below the large cells", async () => {
    const { barcodes, knee, inflection } = await barcodeRanks(data, { excludeFrom: 5 });
    const totals = library.map(sum);
    const naive = totals.map((own) => sum(totals.map((other) => (other > own ? 1 : other === own ? 0.5 : 0))) + 0.5);
    expect([...barcodes.numbers("rank")]).toEqual(naive);
    expect(inflection).toBe(Math.min(...totals.slice(0, 40)));
    expect(knee).toBeGreaterThanOrEqual(inflection);
    const bounded = await barcodeRanks(data, { fitBounds: [120, 170] });
    expect(bounded.knee > 120 && bounded.knee < 170).toBe(true);
  });

  it("warns where there is no knee, and where samples are pooled", async () => {
    const warnings = [];
    const few = toData(
      [
        [200, 1],
        [300, 1],
        [0, 0],
      ],
      { sample: ["a", "a", "b"] },
    );
    const { knee, barcodes } = await barcodeRanks(few, { onWarning: ({ message }) => warnings.push(message) });
    expect([knee, ...barcodes.numbers("rank")]).toEqual([Number.NaN, 2, 1, 3]);
    expect(warnings).toEqual([expect.stringContaining("2 samples"), expect.stringContaining("no knee")]);
  });
});

describe("emptyDrops", () => {
  it("finds small cells, and not the empty droplets of their size", async () => {
    const classes = (await emptyDrops(data, { retain: 999, iterations: 2000 })).strings("class");
    expect(new Set(classes.slice(0, 60))).toEqual(new Set(["cell"]));
    expect(classes.slice(60).filter((name) => name === "cell").length).toBeLessThanOrEqual(2);
  });

  it.each([3, 50, Infinity])("has the p-values of all possible droplets, ties included, at alpha %d", async (alpha) => {
    const ofSize = (size) =>
      Array.from({ length: size + 1 }, (_, a) =>
        Array.from({ length: size - a + 1 }, (_, b) => [a, b, size - a - b]),
      ).flat();
    const pool = [
      [4, 0, 0],
      [4, 0, 0],
      [0, 2, 0],
      [0, 0, 2],
    ];
    const tested = [...ofSize(6), ...ofSize(21)];
    const small = toData([...tested, ...pool]);
    const proportions = (await ambientProfile(small, { lower: 4 })).genes.numbers("proportion");
    const table = await emptyDrops(small, { lower: 4, alpha, retain: Infinity, iterations: 40_000, ...quiet });
    const logs = tested.map((counts) => naiveLogProbability(counts, proportions, alpha));
    const exact = logs.map((own, at) =>
      sum(logs.filter((log, other) => sum(tested[other]) === sum(tested[at]) && log <= own + 1e-9).map(Math.exp)),
    );
    expectClose(table.numbers("logProb").slice(0, tested.length), logs, 1e-12);
    expectClose(table.numbers("pval").slice(0, tested.length), exact, 4 * Math.sqrt(0.25 / 40_000));
  });

  it("estimates the alpha at which the empty droplets are most likely", async () => {
    for (const seed of [1, 2, 3]) {
      const random = seeded(seed);
      const barcodes = Array.from({ length: 80 }, () =>
        Array.from({ length: 8 }, () => Math.floor(12 * random() ** 3)),
      );
      const { genes, alpha } = await ambientProfile(toData(barcodes));
      const likelihood = (at) =>
        sum(barcodes.map((counts) => naiveLogProbability(counts, genes.numbers("proportion"), at)));
      expect(likelihood(alpha)).toBeGreaterThan(Math.max(likelihood(alpha + 0.001), likelihood(alpha - 0.001)));
    }
  });

  it("gives each sample what it gets alone, however they are interleaved", async () => {
    const other = rawLibrary(2).map((counts) => counts.toReversed());
    const mixed = library.flatMap((counts, at) => [counts, other[at]]);
    const options = { seed: 7, iterations: 500, ...quiet };
    const together = await emptyDrops(toData(mixed, { sample: mixed.map((_, at) => "ab"[at % 2]) }), options);
    for (const [name, own] of Object.entries({ a: library, b: other })) {
      const alone = await emptyDrops(toData(own), options);
      expect(together.filter(({ sample }) => sample === name).numbers("pval")).toEqual(alone.numbers("pval"));
    }
    expect((await emptyDrops(data, { ...options, seed: 8 })).numbers("pval")).not.toEqual(
      (await emptyDrops(data, options)).numbers("pval"),
    );
  });

  it("is the same on any threads and storage, with rounded counts, and with the retained barcodes tested", async () => {
    const options = { iterations: 1500, retain: 999, ...quiet };
    const full = await sameOnAnyThreads(async () =>
      (await emptyDrops(data, { ...options, testRetained: true })).toJSON(),
    );
    const blurred = new Dataset({ counts: toDense(library.map((counts) => counts.map((count) => count + 0.25))) });
    const table = await emptyDrops(blurred, options);
    expect([...table.numbers("padj")]).toEqual(full.map(({ padj }) => padj));
    expect(full[0]).toMatchObject({ status: "retained", pval: 1 / 1501, padj: 0, limited: true });
    expect(table.row(0)).toMatchObject({ status: "retained", pval: Number.NaN, limited: null });
  });

  it("takes byRank and ignore", async () => {
    const totals = library.map(sum);
    expect((await ambientProfile(data, { byRank: 70 })).lower).toBe(totals.toSorted((a, b) => b - a)[70]);
    const table = await emptyDrops(data, { ignore: 150, retain: Infinity, iterations: 10, ...quiet });
    expect(table.strings("status")).toEqual(
      totals.map((total) => (total <= 100 ? "ambient" : total <= 150 ? "ignored" : "tested")),
    );
  });

  it("refuses a filtered matrix, warns of too few iterations or barcodes, and can be cancelled", async () => {
    await expect(emptyDrops(toData(library.slice(0, 60)))).rejects.toThrow(/looks filtered already/);
    const warnings = [];
    const onWarning = ({ message }) => warnings.push(message);
    await emptyDrops(data, { iterations: 20, retain: Infinity, onWarning });
    await emptyDrops(
      toData([
        [1, 0],
        [0, 0],
      ]),
      { onWarning },
    );
    expect(warnings).toEqual([
      expect.stringContaining("Raise the option iterations"),
      expect.stringContaining("none is a cell"),
    ]);
    const signal = AbortSignal.timeout(100);
    await expect(emptyDrops(data, { iterations: 1e8, signal })).rejects.toMatchObject({ code: "ABORTED" });
  });
});
