import { describe, expect, it } from "vitest";
import { quantiles } from "../../../src/data/order-statistics.ts";
import { boostBinarize, boostNormalize, boostSizeFactors, Dataset, normalize } from "../../../src/index.ts";
import { toDense, toSparse } from "../../support/matrices.js";
import { datasetOf, negativeBinomialCells } from "../../support/negative-binomial.js";
import { expectClose, expectRelative, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { sum } from "../../support/statistics.js";
import { readMob } from "../../support/tissue.js";
import { quiet } from "../../support/warnings.js";

const SCALINGS = ["TSS", "Q75", "RLE", "TMM"];
const NORMALIZATIONS = [...SCALINGS, "A-VST", "N-VST", "log-VST"];
const squares = (x) => sum(x.map((value) => value * value)) - sum(x) ** 2 / (x.length || 1);
const within = (x, labels) => sum([0, 1].map((side) => squares(x.filter((_, at) => labels[at] === side))));

/** One gene's labels, from its values as given. */
async function split(x, options) {
  const values = toSparse(
    x.map((value) => [value]),
    "other",
  );
  const table = await boostBinarize(new Dataset({ layers: { values } }), [0], { layer: "values", ...options });
  return [...table.numbers(table.names[0])];
}

describeShared("BOOST's preprocessing on the olfactory bulb", () => {
  const panel = () => readReference("boost_preprocess/genes.tsv").map((row) => row.gene);
  const column = (rows, name) => rows.map((row) => row[name]);

  // The references have ten digits. These checks are relative, since normalised values are far below 1.
  it.each(SCALINGS)("matches the size factor %s", async (method) => {
    const expected = column(readReference("boost_preprocess/size_factors.tsv"), method);
    expectRelative(await boostSizeFactors(await readMob(), { method, ...quiet }), expected, 1e-8);
  });

  // The original iterates to its dispersion, and stops 3e-9 from it.
  it.each(NORMALIZATIONS)("matches the normalisation %s", async (method) => {
    const rows = readReference(`boost_preprocess/normalized_${method}.tsv`);
    const ours = await boostNormalize(await readMob(), panel(), { method, ...quiet });
    const floor = SCALINGS.includes(method) ? 1e-9 : 1;
    for (const gene of panel()) expectRelative(ours.numbers(gene), column(rows, gene), 1e-8, floor);
  });

  it.each([
    ["TSS_rank", {}],
    ["TSS_GMC", { method: "mixture" }],
    ["counts_GMC", { method: "mixture", normalization: "none" }],
  ])("matches every label of %s", async (name, options) => {
    const rows = readReference(`boost_preprocess/binarized_${name}.tsv`);
    const ours = await boostBinarize(await readMob(), panel(), { ...options, ...quiet });
    for (const gene of panel()) expect([...ours.numbers(gene)]).toEqual(column(rows, gene));
  });

  it("departs from the original's k-means only for a better split, and less than its seeds do", async () => {
    const rows = readReference("boost_preprocess/binarized_TSS_k-means.tsv");
    const values = await boostNormalize(await readMob(), panel(), quiet);
    const ours = await boostBinarize(await readMob(), panel(), { method: "kmeans", ...quiet });
    let differing = 0;
    for (const gene of panel()) {
      const [lower, upper] = quantiles(values.numbers(gene), [0.25, 0.75]);
      const inliers = (x) =>
        [...x].filter((_, at) => values.numbers(gene)[at] <= upper + 3 * (upper - lower) || upper === lower);
      const [x, mine, theirs] = [values.numbers(gene), ours.numbers(gene), column(rows, gene)].map(inliers);
      expect(within(x, mine)).toBeLessThanOrEqual(within(x, theirs));
      differing += ours.numbers(gene).filter((label, at) => label !== rows[at][gene]).length;
    }
    expect(differing).toBeLessThanOrEqual(6);
  });

  it("names the nearly empty spots", async () => {
    const warnings = [];
    await boostSizeFactors(await readMob(), { onWarning: ({ message }) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringMatching(/Next to no counts in \d+ spots? .*filterCells/)]);
  });
});

describe("BOOST's preprocessing", () => {
  const cells = negativeBinomialCells(300, 60);

  it("follows the definitions of Q75 and RLE", async () => {
    const positive = (values) => values.filter((value) => value > 0);
    const means = cells[0].map((_, gene) => Math.exp(sum(cells.map((cell) => Math.log(cell[gene] || 1))) / 300));
    const expected = {
      Q75: cells.map((cell) => quantiles(positive(cell), [0.75])[0] / (sum(cell) / 300)),
      RLE: cells.map((cell) => quantiles(positive(cell.map((count, gene) => count / means[gene])), [0.5])[0]),
    };
    for (const method of ["Q75", "RLE"])
      expectClose(await boostSizeFactors(datasetOf(cells), { method }), expected[method], 1e-12);
  });

  it.each(NORMALIZATIONS)("%s gives an empty spot 0, and the same bits on any threads and storage", async (method) => {
    const all = [cells[0].map(() => 0), ...cells];
    const run = (data) => boostNormalize(data, [3, 1], { method, ...quiet });
    const result = await sameOnAnyThreads(async () => (await run(datasetOf(all))).toJSON());
    expect((await run(new Dataset({ counts: toDense(all) }))).toJSON()).toEqual(result);
    expect(Object.values(result[0])).toEqual([0, 0]);
    expect(result.flatMap(Object.values).every(Number.isFinite)).toBe(true);
  });

  it("leaves residuals without a mean or a trend in depth", async () => {
    const table = await boostNormalize(datasetOf(cells), [5], { method: "A-VST" });
    const residuals = [...table.numbers(table.names[0])];
    expectClose([sum(residuals), sum(residuals.map((value, at) => value * Math.log(sum(cells[at]))))], [0, 0], 1e-10);
  });

  it("finds the best of all cuts by k-means", async () => {
    for (let seed = 1; seed <= 10; seed++) {
      const random = seeded(seed);
      const x = Array.from({ length: 10 * seed }, () => random.below(20) - 5);
      const best = Math.min(
        ...x.map((cut) =>
          within(
            x,
            x.map((value) => Number(value > cut)),
          ),
        ),
      );
      expect(within(x, await split(x, { method: "kmeans" }))).toBeCloseTo(best, 8);
    }
  });

  it("separates two normals, with zeros low and outliers high", async () => {
    const random = seeded(1);
    const truth = Array.from({ length: 3001 }, () => Number(random() < 0.3));
    const x = truth.map((high) => (high ? 20 + 2 * random.normal() : 5 + 0.5 * random.normal()));
    expect(await split([0, 1e6, ...x], { method: "mixture" })).toEqual([0, 1, ...truth]);
    expect(await split([0, 0, 0, 0, 0, 0, 0, 0, 3, 7], { method: "mixture" })).toEqual([0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
    expect(await split([1, 1, 1, 2, 1, 2], { method: "mixture" })).toEqual([0, 0, 0, 1, 0, 1]);
  });

  it("draws among ties at the top, by the seed", async () => {
    const x = Array.from({ length: 100 }, (_, at) => at % 2);
    const [first, again, other] = await Promise.all([1, 1, 2].map((seed) => split(x, { seed })));
    expect([sum(first), sum(first.map((label, at) => label * x[at]))]).toEqual([30, 30]);
    expect(again).toEqual(first);
    expect(other).not.toEqual(first);
  });

  it.each(["rank", "mixture", "kmeans"])("%s leaves a constant gene low, with a warning", async (method) => {
    const warnings = [];
    expect(await split([2, 2, 2, 2], { method, onWarning: ({ message }) => warnings.push(message) })).toEqual([
      0, 0, 0, 0,
    ]);
    expect(warnings).toEqual([expect.stringContaining("one class for 1 gene")]);
  });

  it("splits each sample alone", async () => {
    const counts = toDense([1, 11, 2, 12].map((count) => [count]));
    const data = new Dataset({ counts, cells: { barcode: [..."wxyz"], sample: [..."abab"] } });
    const table = await boostBinarize(data, [0], { normalization: "none" });
    expect([...table.numbers(table.names[0])]).toEqual([0, 0, 1, 1]);
  });

  it("refuses logs, counts without dispersion, and no counts", async () => {
    const logs = await normalize(datasetOf(cells));
    await expect(boostBinarize(logs, [0], { layer: "normalized", normalization: "TMM" })).rejects.toThrow("raw counts");
    const twice = (cell) => datasetOf([cell, cell]);
    await expect(boostNormalize(twice([4, 5]), [0], { method: "N-VST" })).rejects.toThrow("Poisson");
    await expect(boostSizeFactors(twice([0, 0]))).rejects.toThrow("no spot has any counts");
  });
});
