import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { adjustPValues, gsea, readGeneSets, readRanking } from "../../src/index.ts";
import { pluck } from "../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference, sharedPath } from "../support/shared.js";
import { median } from "../support/statistics.js";
import { quiet, withWarnings } from "../support/warnings.js";
import { genesAt, naiveWalk, randomRanking } from "./support.js";

const firstOf = (count) => [...Array(count).keys()];

describeShared("gsea against fgsea", () => {
  /** Our rows in the reference's order. */
  async function compare(file, options) {
    const ranking = await readRanking(sharedPath("data/gsea-th1/naive.vs.th1.rnk"));
    const sets = await readGeneSets(sharedPath("data/gsea-th1/mouse.reactome.gmt"));
    const table = await gsea(ranking, sets, { ...quiet, minSize: 15, maxSize: 500, ...options });
    const expected = readReference(`fgsea/${file}.tsv`);
    const byName = new Map(Array.from(table, (row) => [row.pathway, row]));
    const ours = expected.map((row) => byName.get(row.pathway));
    expect([table.length, pluck(ours, "size")]).toEqual([expected.length, pluck(expected, "size")]);
    // The reference has ten digits.
    expectClose(pluck(ours, "es"), pluck(expected, "ES"), 1e-9);
    return { ours, expected };
  }

  function expectWithinErrors({ ours, expected }) {
    const ratios = ours.map((row, at) => Math.abs(Math.log2(row.pval / expected[at].pval)));
    expect(median(ratios)).toBeLessThanOrEqual(0.25);
    const inErrors = ratios.map((ratio, at) => ratio / Math.hypot(ours[at].log2err, expected[at].log2err));
    expect(Math.max(...inErrors)).toBeLessThanOrEqual(4);
  }

  it("multilevel", async () => {
    const { ours, expected } = await compare("multilevel", { eps: 0 });
    expect(pluck(ours, "leadingEdge")).toEqual(pluck(expected, "leadingEdge").map(String));
    expectWithinErrors({ ours, expected });
    // Twice what fgsea's two seeds differ by.
    expect(median(ours.map((row, at) => Math.abs(row.nes - expected[at].NES)))).toBeLessThan(0.03);
  });

  it("multilevel, one-sided", async () => expectWithinErrors(await compare("multilevel_pos", { scoreType: "pos" })));

  it("simple", async () => {
    const { ours, expected } = await compare("simple_nperm10000", { method: "simple" });
    // Twice the most that fgsea's two seeds differ by.
    expectClose(pluck(ours, "pval"), pluck(expected, "pval"), 0.074);
    expectClose(pluck(ours, "nes"), pluck(expected, "NES"), 0.054);
  });
});

