import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { afterAll, beforeAll, expect, it } from "vitest";
import { browseMarkers, markerCollection, markersFromTable, readMarkers, readTable, Table } from "../../src/index.ts";
import { workingFolder } from "../support/commands.js";
import { describeShared, readLines, sharedPath } from "../support/shared.js";
import { quiet } from "../support/warnings.js";

const folder = workingFolder();
const pairs = (list) => Array.from(list, ({ cellType, gene }) => `${cellType}\t${gene}`);
/** PanglaoDB has a gene with a space after it, which SlimR keeps. */
const expected = (path) =>
  readLines(path)
    .slice(1)
    .map((line) => line.split("\t").slice(0, 2).join("\t").trim());

it("ranks presto's and our tables by FSS", () => {
  const table = new Table({
    feature: ["A1", "B1"],
    group: ["0", "0"],
    logFC: Float64Array.of(3, 2),
    pct_in: Float64Array.of(10, 50),
  });
  expect(markersFromTable(table, { count: 1 }).row(0)).toMatchObject({
    gene: "B1",
    fss: expect.closeTo(1 / Math.LN2, 12),
  });
  expect(markersFromTable(table, { rankBy: "logFC" }).strings("gene")).toEqual(["A1", "B1"]);
  expect(() => markersFromTable(table, { rankBy: "padj" })).toThrow(/needs one of the columns/);
});

describeShared("published marker lists", () => {
  const server = createServer(({ url }, response) => {
    const [, place, name] = url.split("/");
    if (place === "gone") return response.writeHead(404).end();
    response.end(
      place === "altered"
        ? "other bytes"
        : readFileSync(sharedPath("data/markers", name.endsWith(".rda") ? "rda" : "official", name)),
    );
  });
  beforeAll(() => new Promise((resolve) => server.listen(0, "127.0.0.1", resolve)));
  afterAll(() => server.close());
  const from = (place = "files") => ({
    ...quiet,
    offline: false,
    mirror: `http://127.0.0.1:${server.address().port}/${place}`,
    cache: folder.path(place),
    retries: 0,
  });

  it("downloads PanglaoDB once, and filters it as SlimR does", async () => {
    const immune = await markerCollection("PanglaoDB", { ...from(), species: "human", organ: "immune system" });
    expect(pairs(immune)).toEqual([...new Set(expected("reference/slimr/lists/panglao.tsv"))]);
    const offline = { ...from(), offline: true, species: "Mouse" };
    const brain = await markerCollection("panglao", { ...offline, tissue: "Brain" });
    expect(pairs(brain)).toEqual([...new Set(expected("reference/slimr/lists/panglao_mouse_brain.tsv"))]);
    expect([...(await browseMarkers("PanglaoDB", { ...offline, by: "organ" }))]).toContainEqual(
      expect.objectContaining({ value: "Brain", cellTypes: new Set(brain.strings("cellType")).size }),
    );
    await expect(markerCollection("PanglaoDB", { ...offline, tissue: "Brian" })).rejects.toThrow(
      /Did you mean "Brain"/,
    );
  });

  it("filters CellMarker's workbook and SlimR's table of it alike", async () => {
    const mouse = await markerCollection("CellMarker", {
      ...from(),
      species: "mouse",
      tissue: "Pancreas",
      geneColumn: "marker",
    });
    const counted = (list) => pairs(list).map((pair, row) => `${pair}\t${list.numbers("counts")[row]}`);
    // The order of a type's genes changes no score.
    expect(counted(mouse).sort()).toEqual(
      readLines("reference/slimr/lists/cellmarker_mouse_pancreas.tsv").slice(1).sort(),
    );
    const blood = await readMarkers(sharedPath("data/markers/tsv/Cellmarker2.tsv.gz"), {
      ...quiet,
      species: "human",
      tissue: "Blood",
      cellClass: "Normal cell",
    });
    // Our readers turn no-break spaces into plain ones.
    const lines = readLines("reference/slimr/lists/cellmarker.tsv").map((line) => line.replaceAll("\u00a0", " "));
    expect(counted(blood).sort()).toEqual(lines.slice(1).sort());
  });

  it.each(["scIBD", "TCellSI", "PCTIT", "PCTAM"])("loads %s", async (name) => {
    expect(pairs(await markerCollection(name, from()))).toEqual([...new Set(expected(`data/markers/tsv/${name}.tsv`))]);
  });

  it("says what to do when a download fails", async () => {
    await expect(markerCollection("PCTAM", from("gone"))).rejects.toThrow(/404.*save it as/);
    await expect(markerCollection("PCTAM", from("altered"))).rejects.toThrow(/checksum/);
  });

  it.each([
    ["fss", "fss"],
    ["logFC", "seurat_by_log2fc"],
    ["padj", "seurat_by_padj"],
  ])("ranks Seurat's markers by %s", async (rankBy, name) => {
    const list = markersFromTable(await readTable(sharedPath("reference/slimr/input_findallmarkers.tsv.gz")), {
      rankBy,
    });
    expect(pairs(list.sort("cellType"))).toEqual(
      pairs((await readMarkers(sharedPath(`reference/slimr/lists/${name}.tsv`))).sort("cellType")),
    );
  });

  it("finds the genes in the last column of a lab's workbook", async () => {
    const list = await readMarkers(sharedPath("data/markers/workbooks/tonsil_markers_Spatial_snn_res.0.3.xlsx"), quiet);
    const rows = readLines("reference/slimr/lists/excel_tonsil.tsv.gz")
      .slice(1)
      .map((line) => line.split("\t"));
    expect(pairs(list)).toEqual(rows.map((row) => `${row[0]}\t${row.at(-1)}`));
  });
});
