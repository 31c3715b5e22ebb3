import { writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { analyze, normalize, simulate, wilcoxonAuc, write } from "../../src/index.ts";
import { parseCsv, workingFolder } from "../support/commands.js";

const { cytosol, path, text } = workingFolder();
let tissue;
let byType;
let lines;

beforeAll(async () => {
  const simulated = await simulate({ cells: 200, genes: 800, types: 3 });
  const bases = (cell) => [...cell.toString(4).padStart(8, "0")].map((digit) => "ACGT"[digit]).join("");
  tissue = simulated.withCellColumns({ barcode: Array.from(simulated.cells, (_, cell) => `${bases(cell)}-1`) });
  await write(tissue, path("counts.h5ad"));
  byType = await wilcoxonAuc(await normalize(tissue), { groupBy: "cellType" });
  lines = Array.from(tissue.cells, ({ barcode, cellType }) => `${barcode},${cellType}`).reverse();
});

function withLabels(rows) {
  writeFileSync(path("labels.csv"), rows.join("\n"));
  return cytosol("markers counts.h5ad --labels labels.csv -q");
}

describe("markers", () => {
  it("normalises counts and tests a column's groups, to stdout or a file", async () => {
    expect((await cytosol("markers counts.h5ad --labels cellType")).stdout).toBe(byType.toCsv());
    expect((await cytosol("markers counts.h5ad --labels cellType -o out.csv")).stdout).toBe("");
    expect(text("out.csv")).toBe(byType.toCsv());
  });

  it("takes the logs in raw where a file has only scaled values besides", async () => {
    const { normalized } = (await normalize(tissue)).layers;
    const scaled = { X: normalized.withView({ kind: "other" }) };
    await write(
      tissue.with({ counts: undefined, layers: scaled, raw: { matrix: normalized, genes: tissue.genes } }),
      path("scaled.h5ad"),
    );
    expect((await cytosol("markers scaled.h5ad --labels cellType")).stdout).toBe(byType.toCsv());
  });

  it.each([
    ["a header", () => ["barcode,type", ...lines]],
    ["barcodes last", () => ["type,score,barcode", ...lines.map((line) => line.replace(/(.*),(.*)/, "$2,0.5,$1"))]],
    ["no header", () => lines],
    ["a title", () => ["Types of cell,", "", "Barcode,Type", ...lines]],
    ["row numbers", () => ['"","barcode","type"', ...lines.map((line, row) => `"${row + 1}",${line}`)]],
  ])("joins a labels file with %s by barcode", async (_, rows) => {
    expect(await withLabels(rows())).toEqual({ code: 0, stdout: byType.toCsv(), stderr: "" });
  });

  it("joins barcodes that lack their suffix, and says so", async () => {
    const { stdout, stderr } = await withLabels(lines.map((line) => line.replace("-1", "")));
    expect(stdout).toBe(byType.toCsv());
    expect(stderr).toMatch(/200 names that match only apart from a suffix "-1"/);
  });

  it("leaves out cells without a label, and says so", async () => {
    const { stdout, stderr } = await withLabels([lines[0].replace(/,.*/, ",NA"), ...lines.slice(2), "other,type0"]);
    const labelled = (await normalize(tissue)).filterCells((_, cell) => cell < 198);
    expect(stdout).toBe((await wilcoxonAuc(labelled, { groupBy: "cellType" })).toCsv());
    expect(stderr).toMatch(/Ignored 1 of the rows.*"other".*No label for 2 cells/s);
  });

  it("refuses labels that fit no cell, disagree, or are not there", async () => {
    expect((await withLabels(["barcode,type", "x,a", "y,b"])).stderr).toMatch(/names none of the cells: it has "x"/);
    expect((await withLabels([...lines, "AAAAAAAA-1,other"])).stderr).toMatch(/"AAAAAAAA-1" both "type." and "other"/);
    const { code, stderr } = await cytosol("markers counts.h5ad --labels celltype");
    expect(code).toBe(1);
    expect(stderr).toContain('Did you mean "cellType"?');
  });

  it("restricts genes after normalising, and compares two groups", async () => {
    writeFileSync(path("genes.txt"), "Gene\r\nSIM13\r\nsimulated-gene-19\r\nABSENT\r\n");
    const { stdout, stderr } = await cytosol(
      "markers counts.h5ad --labels cellType --genes genes.txt --groups type0,type2",
    );
    const options = { groupBy: "cellType", groups: ["type0", "type2"] };
    expect(stdout).toBe((await wilcoxonAuc((await normalize(tissue)).selectGenes([13, 19]), options)).toCsv());
    expect(parseCsv(stdout)).toHaveLength(4);
    expect(stderr).toMatch(/warning: Left out 1 listed gene.*"ABSENT"/);
  });

  it("runs only the steps that its input lacks", async () => {
    const { data, markers } = await analyze(tissue);
    expect((await cytosol("markers counts.h5ad")).stdout).toBe(markers.toCsv());
    await write(data.with({ cells: data.cells.without("cluster") }), path("graph.h5ad"));
    const resumed = await cytosol("markers graph.h5ad");
    expect(resumed.stdout).toBe(markers.toCsv());
    expect(resumed.stderr).toMatch(/^(Reading\n)?Clusters\nMarkers\n$/);
  });

  it("is quiet when the pipe closes", async () => {
    const onStart = (child) => child.stdout.destroy();
    expect(await cytosol("markers counts.h5ad --labels cellType -q", { onStart })).toMatchObject({
      code: 0,
      stderr: "",
    });
  });
});
