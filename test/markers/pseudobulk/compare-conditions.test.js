import { describe, expect, it } from "vitest";
import {
  compareConditions,
  Dataset,
  filterByExpression,
  normalize,
  pseudobulk,
  read,
  Table,
  testLinearModel,
  toH5ad,
  voom,
} from "../../../src/index.ts";
import { toCells, toSparse } from "../../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readLines, sharedPath } from "../../support/shared.js";
import { distanceFromUniform, expectProgressAndAbort, listening, shareBelow, shuffled } from "../linear/support.js";

const CHANGED = 10;

function poisson(mean, random) {
  let count = 0;
  for (let product = random(); product > Math.exp(-mean); product *= random()) count++;
  return count;
}

/** Eight simulated donors who differ in every gene. In the treated ones' T cells, the first genes are eight times as high. */
function simulateDonors(nGenes) {
  const random = seeded(1);
  const base = Array.from({ length: nGenes }, () => Math.exp(0.7 * random.normal()));
  const [rows, counts] = [[], []];
  for (let donor = 0; donor < 8; donor++) {
    const treatment = donor < 4 ? "control" : "drug 1";
    for (const cluster of ["B", "T"]) {
      const changed = treatment !== "control" && cluster === "T" ? CHANGED : 0;
      const means = base.map((mean, gene) => mean * Math.exp(0.3 * random.normal()) * (gene < changed ? 8 : 1));
      for (let cell = 0; cell < 30 + 4 * donor; cell++) {
        rows.push({
          sample: `d${donor}`,
          treatment,
          cluster,
          batch: `b${donor % 2}`,
          half: cell % 2,
          age: 20 + donor ** 2,
        });
        counts.push(means.map((mean) => poisson(mean, random)));
      }
    }
  }
  for (const [at, cell] of counts.entries())
    cell.splice(-2, 2, Number(at === 0), rows[at].treatment === "control" ? 0 : 1);
  return { counts, data: new Dataset({ counts: toSparse(counts), cells: Table.fromRows(rows) }) };
}

const { counts, data } = simulateDonors(800);
const condition = "treatment";
const inGroup = (table, group) => table.filter((row) => row.group === group);

describe("pseudobulk", () => {
  it("sums each sample's groups, and keeps the columns that are constant in each", async () => {
    const bulk = await pseudobulk(data);
    expect(bulk.cells.names).toEqual(["barcode", "sample", "treatment", "cluster", "batch", "age", "nCells"]);
    expect(bulk.cells.row(3)).toMatchObject({ barcode: "d1_T", age: 21, nCells: 34 });
    const expected = [...bulk.cells].map(({ sample, cluster }) => {
      const cells = [...data.cells.where((cell) => cell.sample === sample && cell.cluster === cluster)];
      return counts[0].map((_, gene) => cells.reduce((total, cell) => total + counts[cell][gene], 0));
    });
    expect(await toCells(bulk.counts)).toEqual(expected);
    const back = await read(await toH5ad(bulk));
    expect([await toCells(back.counts), [...back.cells], back.history[0]]).toEqual([
      expected,
      [...bulk.cells],
      bulk.history[0],
    ]);
  });

  it("takes several columns or none, and warns of missing labels", async () => {
    expect((await pseudobulk(data, { groupBy: ["cluster", "half"] })).nCells).toBe(32);
    const { messages, onWarning } = listening();
    const holed = data.withCellColumns({ sample: data.cells.strings("sample").with(0, "") });
    expect((await pseudobulk(holed, { groupBy: false, onWarning })).cells.row(0)).toMatchObject({
      barcode: "d0",
      nCells: 59,
    });
    expect(messages).toEqual([expect.stringMatching(/No label in "sample" for 1 cell/)]);
    await expect(pseudobulk(data.with({ cells: data.cells.without("sample") }))).rejects.toThrow(
      /with the option sample/,
    );
  });
});

