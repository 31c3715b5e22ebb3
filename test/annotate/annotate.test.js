import { describe, expect, it } from "vitest";
import {
  annotateBroad,
  annotateCells,
  annotateClusters,
  annotationOf,
  correctAnnotation,
  Dataset,
  denseMatrix,
  expression,
  Factor,
  read,
  report,
  Table,
  verifyAnnotation,
  write,
} from "../../src/index.ts";
import { plotMarkerRoc, plotTypeScores } from "../../src/plot/index.ts";
import { numberOf, select } from "../plot/support.js";
import { workingFolder } from "../support/commands.js";
import { sameOnAnyThreads, seeded } from "../support/numbers.js";
import { quiet, warningsOf } from "../support/warnings.js";
import { genes, LISTS, simulated } from "./support.js";

const data = await simulated();
const folder = workingFolder();
const EXPECTED = ["alpha", "beta", "gamma", "Unassigned"];
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const groupsOf = async (...given) => annotationOf(await annotateClusters(...given)).groups;

describe("annotateClusters", () => {
  it("names the listed types, and leaves the other unassigned", async () => {
    const result = await annotateClusters(data, LISTS);
    expect(result.cells.strings("cellType")).toEqual(data.cells.strings("cluster").map((cluster) => EXPECTED[cluster]));
    expect(annotationOf(result).groups.strings("status")).toEqual(["ok", "ok", "ok", "weak evidence"]);
  });

  it("keeps its evidence for a subset, but not for other clusters", async () => {
    const result = await annotateClusters(data, LISTS);
    const groups = { 1: "mine" };
    const subset = correctAnnotation(
      result.filterCells((_, cell) => cell % 3 > 0),
      { groups },
    );
    expect(subset.cells.strings("cellType")).toContain("mine");
    const shifted = result.withCellColumns({
      cluster: result.cells.strings("cluster").map((name) => String(3 - name)),
    });
    expect(() => correctAnnotation(shifted, { groups })).toThrow(/Annotate them again/);
    await expect(plotMarkerRoc(shifted)).rejects.toThrow(/Annotate them again/);
    expect(await report(shifted, quiet)).toContain("come from earlier clusters");
  });

  it("shows which type a corrected cluster had scored best", async () => {
    const corrected = correctAnnotation(await annotateClusters(data, LISTS), { rename: { beta: "mine" } });
    const radii = select(await plotTypeScores(corrected), '[aria-label="dot"] circle').map((dot) => numberOf(dot, "r"));
    expect(radii).toEqual([3, 3, 1.5]);
  });

  it("takes SlimR's correction by AUC only with SlimR's scores", async () => {
    await expect(annotateClusters(data, LISTS, { aucCorrection: true })).rejects.toMatchObject({ code: "BAD_OPTION" });
  });

  it("labels nothing in noise, whatever the seed", async () => {
    const many = Object.fromEntries(genes(0, 100).map((name, at) => [name, genes(3 * at, 3 * at + 3)]));
    for (const seed of [1, 2, 3, 4, 5])
      expect(new Set((await groupsOf(await simulated({ seed, rise: 0 }), many)).strings("cellType"))).toEqual(
        new Set(["Unassigned"]),
      );
  });

  it("is won neither by a padded list nor by a single gene", async () => {
    const list = { padded: [...LISTS.alpha, ...genes(100, 300)], single: ["G0"], ...LISTS };
    expect((await groupsOf(data, list)).strings("cellType")).toEqual(EXPECTED);
  });

  it.each([3, 30, 100])("gives random lists of %i genes z-scores of mean 0 and deviation 1", async (length) => {
    const [random, wide] = [seeded(length), await simulated({ nGenes: 2000, rise: 0, nCells: 80 })];
    const list = Object.fromEntries(
      genes(0, 200).map((name) => [name, Array.from({ length }, () => `G${random.below(2000)}`)]),
    );
    const z = annotationOf(await annotateClusters(wide, list))
      .scores.numbers("score")
      .map((score) => score * Math.sqrt(1 + 0.01 * (length - 1) + 10 / length));
    // 800 draws: the standard errors are 0.035 and 0.025.
    expect(Math.abs(z.reduce((a, b) => a + b) / z.length)).toBeLessThan(0.15);
    expect(Math.abs(Math.sqrt(z.reduce((a, b) => a + b * b, 0) / z.length) - 1)).toBeLessThan(0.12);
  });

  it("gives the score of a naive version", async () => {
    const table = await expression(data, genes(0, 300));
    const effects = genes(0, 300).map((gene) => {
      const means = [0, 1, 2, 3].map((cluster) => mean(table.numbers(gene).filter((_, cell) => cell % 4 === cluster)));
      return (Math.max(0, means[0] - mean(means.slice(1))) * (means[0] - Math.min(...means))) / Math.max(...means);
    });
    const centred = effects.map((effect) => effect - mean(effects));
    const [first, second] = centred.map((effect) => effect / Math.sqrt(mean(centred.map((own) => own * own))));
    const list = Table.fromRows([4, 9].map((counts, at) => ({ cellType: "alpha", gene: `G${at}`, counts })));
    const expected = (2 * first + 3 * second) / Math.sqrt(4 + 9 + 0.01 * 2 * 2 * 3 + 10);
    expect((await groupsOf(data, list)).row(0).score).toBeCloseTo(expected, 5);
  });

  it("lets a long list of weak markers lose to a short one of strong markers", async () => {
    const random = seeded(3);
    const values = Float32Array.from({ length: 80 * 8000 }, (_, at) => {
      const [gene, isFirst] = [at % 8000, Math.floor(at / 8000) % 2 === 0];
      return 0.1 * random() + (isFirst && gene < 830 ? (gene < 30 ? 2.5 : 1) : 0);
    });
    const two = new Dataset({
      layers: { normalized: denseMatrix({ nCells: 80, nGenes: 8000, values, kind: "log" }) },
      cells: { barcode: genes(0, 80), cluster: Factor.from(genes(0, 80).map((_, cell) => String(cell % 2))) },
      genes: { id: genes(0, 8000), symbol: genes(0, 8000) },
    });
    // As independent genes, the 800 would have a z-score near 70, and the 30 one near 37.
    expect((await groupsOf(two, { long: genes(30, 830), short: genes(0, 30) })).row(0).cellType).toBe("short");
  });

  it("settles a near tie by the markers that the two types do not share", async () => {
    const shared = genes(0, 9);
    const list = { subset: shared, fuller: [...shared, "G9", ...genes(100, 106)] };
    const { groups, scores } = annotationOf(await annotateClusters(data, list));
    expect(scores.row(0).score).toBeGreaterThan(scores.row(1).score);
    expect(groups.row(0)).toMatchObject({ cellType: "fuller", alternatives: "subset" });
  });

  it("gives lists of random genes even p-values, however many types they have", async () => {
    const random = seeded(4);
    const pValues = [];
    for (let repeat = 0; repeat < 50; repeat++) {
      const draw = (type) => Array.from({ length: 1 + (type % 7) }, () => `G${random.below(300)}`);
      const list = Object.fromEntries(genes(0, 2 + repeat).map((name, type) => [name, draw(type)]));
      pValues.push(...(await groupsOf(data, list)).numbers("padj"));
    }
    // 200 values: the standard errors are 0.015 and 0.035.
    expect(pValues.filter((p) => p <= 0.05).length / 200).toBeLessThan(0.1);
    expect(Math.abs(pValues.filter((p) => p <= 0.5).length / 200 - 0.5)).toBeLessThan(0.12);
  });

  it("gives the same p-values in any order of genes and types", async () => {
    const list = { weak: ["G0", "G50"], other: ["G10", "G60", "G70"], third: ["G80"] };
    const turned = Object.fromEntries(Object.entries(list).reverse());
    const padj = (await groupsOf(data, list)).numbers("padj");
    expect(padj[0]).toBeGreaterThan(0.01);
    expect((await groupsOf(data.selectGenes([...genes(0, 300).keys()].reverse()), turned)).numbers("padj")).toEqual(
      padj,
    );
  });

  it("counts ties as a half in the AUC, in any order of cells", async () => {
    const { gene, auc } = (await groupsOf(data, LISTS)).row(0);
    const values = [...(await expression(data, [gene])).numbers(gene)];
    const [inside, outside] = [true, false].map((wanted) => values.filter((_, cell) => (cell % 4 === 0) === wanted));
    const wins = inside.flatMap((a) => outside.map((b) => (Math.sign(a - b) + 1) / 2));
    expect(auc).toBeCloseTo(wins.reduce((a, b) => a + b) / wins.length, 12);
    const sorted = data.selectCells([...values.keys()].sort((a, b) => (a % 4) - (b % 4)));
    expect((await groupsOf(sorted, LISTS)).row(0).auc).toBe(auc);
  });

  it("corrects by the best AUC, not by the longest list", async () => {
    const { gene } = (await groupsOf(data, LISTS)).row(0);
    const list = { ...LISTS, alpha: LISTS.alpha.filter((own) => own !== gene), short: [gene, "G99"] };
    const options = { method: "slimr", threshold: 0.3 };
    expect((await groupsOf(data, list, options)).row(0).cellType).toBe("alpha");
    expect((await groupsOf(data, list, { ...options, aucCorrection: true })).row(0).cellType).toBe("short");
  });

  it("matches across case and by id, and says what is missing", async () => {
    const list = { alpha: ["g0", "g1", "NONE1"], beta: ["ENSG00000000010.7", "ENSG00000000011"], lost: ["NONE2"] };
    const { groups, markers } = annotationOf(await annotateClusters(data, list, quiet));
    expect(groups.strings("cellType").slice(0, 2)).toEqual(["alpha", "beta"]);
    expect(markers.filter(({ status }) => status === "not found").strings("gene")).toEqual(["NONE1", "NONE2"]);
    expect(await warningsOf((options) => annotateClusters(data, list, options))).toMatch(
      /no cell can be called "lost"/,
    );
    await expect(annotateClusters(data, { a: ["Cd3e", "Lyz2"] })).rejects.toThrow(/mouse symbols.*species/);
    const named = data.withGeneColumns({ symbol: genes(0, 300).map((gene) => `AB${gene}`) });
    expect(await warningsOf((options) => annotateClusters(named, { a: ["Abg0", "Abg1"] }, options))).toMatch(
      /another species/,
    );
  });

  it("copes with a cluster of one cell and cells without a label", async () => {
    const cluster = Factor.from(
      data.cells.strings("cluster").map((own, cell) => (cell === 0 ? "lone" : cell === 1 ? null : own)),
    );
    for (const method of ["enrichment", "slimr"]) {
      const { cells } = await annotateClusters(data.withCellColumns({ cluster }), LISTS, { ...quiet, method });
      expect(cells.strings("cellType").slice(0, 3)).toEqual(["Unassigned", "", "gamma"]);
    }
  });

  it("keeps its evidence and corrections in an .h5ad", async () => {
    const corrected = correctAnnotation(await annotateClusters(data, LISTS), {
      groups: { 3: "delta" },
      rename: { beta: "alpha" },
    });
    await write(corrected, folder.path("typed.h5ad"));
    const again = await read(folder.path("typed.h5ad"));
    expect(again.cells.strings("cellType").slice(0, 4)).toEqual(["alpha", "alpha", "gamma", "delta"]);
    expect([...annotationOf(again).groups]).toEqual([...annotationOf(corrected).groups]);
    expect(() => correctAnnotation(again, { groups: { 9: "x" } })).toThrow(/no annotated cluster "9"/);
    const found = (await verifyAnnotation(again, LISTS)).filter(({ cellType }) => cellType === "delta");
    expect(genes(30, 40)).toEqual(expect.arrayContaining(found.strings("gene")));
    expect(found.strings("source")).toEqual(new Array(5).fill("data"));
  });
});

