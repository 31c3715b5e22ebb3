import { Dataset, read, simulate } from "../../../src/index.ts";
import { toCells, toSparse } from "../../support/matrices.js";
import { readLines, sharedPath } from "../../support/shared.js";
import { withDoublets } from "./truth.js";

/** Simulated cells of four types, of which the last tenth are doublets. `unlike` marks those of two types. */
export async function mixture(nCells = 300, seed = 1) {
  const count = nCells / 10;
  const source = await simulate({
    cells: nCells + count,
    genes: 400,
    types: 4,
    domains: 1,
    depth: 1500,
    poorShare: 0,
    seed,
  });
  const { cells, truth } = withDoublets(await toCells(source.counts), count);
  const type = source.cells.strings("cellType");
  const columns = { barcode: cells.map((_, cell) => `s${seed}-${cell}`), type: type.slice(0, nCells), truth };
  const unlike = truth.map((isDoublet, cell) => isDoublet && type[cell] !== type[cell + count]);
  const data = new Dataset({ counts: toSparse(cells), genes: source.genes }).withCellColumns(columns);
  return { data, cells, truth, unlike, partner: (cell) => type[cell + count] };
}

export async function cellLines() {
  const [names, ...rows] = readLines("data/doublets-cell-lines/labels.tsv").map((line) => line.split("\t"));
  const truth = rows.map((row) => row[names.indexOf("doublet")] === "1");
  return { data: await read(sharedPath("data/doublets-cell-lines")), truth };
}

export const scoresOf = ({ cells }) => cells.numbers("doubletScore");
export const callsOf = ({ cells }) => cells.strings("doubletClass").map((name) => name === "doublet");
export const countOf = (flags) => flags.filter(Boolean).length;
