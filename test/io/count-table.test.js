import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { CytosolError, expression, info, joinPositions, read, readSheets, readTable } from "../../src/index.ts";
import { randomCounts, toCells } from "../support/matrices.js";
import { describeShared, sharedPath } from "../support/shared.js";
import { quiet, warningsOf } from "../support/warnings.js";
import { expectError } from "./support.js";
import { workbook } from "./tables.js";

const CLEAN = "gene,AAAACCCC-1,GGGGTTTT-1\nACTB,1234,0\nCD3É,0,7\nmt_x/1,12,1\n";
const CONTENT = {
  barcodes: ["AAAACCCC-1", "GGGGTTTT-1"],
  symbols: ["ACTB", "CD3É", "mt_x/1"],
  counts: [
    [1234, 0, 12],
    [0, 7, 1],
  ],
};
const open = (content, options) => read(Buffer.from(content), options);
const contentOf = async (data) => ({
  barcodes: data.cells.strings("barcode"),
  symbols: data.genes.strings("symbol"),
  counts: await toCells(data.counts),
});

describe("a table of counts", () => {
  it.each([
    ["commas", CLEAN],
    ["gzip", gzipSync(CLEAN)],
    ["tabs and no last newline", CLEAN.replaceAll(",", "\t").trim()],
    ["R's short header", CLEAN.slice(5).replaceAll(",", "\t")],
    [
      "R's spaces and quotes",
      CLEAN.slice(5)
        .replace(/[A-Zm][^,\n]*/g, '"$&"')
        .replaceAll(",", " "),
    ],
    ["runs of blanks", CLEAN.replaceAll(",", "   ")],
    ["an empty corner", CLEAN.slice(4)],
    ["every field quoted", CLEAN.replace(/[^,\n]+/g, '"$&"')],
    ["padding", CLEAN.replaceAll(",", " , ")],
    ["floats", CLEAN.replace(/,(\d+)/g, ",$1.0")],
    ["exponents", CLEAN.replace("1234", "1.234e+03")],
    ["decimal commas", CLEAN.replaceAll(",", ";").replace(/;(\d+)/g, ";$1,0")],
    ["commas between thousands", CLEAN.replace("1234", '"1,234"')],
    ["points between thousands", CLEAN.replaceAll(",", ";").replace("1234", "1.234")],
    ["spaces between thousands", CLEAN.replace("1234", "1\u00a0234")],
    ["a mark, a hint, CRLF and blank rows", `\ufeffsep=,\r\n${CLEAN.replaceAll("\n", "\r\n,,\r\n")}`],
    ["carriage returns", CLEAN.replaceAll("\n", "\r")],
    ["empty columns", CLEAN.replaceAll("\n", ",,\n")],
    ["a title and comments", `# made today\nRaw counts\n\n${CLEAN}# the end\n`],
    ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
    ["Windows-1252", Buffer.from(CLEAN, "latin1")],
    [
      "row numbers",
      CLEAN.trim()
        .split("\n")
        .map((line, row) => `"${row || ""}",${line}`)
        .join("\n"),
    ],
    ["remarks after the counts", CLEAN.replace("\n", ",note\r").replaceAll("\n", ',"so, so"\n').replace("\r", "\n")],
    ["its names last", CLEAN.replace(/^([^,\n]*),(.*)$/gm, "$2,$1")],
    ["cells as rows", ",ACTB,CD3É,mt_x/1\nAAAACCCC-1,1234,0,12\nGGGGTTTT-1,0,7,1"],
    [
      "a workbook",
      workbook({
        Counts: CLEAN.trim()
          .split("\n")
          .map((line) => line.split(",").map((x) => (/^\d+$/.test(x) ? Number(x) : x))),
      }),
    ],
  ])("is the same with %s", async (_, content) => {
    expect(
      await warningsOf(async (control) => expect(await contentOf(await open(content, control))).toEqual(CONTENT)),
    ).toBe("");
  });

  it("keeps the columns that come before the counts", async () => {
    const counted = await open(
      "# Program:featureCounts\nGeneid\tChr\tStart\tEnd\tStrand\tLength\ta.bam\nENSG00000000001\t1\t5\t9\t+\t5\t3\n",
    );
    expect(counted.genes.toJSON()).toEqual([
      { id: "ENSG00000000001", symbol: "ENSG00000000001", Chr: 1, Start: 5, End: 9, Strand: "+", Length: 5 },
    ]);
    expect(await toCells(counted.counts)).toEqual([[3]]);
    const named = await open("a,b,c1\nENSG00000000001,ACTB,1\nENSG00000000002,,2");
    expect(named.genes.strings("symbol")).toEqual(["ACTB", "ENSG00000000002"]);
    const typed = await open("cell,type,ACTB\nAAAACCCC,B,1");
    expect(typed.cells.toJSON()).toEqual([{ barcode: "AAAACCCC", type: "B" }]);
  });

  it("says when nothing shows its orientation, and takes an option", async () => {
    expect(await warningsOf((control) => open(",a,b\nc,1,2", control))).toMatch(/taken for genes.*rows option/);
    expect((await open(",a,b\nc,1,2", { rows: "cells" })).genes.strings("id")).toEqual(["a", "b"]);
  });

  it("does not take logs or scaled values for counts", async () => {
    expect((await open("gene,a\nACTB,1.5", quiet)).layers.normalized.kind).toBe("log");
    expect((await open("gene,a\nACTB,-3", quiet)).layers.X.kind).toBe("other");
    expect(await warningsOf((control) => open("gene,a\nACTB,100.5", control))).toMatch(
      /fractions, which are taken as counts/,
    );
  });

  it("leaves out a spreadsheet's totals", async () => {
    const content = "gene,a,b,Total\nACTB,1,2,3\nCD4,0,4,4\nSum,1,6,7";
    expect((await toCells((await open(content, quiet)).counts)).flat()).toEqual([1, 0, 2, 4]);
    expect(await warningsOf((control) => open(content, control))).toMatch(/ends with "Total".*ends with "Sum"/s);
  });

  it("warns of dates among the genes, and of repeated cells", async () => {
    expect(await warningsOf((control) => open("gene,a,a\nACTB,1,1\n1-Mar,2,2", control))).toMatch(
      /"1-Mar".*repeats 1 cell name/s,
    );
  });

  it.each([
    [CLEAN.replace(",7", ",NA"), /missing value in row 3 \("CD3É"\), column "GGGGTTTT-1"/],
    [CLEAN.replace(",7", ",7x"), /"7x" in row 3.*not a finite number/],
    [CLEAN.replace(",7", ",Inf"), /"Inf" in row 3/],
    [CLEAN.slice(0, -3), /only 1 of 2 values in row 4/],
    [CLEAN.replace(",7", ",7,8"), /more than the 2 values/],
    ["ACTB,1,0,0\nCD4,0,0,2", /has no header/],
    ["AAAACCCC,GGGGTTTT\n1,2\n3,4", /has counts in its first column/],
  ])("refuses %j", (content, message) => expectError(open(content), "BAD_FILE", message));

  it("is not a table of labels", () =>
    expectError(open("barcode,type\na,B\nb,T"), "UNSUPPORTED_FORMAT", /has no counts below "barcode", "type"/));

  it.each([
    ["genes", 600, 3800],
    ["cells", 3800, 600],
    ["genes", 40, 70_000],
  ])("reads many batches of %s", async (rows, nCells, nGenes) => {
    const cells = randomCounts(nCells, nGenes, { max: 300 });
    const grid = rows === "cells" ? cells : cells[0].map((_, gene) => cells.map((cell) => cell[gene]));
    const text = [["", ...grid[0].map((_, at) => `a${at}`)], ...grid.map((values, at) => [`b${at}`, ...values])].join(
      "\n",
    );
    expect(String(await toCells((await open(text, { rows })).counts)) === String(cells)).toBe(true);
  });

  it("gives a result or a CytosolError however it is cut or corrupted", async () => {
    const files = [
      Buffer.from(CLEAN),
      Buffer.from(CLEAN.replace(/[^,\n]+/g, '"$&"')),
      workbook({
        A: [
          ["gene", "a"],
          ["ACTB", 1],
        ],
      }),
    ];
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from(',;"\n\r\t .#0')));
    const damage = fc.tuple(
      fc.constantFrom(...files),
      fc.array(fc.tuple(fc.nat(), byte), { maxLength: 4 }),
      fc.nat(40),
    );
    const isHandled = async ([file, changes, cut]) => {
      const bytes = Uint8Array.from(file.subarray(0, file.length - (cut > 20 ? 0 : cut)));
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      for (const reader of [read, readTable]) {
        await reader(bytes, quiet).catch((error) => {
          if (!(error instanceof CytosolError) || error.code === "INTERNAL") throw error;
        });
      }
    };
    await fc.assert(fc.asyncProperty(damage, isHandled), { seed: 1, numRuns: 300 });
  });
});

