import { writeFileSync } from "node:fs";
import { beforeAll, expect, it } from "vitest";
import { write } from "../../src/index.ts";
import { LISTS, simulated } from "../annotate/support.js";
import { workbook } from "../io/tables.js";
import { parseCsv, workingFolder } from "../support/commands.js";

const { path, text, cytosol } = workingFolder();
const TYPES = ["alpha", "beta", "gamma", "Unassigned"];
const expected = Array.from({ length: 240 }, (_, cell) => TYPES[cell % 4]);
const types = (csv) => parseCsv(csv).map(({ cellType }) => cellType);

beforeAll(async () => {
  const data = await simulated({ nGenes: 1200, rise: 20, period: 120 });
  await write(data, path("clustered.h5ad"));
  await write(data.with({ cells: data.cells.select("barcode"), embeddings: {}, layers: {} }), path("counts.h5ad"));
  writeFileSync(path("markers.json"), JSON.stringify(LISTS));
});

it("labels the input's clusters, and writes the evidence", async () => {
  const { stdout } = await cytosol("annotate clustered.h5ad --markers markers.json --evidence evidence.csv");
  expect(stdout).toMatch(/^barcode,cellType,/);
  expect(types(stdout)).toEqual(expected);
  expect(types(text("evidence.csv"))).toEqual(TYPES);
});

it.each(["", "--per-cell --smooth"])("runs the steps that counts lack %s", async (flags) => {
  expect(types((await cytosol(`annotate counts.h5ad --markers markers.json ${flags}`)).stdout)).toEqual(expected);
});

it("refuses a flag of another method", async () => {
  const result = await cytosol("annotate counts.h5ad --markers markers.json --smooth");
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining("--smooth does not apply") });
});

it("reads one sheet of a workbook of markers, and names the flag for that", async () => {
  const rows = [["type", "gene"], ...Object.entries(LISTS).map(([type, genes]) => [type, genes.join()])];
  writeFileSync(
    path("two.xlsx"),
    workbook({
      Old: [
        ["cellType", "gene"],
        ["x", "G1"],
        ["y", "G50"],
      ],
      New: rows,
    }),
  );
  const line = "annotate clustered.h5ad --markers two.xlsx";
  expect((await cytosol(line)).stderr).toContain("name it with --markers-sheet");
  expect(types((await cytosol(`${line} --markers-sheet New`)).stdout)).toEqual(expected);
});

it.each(["-o ./mine.csv", "-o same.csv --evidence same.csv"])(
  "does not write over its own files with %s",
  async (flags) => {
    writeFileSync(path("mine.csv"), "cellType,gene\nalpha,G1\n");
    const result = await cytosol(`annotate clustered.h5ad --markers mine.csv ${flags}`);
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining("would replace") });
    expect(text("mine.csv")).toContain("alpha,G1");
  },
);

it("adds cell types to run and its report", async () => {
  expect((await cytosol("run counts.h5ad -o out --markers markers.json")).code).toBe(0);
  expect(types(text("out/cells.csv"))).toEqual(expected);
  expect(types(text("out/cell-types.csv")).sort()).toEqual(TYPES.toSorted());
  expect(text("out/report.html")).toContain("Markers that are up");
});
