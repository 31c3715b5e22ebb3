import { describe, expect, it } from "vitest";
import { adjustPValues, findMarkers, Table, topMarkers, wilcoxonAuc } from "../../src/index.ts";
import { plotVolcano } from "../../src/plot/index.ts";
import { pluck, toDense } from "../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { sum } from "../support/statistics.js";
import { withWarningText } from "../support/warnings.js";
import { seuratInput } from "./pbmc-markers.js";
import { hurdleData, rowsOf, withGenes } from "./simulated.js";

const { data, genes, cells } = hurdleData({ nGroups: 4, level: -1 });
const clusters = [...cells.cluster];
const everyGene = (options) => findMarkers(data, { filter: false, ...options });

describe("findMarkers", () => {
  it.each([
    ["seurat4", (values) => Math.log2(sum(values.map(Math.expm1)) / values.length + 1)],
    ["seurat5", (values) => Math.log2((sum(values.map(Math.expm1)) + 1) / values.length)],
    ["meanDifference", (values) => sum(values) / values.length],
  ])("gives the fold change %s", async (foldChange, level) => {
    const side = (values, isInside) => values.filter((_, cell) => (clusters[cell] === 1) === isInside);
    const expected = genes.map((values) => level(side(values, true)) - level(side(values, false)));
    expectClose(pluck(rowsOf(await everyGene({ foldChange }), 1), "logFC"), expected, 1e-13);
  });

  it("has wilcoxonAuc's test, and its columns", async () => {
    const [ours, plain] = [await everyGene({ adjust: "BH" }), await wilcoxonAuc(data)];
    expect(ours.names).toEqual(plain.names);
    for (const name of ["avgExpr", "statistic", "pval", "padj", "auc"])
      expectClose(pluck(rowsOf(ours, 2), name), pluck(rowsOf(plain, 2), name), 1e-14);
  });

  it("rounds percentages as R does before it filters, and gives equal means no fold change", async () => {
    const cluster = Array.from({ length: 16 + 201 }, (_, cell) => Number(cell >= 16));
    const columns = [cluster.map((_, cell) => Number(cell === 0 || cell >= 197)), cluster.map(() => 1.25)];
    const rows = rowsOf(await findMarkers(withGenes({ cluster }, columns).data, { group: 0, minLogFC: 0 }), 0);
    expect(rows).toMatchObject([{ pctIn: 6.2, pctOut: 10 }, { logFC: 0 }]);
  });

  it.each([
    [{}, (row) => Math.max(row.pctIn, row.pctOut) >= 10 && Math.abs(row.logFC) >= 0.25 && row.pval <= 0.01],
    [{ foldChange: "seurat5", maxPval: 1 }, (row) => Math.abs(row.logFC) >= 0.1],
    [{ filter: false, minPct: 40 }, (row) => Math.max(row.pctIn, row.pctOut) >= 40],
    [{ filter: false, minDiffPct: 15 }, (row) => Math.abs(row.pctIn - row.pctOut) > 14.99],
    [{ filter: false, minLogFC: 0.5, onlyPositive: true }, (row) => row.logFC >= 0.5],
  ])("filters with %j, and still adjusts for every gene", async (options, passes) => {
    const all = await everyGene({ foldChange: options.foldChange });
    const some = await findMarkers(data, options);
    expect(some.length).toBeGreaterThan(3);
    expect(some.length).toBeLessThan(all.length);
    expect([...some]).toEqual([...all.filter(passes)]);
    expect(pluck(some, "padj")).toEqual(Array.from(some, ({ pval }) => Math.min(1, pval * genes.length)));
  });

  it("counts the genes that were not asked for", async () => {
    const table = await everyGene({ group: 0, genes: ["g3", "g0", "g3"], adjust: "BH" });
    expect(pluck(rowsOf(table, 0), "gene")).toEqual(["g0", "g3"]);
    expect(table.numbers("padj")).toEqual(await adjustPValues(table.numbers("pval"), { tests: genes.length }));
  });

  it("compares some groups with the rest, two groups, and two sets of groups", async () => {
    const all = await everyGene();
    expect([...(await everyGene({ each: ["3", 1] }))]).toEqual([...all.filter(({ group }) => group % 2 === 1)]);
    expect(pluck(await everyGene({ group: 2 }), "pval")).toEqual(
      pluck(
        all.filter(({ group }) => group === 2),
        "pval",
      ),
    );
    expect(rowsOf(await everyGene({ group: 3, versus: 0 }), 3)).toEqual(rowsOf(await everyGene({ groups: [0, 3] }), 3));
    const merged = data.withCellColumns({ cluster: clusters.map((group) => ["0+3", "1", "2", "0+3"][group]) });
    expect([...(await everyGene({ group: [3, 0], versus: [1] }))]).toEqual([
      ...(await findMarkers(merged, { filter: false, group: "0+3", versus: "1" })),
    ]);
  });

  it.each(["wilcoxon", "mast"])("subsamples for the %s test alone, by the seed", async (test) => {
    const options = { test, group: 0, covariates: test === "mast" ? ["depth", "batch"] : [] };
    const all = rowsOf(await everyGene(options), 0);
    const some = rowsOf(await sameOnAnyThreads(() => everyGene({ ...options, maxCells: 20 })), 0);
    expect(pluck(some, "logFC")).toEqual(pluck(all, "logFC"));
    expect(some[0].pval).toBeGreaterThan(all[0].pval);
    if (test === "wilcoxon") expect(some[0].statistic / some[0].auc).toBeCloseTo(400);
    expect(rowsOf(await everyGene({ ...options, maxCells: 20, seed: 1 }), 0)).not.toEqual(some);
    expect(rowsOf(await everyGene({ ...options, maxCells: 1000 }), 0)).toEqual(all);
  });

  it("takes a bare matrix with labels", async () => {
    const options = {
      test: "mast",
      geneNames: data.genes.strings("id"),
      covariates: new Table({ batch: cells.batch }),
    };
    expect([...(await findMarkers(data.layers.normalized, clusters, options))]).toEqual([
      ...(await findMarkers(data, { test: "mast", covariates: ["batch"] })),
    ]);
  });

  it("gives MAST tables that topMarkers and the volcano plot take", async () => {
    const table = await everyGene({ test: "mast" });
    expect(topMarkers(table, { count: 1 }).filter(({ gene, group }) => gene.slice(1) % 4 === group).length).toBe(4);
    expect(await plotVolcano(table)).toBeDefined();
  });
});

