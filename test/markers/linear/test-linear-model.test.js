import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Dataset, designMatrix, normalize, Table, testLinearModel } from "../../../src/index.ts";
import { tabulate, transpose } from "../../support/algebra.js";
import { randomCounts, toDense, toSparse } from "../../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { pbmcNormalized } from "../../support/pbmc.js";
import { describeShared, readReference } from "../../support/shared.js";
import { dot, sum } from "../../support/statistics.js";
import { r } from "./r-values.js";
import {
  distanceFromUniform,
  expectProgressAndAbort,
  expectPValues,
  listening,
  pluck,
  shareBelow,
  shuffled,
  tableOf,
} from "./support.js";

const withLogs = (logs, cells, store = toSparse) => new Dataset({ layers: { normalized: store(logs, "log") }, cells });

/** The residual sum of squares, by Gram-Schmidt. */
function naiveResidual(columns, y) {
  const without = (vector, unit) => ((share) => vector.map((value, at) => value - share * unit[at]))(dot(vector, unit));
  const basis = [];
  for (const column of columns) {
    const rest = basis.reduce(without, column);
    const length = Math.sqrt(dot(rest, rest));
    basis.push(rest.map((value) => value / length));
  }
  const residuals = basis.reduce(without, y);
  return dot(residuals, residuals);
}

function example(nCells, nGenes, seed = 1) {
  const random = seeded(seed);
  const logs = randomCounts(nCells, nGenes, { seed, density: 0.5 }).map((cell) => cell.map(Math.log1p));
  const columnOf = (value) => Array.from({ length: nCells }, (_, cell) => value(cell));
  const cells = {
    group: columnOf((cell) => "ABC"[cell % 3]),
    depth: columnOf(random.normal),
    plate: columnOf((cell) => (cell < nCells / 3 ? "p1" : "p2")),
  };
  return { logs, cells, data: withLogs(logs, cells) };
}

describeShared("testLinearModel against scran on pbmc3k", () => {
  const clusters = Array.from({ length: 8 }, (_, at) => `cluster${at + 1}`);
  const covariates = ["Intercept", "log10_nCount", "percent_mt"];
  const all = ["Intercept", ...clusters, "log10_nCount", "percent_mt"];
  const contrasts = { c1_minus_c2: "cluster1 - cluster2", c3_minus_mean_c4_c5: "cluster3 - (cluster4 + cluster5)/2" };

  it.each([
    ["default_last_coef", all, {}],
    ["coefs_clusters", all, { coefficients: clusters }],
    ["contrast_vector", all, { contrasts: [0, 1, -1, 0, 0, 0, 0, 0, 0, 0, 0] }],
    ["contrast_matrix", all, { contrasts }],
    ["block_cluster", covariates, { coefficients: 1, block: "cluster" }],
    ["block_cluster_equiweight", covariates, { coefficients: 1, block: "cluster", equalWeights: true }],
    ["block_depth_fisher", covariates, { coefficients: [1, 2], block: "block", combine: "fisher" }],
  ])("matches %s", async (file, columns, options) => {
    const [rows, expected] = ["design", file].map((name) => readReference(`testLinearModel/${name}.tsv`));
    const pbmc = await pbmcNormalized();
    const names = pbmc.genes.strings("seuratName");
    const data = pbmc
      .selectGenes(expected.map(({ gene }) => names.indexOf(gene)))
      .withCellColumns(tableOf(rows, ["cluster", "block"]).columns);
    const result = await testLinearModel(data, { design: tableOf(rows, columns), ...options });
    // Our logs are 32-bit floats.
    for (const name of Object.keys(expected[0]).slice(1, -2))
      expectClose(result.numbers(name === "logFC" ? name : `logFC.${name}`), pluck(expected, name), 1e-6);
    expectPValues(result.numbers("pval"), pluck(expected, "p.value"), 1e-4);
    expectPValues(result.numbers("padj"), pluck(expected, "FDR"), 1e-4);
  });
});

