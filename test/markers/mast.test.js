import { describe, expect, it } from "vitest";
import { findMarkers as builtFindMarkers, Dataset, denseMatrix } from "../../dist/index.js";
import { processes } from "../../dist/parallel.js";
import { findMarkers } from "../../src/index.ts";
import { serial } from "../../src/parallel.ts";
import { workingFolder } from "../support/commands.js";
import { pluck } from "../support/matrices.js";
import { expectClose, seeded } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { withWarningText } from "../support/warnings.js";
import { naiveMast } from "./naive-mast.js";
import { seuratInput } from "./pbmc-markers.js";
import { hurdleData, rowsOf, withGenes } from "./simulated.js";

const { path } = workingFolder();
const mast = (data, options) => findMarkers(data, { test: "mast", filter: false, ...options });
const indicator = (values, wanted) => Array.from(values, (value) => Number([wanted].flat().includes(value)));

function expectNaive(rows, genes, covariates, inside) {
  const expected = naiveMast(genes, covariates, inside);
  // Newton's last step leaves about 1e-7, and golden sections find the prior no better.
  for (const name of Object.keys(expected[0])) expectClose(pluck(rows, name), pluck(expected, name), 2e-6);
}

describe("MAST", () => {
  const { data, genes, cells } = hurdleData();
  const batches = ["b", "c"].map((level) => indicator(cells.batch, level));

  it.each([
    [[], []],
    [["batch"], batches],
    [["depth"], [cells.depth]],
    [
      ["batch", "depth", "noise"],
      [...batches, cells.depth, cells.noise],
    ],
  ])("agrees with separate fits, with the covariates %j", async (names, covariates) => {
    expectNaive(rowsOf(await mast(data, { covariates: names }), 1), genes, covariates, indicator(cells.cluster, 1));
    const larger = await mast(data, { covariates: names, group: [0, 2] });
    expectNaive(rowsOf(larger, "0+2"), genes, covariates, indicator(cells.cluster, [0, 2]));
  });

  it("agrees on strata of several blocks, a two-valued number and numbers read as labels", async () => {
    const large = hurdleData({ nCells: 901, nGenes: 8, seed: 2, level: 2 });
    const dose = large.cells.noise.map((value) => (value > 1.5 ? 7 : 2));
    const lane = large.cells.noise.map((_, cell) => (cell < 30 ? cell % 3 : 2));
    const table = await mast(large.data.withCellColumns({ dose, lane }), {
      covariates: ["depth", "dose", "factor(lane)"],
    });
    const covariates = [large.cells.depth, dose, indicator(lane, 1), indicator(lane, 2)];
    expectNaive(rowsOf(table, 0), large.genes, covariates, indicator(large.cells.cluster, 0));
  });

  it("agrees on genes that are absent, rare, everywhere, constant or perfect markers, beside an outlier", async () => {
    const random = seeded(3);
    const inside = indicator(cells.cluster, 0);
    const depth = cells.depth.with(5, 1e5);
    const where = (isDetected) => inside.map((own, cell) => (isDetected(own, cell) ? Math.fround(1 + random()) : 0));
    const hard = [
      where(() => false),
      where((own) => own),
      where((own) => !own),
      where((_, cell) => cell < 2),
      where(() => true),
      where((_, cell) => depth[cell] > 1500),
      where((_, cell) => cells.batch[cell] === "b"),
      inside.map((_, cell) => 1.5 * (cell % 2)),
      ...genes,
    ];
    const rows = rowsOf(await mast(withGenes({ ...cells, depth }, hard).data, { covariates: ["depth", "batch"] }), 0);
    expectNaive(rows, hard, [depth, ...batches], inside);
    expect(pluck(rows.slice(0, 5), "status")).toEqual(["not detected", ...Array(3).fill("detection only"), "ok"]);
    expect(rows[0]).toMatchObject({ statistic: 0, pval: 1, df: 0 });
    expect(rows[1].pval).toBeLessThan(1e-20);
  });

  it("estimates the prior from the genes that pass the filters", async () => {
    const rows = rowsOf(await mast(data, { covariates: ["depth"], minLogFC: 0.3 }), 2);
    const passing = rows.map(({ gene }) => genes[gene.slice(1)]);
    expect(passing.length).toBeLessThan(genes.length);
    expectNaive(rows, passing, [cells.depth], indicator(cells.cluster, 2));
  });

  it("keeps the continuous part of a single gene, whose prior has no maximum", async () => {
    const [among] = rowsOf(await mast(data), 0);
    const [alone] = await mast(data, { group: 0, genes: ["g0"] });
    expect(among.continuousStatistic).toBeGreaterThan(5);
    expect(alone.continuousStatistic / among.continuousStatistic).toBeCloseTo(1, 0);
  });

  it("names covariates that depend on each other, or that set a group apart", async () => {
    const more = data.withCellColumns({ twice: cells.depth.map((x) => 2 * x), site: indicator(cells.cluster, 2) });
    await expect(mast(more, { covariates: ["depth", "noise", "twice"] })).rejects.toThrow(
      /"twice" follows from "depth"/,
    );
    await expect(mast(more, { covariates: ["site"], group: 2 })).rejects.toThrow(/"\(group 2\)" follows from "site"/);
    const { result, warnings } = await withWarningText(({ onWarning }) =>
      mast(more, { covariates: ["site"], onWarning }),
    );
    expect(result.factor("group").levels).toEqual([0, 1]);
    expect(warnings).toMatch(/No rows for 1 group.*follows from "site"/);
  });

  it("leaves out a constant covariate, and cells that lack one, with warnings", async () => {
    const odd = data.withCellColumns({ "% mito": cells.depth.map(() => 0), depth: cells.depth.with(0, Number.NaN) });
    const { result, warnings } = await withWarningText(({ onWarning }) =>
      mast(odd, { covariates: ["% mito", "depth"], onWarning }),
    );
    expect(warnings).toMatch(/Left "% mito" out.*lacks a value in 1 row/s);
    expect([...result]).toEqual([
      ...(await mast(
        data.filterCells((_, cell) => cell > 0),
        { covariates: ["depth"] },
      )),
    ]);
  });

  it("resumes by group from a checkpoint, and refuses that of other options", async () => {
    const options = { covariates: ["depth", "batch"], checkpoint: path("state") };
    const ran = [];
    const failingFrom = (limit) => ({
      name: "counting",
      async open(job) {
        const session = await serial().open(job);
        const run = (task, events) =>
          ran.push(task) > limit ? Promise.reject(new Error("down")) : session.run(task, events);
        return { ...session, run };
      },
    });
    await expect(mast(data, { ...options, backend: failingFrom(2) })).rejects.toThrow();
    ran.length = 0;
    const resumed = await mast(data, { ...options, backend: failingFrom(Infinity) });
    expect(ran).toHaveLength(1);
    expect([...resumed]).toEqual([...(await mast(data, { covariates: options.covariates }))]);
    await expect(mast(data, { ...options, covariates: ["depth"] })).rejects.toMatchObject({
      code: "CHECKPOINT_MISMATCH",
    });
  });

  it("gives the same bits in other processes", async () => {
    const values = cells.depth.flatMap((_, cell) => genes.map((gene) => gene[cell]));
    const normalized = denseMatrix({ nCells: data.nCells, nGenes: data.nGenes, values, kind: "log" });
    const built = new Dataset({ layers: { normalized }, cells: { ...cells, cluster: [...cells.cluster] } });
    const options = { test: "mast", covariates: ["depth", "batch"] };
    const there = await builtFindMarkers(built, { ...options, backend: processes(2) });
    expect(there.numbers("pval")).toEqual((await findMarkers(data, options)).numbers("pval"));
  });
});

