import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { lowess } from "../../../src/engine/numerics/lowess.ts";
import {
  Dataset,
  designMatrix,
  filterByExpression,
  logCpm,
  normFactors,
  read,
  toH5ad,
  voom,
} from "../../../src/index.ts";
import { transpose } from "../../support/algebra.js";
import { inScope, randomCounts, toCells, toDense, toSparse } from "../../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { quiet } from "../../support/warnings.js";
import { r } from "../linear/r-values.js";
import { expectProgressAndAbort, expectPValues, listening, pluck, shuffled, tableOf } from "../linear/support.js";
import { kidney } from "./kidney.js";

const samples = (byGene, store = toDense) => new Dataset({ counts: store(transpose(byGene)), cells: r.cells });
const data = samples(r.bulk.counts);

// The reference is printed to ten digits.
describeShared("edgeR and limma on the GeoMx kidney data", () => {
  it.each([
    ["TMM", "TMM"],
    ["upperQuartile", "upperquartile"],
  ])("gives the factors and log-CPM of %s", async (method, name) => {
    const { kept } = kidney();
    const factors = await normFactors(kept, { method });
    expectClose(factors, pluck(readReference("standr/norm_factors.tsv"), name), 1e-9);
    const rows = readReference(`standr/log_${name}.tsv.gz`);
    const logs = (await logCpm(kept, { normalization: factors })).selectGenes(pluck(rows, "gene")).layers.logCpm;
    expectClose(
      transpose(await toCells(logs)).flat(),
      rows.flatMap((row) => Object.values(row).slice(1)),
      1e-9,
    );
  });

  it("filters out the same genes", async () => {
    const { all } = kidney();
    const kept = new Set((await filterByExpression(all, { design: "~ 0 + biology" })).genes.strings("id"));
    const expected = pluck(readReference("standr/qc_removed_genes_with_design.tsv"), "gene");
    expect(all.genes.strings("id").filter((id) => !kept.has(id))).toEqual(expected);
  });

  it("gives voom's table", async () => {
    const rows = readReference("standr/de_design.tsv");
    const design = tableOf(rows, Object.keys(rows[0]).slice(1));
    const result = await voom(kidney().kept, {
      design,
      contrasts: "DKD_glomerulus_abnormal - normal_glomerulus_healthy",
    });
    const expected = readReference("standr/de_voom.tsv.gz");
    const names = { logFC: "logFC", avgExpr: "AveExpr", statistic: "t", logOdds: "B", sigma: "sigma" };
    for (const [ours, theirs] of Object.entries(names))
      expectClose(result.numbers(ours), pluck(expected, theirs), 1e-8);
    expectPValues(result.numbers("pval"), pluck(expected, "P.Value"), 1e-7);
    expectPValues(result.numbers("padj"), pluck(expected, "adj.P.Val"), 1e-7);
    expect(result.where((row) => row.padj < 0.05).length).toBe(6400);
  });
});

describe("lowess", () => {
  it.each([
    ["wide", {}],
    ["narrow", { span: 0.1, passes: 0 }],
  ])("gives R's %s curve through ties and outliers", async (name, options) => {
    const [x, y] = [r.smooth.x, r.smooth.y].map((values) => Float64Array.from(values));
    const [knots, heights] = await inScope(async (scope) =>
      Object.values(await lowess(scope, x, y, options)).map(scope.take),
    );
    expect(knots.length).toBeGreaterThan(30);
    expectClose(
      heights,
      knots.map((knot) => r.smooth[name][x.toSorted().indexOf(knot)]),
      1e-12,
    );
  });
});

describe("normalisation and filtering of samples", () => {
  it("gives edgeR's factors, also where most quartiles are 0", async () => {
    expectClose(await normFactors(data), r.bulk.tmm, 1e-13);
    expectClose(await normFactors(data.counts, { method: "upperQuartile" }), r.bulk.upperQuartile, 1e-13);
    expectClose(await normFactors(samples(r.bulk.sparse)), r.bulk.sparseTmm, 1e-13);
    await expect(normFactors(samples(r.bulk.sparse), { method: "upperQuartile" })).rejects.toThrow(/quartile is 0/);
  });

  it("breaks ties the same way in any order of the genes, also with fractional counts", async () => {
    const cells = randomCounts(12, 3000, { density: 2, max: 12 }).map((cell, at) => [...cell, 0.1 + at, 1 / 3, 7.7]);
    const order = shuffled([...cells[0].keys()], seeded(1));
    expectClose(await normFactors(toDense(cells).selectGenes(order)), await normFactors(toDense(cells)), 1e-13);
  });

  it("gives 1 to libraries in proportion, and to those that share no gene", async () => {
    expect([
      ...(await normFactors(
        toDense([
          [1, 5, 9],
          [2, 10, 18],
        ]),
      )),
    ]).toEqual([1, 1]);
    expect([
      ...(await normFactors(
        toDense([
          [4, 0],
          [0, 7],
        ]),
      )),
    ]).toEqual([1, 1]);
  });

  it("gives edgeR's log-CPM and filter, which survive an .h5ad", async () => {
    const logged = await logCpm(data);
    expectClose(pluck(await toCells(logged.layers.logCpm), 9), r.bulk.logCpm, 1e-13);
    const kept = await filterByExpression(logged, { design: "~ a" });
    expect(kept.genes.strings("id")).toEqual(r.bulk.kept.map((gene) => `gene${gene}`));
    const back = await read(await toH5ad(kept));
    expect(await toCells(back.layers.logCpm)).toEqual(await toCells(kept.layers.logCpm));
    expect(back.history.slice(0, 2)).toEqual(kept.history);
    await expect(filterByExpression(data, { minCount: 1e6 })).rejects.toThrow(/no gene reaches/);
  });
});

