import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { adjustPValues, Dataset, Factor, normalize, sparseMatrix, wilcoxonAuc } from "../../src/index.ts";
import { oneGene, pluck, randomCounts, toDense, toSparse } from "../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { sum } from "../support/statistics.js";
import { prestoInput } from "./pbmc-markers.js";

/** 2 P(Z > z) by Simpson's rule, good to about 1e-9 of its value. */
function twoSidedTail(z) {
  const steps = 2000;
  const width = 12 / (1 + z / 3) / steps;
  const weighted = Array.from({ length: steps + 1 }, (_, i) => {
    return (i % steps === 0 ? 1 : 2 + 2 * (i % 2)) * Math.exp(-((z + i * width) ** 2) / 2);
  });
  return ((sum(weighted) * width) / 3) * Math.sqrt(2 / Math.PI);
}

/** Counts U over every pair of cells. */
function naiveTest(values, isInside) {
  const inside = values.filter((_, cell) => isInside(cell));
  const outside = values.filter((_, cell) => !isInside(cell));
  const [n, pairs] = [values.length, inside.length * outside.length];
  let statistic = 0;
  for (const a of inside) for (const b of outside) statistic += a > b ? 1 : a === b ? 0.5 : 0;
  const ties = sum([...new Set(values)].map((value) => values.filter((other) => other === value).length ** 3));
  const excess = Math.abs(statistic - pairs / 2) - 0.5;
  const mean = (own) => sum(own) / own.length;
  return {
    avgExpr: mean(inside),
    logFC: mean(inside) - mean(outside),
    statistic,
    pval: excess <= 0 ? 1 : twoSidedTail(excess / Math.sqrt((pairs * (n ** 3 - ties)) / (12 * n * (n - 1)))),
    pctIn: 100 * mean(inside.map((value) => Number(value !== 0))),
    pctOut: 100 * mean(outside.map((value) => Number(value !== 0))),
    auc: statistic / pairs,
  };
}

/** Compares in log10. R gives 0 for a p below about 1e-307, where ours goes on to the smallest double. */
function expectSameP(table, name, expected, tolerance) {
  const floored = (p) => Math.max(p, 1e-304);
  const errors = table.numbers(name).map((p, row) => Math.log10(floored(p) / floored(expected[row])));
  expectClose(errors, new Float64Array(errors.length), tolerance);
}

const DRAWS = {
  binary: () => 1,
  counts: (random) => Math.ceil(300 * random() ** 6),
  logs: (random) => Math.fround(Math.log1p(random.below(200) / 7)),
  signedWhole: (random) => random.below(9) - 4,
  signedFloats: (random) => Math.fround(random.normal() * 10 ** -random.below(30)),
  doubles: (random) => random.normal(),
  closeDoubles: (random) => 1 + random.below(50) * Number.EPSILON,
  largeCounts: (random) => 2 ** 24 + random.below(5),
};

