import { beforeAll, describe, expect, it } from "vitest";
import { doubletFinder } from "../../../src/droplets/doublets/doublet-finder.ts";
import { findDoublets } from "../../../src/droplets/doublets/find-doublets.ts";
import { Dataset, merge, normalize, simulate } from "../../../src/index.ts";
import { toDense, toSparse } from "../../support/matrices.js";
import { sameOnAnyThreads } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { callsOf, cellLines, countOf, mixture, scoresOf } from "./support.js";
import { averagePrecision } from "./truth.js";

let sim;
beforeAll(async () => {
  sim = await mixture();
});

/** Doublets of two like cells are left out: no method can see them. Chance is about 0.07. */
function precisionOf(result) {
  const seen = (_, cell) => sim.unlike[cell] || !sim.truth[cell];
  return averagePrecision(scoresOf(result).filter(seen), sim.truth.filter(seen));
}

describe.each([
  ["findDoublets", findDoublets, { artificialDoublets: 300, iterations: 1, topGenes: 150 }],
  ["doubletFinder", doubletFinder, { pK: 0.05, repeats: 1 }],
])("%s", (_, find, quick) => {
  it("gives interleaved samples the results that each gets alone with that seed", async () => {
    const alone = [sim.data, (await mixture(200, 2)).data];
    const merged = await merge({ a: alone[0], b: alone[1] });
    const order = Array.from({ length: 500 }, (_, at) => (at * 203) % 500);
    const options = { ...quick, seed: 7, rate: 0.1 };
    const together = await find(merged.selectCells(order), options);
    const apart = [await find(alone[0], options), await find(alone[1], options)];
    for (const valuesOf of [scoresOf, callsOf]) {
      const expected = apart.flatMap((result) => [...valuesOf(result)]);
      expect([...valuesOf(together)]).toEqual(order.map((cell) => expected[cell]));
    }
    expect(together.metadata.doublet.samples.strings("sample")).toEqual(["a", "b"]);
    expect(scoresOf(await find(alone[0], { ...options, seed: 8 }))).not.toEqual(scoresOf(apart[0]));
  });

  it("reports cells without counts and tiny samples, and lets neither change the rest", async () => {
    const cells = [...sim.cells, sim.cells[0].map(() => 0), ...sim.cells.slice(0, 5)];
    const columns = {
      barcode: cells.map((_, cell) => `s1-${cell}`),
      sample: cells.map((_, cell) => (cell > 300 ? "tiny" : "main")),
    };
    const data = new Dataset({ counts: toDense(cells), genes: sim.data.genes }).withCellColumns(columns);
    const warnings = [];
    const result = await find(data, { ...quick, onWarning: ({ message }) => warnings.push(message) });
    expect([...scoresOf(result)]).toEqual([...scoresOf(await find(sim.data, quick)), 0, 0, 0, 0, 0, 0]);
    expect(result.cells.strings("doubletStatus").slice(299, 302)).toEqual(["ok", "no counts", "too few cells"]);
    expect(warnings).toEqual([expect.stringContaining('"s1-300"'), expect.stringContaining('"tiny"')]);
  });

  it("scores a cell that has none of the chosen genes, and copes with copies of two cells", async () => {
    const lone = [...sim.cells.map((cell) => [...cell, 0]), [...sim.cells[0].map(() => 0), 1]];
    for (const cells of [lone, Array.from({ length: 40 }, (_, cell) => sim.cells[cell % 2])]) {
      const scores = scoresOf(await find(new Dataset({ counts: toSparse(cells) }), quick));
      expect(scores.every((score) => score >= 0 && score <= 1)).toBe(true);
    }
  });

  it("reports rising progress, and can be cancelled", async () => {
    const fractions = [];
    await find(sim.data, { ...quick, onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect(fractions.at(-1)).toBe(1);
    const controller = new AbortController();
    const options = { ...quick, signal: controller.signal, onProgress: () => controller.abort() };
    await expect(find(sim.data, options)).rejects.toMatchObject({ code: "ABORTED" });
  });

  it("refuses logs, too few cells and missing clusters", async () => {
    await expect(find(await normalize(sim.data), { layer: "normalized" })).rejects.toThrow(/raw counts/);
    await expect(find(sim.data.selectCells([0, 1, 2]))).rejects.toThrow(/at least 30 cells/);
    const gaps = sim.data.withCellColumns({ some: sim.truth.map((isDoublet) => (isDoublet ? null : "a")) });
    await expect(find(gaps, { groupBy: "some" })).rejects.toThrow(/no cluster for 30 cells/);
  });
});

describe("findDoublets on simulated cells", () => {
  it.each([
    {},
    { groupBy: "type" },
    { clustering: "overcluster", graphType: "knn" },
    { score: "weighted" },
    { score: "ratio", clustering: "none" },
    { score: "hybrid", groupBy: "type" },
  ])("finds doublets of unlike cells with %o", async (options) => {
    expect(precisionOf(await findDoublets(sim.data, { ...options, rate: 0.1 }))).toBeGreaterThan(0.5);
  });

  it("gives the same bits on any threads", async () => {
    await sameOnAnyThreads(async () => [
      scoresOf(await findDoublets(sim.data, { clustering: "louvain", iterations: 1, artificialDoublets: 600 })),
      scoresOf(await findDoublets(sim.data, { score: "hybrid" })),
    ]);
  });

  it("names the two types of a doublet, and keeps the full table", async () => {
    const result = await findDoublets(sim.data, { groupBy: "type", fullTable: true, artificialDoublets: 600 });
    const [origins, types] = [result.cells.strings("doubletOrigin"), sim.data.cells.strings("type")];
    const right = sim.unlike.filter(
      (is, cell) => is && origins[cell] === [types[cell], sim.partner(cell)].sort().join("+"),
    );
    expect(right.length).toBeGreaterThan(0.8 * countOf(sim.unlike));
    const { table } = result.metadata.doublet;
    expect(table.names).toEqual(expect.arrayContaining(["cxds", "ratio3", "weighted", "difficulty", "pc19"]));
    expect(table.filter((row) => row.type === "artificial").length).toBeGreaterThanOrEqual(600);
    expect(table.filter((row) => row.barcode === "s1-299").row(0).score).toBe(scoresOf(result)[299]);
  });

  it("scores every cell of a sample that is dealt into parts", async () => {
    const data = await simulate({ cells: 25_200, genes: 400, depth: 300, types: 4 });
    const result = await findDoublets(data, { topGenes: 40, dims: 4, k: 10, iterations: 1, artificialDoublets: 2000 });
    const { threshold } = result.metadata.doublet.samples.row(0);
    expect(scoresOf(result).every((score) => score > 0)).toBe(true);
    expect(callsOf(result)).toEqual(Array.from(scoresOf(result), (score) => score >= threshold));
  });

  it("follows a rate that is certain", async () => {
    for (const rate of [0.04, 0.3]) {
      const result = await findDoublets(sim.data, { score: "weighted", rate, rateSd: 0.001 });
      expect(
        Math.abs(countOf(callsOf(result)) - 300 * result.metadata.doublet.samples.row(0).detectableRate),
      ).toBeLessThan(2);
    }
  });

  it("falls back to random pairs where there is one cluster", async () => {
    const warnings = [];
    const data = sim.data.withCellColumns({ one: sim.truth.map(() => "a") });
    const result = await findDoublets(data, {
      score: "ratio",
      groupBy: "one",
      onWarning: (own) => warnings.push(own.message),
    });
    expect(scoresOf(result)).toEqual(scoresOf(await findDoublets(data, { score: "ratio", clustering: "none" })));
    expect(warnings).toEqual([expect.stringContaining("only one cluster")]);
  });
});

describe("doubletFinder on simulated cells", () => {
  it("also works on SCTransform's residuals", async () => {
    expect(
      precisionOf(await doubletFinder(sim.data, { normalization: "sctransform", pK: 0.05, repeats: 1 })),
    ).toBeGreaterThan(0.5);
  });

  it("calls the expected number of highest scores, less those within a cluster, on any threads", async () => {
    let result;
    await sameOnAnyThreads(async () => {
      result = await doubletFinder(sim.data, { expectedDoublets: 30, groupBy: "type", pK: 0.05, repeats: 2 });
      return scoresOf(result);
    });
    const homotypic = sim.data.cells
      .factor("type")
      .sizes()
      .reduce((sum, size) => sum + (size / 300) ** 2, 0);
    const called = callsOf(result);
    expect(countOf(called)).toBe(Math.round(30 * (1 - homotypic)));
    const having = (call) => scoresOf(result).filter((_, cell) => called[cell] === call);
    expect(Math.min(...having(true))).toBeGreaterThanOrEqual(Math.max(...having(false)));
    expect(precisionOf(result)).toBeGreaterThan(0.5);
  });
});

describeShared("on cell lines with known doublets", () => {
  // The benchmark measures five seeds. One seed gets the originals' spread between seeds as its margin.
  it("findDoublets is as precise as the original, which calls 92 and 95 cells, 57 and 60 of them rightly", async () => {
    const { data, truth } = await cellLines();
    const result = await findDoublets(data);
    expect(averagePrecision(scoresOf(result), truth)).toBeGreaterThan(0.375);
    expect(Math.abs(countOf(callsOf(result)) - 93)).toBeLessThan(12);
    expect(countOf(callsOf(result).filter((_, cell) => truth[cell]))).toBeGreaterThan(53);
  });

  it("1.2's weighted score calls about the original's 38 cells", async () => {
    const { data, truth } = await cellLines();
    const called = callsOf(await findDoublets(data, { score: "weighted" }));
    expect(Math.abs(countOf(called) - 38)).toBeLessThan(10);
    expect(countOf(called.filter((_, cell) => truth[cell]))).toBeGreaterThan(0.85 * countOf(called));
  });

  it("doubletFinder follows the original's sweep, up to the pK at which that is mostly noise", async () => {
    const { data, truth } = await cellLines();
    const result = await doubletFinder(data, { expectedDoublets: 216 });
    const { sweep } = result.metadata.doublet;
    const reference = readReference("doubletfinder/pk_sweep.tsv").filter(({ seed }) => seed === 1);
    expect([...sweep.numbers("pK")]).toEqual(reference.map(({ pK }) => pK));
    for (const [at, { pK, MeanBC, VarBC }] of reference.entries())
      if (pK <= 0.2) expect(Math.abs(sweep.row(at).meanBC - MeanBC)).toBeLessThan(Math.sqrt(VarBC));
    expect(averagePrecision(scoresOf(result), truth)).toBeGreaterThan(0.34);
  });
});