describe.each([
  ["wilcoxon", []],
  ["mast", []],
  ["mast", ["depth", "noise", "batch"]],
])("findMarkers by %s with the covariates %j", (test, covariates) => {
  const options = { test, covariates, filter: false };

  it("depends on neither threads nor storage, nor beyond rounding on the order of cells and genes", async () => {
    for (const seed of [1, 2, 3]) {
      const large = hurdleData({ nCells: 600, nGenes: 40, seed });
      const table = await sameOnAnyThreads(() => findMarkers(large.data, options).then((rows) => [...rows]));
      expect([...(await findMarkers(withGenes(large.cells, large.genes, toDense).data, options))]).toEqual(table);
      const random = seeded(seed);
      const shuffled = (length) =>
        Array.from({ length }, (_, at) => [random(), at])
          .sort()
          .map(([, at]) => at);
      const moved = await findMarkers(large.data.selectCells(shuffled(600)).selectGenes(shuffled(40)), options);
      for (const name of ["logFC", "statistic", "pval", "pctIn"])
        expectClose(pluck(rowsOf(moved, 1), name), pluck(rowsOf(table, 1), name), 1e-9);
    }
  });

  it("gives uniform p-values to well-expressed genes under shuffled labels", async () => {
    const random = seeded(5);
    const { data: tissue } = hurdleData({ nCells: 800, nGenes: 600, level: 1 });
    const cluster = Array.from({ length: 800 }, () => random.below(3));
    const shuffled = { ...options, group: 0, genes: tissue.genes.strings("id").filter((_, gene) => gene % 3 > 0) };
    const p = (await findMarkers(tissue.withCellColumns({ cluster }), shuffled)).numbers("pval");
    // Kolmogorov's distance at the 1% level, and the binomial's 99th percentile.
    expect(Math.max(...p.map((value, at) => Math.abs(value - (at + 0.5) / 400)))).toBeLessThan(1.63 / 20);
    expect(p.filter((value) => value < 0.05).length).toBeLessThanOrEqual(31);
  });

  it("reports progress to the end, and can be cancelled", async () => {
    const fractions = [];
    await findMarkers(data, { ...options, onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions.at(-1)).toBe(1);
    const controller = new AbortController();
    const aborting = { signal: controller.signal, onProgress: () => controller.abort() };
    await expect(findMarkers(data, { ...options, ...aborting })).rejects.toMatchObject({ code: "ABORTED" });
  });

  it("warns of a group of one cell and of missing labels, and goes on", async () => {
    const odd = data.withCellColumns({ cluster: ["lone", null, "", ...clusters.slice(3).map(String)] });
    const { result, warnings } = await withWarningText(({ onWarning }) => findMarkers(odd, { ...options, onWarning }));
    expect(warnings).toMatch(/No label for 2 cells.*No rows for 1 group.*"lone" has 1 cell/s);
    expect(result.factor("group").levels).toEqual(["0", "1", "2", "3"]);
    expect(result.length).toBe(4 * genes.length);
    const lone = { ...options, group: "0", versus: "lone", covariates: [] };
    await expect(findMarkers(odd, lone)).rejects.toThrow(/"0" is compared with 1 cell/);
  });

  it("gives an empty table and a warning when no gene passes", async () => {
    const strict = { ...options, minLogFC: 50, minPct: 0.25 };
    const { result, warnings } = await withWarningText(({ onWarning }) => findMarkers(data, { ...strict, onWarning }));
    expect([result.length, result.names[6]]).toEqual([0, "padj"]);
    expect(warnings).toMatch(/Seurat's 0.25 is 25 here.*No gene passes/s);
  });
});

it.each([
  [{ versus: 1 }, /versus needs group/],
  [{ group: [0, 1], versus: 1 }, /1 is in both/],
  [{ group: 0, each: [1] }, /only one/],
  [{ group: [] }, /group is empty/],
  [{ group: 9 }, /no cell in the group "9"/],
  [{ group: [0, 1, 2, 3] }, /compared with 0 cells/],
  [{ covariates: ["depth"] }, /cannot adjust/],
  [{ test: "mast", covariates: ["dept"] }, /Did you mean "depth"/],
  [{ test: "mast", layer: "counts" }, /"mast" needs log-normalised/],
  [{ foldChange: "seurat5", layer: "counts" }, /"seurat5" needs log-normalised/],
])("findMarkers refuses %j", async (options, message) => {
  const counts = data.layers.normalized.withView({ kind: "counts" });
  await expect(findMarkers(data.with({ counts }), options)).rejects.toThrow(message);
});

describeShared("findMarkers on pbmc3k", () => {
  it("gives FindAllMarkers' rows, in its order", async () => {
    const expected = readReference("seurat-pbmc/markers.tsv.gz");
    const rows = [...(await findMarkers(await seuratInput()))];
    expect(rows.map((row) => `${row.group} ${row.gene}`)).toEqual(expected.map((row) => `${row.cluster} ${row.gene}`));
    // The logs are 32-bit floats here.
    expectClose(pluck(rows, "logFC"), pluck(expected, "avg_log2FC"), 1e-6);
    const percent = (name) => expected.map((row) => 100 * row[name]);
    expectClose(pluck(rows, "pctIn"), percent("pct.1"), 1e-12);
    expectClose(pluck(rows, "pctOut"), percent("pct.2"), 1e-12);
    const logs = (table, name) => table.map((row) => Math.log10(Math.max(1e-300, row[name])));
    expectClose(logs(rows, "pval"), logs(expected, "p_val"), 1e-6);
    expectClose(logs(rows, "padj"), logs(expected, "p_val_adj"), 1e-6);
  });
});
