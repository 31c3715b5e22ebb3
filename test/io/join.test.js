import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, it } from "vitest";
import { Dataset, joinCells, joinGenes, joinPositions, merge, Table } from "../../src/index.ts";
import { toSparse } from "../support/matrices.js";
import { quiet, warningsOf } from "../support/warnings.js";
import { expectError } from "./support.js";

const withBarcodes = (...barcode) =>
  new Dataset({
    counts: toSparse(barcode.map(() => [1, 2, 3])),
    cells: { barcode },
    genes: { id: ["ENSG01", "ENSG02", "ENSG03"], symbol: ["TBCE", "TBCE", "MT-CO1"] },
  });
const data = withBarcodes("AC-1", "GT-1", "TT-1");
const file = (...lines) => Buffer.from(lines.join("\n"));

describe("joinCells", () => {
  it.each([
    ["in another order", file("barcode,type,n", "TT-1,B,3", "AC-1,T,1", "GT-1,B,2")],
    ["with row numbers", file('"","Barcode","type","n"', "1,TT-1,B,3", "2,AC-1,T,1", "3,GT-1,B,2")],
    ["with barcodes last", file("type;n;name", "B;3;TT-1", "T;1;AC-1", "B;2;GT-1")],
    ["with R's header", file("type n", "TT-1 B 3", "AC-1 T 1", "GT-1 B 2", "GT-1 B 2")],
    ["in memory", new Table({ cell: ["TT-1", "AC-1", "GT-1"], type: ["B", "T", "B"], n: [3, 1, 2] })],
  ])("matches rows %s by barcode", async (_, table) => {
    const check = async (control) =>
      expect((await joinCells(data, table, control)).cells.toJSON()).toEqual([
        { barcode: "AC-1", type: "T", n: 1 },
        { barcode: "GT-1", type: "B", n: 2 },
        { barcode: "TT-1", type: "B", n: 3 },
      ]);
    expect(await warningsOf(check)).toBe("");
  });

  it.each([
    [
      ["AC-1", "GT-1"],
      ["GT", "AC"],
    ],
    [
      ["AC-1", "GT-2"],
      ["GT.2", "AC.1"],
    ],
    [
      ["AC", "1_GT"],
      ["X1_GT.1", "AC-1"],
    ],
  ])("joins %j to %j, and says so", async (ours, theirs) => {
    const table = new Table({ barcode: theirs, n: [2, 1] });
    const check = async (control) =>
      expect((await joinCells(withBarcodes(...ours), table, control)).cells.column("n")).toEqual([1, 2]);
    expect(await warningsOf(check)).toMatch(/2 names that match only apart from a suffix "-1" or ".1"/);
  });

  it("never takes another library's barcode, or a row number, for a cell's", async () => {
    await expectError(
      joinCells(data, file("barcode,n", "AC-2,1")),
      "BAD_FILE",
      /names none of the cells: it has "AC-2"/,
    );
    const numbered = await joinCells(withBarcodes("1", "2"), file(",cell_id,n", "1,2,20", "2,1,10"));
    expect([...numbered.cells.numbers("n")]).toEqual([10, 20]);
  });

  it("tells of missing cells, strangers and replaced columns", async () => {
    const warnings = await warningsOf((control) =>
      joinCells(data.withCellColumns({ n: [0, 0, 0] }), file("barcode,n", "AC-1,1", "CC-1,2"), control),
    );
    expect(warnings).toMatch(/replaces the data's "n".*no row for 2 cells.*Ignored 1 of the rows.*"CC-1"/s);
  });

  it("keeps samples with the same barcodes apart", async () => {
    const both = await merge({ a: withBarcodes("AC-1"), b: withBarcodes("AC-1") });
    const table = file("barcode,Sample,n", "AC-1,b,2", "AC-1,a,1");
    expect([...(await joinCells(both, table)).cells.numbers("n")]).toEqual([1, 2]);
    const repeated = both.withCellColumns({ barcode: ["AC-1", "AC-1"] });
    expect([...(await joinCells(repeated, table)).cells.numbers("n")]).toEqual([1, 2]);
    const one = data.withCellColumns({ sample: ["a", "a", "a"] });
    const others = file("barcode,sample,n", "AC-1,a,1", "AC-1,b,2", "GT-1,b,3");
    expect([...(await joinCells(one, others, quiet)).cells.numbers("n")]).toEqual([1, Number.NaN, Number.NaN]);
    await expectError(joinCells(repeated, file("barcode,n", "AC-1,1")), "AMBIGUOUS", /barcode of several cells/);
    await expectError(joinCells(data, table, { columns: ["n"] }), "BAD_FILE", /gives "AC-1" both 2 and 1/);
  });
});

describe("joinGenes", () => {
  it("matches ids without their versions, and symbols in any case", async () => {
    const byId = await joinGenes(data, file("id,length", "ENSG02.7,20", "ENSG01.1,10"), quiet);
    expect([...byId.genes.numbers("length")]).toEqual([10, 20, Number.NaN]);
    const bySymbol = await joinGenes(data, file("gene,chr", "mt.Co1,M", "TBCE,one"), quiet);
    expect(bySymbol.genes.strings("chr")).toEqual(["one", "one", "M"]);
  });

  it("renames only the genes that it lists", async () => {
    const renamed = await joinGenes(data, file("id,symbol", "ENSG02,NEW"), quiet);
    expect(renamed.genes.strings("symbol")).toEqual(["TBCE", "NEW", "MT-CO1"]);
  });
});

describe("joinPositions", () => {
  const spots = ["CC-1,0,0,0,1,1", "TT-1,1,1,3,30,300.5", "AC-1,1,0,2,10,100", "GT-1,1,2,4,20,200"];
  const pixels = [100, 10, 200, 20, 300.5, 30];

  it.each([
    ["with", ["barcode,in_tissue,array_row,array_col,pxl_row_in_fullres,pxl_col_in_fullres", ...spots]],
    ["without", spots],
    ["with a cell in place of", spots.toReversed()],
  ])("reads Space Ranger's table %s a header, with x the pixel column", async (_, lines) => {
    const { spatial } = await joinPositions(data, file(...lines));
    expect([spatial.platform, [...spatial.pixel.values], [...spatial.array.values]]).toEqual([
      "visium",
      pixels,
      [0, 2, 2, 4, 1, 3],
    ]);
  });

  it.each([
    [["Y;Barcode;X", "30;TT-1;300,5", "10;AC-1;100", "20;GT-1;200"]],
    [["TT-1 300.5 30", "AC-1 100 10", "GT-1 200 20"]],
    [["xcoord,ycoord", "TT-1,300.5,30", "AC-1,100,10", "GT-1,200,20"]],
  ])("finds x and y in %j", async (lines) => {
    expect([...(await joinPositions(data, file(...lines))).spatial.pixel.values]).toEqual(pixels);
  });

  it("reads Parquet", async () => {
    const columns = { cell_id: ["TT-1", "AC-1", "GT-1"], x_centroid: [300.5, 100, 200], y_centroid: [30, 10, 20] };
    const columnData = Object.entries(columns).map(([name, values]) => ({ name, data: values }));
    const { spatial } = await joinPositions(data, parquetWriteBuffer({ columnData }));
    expect([spatial.platform, [...spatial.pixel.values]]).toEqual(["xenium", pixels]);
  });

  it("keeps cells without a position, and refuses what is no number", async () => {
    const check = async (control) =>
      expect([
        ...(await joinPositions(data, file("barcode,x,y", "GT-1,1,2", "TT-1,1,NA"), control)).spatial.pixel.values,
      ]).toEqual([Number.NaN, Number.NaN, 1, 2, Number.NaN, Number.NaN]);
    expect(await warningsOf(check)).toMatch(/no position for 2 cells/);
    await expectError(
      joinPositions(data, file("barcode,x,y", "GT-1,1,2", "TT-1,1,far")),
      "BAD_FILE",
      /"far" in row 3 of the column "y"/,
    );
    await expectError(joinPositions(data, file("barcode,a,b,c", "GT-1,1,2,3")), "BAD_FILE", /Name two of them x and y/);
  });
});
