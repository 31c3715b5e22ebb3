// A bare matrix or data frame, and whatever lies beside it in a list or workspace.

import { type Column, pickColumn } from "../../data/column.ts";
import type { Assay } from "../../data/dataset-parts.ts";
import type { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Matrix } from "../../data/matrix.ts";
import { Table } from "../../data/table.ts";
import { cellLikeness } from "../count-table/layout.ts";
import { toEmbedding } from "./annotations.ts";
import { type Axis, addColumn, matchAll, named, tableOf, toCells, toGenes } from "./axes.ts";
import { type Context, type Converted, optionalParts } from "./context.ts";
import { assemble, COUNTS_NAME, type Frame, placeMain } from "./expression.ts";
import { isFrame, rowNamesOf, toColumn } from "./frames.ts";
import { notReadable } from "./limits.ts";
import { columnAxis, describeMatrix, isMatrix, type RMatrix, rowAxis, transposed } from "./matrices.ts";
import { entriesOf, type RValue, textOf } from "./values.ts";

const POSITIONS_NAME = /^(spatial[._]?)?(coord(inate)?s?|pos(itions?)?|loc(ation)?s?|xy|spatial)$/i;

/** Genes are the rows, unless the user or the names say otherwise. */
function oriented(matrix: RMatrix, rows: Context["rows"]): RMatrix {
  const seemCells = cellLikeness(matrix.rowNames ?? []) > cellLikeness(matrix.columnNames ?? []);
  return (rows ? rows === "cells" : seemCells) ? transposed(matrix) : matrix;
}

function covers(names: readonly string[] | undefined, axis: Axis): boolean {
  const own = new Set(names);
  return axis.names?.every((name) => own.has(name)) === true;
}

/** The names that may say which row is which. A tibble has no row names, so any column of text may. */
function keysOf(value: RValue, matrix: RMatrix | undefined): (string[] | undefined)[] {
  if (isFrame(value)) return [rowNamesOf(value), ...entriesOf(value).map(([, column]) => textOf(column))];
  return [matrix ? matrix.rowNames : textOf(value?.attributes.get("names"))];
}

/** The parts that name all the cells, or all the genes, of the main matrix. */
async function readSiblings(context: Context, siblings: [string, RValue][], { cells, genes }: Frame) {
  const [cellColumns, geneColumns] = [new Map<string, Column>(), new Map<string, Column>()];
  const layers: [string, Matrix][] = [];
  const assays: [string, Assay][] = [];
  let pixel: Embedding | undefined;
  const embeddings = await optionalParts(context, "", siblings, async (value, name) => {
    const matrix = isMatrix(value) ? describeMatrix(value, name) : undefined;
    const column = matrix ? undefined : toColumn(value);
    const keys = keysOf(value, matrix);
    if (matrix && covers(matrix.columnNames, cells)) {
      const isLayer = matrix.nRows === genes.length && covers(matrix.rowNames, genes);
      const own = isLayer ? genes : rowAxis(matrix);
      const values = await assemble(context, [matrix], { cells, genes: own });
      if (isLayer) layers.push([name === "counts" ? "counts_1" : name, values]);
      else assays.push([name, { matrix: values, genes: toGenes(new Table({}, own.length), own) }]);
      return undefined;
    }
    const axis = [cells, genes].find((axis) => keys.some((names) => covers(names, axis)));
    const rows = axis && keys.find((names) => covers(names, axis));
    const columns = axis === cells ? cellColumns : geneColumns;
    if (axis === cells && matrix?.nColumns === 2 && POSITIONS_NAME.test(name)) {
      pixel = toEmbedding(value, cells, name);
    } else if (axis && isFrame(value)) {
      for (const [key, values] of tableOf(context, value, axis, name, rows).columns) addColumn(columns, key, values);
    } else if (axis === cells && matrix) {
      return toEmbedding(value, cells, name);
    } else if (axis && rows && column?.length === rows.length) {
      addColumn(columns, name, pickColumn(column, matchAll(axis, named(rows), name)));
    } else throw notReadable("It does not name the matrix's cells or genes.");
    return undefined;
  });
  return {
    layers: Object.fromEntries(layers),
    cells: toCells(new Table(cellColumns, cells.length), cells),
    genes: toGenes(new Table(geneColumns, genes.length), genes),
    assays: Object.fromEntries(assays),
    embeddings,
    spatial: pixel && { platform: "other" as const, pixel, sections: {} },
  };
}

export async function readPlain(
  context: Context,
  { name, value, siblings }: { name: string; value: RValue; siblings: [string, RValue][] },
): Promise<Converted> {
  if (context.assay !== undefined) {
    throw new CytosolError("NOT_FOUND", "A plain matrix has no assays. Leave out the assay option.");
  }
  const label = name || (isFrame(value) ? "the data frame" : "the matrix");
  const matrix = oriented(describeMatrix(value, label), context.rows);
  const frame = { cells: columnAxis(matrix), genes: rowAxis(matrix) };
  const main = await assemble(context, [matrix], { ...frame, claim: COUNTS_NAME.test(name) ? "counts" : undefined });
  const { counts, layers } = placeMain(main);
  const beside = await readSiblings(context, siblings, frame);
  return { main, label, parts: { ...beside, counts, layers: { ...beside.layers, ...layers } } };
}
