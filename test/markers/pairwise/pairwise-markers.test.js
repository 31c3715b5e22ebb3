import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Dataset, normalize, pairwiseMarkers, wilcoxonAuc } from "../../../src/index.ts";
import { inScope, oneGene, pluck, randomCounts, toDense, toSparse } from "../../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { quiet } from "../../support/warnings.js";
import { prestoInput } from "../pbmc-markers.js";
import { naivePair } from "./naive.js";

const TESTS = ["t", "wilcoxon"];
const byGene = (table) => table.sort(["group", "gene"]);

/** To 1e-3 in log10, however small. */
function expectSameLogP(actual, expected) {
  const errors = expected.map((value, row) => (actual[row] - value) / Math.LN10);
  expectClose(errors, new Float64Array(errors.length), 1e-3);
}

describeShared("pairwiseMarkers against scran", () => {
  const CONFIGS = {
    any: {},
    some: { combine: "some" },
    all: { combine: "all" },
    any_up: { direction: "up" },
    all_down: { combine: "all", direction: "down" },
    "some_up_prop0.3": { combine: "some", direction: "up", minProp: 0.3 },
    "any_prop0.5": { minProp: 0.5 },
    "any_up_lfc0.5": { direction: "up", lfc: 0.5 },
    any_block: { block: "block" },
  };
  const input = async () =>
    (await prestoInput("scran/genes.tsv")).withCellColumns({ block: pluck(readReference("scran/cells.tsv"), "block") });
  const rowsOf = (table) => new Map(Array.from(table, (row) => [`${row.group} ${row.gene}`, row]));

  describe.each([
    ["t", "t"],
    ["wilcoxon", "wilcox"],
  ])("%s", (test, file) => {
    it("gives each pair's effect and p-value", async () => {
      const expected = readReference(`scran/pairwise_${file}.tsv.gz`);
      const rows = rowsOf(await pairwiseMarkers(await input(), { test, pairs: "tests" }));
      const ours = (name) => expected.map((row) => rows.get(`${row.first} ${row.gene}`)[`${name}.${row.second}`]);
      expectClose(ours("effect"), pluck(expected, "effect"), 1e-5);
      expectSameLogP(ours("logP"), pluck(expected, "log_p"));
    });

    it("gives the combined tables", async () => {
      const reference = readReference(`scran/findMarkers_${file}.tsv.gz`);
      expect(new Set(pluck(reference, "config"))).toEqual(new Set(Object.keys(CONFIGS)));
      for (const [config, options] of Object.entries(CONFIGS)) {
        const expected = reference.filter((row) => row.config === config);
        const table = await pairwiseMarkers(await input(), { test, ...options });
        expect(table.strings("gene"), config).toEqual(pluck(expected, "gene"));
        expectSameLogP(table.numbers("logP"), pluck(expected, "log_p"));
        expectSameLogP(table.numbers("logPadj"), pluck(expected, "log_FDR"));
        expectClose(table.numbers("effect"), pluck(expected, "summary_effect"), 1e-5);
        if (!options.combine) expect([...table.numbers("top")], config).toEqual(pluck(expected, "Top"));
      }
    });
  });
});