describe("testLinearModel", () => {
  it.each(["~ group", "~ group + depth", "~ group + depth + plate", "~ group + depth * plate"])(
    "gives the nested models' F for %s",
    async (design) => {
      const { logs, data } = example(300, 8);
      const table = designMatrix(data, design);
      const columns = table.names.map((name) => [...table.numbers(name)]);
      const expected = transpose(logs).map((y) => {
        const full = naiveResidual(columns, y);
        return (naiveResidual(columns.toSpliced(1, 2), y) - full) / 2 / (full / (300 - columns.length));
      });
      const result = await testLinearModel(data, { design, coefficients: ["groupB", "groupC"] });
      expectClose(result.numbers("statistic"), expected, 1e-10);
      expectClose(
        result.numbers("avgExpr"),
        transpose(logs).map((y) => sum(y) / 300),
        1e-13,
      );
    },
  );

  it("gives one answer under any coding, and counts redundant contrasts once", async () => {
    const { data, logs, cells } = example(90, 10);
    const run = async (options, input = data) => (await testLinearModel(input, options)).numbers("pval");
    const single = await run({ design: "~ group", reference: { group: "B" }, coefficients: "groupC" });
    const design = designMatrix(new Table(cells), "~ 0 + group");
    expectClose(await run({ design, contrasts: "groupC - groupB" }, toDense(logs, "log")), single, 1e-12);
    const pairs = ["groupA - groupB", "groupB - groupC", "groupA - groupC"];
    expectClose(await run({ design, contrasts: pairs }), await run({ design: "~ group", coefficients: [1, 2] }), 1e-12);
  });

  it.each(Object.keys(r.blocked.pval))("combines blocks by %s as scran does", async (combine) => {
    const { logs, depth, block, pval } = r.blocked;
    const result = await testLinearModel(withLogs(transpose(logs), { depth }), { design: "~ depth", block, combine });
    expectRelative(result.numbers("pval"), pval[combine], 1e-10);
    expect(result.strings("status")).toEqual(["ok", "ok", "ok", "constant in some blocks"]);
  });

  it("gives each block's own rows", async () => {
    const { data } = example(60, 5);
    const result = await testLinearModel(data, { design: "~ depth", block: "plate", perBlock: true });
    const alone = await testLinearModel(
      data.filterCells((cell) => cell.plate === "p2"),
      { design: "~ depth" },
    );
    expect([...result.filter((row) => row.block === "p2").without("block")]).toEqual([...alone]);
  });

  it("does not depend on the order of cells or genes, or on storage", async () => {
    const property = fc.asyncProperty(fc.nat(), async (seed) => {
      const { logs, cells, data } = example(70, 9, seed);
      const options = { design: "~ depth + group", block: "plate" };
      const expected = await testLinearModel(data, options);
      expect(await testLinearModel(withLogs(logs, cells, toDense), options)).toEqual(expected);
      const [cellOrder, geneOrder] = [70, 9].map((length) => shuffled([...Array(length).keys()], seeded(seed)));
      const moved = await testLinearModel(data.selectCells(cellOrder).selectGenes(geneOrder), options);
      expectClose(moved.numbers("logFC"), expected.pick(geneOrder).numbers("logFC"), 1e-12);
      // Stouffer's method magnifies rounding in a block whose p-value is all but 1.
      expectClose(moved.numbers("pval"), expected.pick(geneOrder).numbers("pval"), 1e-6);
    });
    await fc.assert(property, { seed: 1, numRuns: 10 });
  });

  it("gives the same bits on any threads, reports progress and can be cancelled", async () => {
    const { data } = example(1500, 40);
    const run = (options) => testLinearModel(data, { design: "~ depth + group", block: "plate", ...options });
    await sameOnAnyThreads(run);
    await expectProgressAndAbort(run);
  });

  it("gives uniform p-values for labels that mean nothing", async () => {
    const { data } = example(400, 1500);
    const detected = await testLinearModel(data, { design: "~ depth + group", coefficients: [2, 3] });
    expect(distanceFromUniform(detected.filter((row) => row.avgExpr > 0.3).numbers("pval"))).toBeLessThan(1.63);
    const blocked = await testLinearModel(data, { design: "~ group", block: "plate" });
    // Three standard errors above the nominal rate.
    for (const result of [detected, blocked]) expect(shareBelow(result.numbers("pval"), 0.05)).toBeLessThan(0.067);
  });

  it("stays accurate for large, nearly equal values", async () => {
    const random = seeded(2);
    const noise = tabulate(300, 1, () => Math.round(1000 * random.normal()) / 1024);
    const { cells } = example(300, 1);
    const result = await testLinearModel(
      withLogs(
        noise.map(([y]) => [y, y + 2 ** 26]),
        cells,
      ),
      { design: "~ group" },
    );
    expectClose([result.row(1).statistic], [result.row(0).statistic], 1e-6);
  });

  it("marks constant genes and exact fits, and tests a gene that one group lacks", async () => {
    const group = [..."AAABBB"];
    const logs = transpose([
      [0, 0, 0, 0, 0, 0],
      [0.7, 0.7, 0.7, 0.7, 0.7, 0.7],
      [0, 0, 0, 0.3, 0.3, 0.3],
      [0, 0, 0, 1, 2, 3],
    ]);
    const result = await testLinearModel(withLogs(logs, { group }), { design: "~ group" });
    expect(result.strings("status")).toEqual(["constant", "constant", "exact fit", "ok"]);
    expectClose(result.numbers("logFC"), [0, 0, 0.3, 2], 1e-14);
    expectClose(result.numbers("statistic"), [Number.NaN, Number.NaN, Infinity, Math.sqrt(12)], 1e-13);
    expect(result.row(3).padj).toBe(result.row(3).pval);
  });

  it("warns of missing labels, a group of one and a block that it cannot fit", async () => {
    const { data, cells } = example(30, 4);
    const { messages, onWarning } = listening();
    const holed = data.withCellColumns({ group: cells.group.with(0, null).with(1, "D") });
    const result = await testLinearModel(holed, { design: "~ group", onWarning });
    expect(messages).toEqual([
      expect.stringMatching(/lacks a value in 1 row/),
      expect.stringMatching(/1 group of one: "cell1"/),
    ]);
    expect(result).toEqual(
      await testLinearModel(
        holed.filterCells((cell) => cell.group),
        { design: "~ group", onWarning },
      ),
    );

    const block = cells.group.map((group, cell) => (cell === 0 ? null : group === "A" && cell < 20 ? "onlyA" : "rest"));
    await testLinearModel(data, { design: "~ group", block, onWarning });
    expect(messages.slice(-2)).toEqual([
      expect.stringMatching(/No block for 1 cell/),
      expect.stringMatching(/In "onlyA", .*"groupB" is all zero/),
    ]);
  });

  it.each([
    [{ design: "~ group + copy" }, /not of full rank: "copyB" follows from "groupB"; "copyC" follows from "groupC"/],
    [{ design: "~ group", block: "copy" }, /no block can be fitted. In "A"/],
    [{ design: "~ barcode" }, /needs more than its 30 rows/],
    [{ design: "~ group", coefficients: "groupb" }, /Did you mean "groupB"/],
    [{ design: "~ group", coefficients: 3 }, /no column at index 3/],
    [{ design: "~ group", coefficients: 1, contrasts: "groupB" }, /not both/],
    [{ design: new Table({ x: [1, 2] }) }, /a row for each of the 30 cells/],
    [{ design: "~ group", block: ["a"] }, /has 1 value/],
    [{ design: "~ group", perBlock: true }, /perBlock needs block/],
    [{ design: "~ group", layer: "counts" }, /holds raw counts/],
    [{}, /needs the option design/],
  ])("refuses %j", async (options, message) => {
    const { cells } = example(30, 4);
    const data = await normalize(
      new Dataset({ counts: toSparse(randomCounts(30, 40)), cells: { ...cells, copy: cells.group } }),
    );
    await expect(testLinearModel(data, options)).rejects.toThrow(message);
  });
});