describeShared("MAST on pbmc3k", () => {
  it.each([
    ["plain", []],
    ["latent", ["nGenes", "nCounts", "percentMito"]],
  ])("gives the %s reference's parts and p-values", async (name, covariates) => {
    const parts = readReference(`mast/components_${name}.tsv`);
    const table = await mast(await seuratInput(), { group: 3, covariates, genes: pluck(parts, "gene") });
    const byGene = new Map(Array.from(table, (row) => [row.gene, row]));
    const compare = (expected, ours, theirs, tolerance) =>
      expectClose(
        expected.map(({ gene }) => ours(byGene.get(gene))),
        expected.map(theirs),
        tolerance,
      );
    // MAST's indicator is of the other cells. Its search for the prior stops early, which the continuous part shows.
    compare(
      parts,
      (row) => row.discreteStatistic || 0,
      (row) => row.lambda_disc,
      1e-6,
    );
    compare(
      parts,
      (row) => -row.discreteEffect,
      (row) => row.coef_disc,
      1e-6,
    );
    compare(
      parts,
      (row) => row.continuousStatistic || 0,
      (row) => row.lambda_cont,
      1e-5,
    );
    compare(
      parts,
      (row) => -row.continuousEffect,
      (row) => (row.df_cont ? row.coef_cont : Number.NaN),
      1e-6,
    );
    compare(
      parts,
      (row) => row.df,
      (row) => row.df_cont + row.df_disc,
      0,
    );

    const markers = readReference(`mast/findmarkers_${name}.tsv`);
    compare(
      markers,
      (row) => row.logFC,
      (row) => row.avg_log2FC,
      1e-6,
    );
    for (const row of markers) {
      expect(Math.abs(Math.log10(byGene.get(row.gene).pval / row.p_val))).toBeLessThan(1e-3);
      expect(Math.abs(Math.log10(byGene.get(row.gene).padj / row.p_val_adj))).toBeLessThan(1e-3);
    }
  });
});