describe("pairwiseMarkers", () => {
  const DRAWS = {
    counts: (random) => Math.ceil(4 * random() ** 2),
    signed: (random) => (random.below(13) - 6) / 4,
    floats: (random) => Math.fround(random.normal()),
    doubles: (random) => random.normal(),
  };

  it("agrees with testing each pair by the definitions", async () => {
    const cases = fc.record({
      seed: fc.nat(),
      nCells: fc.integer({ min: 6, max: 120 }),
      nGroups: fc.integer({ min: 2, max: 5 }),
      nBlocks: fc.constantFrom(1, 1, 3),
      density: fc.constantFrom(0, 0.2, 0.7, 1),
      draw: fc.constantFrom(...Object.keys(DRAWS)),
      test: fc.constantFrom(...TESTS),
      direction: fc.constantFrom("any", "up", "down"),
      lfc: fc.constantFrom(0, 0, 0.5, 1),
    });
    const check = async ({ seed, nCells, nGroups, nBlocks, density, draw, ...settings }) => {
      const random = seeded(seed);
      const values = Array.from({ length: nCells }, () => (random() < density ? DRAWS[draw](random) : 0));
      const labels = values.map((_, cell) => (cell < nGroups ? cell : random.below(nGroups)));
      const block = values.map(() => random.below(nBlocks));
      const options = { ...settings, standardize: settings.test === "t" && draw === "doubles" && density === 1 };
      const table = await pairwiseMarkers(oneGene(values), labels, { ...options, ...quiet, block, pairs: "tests" });
      const cellsOf = (group, own) => values.filter((_, cell) => labels[cell] === group && block[cell] === own);
      for (const row of table) {
        for (let other = 0; other < nGroups; other++) {
          if (other === row.group) continue;
          const blocks = Array.from({ length: nBlocks }, (_, own) => [cellsOf(row.group, own), cellsOf(other, own)]);
          const { logP, effect } = await inScope((scope) => naivePair(scope, blocks, options));
          expectClose([row[`logP.${other}`], row[`effect.${other}`]], [logP, effect], 1e-9);
        }
      }
    };
    await fc.assert(fc.asyncProperty(cases, check), { seed: 1, numRuns: 150 });
  });

  it("gives blocks their normal scores, on either side of the series' bounds", async () => {
    const random = seeded(1);
    for (const size of [8, 10, 40]) {
      for (const shift of [0.3, 1.5, 1.8, 4]) {
        const blocks = [0, 1].map(() =>
          [shift, 0].map((mean) => Array.from({ length: size }, () => mean + random.normal())),
        );
        const values = blocks.flat(2);
        const [labels, block] = [size, 2 * size].map((run) => values.map((_, cell) => Math.floor(cell / run) % 2));
        const options = { test: "t", direction: "any", lfc: 0 };
        const [row] = await pairwiseMarkers(oneGene(values), labels, { ...options, block });
        expectClose([row.logP], [(await inScope((scope) => naivePair(scope, blocks, options))).logP], 1e-9);
      }
    }
  });

  const counts = randomCounts(700, 60, { density: 0.4 });
  const labels = counts.map((_, cell) => "abcd"[((cell * cell) % 7) % 4]);
  const block = counts.map((_, cell) => cell % 3);

  it("combines a group's p-values, and ranks its genes, as defined", async () => {
    const five = counts.map((_, cell) => cell % 5);
    const COMBINED = {
      any: (p) => [Math.min(...p.map((own, i) => (4 * own) / (i + 1))), p[0]],
      some: (p) => [Math.min(1, Math.max(4 * p[0], 3 * p[1], 2 * p[2])), p[2]],
      all: (p) => [p[3], p[3]],
    };
    for (const [combine, definition] of Object.entries(COMBINED)) {
      const table = await pairwiseMarkers(toSparse(counts), five, { combine, minProp: 0.6, pairs: "tests" });
      const rows = [...table].filter((row) => row.group === 0);
      const others = [1, 2, 3, 4].map((other) => `logP.${other}`);
      const ascending = (values) => values.sort((a, b) => a - b);
      for (const row of rows) {
        const expected = definition(ascending(others.map((name) => Math.exp(row[name]))));
        expectClose([row.pval, Math.exp(row[`logP.${row.versus}`])], expected, 1e-12);
        expect([row.effect, row.logFC]).toEqual([row[`effect.${row.versus}`], row.effect]);
        const index = (own) => Number(own.gene.slice(4));
        const rankIn = (name) =>
          1 + rows.filter((own) => (own[name] - row[name] || index(own) - index(row)) < 0).length;
        expect(row.top).toBe(combine === "any" ? ascending(others.map(rankIn))[2] : undefined);
      }
      const key = pluck(rows, combine === "any" ? "top" : "logP");
      expect(key).toEqual(ascending([...key]));
    }
  });

  it("equals wilcoxonAuc for two groups", async () => {
    const options = { groups: ["a", "b"] };
    const ours = byGene(await pairwiseMarkers(toSparse(counts), labels, { ...options, test: "wilcoxon" }));
    const expected = await wilcoxonAuc(toSparse(counts), labels, options);
    for (const name of expected.names.slice(2, -1)) expectClose(ours.numbers(name), expected.numbers(name), 1e-12);
  });

  it.each(TESTS)("%s: does not depend on threads, storage, or the order of cells and genes", async (test) => {
    const genes = counts[0].map((_, gene) => `g${gene}`);
    const run = (matrix, own = labels, more = {}) =>
      pairwiseMarkers(matrix, own, { test, block, geneNames: genes, ...more });
    const table = await sameOnAnyThreads(() => run(toSparse(counts)));
    expect(await run(toDense(counts))).toEqual(table);
    const reversed = toSparse(counts.map((cell) => cell.toReversed()).reverse());
    const other = await run(reversed, labels.toReversed(), {
      block: block.toReversed(),
      geneNames: genes.toReversed(),
    });
    for (const name of ["logP", "logPadj", "avgExpr", "effect.b"]) {
      expectClose(byGene(other).numbers(name), byGene(table).numbers(name), 1e-10);
    }
  });

  it.each(TESTS)("%s: holds the nominal rate when labels mean nothing", async (test) => {
    const data = await normalize(new Dataset({ counts: toDense(randomCounts(400, 1500, { seed: 5, density: 0.6 })) }));
    const random = seeded(2);
    const shuffled = data.withCellColumns({ cluster: Array.from({ length: 400 }, () => random.below(4)) });
    for (const combine of ["any", "some", "all"]) {
      const pval = (await pairwiseMarkers(shuffled, { test, combine })).numbers("pval");
      // Three standard errors of a rate of 0.05 over 1,500 genes.
      expect(pval.filter((p) => p < 0.05).length / pval.length).toBeLessThan(0.05 + 0.017);
    }
    const pair = await pairwiseMarkers(shuffled, { test, groups: [0, 1] });
    const p = pair.filter((row) => row.group === 0 && row.pctIn > 40).numbers("pval");
    const distance = Math.max(...p.toSorted().map((value, at) => Math.abs(value - (at + 0.5) / p.length)));
    expect(distance).toBeLessThan(1.63 / Math.sqrt(p.length)); // Kolmogorov's bound at 1%.
  });

  it("keeps the variance of large, nearly equal values, and gives equal means no difference", async () => {
    const steps = [1, 2, 3, 4, 3, 5, 7, 9];
    const halves = [..."aaaabbbb"];
    const [near, far] = await Promise.all(
      [0, 1e9].map((base) => pairwiseMarkers(oneGene(steps.map((x) => base + x)), halves)),
    );
    expectClose(far.numbers("statistic"), near.numbers("statistic"), 1e-12);
    const equal = await pairwiseMarkers(oneGene(Array(1003).fill(0.1)), [..."aaa".padEnd(1003, "b")]);
    expect([...equal.numbers("logFC"), ...equal.numbers("pval")]).toEqual([0, 0, 1, 1]);
  });

  it("reports a group of one cell, missing labels, an absent gene, and groups that share no block", async () => {
    const warnings = [];
    const onWarning = ({ message }) => warnings.push(message);
    const matrix = oneGene([1, 2, 4, 0, 0, 3, 5, 2, 6]);
    const table = await pairwiseMarkers(matrix, [..."aaabbc", null, "d", "d"], { onWarning });
    expect(table.strings("status")).toEqual(["ok", "absent from group", "too few cells", "ok"]);
    expect(table.row(2)).toMatchObject({ pval: Number.NaN, effect: Number.NaN, versus: null, avgExpr: 3 });
    expect(table.row(1).pval).toBeLessThan(1);
    expect(warnings).toEqual([
      expect.stringMatching(/No label for 1 cell/),
      expect.stringMatching(/any other \("c"\)/),
    ]);
    await pairwiseMarkers(matrix, [..."aaabbccaa"], { onWarning, block: [1, 1, 1, 1, 1, 2, 2, 2, 2] });
    expect(warnings[2]).toMatch(/1 pair of groups cannot be compared \("b and c"\).*one block/);
  });

  it("refuses what it cannot test, and can be cancelled", async () => {
    const matrix = toSparse(counts);
    await expect(pairwiseMarkers(new Dataset({ counts: matrix }))).rejects.toThrow(/call normalize/);
    await expect(pairwiseMarkers(matrix, labels, { block: [1] })).rejects.toThrow(/block has 1 value/);
    await expect(pairwiseMarkers(matrix, labels, { block: block.with(3, null) })).rejects.toThrow(/missing for 1 cell/);
    await expect(pairwiseMarkers(matrix, labels, { test: "wilcoxon", standardize: true })).rejects.toThrow(/t tests/);
    const wide = toSparse(randomCounts(3000, 40));
    await expect(pairwiseMarkers(wide, [...Array(3000).keys()])).rejects.toThrow(/3,000 groups.*barcodes/);
    const controller = new AbortController();
    const cancelled = { signal: controller.signal, onProgress: () => controller.abort() };
    await expect(pairwiseMarkers(matrix, labels, cancelled)).rejects.toMatchObject({ code: "ABORTED" });
  });
});