describe("wilcoxonAuc", () => {
  it("equals a comparison of every pair of cells, for any values and storage", async () => {
    const cases = fc.record({
      seed: fc.nat(),
      nCells: fc.integer({ min: 4, max: 400 }),
      nGroups: fc.integer({ min: 2, max: 4 }),
      draw: fc.constantFrom(...Object.keys(DRAWS)),
      build: fc.constantFrom(toSparse, toDense),
    });
    const property = fc.asyncProperty(cases, async ({ seed, nCells, nGroups, draw, build }) => {
      const random = seeded(seed);
      const densities = [0, 0.03, 0.4, 1];
      const labels = Array.from({ length: nCells }, (_, cell) => (cell < nGroups ? cell : random.below(nGroups)));
      const cells = labels.map(() => densities.map((density) => (random() < density ? DRAWS[draw](random) : 0)));
      const table = await wilcoxonAuc(build(cells, "other"), labels);
      const expected = Array.from({ length: nGroups }, (_, group) =>
        densities.map((_, gene) => naiveTest(pluck(cells, gene), (cell) => labels[cell] === group)),
      ).flat();
      expect([...table.numbers("statistic")]).toEqual(pluck(expected, "statistic"));
      for (const name of ["avgExpr", "pctIn", "pctOut", "auc"])
        expectClose(table.numbers(name), pluck(expected, name), 1e-12);
      // The naive difference of two means near 2^24 keeps only eight digits.
      expectClose(table.numbers("logFC"), pluck(expected, "logFC"), draw === "largeCounts" ? 1e-7 : 1e-12);
      expectSameP(table, "pval", pluck(expected, "pval"), 1e-8);
    });
    await fc.assert(property, { seed: 1, numRuns: 120 });
  });

  it("lists groups in turn, adjusts within each, and gives the same bits on any threads and storage", async () => {
    const cells = randomCounts(5000, 300);
    const genes = { id: cells[0].map((_, gene) => `id${gene}`), symbol: cells[0].map((_, gene) => `s${gene % 7}`) };
    const cluster = cells.map((_, cell) => ["10", "2", "1"][cell % 3]);
    const test = async (counts) => wilcoxonAuc(await normalize(new Dataset({ counts, genes, cells: { cluster } })));
    const sparse = toSparse(cells);
    const table = await sameOnAnyThreads(() => test(sparse));
    expect(await test(toDense(cells))).toEqual(table);
    expect(table.names.join()).toBe("gene,group,avgExpr,logFC,statistic,pval,padj,pctIn,pctOut,auc,geneId");
    expect(table.row(308)).toMatchObject({ gene: "s1", geneId: "id8", group: "2" });
    expect(table.numbers("padj").slice(300, 600)).toEqual(await adjustPValues(table.numbers("pval").slice(300, 600)));
  });

  it("ranks many 32-bit floats as it does when they are stored as doubles", async () => {
    const random = seeded(3);
    const draws = [DRAWS.binary, DRAWS.counts, DRAWS.logs, DRAWS.signedWhole, DRAWS.signedFloats];
    const cells = Array.from({ length: 20_000 }, () => [...draws.map((draw) => draw(random)), 0]);
    const labels = cells.map(() => random.below(5));
    const narrow = toDense(cells, "other");
    cells[0][draws.length] = 0.1;
    const wide = toDense(cells, "other");
    expect([narrow.valueType, wide.valueType]).toEqual([Float32Array, Float64Array]);
    const test = (matrix) => wilcoxonAuc(matrix.selectGenes([...draws.keys()]), labels);
    expect(await test(narrow)).toEqual(await test(wide));
  });

  it("gives a fold change of exactly 0 for equal means, whatever the groups' sizes", async () => {
    for (const pattern of [[0.1], [0.1, 0, 0.7], [Math.fround(1.7), 0], [1e9 + 0.1, 1e9 + 0.3], [-0.3, 0.1]]) {
      const labels = [1, 7, 300, 2001].flatMap((repeats) => new Array(repeats * pattern.length).fill(repeats));
      const table = await wilcoxonAuc(oneGene(labels.map((_, cell) => pattern[cell % pattern.length])), labels);
      for (const row of table) expect(row).toMatchObject({ logFC: 0, auc: 0.5, pval: 1, padj: 1 });
    }
  });

  it("corrects for ties, also in the largest value", async () => {
    // On 0 and 1, z is that of a 2 × 2 table: U - n1 n2 / 2 = (ad - bc) / 2, with variance n1 n2 m0 m1 / (4 (N - 1)).
    const [a, b, c, d] = [30, 10, 15, 45];
    const values = [a, b, c, d].flatMap((count, at) => new Array(count).fill(1 - (at % 2)));
    const labels = values.map((_, cell) => cell < a + b);
    const z = ((a * d - b * c) / 2 - 0.5) / Math.sqrt((40 * 60 * 45 * 55) / (4 * 99));
    const p = twoSidedTail(z);
    expectSameP(await wilcoxonAuc(oneGene(values), labels), "pval", [p, p], 1e-8);
  });

  it("keeps ranks and ties exact among three million cells, where N³ passes 64 bits", async () => {
    const nCells = 3_000_000;
    const offsets = new Int32Array(nCells + 1).fill(3);
    offsets.set([0, 1, 2]);
    const matrix = sparseMatrix({ nCells, nGenes: 1, offsets, genes: [0, 0, 0], values: [1, 1, 1] });
    const half = nCells / 2;
    const table = await wilcoxonAuc(matrix, new Factor(new Int32Array(nCells).fill(1, half), ["a", "b"]));
    expect(table.row(0).statistic).toBe((half * half + 3 * half) / 2);
    const p = twoSidedTail((1.5 * half - 0.5) / Math.sqrt((half * half * 3 * (nCells - 3)) / (4 * (nCells - 1))));
    expectSameP(table, "pval", [p, p], 1e-8);
  });

  const values = [5, 1, 4, 0, 2, 9, 7];

  it("compares only the groups that are named, by number or by text", async () => {
    const labels = [0, 1, 0, 2, 2, 1, 2];
    const expected = await wilcoxonAuc(oneGene([5, 4, 0, 2, 7]), [0, 0, 2, 2, 2]);
    expect(await wilcoxonAuc(oneGene(values), labels, { groups: ["2", 0] })).toEqual(expected);
    const byText = await wilcoxonAuc(oneGene(values), labels.map(String), { groups: [0, 2], geneNames: ["CD3E"] });
    expect(byText.row(1)).toEqual({ ...expected.row(1), group: "2", gene: "CD3E", geneId: "CD3E" });
  });

  it("leaves out unlabelled cells with a warning, skips empty levels, and tests a group of one cell", async () => {
    const warnings = [];
    const labels = new Factor(Int32Array.of(0, -1, 2, 2, 3, 2, 2), ["b", "empty", "a", ""]);
    const table = await wilcoxonAuc(oneGene(values), labels, { onWarning: ({ message }) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringMatching(/No label for 2 cells/)]);
    expect(table.toJSON()).toMatchObject([
      { group: "b", avgExpr: 5, statistic: 2 },
      { group: "a", avgExpr: 5, statistic: 2 },
    ]);
  });

  it("refuses counts unless they are asked for by name", async () => {
    const counts = toSparse(values.map((value) => [value]));
    const data = new Dataset({ counts, cells: { cluster: [0, 0, 0, 1, 1, 1, 1] } });
    await expect(wilcoxonAuc(data)).rejects.toThrow(/call normalize/);
    await expect(wilcoxonAuc(data.with({ layers: { normalized: counts } }))).rejects.toMatchObject({
      code: "WRONG_LAYER",
    });
    expect((await wilcoxonAuc(data, { layer: "counts" })).row(1).avgExpr).toBe(4.5);
  });

  it("names what is wrong with the groups", async () => {
    const matrix = oneGene(values);
    const labels = ["B", "B", "NK", "NK", "T", "T", "T"];
    const data = new Dataset({ layers: { normalized: matrix.withView({ kind: "log" }) }, cells: { type: labels } });
    await expect(wilcoxonAuc(data)).rejects.toThrow(/call findClusters first.*"type"/);
    await expect(wilcoxonAuc(data, { groupBy: "typo" })).rejects.toThrow(/Did you mean "type"/);
    await expect(wilcoxonAuc(matrix, labels, { groups: ["B", "nk"] })).rejects.toThrow(/Did you mean "NK"/);
    await expect(wilcoxonAuc(matrix, labels, { groups: ["B"] })).rejects.toThrow(/groups names only "B"/);
    await expect(wilcoxonAuc(matrix, new Int32Array(7))).rejects.toThrow(/the labels have only "0"/);
    await expect(wilcoxonAuc(matrix, labels.slice(1))).rejects.toThrow(/each of the 7 cells, but got 6 labels/);
    await expect(wilcoxonAuc(matrix)).rejects.toThrow(/array or Factor of labels/);
    await expect(wilcoxonAuc(matrix, labels, { geneNames: ["a", "b"] })).rejects.toThrow(/2 names/);
    await expect(wilcoxonAuc([[1]], labels)).rejects.toThrow(/takes a Dataset, or a Matrix/);
  });
});

