import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readSheets, readTable, Table } from "../../src/index.ts";
import { warningsOf } from "../support/warnings.js";
import { workbook } from "./tables.js";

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
    ["UTF-16 without a mark", Buffer.from(CLEAN, "utf16le").swap16()],
    ["carriage returns", CLEAN.replaceAll("\n", "\r")],
    ["a title", `Cell types\n${CLEAN}`],
    ["a padded title with a comma", `Types,\n"Made on Monday, by us",\n,\n${CLEAN}`],
    ["a title as wide as the table", `Date,today\n\n${CLEAN}`],
    ["empty columns", CLEAN.replaceAll("\n", ",,,\n")],
    ["a space before a quotation mark", CLEAN.replace(',"', ', "')],
    ["a repeated header", CLEAN.replace("C-1", "barcode,type\nC-1")],
    ["a workbook", workbook({ Types: [["Title here"], [], ["barcode", "type"], ...ROWS.map(Object.values)] })],
  ])("reads the same table with %s", async (_, content) => {
    expect(await rowsOf(content)).toEqual(ROWS);
  });

  it("numbers the columns where there is no header, and keeps values as text", async () => {
    expect(await rowsOf("007,a\n1e3", { header: false })).toEqual([
      { 0: "007", 1: "a" },
      { 0: "1e3", 1: null },
    ]);
  });

  it("keeps the spaces in a single column", async () => {
    expect(await rowsOf("type\nT cell\nB")).toEqual([{ type: "T cell" }, { type: "B" }]);
  });

  it.each([
    ["points", "name,x,n\na,1.5,1234\nb,-0.25,7"],
    ["semicolons with decimal commas", "name;x;n\na;1,5;1234\nb;-0,25;7"],
    ["quoted decimal commas", 'name,x,n\na,"1,5",1234\nb,"-0,25",7'],
    ["commas between thousands", 'name,x,n\na,1.5,"1,234"\nb,-.25,7'],
    ["points between thousands", "name;x;n\na;1,50;1.234\nb;−0,25;7"],
    ["spaces between thousands", "name;x;n\na;1,5;1\u202f234\nb;-2,5E-1;7"],
    ["runs of blanks", "name     x     n\n a     1.5  1234\n b   -0.25     7"],
    ["NumPy's header", "# name,x,n\na,1.5,1234\nb,-0.25,7"],
  ])("reads the same numbers with %s", async (_, content) => {
    expect(await rowsOf(content)).toEqual([
      { name: "a", x: 1.5, n: 1234 },
      { name: "b", x: -0.25, n: 7 },
    ]);
  });

  it("takes the decimal mark as an option", async () => {
    expect(await rowsOf("a\tb\nx\t1,234", { decimal: "." })).toEqual([{ a: "x", b: 1234 }]);
    expect(await rowsOf("a\tb\nx\t1,234", { decimal: "," })).toEqual([{ a: "x", b: 1.234 }]);
  });

  it.each(['"x" "y"\n"a" 1 2', "x\ty\na\t1\t2", '"","x","y"\n"a",1,2'])(
    "names the row names in %j",
    async (content) => {
      expect(await rowsOf(content)).toEqual([{ rowName: "a", x: 1, y: 2 }]);
    },
  );

  it("knows missing values and truth values, and keeps ids as text", async () => {
    const content = "cell_id,code,n,ok,type,gene\n1,007,NA,TRUE,N/A,nan\n2,8,-,false,None,#N/A\n3,9,Inf,,B,NA";
    expect(await rowsOf(content)).toEqual([
      { cell_id: "1", code: "007", n: Number.NaN, ok: true, type: null, gene: "nan" },
      { cell_id: "2", code: "8", n: Number.NaN, ok: false, type: "None", gene: null },
      { cell_id: "3", code: "9", n: Infinity, ok: null, type: "B", gene: null },
    ]);
  });

  it("finds columns in any letter case, and keeps chosen ones as text", async () => {
    const options = { columns: ["cellType"], text: ["CLUSTER"] };
    expect(await rowsOf("CELL TYPE,cluster\nB,1.10", options)).toEqual([{ cellType: "B", cluster: "1.10" }]);
    await expect(rowsOf("celltyp,cluster\nB,1", options)).rejects.toThrow('Did you mean "celltyp"?');
  });

  it("warns of genes that became dates, but not of dates", async () => {
    const warned = (content) => warningsOf((control) => rowsOf(content, control));
    expect(await warned("name,n\nCD4,1\n2-Sep,2\nACTB,3\n2021-03-01,4")).toMatch(/2 names.*"2-Sep", "2021-03-01"/);
    expect(await warned("day,gene\n2021-03-01,SEPT2\n2021-03-02,Oct4")).toBe("");
  });

  it("reads a workbook's sheets", async () => {
    const book = workbook({
      Empty: [],
      Notes: [["Made today"]],
      T: [
        ["gene", "p"],
        ["CD3E", 0.001],
      ],
      B: [["gene"], ["CD19"]],
    });
    expect([...(await readSheets(book))].map(([name, table]) => [name, table.toJSON()])).toEqual([
      ["Notes", []],
      ["T", [{ gene: "CD3E", p: 0.001 }]],
      ["B", [{ gene: "CD19" }]],
    ]);
    expect(await rowsOf(book, { sheet: "b" })).toEqual([{ gene: "CD19" }]);
    expect(await warningsOf((control) => readTable(book, control))).toMatch(/"T", "B". "T" was read/);
    await expect(rowsOf(book, { sheet: "NK" })).rejects.toThrow('no sheet "NK"');
  });

  it("reads back what toCsv wrote, formulas included", async () => {
    const word = fc.constantFrom("=1+1", "'=x", "-a", "@b", "'c", 'd"', "e,f", "g;h", "i\nj", "é", "+", "k\tl");
    const rows = fc.array(
      fc.record({ barcode: word, label: word, value: fc.double({ noNaN: true }).map((x) => x + 0) }),
      { minLength: 1 },
    );
    const survives = async (given) => {
      const small = given.map((row) => ({
        ...row,
        value: Math.abs(row.value) >= 1e15 && Math.abs(row.value) < 1e21 ? 1 : row.value,
      }));
      expect(await rowsOf(Table.fromRows(small).toCsv())).toEqual(small);
    };
    await fc.assert(fc.asyncProperty(rows, survives), { seed: 1, numRuns: 200 });
  });

  it.each([
    ["\n", "is empty"],
    ['a,b\n1,"2\n3,4', "not closed"],
    ["a,a\n1,2", 'two columns named "a"'],
    ["PK\x03\x04\x00", "no whole .xlsx workbook"],
    ["\x01\x00\x00\x02", "neither text nor a workbook"],
    ["a,b\n1,x\n2,T cell, naive\n3,y", "3 fields in row 3, but 2 in its header"],
    ["a\tb\nx\t1,234\ny\t987", '"1,234" in row 2 of the column "b", which may be 1234 or 1.234'],
    ["a;b\nx;1.234", "Set the decimal option"],
  ])("refuses %j", async (content, message) => {
    await expect(rowsOf(content)).rejects.toThrow(message);
  });
});
