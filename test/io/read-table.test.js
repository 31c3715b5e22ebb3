import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { readTable } from "../../src/io/read-table.ts";

const CLEAN = 'barcode,type\nA-1,"T cell, naïve"\nC-1,B\n';
const ROWS = [
  { barcode: "A-1", type: "T cell, naïve" },
  { barcode: "C-1", type: "B" },
];
const rowsOf = async (content, options) => (await readTable(Buffer.from(content), options)).toJSON();

describe("readTable", () => {
  it.each([
    ["commas", CLEAN],
    ["tabs", "barcode\ttype\nA-1\tT cell, naïve\nC-1\tB"],
    ["semicolons and Excel's hint", "sep=;\r\nbarcode;type\r\nA-1;T cell, naïve\r\nC-1;B\r\n;\r\n"],
    ["R's spaces", '"barcode" "type"\n"A-1" "T cell, naïve"\n"C-1" "B"\n'],
    ["padding, comments and blank lines", '# labels\nbarcode , type\n\n A-1 ,"T cell, naïve"\nC-1, "B"\n'],
    ["a byte order mark", `\ufeff${CLEAN}`],
    ["split accents and no-break spaces", CLEAN.normalize("NFD").replace(" ", "\u00a0")],
    ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
    ["Windows-1252", Buffer.from(CLEAN, "latin1")],
    ["gzip", gzipSync(CLEAN)],
  ])("reads the same table with %s", async (_, content) => {
    expect(await rowsOf(content)).toEqual(ROWS);
  });

  it("numbers the columns where there is no header, and keeps values as text", async () => {
    expect(await rowsOf("007,a\n1e3", { header: false })).toEqual([
      { 0: "007", 1: "a" },
      { 0: "1e3", 1: "" },
    ]);
  });

  it("keeps the spaces in a single column", async () => {
    expect(await rowsOf("type\nT cell\nB")).toEqual([{ type: "T cell" }, { type: "B" }]);
  });

  it.each([
    ["\n", "is empty"],
    ['a,b\n1,"2\n3,4', "not closed"],
    ["a,a\n1,2", 'two columns named "a"'],
    ["PK\x03\x04\x00", "Save it as CSV"],
  ])("refuses %j", async (content, message) => {
    await expect(rowsOf(content)).rejects.toThrow(message);
  });
});
