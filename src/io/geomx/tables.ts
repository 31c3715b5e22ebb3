// The three tables of a GeoMx export: as files, as sheets of one workbook, or in memory.
import { isNumberArray } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome } from "../../data/format.ts";
import { denseMatrix } from "../../data/matrix-input.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { readHead } from "../content.ts";
import { sheetLines } from "../count-table/lines.ts";
import { FRACTIONS } from "../count-table/read.ts";
import { ofGrid, ofTable, type SideTable } from "../join/side-table.ts";
import { read } from "../read.ts";
import { baseName, type InputFile, openSource, type Source } from "../source.ts";
import { findName, SYMBOL_NAMES, simpleName } from "../table/fields.ts";
import { type Grid, openTable, readGrids } from "../table/grid.ts";
import { isNumber } from "../table/numbers.ts";
import { isZip } from "../table/workbook.ts";

type Given = Source | Table<object>;

interface Sources {
  samples: Given | undefined;
  features: Given | undefined;
  sheet: string | undefined;
  decimal: "." | "," | undefined;
}

export interface Export {
  /** The counts, with whatever their own table says of segments and targets. */
  data: Dataset;
  /** Of the counts, for messages and for the history. */
  name: string;
  file?: string;
  samples?: SideTable;
  features?: SideTable;
}

/** The instrument's names, best first. */
const SHEETS = {
  counts: ["TargetCountMatrix", "BioProbeCountMatrix"],
  samples: ["SegmentProperties"],
  features: ["TargetProperties", "BioProbeProperties"],
};

function namedSheet(grids: readonly Grid[], wanted: readonly string[]): Grid | undefined {
  const names = grids.map(({ sheet = "" }) => sheet);
  const name = findName(names, ...wanted);
  return name === undefined ? undefined : grids[names.indexOf(name)];
}

function best(grids: readonly Grid[], score: (grid: Grid) => number): Grid | undefined {
  const scores = grids.map(score);
  const most = Math.max(0, ...scores);
  return most > 0 ? grids[scores.indexOf(most)] : undefined;
}

function countSheet(grids: readonly Grid[], sheet: string | undefined): Grid {
  const named = namedSheet(grids, sheet === undefined ? SHEETS.counts : [sheet]);
  if (sheet !== undefined && !named)
    throw notFound(
      "sheet",
      sheet,
      grids.flatMap((grid) => grid.sheet ?? []),
    );
  const nNumbers = ({ rows }: Grid) => rows.length * rows[rows.length >> 1].filter(isNumber).length;
  return named ?? best(grids, nNumbers) ?? grids[0];
}

/** A Table of a column of names, and a column of counts for each segment. */
function fromTable(table: Table<object>): Dataset {
  const isCounts = (name: string) => {
    const column = table.column(name);
    return isNumberArray(column) || [...column].every((value) => value === null || typeof value === "number");
  };
  const labels = table.names.filter((name) => !isCounts(name));
  const key = findName(table.names, "TargetName") ?? findName(labels, ...SYMBOL_NAMES) ?? labels[0];
  const segments = table.names.filter((name) => name !== key && isCounts(name));
  if (key === undefined || segments.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `A Table of counts needs a column of the targets' names and one of numbers for each segment, but has ${listSome(table.names)}.`,
    );
  }
  const values = new Float64Array(segments.length * table.length);
  for (const [at, name] of segments.entries()) values.set(table.numbers(name), at * table.length);
  return new Dataset({
    counts: denseMatrix({ nCells: segments.length, nGenes: table.length, values }),
    cells: { barcode: segments },
    genes: [["id", table.strings(key)], ...table.select(...labels.filter((name) => name !== key)).columns],
  });
}

export async function openExport(counts: Given | Dataset, sources: Sources, control: Control): Promise<Export> {
  const { sheet, decimal } = sources;
  // A workbook is slow to unpack, and may be named for all three tables.
  const unpacked = new Map<Source, Grid[]>();
  async function gridsOf(source: Source, opened?: InputFile): Promise<Grid[]> {
    if (!unpacked.has(source)) {
      const { file, ...reporting } = await openTable(opened ?? source, control);
      unpacked.set(source, await readGrids(file, reporting));
    }
    return unpacked.get(source) ?? [];
  }

  let otherSheets: Grid[] = [];
  let countGrid: Grid | undefined;
  async function openCounts(): Promise<Export> {
    if (counts instanceof Dataset) return { data: counts, name: "the Dataset" };
    if (counts instanceof Table) return { data: fromTable(counts), name: "the Table of counts" };
    const { file, name } = await openSource(counts, control.options.signal).finally(() => control.throwIfAborted());
    let source = counts;
    if (file && isZip(await readHead(file))) {
      const grids = await gridsOf(counts, file);
      countGrid = countSheet(grids, sheet);
      otherSheets = grids.filter((grid) => grid !== countGrid);
      source = new File([...sheetLines(countGrid)], countGrid.name);
    }
    const data = await read(source, {
      signal: control.options.signal,
      // The negative probes' row is a geometric mean, so fractions are judged once that is set aside.
      onWarning: ({ message }) => message.endsWith(FRACTIONS) || control.warn(message),
      onProgress: ({ fraction }) => control.progress(fraction),
      rows: "genes",
      decimal: countGrid ? undefined : decimal,
    });
    return { data, name: countGrid?.name ?? name, file: (file && baseName(file)) || undefined };
  }
  const opened = await control.part(0, 0.9, openCounts);

  /** A sheet is known by its name, or else by how many of its rows name one of `keys`. */
  async function openSide(role: "samples" | "features", keys: string[]): Promise<SideTable | undefined> {
    const given = sources[role];
    if (given instanceof Table) return ofTable(given as Table, `the Table of ${role}`);
    const grids = given === undefined ? otherSheets : (await gridsOf(given)).filter((grid) => grid !== countGrid);
    const known = new Set(keys);
    const isKey = (field: string) => known.has(field);
    const isCounts = ({ sheet = "" }: Grid) => simpleName(sheet).endsWith("countmatrix");
    const grid =
      (given !== undefined && grids.length === 1 ? grids[0] : namedSheet(grids, SHEETS[role])) ??
      best(grids, (own) => (isCounts(own) ? 0 : own.rows.filter((row) => row.some(isKey)).length)) ??
      (given === undefined ? undefined : grids[0]);
    if (grid) return ofGrid(grid, decimal, isKey);
    if (given === undefined) return undefined;
    throw new CytosolError(
      "NOT_FOUND",
      `${opened.name} is the only sheet. Add one named ${describe(SHEETS[role][0])}.`,
    );
  }
  const { cells, genes } = opened.data;
  const samples = await control.part(0.9, 0.92, () => openSide("samples", cells.strings("barcode")));
  const features = await control.part(0.92, 1, () => openSide("features", genes.strings("symbol")));
  return { ...opened, samples, features };
}