describe("gsea", () => {
  it("gives the score and the leading edge of a walk over every gene", async () => {
    const cases = fc.record({
      seed: fc.nat(),
      nGenes: fc.integer({ min: 2, max: 80 }),
      exponent: fc.constantFrom(1, 1, 0.5, 2),
      scoreType: fc.constantFrom("std", "pos", "neg"),
    });
    const check = async ({ seed, nGenes, ...options }) => {
      const [ranking, random] = [randomRanking(nGenes, seed), seeded(seed + 1)];
      const members = [...new Set(firstOf(1 + random.below(nGenes - 1)).map(() => random.below(nGenes)))].sort(
        (a, b) => a - b,
      );
      const [row] = await gsea(
        ranking,
        { set: genesAt(members) },
        { ...options, ...quiet, method: "simple", permutations: 10 },
      );
      const { heights, top, bottom, es } = naiveWalk([...ranking.values()], new Set(members), options.exponent);
      const expected = { std: es, pos: top, neg: bottom }[options.scoreType];
      // Weights are rounded to 2⁻³⁰ of their sum.
      expectClose([row.es], [expected], 1e-5);
      if (Math.abs(expected) < 1e-9) return;
      const peak = heights.indexOf(expected);
      const edge = expected > 0 ? members.filter((at) => at <= peak) : members.filter((at) => at > peak).reverse();
      expect(row.leadingEdge).toBe(genesAt(edge).join());
    };
    await fc.assert(fc.asyncProperty(cases, check), { seed: 1, numRuns: 150 });
  });

  it.each([
    ["weighted", [...randomRanking(40).values()], 1],
    ["unweighted, where scores tie", [...randomRanking(40).values()], 0],
    ["mostly without weight", firstOf(40).map((at) => (at < 4 ? 9 - at : at > 36 ? 30 - at : 0)), 1],
  ])("finds the p-values that counting all sets gives: %s", async (_, scores, exponent) => {
    const all = [];
    const extend = (members) => {
      if (members.length === 4) all.push(naiveWalk(scores, new Set(members), exponent).es);
      else for (let at = (members.at(-1) ?? -1) + 1; at < 40; at++) extend([...members, at]);
    };
    extend([]);
    const ranking = new Map(scores.map((score, at) => [`GENE${at}`, score]));
    const sets = [
      [0, 1, 2, 3],
      [0, 2, 4, 5],
      [1, 3, 8, 30],
      [5, 14, 20, 33],
      [34, 36, 38, 39],
    ];
    const run = (options) => gsea(ranking, { ...sets.map(genesAt) }, { exponent, ties: "input", ...options });
    const [simple, multilevel] = [
      await run({ method: "simple", permutations: 200_000 }),
      await run({ sampleSize: 1001 }),
    ];
    for (const row of [...simple, ...multilevel]) {
      const side = all.map((es) => es * Math.sign(row.es)).filter((es) => es >= 0);
      const exact = side.filter((es) => es >= Math.abs(row.es) - 1e-7).length / side.length;
      expect(Math.abs(Math.log2(row.pval / exact))).toBeLessThan(4 * row.log2err + 0.1);
      expectClose([row.nes], [(row.es * side.length) / side.reduce((sum, es) => sum + es)], 0.05);
    }
  });

  it("estimates a p-value of 1e-23 that is known exactly, and stops at eps", async () => {
    // Without weights, only the top 12 of 500 genes score 1.
    const exact = firstOf(12).reduce((p, at) => (p * (12 - at)) / (500 - at), 2);
    const run = (options) => gsea(randomRanking(500), { top: genesAt(firstOf(12)) }, { exponent: 0, ...options });
    const [row] = await run();
    expect(Math.abs(Math.log2(row.pval / exact))).toBeLessThan(3 * row.log2err);
    expect((await run({ eps: 1e-8 })).row(0)).toMatchObject({ pval: 1e-8, log2err: Number.NaN, status: "below eps" });
  });

  const random = seeded(4);
  const draw = (size, limit) => genesAt(firstOf(size).map(() => random.below(limit)));
  const sets = Object.fromEntries(firstOf(30).map((at) => [`set${at}`, draw(5 + 2 * at, at % 3 ? 1000 : 450)]));

  it("gives random sets uniform p-values", async () => {
    const many = { ...firstOf(1500).map((at) => draw(5 + (at % 40), 1000)) };
    const table = await gsea(randomRanking(1000), many);
    const pval = table.numbers("pval").toSorted();
    expect(Math.max(...pval.map((p, at) => Math.abs(p - at / 1500)))).toBeLessThan(0.06); // Kolmogorov's 1%, and 1,000 draws.
    expect(table.numbers("padj")).toEqual(await adjustPValues(table.numbers("pval")));
  });

  it("depends on the seed, but not on threads, the order of tied genes, or the other sets", async () => {
    const ranking = [...randomRanking(1000)].map(([gene, score]) => [gene, Math.round(3 * score)]);
    const table = await sameOnAnyThreads(() => gsea(new Map(ranking), sets));
    expect(Math.min(...table.numbers("pval"))).toBeLessThan(1e-5);
    expect(await gsea(new Map(ranking.toReversed()), sets)).toEqual(table);
    const [alone] = await gsea(new Map(ranking), { set27: sets.set27 });
    expect({ ...alone, padj: 0 }).toEqual({ ...table.row(27), padj: 0 });
    expect((await gsea(new Map(ranking), sets, { seed: 1 })).numbers("pval")).not.toEqual(table.numbers("pval"));
  });

  it("gives a status where hardly any random score has the sign", async () => {
    const steep = new Map(firstOf(2000).map((at) => [`GENE${at}`, at < 1999 ? (2000 - at) ** 3 : -1]));
    const low = { low: genesAt(firstOf(200).map((at) => 1800 + at)) };
    const { result, warnings } = await withWarnings((options) => gsea(steep, low, options));
    expect(result.row(0)).toMatchObject({ es: -1, nes: Number.NaN, pval: Number.NaN, status: "too few permutations" });
    expect(warnings).toEqual([expect.stringMatching(/1 test got no p-value.*permutations/)]);
  });

  it("shows progress, and can be cancelled while it splits", async () => {
    const controller = new AbortController();
    const onProgress = () => setTimeout(() => controller.abort(), 400);
    const long = gsea(
      randomRanking(5000),
      { top: genesAt(firstOf(900)) },
      { eps: 0, onProgress, signal: controller.signal },
    );
    await expect(long).rejects.toMatchObject({ code: "ABORTED" });
    const fractions = [];
    await gsea(randomRanking(1000), sets, { onProgress: ({ fraction }) => fractions.push(fraction) });
    expect([fractions, fractions.at(-1)]).toEqual([fractions.toSorted((a, b) => a - b), 1]);
  });
});
