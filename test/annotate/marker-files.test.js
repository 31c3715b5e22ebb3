// Marker lists as people lay them out.
import { writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { readMarkers } from "../../src/index.ts";
import { workbook } from "../io/tables.js";
import { workingFolder } from "../support/commands.js";

const folder = workingFolder();
const TYPES = { "B cells": ["MS4A1", "CD79A"], "T cells": ["CD3E", "CD3D"] };
const sheets = (toRows) =>
  Object.fromEntries(Object.entries(TYPES).map(([type, genes]) => [type, toRows(genes, type)]));
const ONE_EACH = sheets((genes) => genes.map((gene) => [gene]));
const WIDE = [Object.keys(TYPES), ["MS4A1", "CD3E"], ["CD79A", "CD3D"]];
const LONG = [
  ["Cell type", "Marker"],
  ["B cells", "MS4A1"],
  ["T cells", "CD3D"],
];

async function read(name, content, options) {
  writeFileSync(folder.path(name), content);
  const [types, warnings] = [{}, []];
  const list = await readMarkers(folder.path(name), { ...options, onWarning: ({ message }) => warnings.push(message) });
  for (const { cellType, gene } of list) types[cellType] = [...(types[cellType] ?? []), gene];
  return { types, warnings };
}

it.each(
  Object.entries({
    "long.csv": "Gene,Cell type\nMS4A1,B cells\nCD3E,T cells\nCD79A,B cells\nCD3D,T cells\nCD3D,T cells\n",
    "joined.csv": 'cellName,markers\nB cells,"MS4A1, CD79A"\nT cells,"CD3E,CD3D"\n',
    "merged.csv": "cellType,gene\nB cells,MS4A1\n,CD79A\nT cells,CD3E\n,CD3D\n",
    "pairs.tsv": "B cells\tMS4A1\nB cells\tCD79A\nT cells\tCD3E\nT cells\tCD3D\n",
    "columns.csv": "B cells,T cells\nMS4A1,CD3E\nCD79A,CD3D\n",
    "rows.csv": "B cells,MS4A1,CD79A\nT cells,CD3E,CD3D\n",
    "sets.gmt": "B cells\tna\tMS4A1\tCD79A\nT cells\tna\tCD3E\tCD3D\n",
    "sets.json": '\ufeff{"B cells": ["MS4A1", "CD79A"], "T cells": ["CD3E", "CD3D"]}',
    "seurat.csv":
      "avg_log2FC,pct.1,cluster,gene\n3,0.2,B cells,CD79A\n2,0.9,B cells,MS4A1\n2,1,T cells,CD3E\n1,1,T cells,CD3D\n",
    "votes.csv":
      "type,category,label,marker\nbroad,immune,immune,PTPRC\nfine,immune,B cells,MS4A1\nfine,immune,B cells,CD79A\nfine,immune,T cells,CD3E\nfine,immune,T cells,CD3D\n",
    "bare.xlsx": workbook({
      "B cells": [["MS4A1"], ["CD79A"]],
      "T cells": [
        [2.5, "CD3E"],
        [1.5, "CD3D"],
      ],
    }),
    "headed.xlsx": workbook({
      Notes: [["Markers for the second experiment"]],
      "B cells": [
        ["score", "Marker"],
        [2, "MS4A1"],
        [1, "CD79A"],
      ],
      "T cells": [["T cell genes"], ["CD3E"], ["CD3D"]],
    }),
    "numbered.csv": "Cell type,Marker 1,Marker 2,Marker 3\nB cells,MS4A1,CD79A\nT cells,CD3E,,CD3D\n",
    "spilling.csv": "Cell type,Markers,\nB cells,MS4A1,CD79A\nT cells,CD3E,CD3D\n",
    "canonical.csv": 'Cell type,Canonical markers\nB cells,"MS4A1 (CD20), CD79A"\nT cells,CD3E CD3D\n',
    "unknown-genes.csv": 'Cell type,Top hits\nB cells,MS4A1|CD79A\nT cells,"CD3E\nCD3D"\n',
    "unknown-types.csv": "Zelltyp,Gene\nB cells,MS4A1\nB cells,CD79A\nT cells,CD3E\nT cells,CD3D\n",
    "printed.csv": `celltype,genes\nB cells,"['MS4A1', 'CD79A']"\nT cells,"c(""CD3E"", ""CD3D"")"\n`,
    "padded.csv": '"","B cells","T cells"\n"1","MS4A1","CD3E"\n"2","CD79A","CD3D"\n"3",NA,"CD3D"\n"4",NA,NA\n',
    "type-last.csv": "MS4A1,CD79A,B cells\nCD3E,CD3D,T cells\n",
    "reversed.csv": "MS4A1,B cells\nCD79A,B cells\nCD3E,T cells\nCD3D,T cells\n",
    "falls.csv":
      "cell_type,gene,log2FC\nB cells,MS4A1,3\nB cells,CD3D,-4\nB cells,CD79A,2\nT cells,CD3E,2\nT cells,CD3D,1\n",
    "lines.txt": "B cells: MS4A1, CD79A\nT cells: CD3E, CD3D\n",
    "sets.yaml": "B cells:\n  - MS4A1\n  - CD79A\nT cells: [CD3E, CD3D]\n",
    "loose.json": '{"B cells": "MS4A1, CD79A", "T cells": [" CD3E", null, "CD3D"]}',
    "columns.json": '{"cellType": ["B cells", "T cells"], "gene": [["MS4A1", "CD79A"], "CD3E;CD3D"]}',
    "across.xlsx": workbook(sheets((genes) => [genes])),
    "titled.xlsx": workbook({
      README: [["Version", "v2"]],
      ...sheets((genes, type) => [[type], ...genes.map((gene) => [gene])]),
    }),
    "noted.xlsx": workbook(sheets((genes) => genes.map((gene) => [gene, "a usual marker"]))),
    "described.xlsx": workbook(
      sheets((genes) => [["Symbol", "Name"], ...genes.map((gene) => [gene, `${gene} protein`])]),
    ),
    "wide.xlsx": workbook({ Markers: WIDE, Notes: [["From the first experiment"]] }),
  }),
)("reads %s", async (name, content) => {
  expect(await read(name, content)).toEqual({ types: TYPES, warnings: [] });
});

it.each([
  [
    "negative.csv",
    'Type,Positive markers,Negative markers\nB cells,"MS4A1,CD79A",CD3D\nT cells,"CD3E,CD3D",CD19\n',
    /"Negative markers"/,
  ],
  [
    "sctype.csv",
    'tissueType,cellName,geneSymbolmore1,geneSymbolmore2\nBlood,B cells,"MS4A1,CD79A",CD3D\nBlood,T cells,"CD3E,CD3D",\n',
    /negative markers/,
  ],
  [
    "signs.csv",
    'type,gene,direction\nB cells,"MS4A1,CD79A",+\nB cells,CD3D,-\nT cells,"CD3E,CD3D",+\n',
    /1 negative marker/,
  ],
  [
    "panel.csv",
    "Gene,Annotation\nMS4A1,B cells\nCD79A,B cells\nACTB,\nCD3E,T cells\nCD3D,T cells\nLYZ,NA\n",
    /no type in 2 of its rows/,
  ],
  ["summary.xlsx", workbook({ Summary: LONG, ...ONE_EACH }), /not "Summary"/],
])("says what it leaves out of %s", async (name, content, warning) => {
  expect(await read(name, content)).toEqual({ types: TYPES, warnings: [expect.stringMatching(warning)] });
});

it("warns of two sheets that each have a column for each type, and reads the one that is named", async () => {
  const content = workbook({ Human: WIDE, Mouse: [Object.keys(TYPES), ["Ms4a1", "Cd3e"], ["Cd79a", "Cd3d"]] });
  expect((await read("two.xlsx", content)).warnings.join()).toMatch(/several columns/);
  expect(await read("two.xlsx", content, { sheet: "human" })).toEqual({ types: TYPES, warnings: [] });
});

it("tells short names of types from genes, and takes an id for a missing symbol", async () => {
  const short = { Bcell: ["MS4A1", "CD79A"], NK: ["NKG7", "GNLY"], Mono: ["CD14", "LYZ"] };
  expect((await read("a.csv", "Bcell,MS4A1,CD79A\nNK,NKG7,GNLY\nMono,CD14,LYZ\n")).types).toEqual(short);
  expect((await read("b.csv", "Bcell,NK,Mono\nMS4A1,NKG7,CD14\nCD79A,GNLY,LYZ\n")).types).toEqual(short);
  const ids = "type,symbol,ensembl_id\nB,,ENSG00000156738\nB,CD79A,\n";
  expect((await read("c.csv", ids)).types).toEqual({ B: ["ENSG00000156738", "CD79A"] });
});

it.each([
  ["either.csv", "TH1,IFNG,TBX21\nTH2,IL4,GATA3\nTH17,IL17A,RORC\n", /could be types or genes/],
  ["unclear.csv", "Gene,Kind,Source\nMS4A1,B cells,a paper\nCD79A,B cells,a paper\n", /Name that column cellType/],
  ["no-types.csv", "Marker 1,Marker 2\nMS4A1,CD79A\nCD3E,CD3D\n", /Name that column cellType/],
  ["empty.json", "[]", /has no markers/],
])("refuses %s", async (name, content, message) => {
  await expect(read(name, content)).rejects.toMatchObject({
    code: "BAD_FILE",
    message: expect.stringMatching(message),
  });
});