describeShared("real tables", () => {
  const data = (path) => sharedPath("data", path);

  it("of spots by genes, with positions", async () => {
    const path = data("mob/counts_spots_by_genes.tsv.gz");
    expect(await info(path)).toMatchObject({
      format: "table",
      nCells: 262,
      nGenes: 16_218,
      nonzeros: 1_701_556,
      sum: 7_822_908,
    });
    const placed = await joinPositions(await read(path), data("mob/positions.tsv"));
    expect(Array.from(placed.cells, (_, cell) => placed.spatial.pixel.point(cell).join("x"))).toEqual(
      placed.cells.strings("barcode"),
    );
  });

  it("of hashtags and of GeoMx regions", async () => {
    const tags = await read(data("hto-bal-8tag/hto_counts.csv"));
    expect([tags.nGenes, tags.nCells]).toEqual([8, 11_579]);
    expect([...(await expression(tags, ["BAL 01"], { layer: "counts" })).numbers("BAL 01").slice(0, 3)]).toEqual([
      18, 15, 9,
    ]);
    const regions = await read(data("geomx-dkd/Kidney_Raw_TargetCountMatrix.txt.gz"), quiet);
    expect([regions.nGenes, regions.nCells]).toEqual([18_504, 231]);
  });

  it("of markers", async () => {
    const panglao = await readTable(data("markers/official/PanglaoDB_markers_27_Mar_2020.tsv.gz"));
    expect([panglao.length, panglao.names.length]).toEqual([8286, 14]);
    const sheets = await readSheets(data("markers/workbooks/tonsil_markers_Spatial_snn_res.0.3.xlsx"));
    expect([...sheets].map(([name, table]) => [name, table.names.at(-1)])).toEqual(
      Array.from({ length: 9 }, (_, cluster) => [`Cluster-${cluster}`, "gene"]),
    );
  });
});