describe("compareConditions", () => {
  it("is pseudobulk, the filter and voom within each group", async () => {
    const result = inGroup(await compareConditions(data, { condition, covariates: ["batch", "age"] }), "T");
    const bulk = (await pseudobulk(data)).filterCells((cell) => cell.cluster === "T");
    const expected = await voom(await filterByExpression(bulk, { design: "~ treatment" }), {
      design: "~ batch + age + treatment",
    });
    const tested = result.filter((row) => row.status !== "low counts");
    for (const name of ["avgExpr", "logFC", "statistic", "padj", "logOdds"])
      expectClose(tested.numbers(name), expected.numbers(name), 1e-9);
    expect(result.row(798)).toMatchObject({
      status: "low counts",
      pval: Number.NaN,
      contrast: "drug 1 - control",
      nSamples: 8,
    });
    expect(result.row(799)).toMatchObject({ status: "absent on one side", pctIn: 100, pctOut: 0 });
  });

  it("finds the true changes, and holds the false-positive rate where a test of cells does not", async () => {
    const result = await compareConditions(data, { condition });
    expect(
      inGroup(result, "T")
        .head(CHANGED)
        .where((row) => row.padj < 0.05 && row.logFC > 2).length,
    ).toBe(CHANGED);
    const unchanged = inGroup(result, "B")
      .filter((row) => row.status === "ok")
      .numbers("pval");
    expect(distanceFromUniform(unchanged)).toBeLessThan(1.63);
    const cells = await normalize(data.filterCells((cell) => cell.cluster === "B"));
    expect(shareBelow((await testLinearModel(cells, { design: "~ treatment" })).numbers("pval"), 0.05)).toBeGreaterThan(
      0.2,
    );
  });

  it("pairs the conditions of one sample", async () => {
    const result = await compareConditions(data, { condition: "half", groupBy: false, covariates: ["age"] });
    const bulk = await filterByExpression(await pseudobulk(data, { groupBy: "half" }), { design: "~ half" });
    const tested = result.filter((row) => row.status === "ok");
    expectClose(
      tested.numbers("statistic"),
      (await voom(bulk, { design: "~ sample + half" })).numbers("statistic"),
      1e-9,
    );
    expect(result.row(0)).toMatchObject({ group: "all", contrast: "1 - 0", nSamples: 16 });
  });

  it("takes a reference or contrasts by the conditions' names", async () => {
    const run = async (options) => (await compareConditions(data, { condition, ...options })).numbers("logFC");
    const turned = await run({ reference: "drug 1" });
    expectClose(
      turned,
      (await run()).map((value) => -value),
      1e-12,
    );
    expect(await run({ contrasts: "control - drug 1" })).toEqual(turned);
  });

  it("does not depend on threads or the cells' order, reports progress and can be cancelled", async () => {
    const run = (options) => compareConditions(data, { condition, ...options });
    const order = shuffled([...counts.keys()], seeded(1));
    expect(await compareConditions(data.selectCells(order), { condition })).toEqual(await sameOnAnyThreads(run));
    await expectProgressAndAbort(run);
  });

  it("gives a status and a warning to a group that cannot be tested, and tests the others", async () => {
    const cluster = [...data.cells].map((cell, at) => {
      if (at === 0) return "one cell";
      if (cell.cluster === "B") return "B";
      return (cell.batch === "b0") === (cell.treatment === "control")
        ? "split by batch"
        : cell.sample === "d1"
          ? "one donor"
          : "B";
    });
    const { messages, onWarning } = listening();
    const result = await compareConditions(data.withCellColumns({ cluster }), {
      condition,
      covariates: ["batch"],
      onWarning,
    });
    expect([...result.filter((row) => row.gene === "gene0")].map(({ group, status }) => [group, status])).toEqual([
      ["B", "ok"],
      ["one cell", "too few samples"],
      ["one donor", "too few samples"],
      ["split by batch", "confounded"],
    ]);
    expect(messages).toEqual([
      expect.stringMatching(/"one cell", "one donor" \(too few/),
      expect.stringMatching(/"split by batch"/),
    ]);
  });

  it.each([
    [{ covariates: ["site"] }, /confounded with the covariates: "sitedrug 1" follows from/],
    [{ covariates: ["half"] }, /differs between the cells of one sample/],
    [{ sample: "site" }, /no group can be tested.*needs 2 samples/],
    [{ minCount: 1e6 }, /no group can be tested.*too few genes/],
    [{ reference: "Control" }, /Did you mean "control"/],
    [{ condition: "cluster" }, /groupBy: false/],
    [{ condition: "same" }, /has only one/],
  ])("refuses %j", async (options, message) => {
    const more = data.withCellColumns({ site: data.cells.column(condition), same: counts.map(() => "x") });
    await expect(compareConditions(more, { condition, ...options })).rejects.toThrow(message);
  });
});

describeShared("compareConditions on Kang's donors", () => {
  it("holds the false-positive rate over every split of five donors into two and three", async () => {
    const labels = readLines("data/kang-pbmc-8k/labels.tsv")
      .slice(1)
      .map((line) => line.split("\t"));
    const [cluster, sample] = [1, 2].map((column) => labels.map((row) => row[column]));
    const kang = (await read(sharedPath("data/kang-pbmc-8k"))).withCellColumns({ cluster, sample });
    const bulk = await pseudobulk(kang);
    const donors = [...new Set(sample)];
    const pairs = donors.flatMap((first, at) => donors.slice(at + 1).map((second) => [first, second]));
    const pvals = [];
    for (const pair of pairs) {
      const arm = bulk.cells.strings("sample").map((donor) => pair.includes(donor));
      const result = await compareConditions(bulk.withCellColumns({ arm }), { condition: "arm", minCells: 1 });
      pvals.push(...result.numbers("pval"));
    }
    expect(shareBelow(pvals, 0.05)).toBeLessThanOrEqual(0.05);
  });
});
