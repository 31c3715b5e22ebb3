import { describe, expect, it } from "vitest";
import { gsea, Table } from "../../src/index.ts";
import { expectClose } from "../support/numbers.js";
import { quiet, withWarnings } from "../support/warnings.js";
import { markerRows, naiveWalk, SETS } from "./support.js";

const rows = markerRows();
const fast = { method: "simple", permutations: 200 };
const run = (own, sets = SETS, options = {}) => gsea(Table.fromRows(own), sets, { ...fast, ...options });
const mapSets = (change) => Object.fromEntries(Object.entries(SETS).map(([name, genes]) => [name, genes.map(change)]));
const toId = (gene) => `ENSG${1_000_000 + Number(gene.slice(4))}`;
const toMouse = (gene) => gene.replace("GENE", "Gene");

describe("gsea's rankings", () => {
  it("ranks each group by -ln p with the fold change's sign", async () => {
    const table = await run(rows);
    expect(table.names.slice(0, 8).join()).toBe("group,pathway,es,nes,pval,padj,size,leadingEdge");
    for (const { group, pathway, es } of table) {
      const ranked = rows.filter((row) => row.group === group).sort((a, b) => b.logFC - a.logFC);
      const members = new Set(ranked.flatMap((row, at) => (SETS[pathway].includes(row.gene) ? at : [])));
      const scores = ranked.map((row) => Math.log(row.pval));
      expectClose([es], [naiveWalk(scores, members).es], 1e-5);
    }
    expect(table.strings("group")).toEqual([..."aabb"]);
  });

  it.each([
    [
      "Seurat",
      (row, at) => ({
        rowName: `${row.gene}.${at}`,
        p_val: row.pval,
        avg_log2FC: row.logFC,
        p_val_adj: 1,
        cluster: row.group,
        gene: row.gene,
      }),
    ],
    [
      "presto",
      (row, at) => ({
        rowName: String(at + 1),
        feature: row.gene,
        group: row.group,
        logFC: row.logFC,
        statistic: 5,
        auc: 0.5,
        pval: row.pval,
      }),
    ],
    [
      "scanpy",
      (row) => ({
        group: row.group,
        names: row.gene,
        scores: 1,
        logfoldchanges: row.logFC,
        pvals: row.pval,
        pvals_adj: 1,
      }),
    ],
  ])("knows the columns of %s", async (_, rename) => {
    expect(await run(rows.map(rename))).toEqual(await run(rows));
    expect(await run(rows.map(rename), SETS, { rankBy: "logFC" })).toEqual(await run(rows, SETS, { rankBy: "logFC" }));
  });

  it("ranks by any column, and centres the AUC", async () => {
    const scored = rows.map((row) => ({ ...row, auc: 0.5 + row.logFC / 16 }));
    const [byAuc, byLogFC] = await Promise.all(["auc", "logFC"].map((rankBy) => run(scored, SETS, { rankBy })));
    expectClose(byAuc.numbers("es"), byLogFC.numbers("es"), 1e-5);
    await expect(run(rows, SETS, { rankBy: "logFc2" })).rejects.toThrow(/logFC/);
  });

  it("orders p-values of 0 by their logarithms, or else by effect, or by row", async () => {
    const own = [1, 3, 2, -4, 0.5, -0.5].map((logFC, at) => ({ gene: `G${at}`, logFC, pval: at < 4 ? 0 : 0.1 }));
    const edge = async (table, options) => (await run(table, { set: ["G0", "G1", "G2"] }, options)).row(0).leadingEdge;
    expect(await edge(own)).toBe("G1,G2,G0");
    expect(await edge(own, { ties: "input" })).toBe("G0,G1,G2");
    expect(await edge(own.map((row, at) => ({ ...row, logP: -800 - at })))).toBe("G2,G1,G0");
    // ln 10 + 2 for G2, and ln 10 for G4, with G1 above them.
    const [row] = await run(own, { set: ["G2", "G5"] }, { scoreType: "pos" });
    expectClose([row.es], [(Math.LN10 + 2) / (2 * Math.LN10 + 2) - 1 / 4], 1e-6);
  });

  it("matches Ensembl ids, with or without versions, in whichever column has them", async () => {
    const expected = (await run(rows)).numbers("es");
    expect(
      (
        await run(
          rows,
          mapSets((gene) => `${toId(gene)}.12`),
        )
      ).numbers("es"),
    ).toEqual(expected);
  });

  it("ignores letter case with a warning, where that is all that differs", async () => {
    const { result, warnings } = await withWarnings((options) => run(rows, mapSets(toMouse), options));
    expect(result).toEqual(await run(rows));
    expect(warnings).toEqual([expect.stringMatching(/letter case is ignored.*human symbols.*mouse symbols.*species/)]);
  });

  it("says what kinds of name do not match", async () => {
    const symbols = rows.map(({ geneId, ...row }) => row);
    await expect(run(symbols, mapSets(toId))).rejects.toThrow(
      /ranking has human symbols \("GENE0".*sets have human Ensembl ids/,
    );
    await expect(run(symbols, { set: [12189, 13006] })).rejects.toThrow(/sets have Entrez ids/);
    await expect(
      run(
        rows.map((row) => ({ ...row, gene: row.geneId })),
        "hallmark",
      ),
    ).rejects.toThrow(/has human Ensembl ids/);
    const few = { ...SETS, foreign: Array.from({ length: 500 }, (_, at) => `FBgn${at}`) };
    const { result, warnings } = await withWarnings((options) => run(rows, few, options));
    expect(result.length).toBe(4);
    expect(warnings).toEqual([
      expect.stringMatching(/Only 45 of the sets' 545/),
      expect.stringMatching(/1 set without.*"foreign"/),
    ]);
  });

  it("warns of missing scores, repeated genes, and tables of raised genes only", async () => {
    const flawed = [...rows, { ...rows[0], pval: 0.9 }, { ...rows[50], gene: "LOST", pval: Number.NaN }];
    const { result, warnings } = await withWarnings((options) => run(flawed, SETS, options));
    expect(result).toEqual(await run(rows));
    expect(warnings).toEqual([
      expect.stringMatching(/leaves out 1 row/),
      expect.stringMatching(/more than once.*"GENE0"/),
    ]);
    const raised = await withWarnings((options) =>
      run(
        rows.filter((row) => row.logFC > 0),
        SETS,
        options,
      ),
    );
    expect(raised.warnings.join()).toMatch(/do not have both signs/);
  });

  it("refuses what is no ranking, or no gene sets", async () => {
    await expect(gsea([1, 2], SETS)).rejects.toThrow(/takes a Table of markers/);
    await expect(run(rows, ["GENE1"])).rejects.toThrow(/needs gene sets/);
    await expect(run(rows, { set: "GENE1" })).rejects.toThrow(/"set" must be an array/);
    await expect(run(rows, "sets.gmt")).rejects.toThrow(/readGeneSets/);
    await expect(run(rows, SETS, { ...quiet, minSize: 100 })).rejects.toThrow(/no set has from 100/);
    await expect(run(rows.map((row) => ({ ...row, pval: 7 })))).rejects.toThrow(/include 7/);
    await expect(run(rows.map(({ gene, pval }) => ({ gene, pval })))).rejects.toThrow(/no fold change/);
  });
});