describe("annotateCells", () => {
  it("gives the default score of a naive version", async () => {
    const table = await expression(data, genes(0, 300));
    const effects = genes(0, 300).map((gene) => table.numbers(gene)[5] - mean(table.numbers(gene)));
    const centred = effects.map((effect) => effect - mean(effects));
    const expected =
      (10 * mean(centred.slice(10, 20))) / Math.sqrt(mean(centred.map((own) => own * own)) * (10 + 0.9 + 10));
    expect((await annotateCells(data, LISTS)).cells.row(5).cellTypeScore).toBeCloseTo(expected, 5);
  });

  it("finds every cell's type with smoothing", async () => {
    const { cells } = await annotateCells(data, LISTS, { smooth: true });
    expect(cells.strings("cellType")).toEqual(cells.strings("cluster").map((cluster) => EXPECTED[cluster]));
  });
});

it("gives the same bits on any threads, and can be cancelled", async () => {
  const large = await simulated({ nCells: 3000, nGenes: 60 });
  await sameOnAnyThreads(async () => {
    const results = [];
    for (const method of ["enrichment", "slimr"])
      results.push((await groupsOf(large, LISTS, { method })).numbers("score"));
    results.push((await groupsOf(large, LISTS)).numbers("padj"));
    for (const method of ["enrichment", "weighted", "aucell"])
      results.push((await annotateCells(large, LISTS, { method, smooth: true })).cells.numbers("cellTypeScore"));
    return results;
  });
  for (const annotate of [annotateClusters, annotateCells, annotateBroad]) {
    const stop = new AbortController();
    await expect(annotate(large, LISTS, { signal: stop.signal, onProgress: () => stop.abort() })).rejects.toMatchObject(
      { code: "ABORTED" },
    );
  }
});