describeShared("wilcoxonAuc on pbmc3k", () => {
  it.each([
    ["wilcoxauc", undefined],
    ["wilcoxauc_groups_0_2", [0, 2]],
  ])("gives presto's %s", async (file, groups) => {
    const expected = readReference(`presto/${file}.tsv.gz`);
    const table = await wilcoxonAuc(await prestoInput(), { groups });
    expect(table.strings("gene")).toEqual(pluck(expected, "feature"));
    expect(table.strings("group")).toEqual(pluck(expected, "group").map(String));
    expect([...table.numbers("statistic")]).toEqual(pluck(expected, "statistic"));
    // Our normalised values are 32-bit floats.
    for (const name of ["avgExpr", "logFC", "auc", "pct_in", "pct_out"]) {
      const ours = name.replace("_in", "In").replace("_out", "Out");
      expectClose(table.numbers(ours), pluck(expected, name), 1e-6);
    }
    for (const name of ["pval", "padj"]) expectSameP(table, name, pluck(expected, name), 1e-4);
  });

  it.each([
    ["lognorm", "normalized"],
    ["counts", "counts"],
  ])("gives the p-values of R's wilcox.test on %s", async (input, layer) => {
    const file = "presto/cluster3_vs_wilcox_test.tsv";
    const expected = readReference(file).filter((row) => row.input === input);
    const table = (await wilcoxonAuc(await prestoInput(file), { layer })).filter((row) => row.group === "3");
    expect([...table.numbers("statistic")]).toEqual(pluck(expected, "U_wilcox_test"));
    // The reference has ten digits. On counts presto is off by up to 2e-4.
    expectSameP(table, "pval", pluck(expected, "p_wilcox_test"), 1e-8);
  });
});