describe("voom", () => {
  function expectLimma(result, expected, first = 0) {
    for (const name of ["logFC", "statistic", "logOdds"])
      expectClose(result.numbers(name).slice(first), expected[name].slice(first), 1e-9);
    expectRelative(result.numbers("pval").slice(first), expected.pval.slice(first), 1e-8);
  }

  it("gives limma's numbers, and marks a gene without counts", async () => {
    const { messages, onWarning } = listening();
    const result = await voom(data, { design: "~ 0 + a + x", contrasts: "aq - ap", onWarning });
    expectLimma(result, r.bulk.voom, 1);
    expect(result.row(0)).toMatchObject({ status: "no counts", pval: Number.NaN, contrast: "aq - ap" });
    expect(messages).toEqual([expect.stringMatching(/no counts in 1 gene/)]);
  });

  it("with exact contrasts, gives what limma gives for the same effect as a coefficient", async () => {
    const contrasts = { other: "ar - ap", same: "aq - ap" };
    const result = await voom(data, { design: "~ 0 + a + x", contrasts, exactContrasts: true, ...quiet });
    expectLimma(
      result.filter((row) => row.contrast === "same"),
      r.bulk.voomExact,
      1,
    );
  });

  it("pools the variances where sampling explains their spread", async () => {
    expect(r.bulk.voomEven.priorDf).toEqual([Infinity]);
    expectLimma(await voom(samples(r.bulk.even).counts, { design: designMatrix(data, "~ b") }), r.bulk.voomEven);
  });

  it("does not depend on order, storage or a covariate's scale", async () => {
    const options = { design: "~ x + b", ...quiet };
    const expected = await voom(data, options);
    expect(await voom(samples(r.bulk.counts, toSparse), options)).toEqual(expected);
    const property = fc.asyncProperty(fc.nat(), async (seed) => {
      const [cells, genes] = [9, 60].map((length) => shuffled([...Array(length).keys()], seeded(seed)));
      const moved = data
        .withCellColumns({ x: r.cells.x.map((x) => 1e9 + 1e4 * x) })
        .selectCells(cells)
        .selectGenes(genes);
      expectClose((await voom(moved, options)).numbers("statistic"), expected.pick(genes).numbers("statistic"), 1e-8);
    });
    await fc.assert(property, { seed: 1, numRuns: 10 });
  });

  it("gives the same bits on any threads, reports progress and can be cancelled", async () => {
    const counts = toDense(randomCounts(21, 4000, { density: 2, max: 400 }));
    const large = new Dataset({ counts, cells: { group: Array.from({ length: 21 }, (_, at) => "ABC"[at % 3]) } });
    const run = (options) => voom(large, { design: "~ group", ...quiet, ...options });
    await sameOnAnyThreads(run);
    await expectProgressAndAbort(run);
  });

  it("leaves out a sample without a label together with its factor, and warns of a group of one", async () => {
    const { messages, onWarning } = listening();
    const holed = samples(r.bulk.even).withCellColumns({ b: r.cells.b.with(0, null).with(1, "w") });
    const result = await voom(holed, { design: "~ b", normalization: r.bulk.tmm, onWarning });
    expect(messages).toEqual([
      expect.stringMatching(/lacks a value in 1 row/),
      expect.stringMatching(/group of one: "cell1"/),
    ]);
    const rest = holed.filterCells((cell) => cell.b);
    expect(result).toEqual(await voom(rest, { design: "~ b", normalization: r.bulk.tmm.slice(1), onWarning }));
  });

  it("refuses what it cannot fit", async () => {
    await expect(voom(data, { design: "~ factor(dose) + dose" })).rejects.toThrow(/"dose" follows from/);
    await expect(voom(data.selectGenes([1, 2, 3]), { design: "~ b" })).rejects.toThrow(/at least 10/);
    await expect(voom(samples(r.bulk.counts.map((gene) => gene.with(2, 0))), { design: "~ b" })).rejects.toThrow(
      /no counts in "cell2"/,
    );
    await expect(voom(data, { design: "~ b", normalization: [1, 1] })).rejects.toThrow(/has 2 factors/);
    await expect(voom(await logCpm(data), { design: "~ b", layer: "logCpm" })).rejects.toThrow(/needs raw counts/);
    await expect(voom(data.counts, { design: "~ b" })).rejects.toThrow(/designMatrix/);
  });
});
