import { writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { gsea, Table } from "../../src/index.ts";
import { markerRows, randomRanking, SETS, toGmt } from "../enrichment/support.js";
import { workingFolder } from "../support/commands.js";

describe("cytosol gsea", () => {
  const { cytosol, path, text } = workingFolder();
  const markers = Table.fromRows(markerRows());
  const ranking = randomRanking(300);
  writeFileSync(path("markers.csv"), markers.toCsv());
  writeFileSync(path("genes.rnk"), [...ranking].map((row) => row.join("\t")).join("\n"));
  writeFileSync(path("sets.gmt"), toGmt(SETS));

  it("tests every group of a marker table, and draws them", async () => {
    const { code, stdout } = await cytosol("gsea markers.csv --sets sets.gmt --eps 1e-9 --plot pathways.svg -q");
    expect([code, stdout]).toEqual([0, (await gsea(markers, SETS, { eps: 1e-9 })).toCsv()]);
    expect(text("pathways.svg")).toContain("PLANTED");
  });

  it("tests a .rnk file", async () => {
    await cytosol("gsea genes.rnk --sets sets.gmt --method simple --min-size 21 --seed 4 -o out.csv");
    expect(text("out.csv")).toBe((await gsea(ranking, SETS, { method: "simple", minSize: 21, seed: 4 })).toCsv());
  });

  it("says where the Hallmark sets belong when it is offline, and lists the names", async () => {
    const env = { ...process.env, CYTOSOL_OFFLINE: "1", CYTOSOL_CACHE: path("cache") };
    const offline = await cytosol("gsea markers.csv --sets Mouse_Hallmark", { env });
    expect([offline.code, offline.stderr]).toEqual([1, expect.stringContaining(path("cache", "mh.all"))]);
    expect((await cytosol("gsea markers.csv --sets kegg")).stderr).toMatch(/neither a file nor.*hallmark-mouse/);
  });
});
