// Embeddings, graphs and free metadata.
import { range } from "../../data/arrays.ts";
import { concatColumns, pickColumn, valueAt } from "../../data/column.ts";
import { Embedding } from "../../data/embedding.ts";
import { Factor } from "../../data/factor.ts";
import { Graph } from "../../data/graph.ts";
import type { Metadata, MetadataValue } from "../../data/metadata.ts";
import { withKeys } from "../h5ad/read-tables.ts";
import { type Axis, matchAll, tableOf } from "./axes.ts";
import { type Context, optionalParts } from "./context.ts";
import { isFrame, rowNamesOf, toColumn } from "./frames.ts";
import { inconsistent, notReadable } from "./limits.ts";
import { columnAxis, describeMatrix, rowAxis } from "./matrices.ts";
import { entriesOf, numbersOf, RList, type RValue } from "./values.ts";

const MAX_METADATA_DEPTH = 16;

/** A dense matrix with a row for each item of `axis`. An item that it lacks gets `missing`. */
export function toEmbedding(value: RValue, axis: Axis, label: string, missing = Number.NaN): Embedding | undefined {
  const matrix = describeMatrix(value, label);
  const { nRows, nColumns: dims } = matrix;
  if (nRows === 0 || dims === 0) return undefined;
  if (matrix.layout.kind !== "dense") throw notReadable("It is sparse.");
  const rows = matchAll(axis, rowAxis(matrix), label);
  const stored = concatColumns(matrix.values.map((vector) => vector.values())) as Float64Array;
  const values = new Float64Array(axis.length * dims);
  for (let item = 0; item < rows.length; item++) {
    const row = rows[item];
    for (let dim = 0; dim < dims; dim++) values[item * dims + dim] = row < 0 ? missing : stored[dim * nRows + row];
  }
  return new Embedding(values, dims);
}

/** A row's entries are the edges from its cell. */
export function toGraph(value: RValue, cells: Axis, label: string): Graph {
  const matrix = describeMatrix(value, label);
  const { layout } = matrix;
  if (layout.kind !== "compressed" || layout.by !== "column") throw notReadable("It is no dgCMatrix.");
  const [rowCells, columnCells] = [rowAxis, columnAxis].map((axisOf) => matchAll(axisOf(matrix), cells, label));
  const [rows, stored] = [layout.indices.values(), matrix.values[0].values()];
  const forEachEdge = (visit: (from: number, to: number, entry: number) => void) => {
    for (const [column, to] of columnCells.entries()) {
      for (let entry = layout.offsets[column], end = layout.offsets[column + 1]; entry < end; entry++) {
        const from = rowCells[rows[entry]];
        if (from === undefined) throw inconsistent(`${label} has an index out of range`);
        if (from >= 0 && to >= 0) visit(from, to, entry);
      }
    }
  };
  const offsets = new Int32Array(cells.length + 1);
  forEachEdge((from) => offsets[from + 1]++);
  for (let cell = 0; cell < cells.length; cell++) offsets[cell + 1] += offsets[cell];
  const next = offsets.slice();
  const [targets, weights] = [new Int32Array(offsets[cells.length]), new Float64Array(offsets[cells.length])];
  forEachEdge((from, to, entry) => {
    targets[next[from]] = to;
    weights[next[from]++] = stored[entry];
  });
  return new Graph({ offsets, targets, weights, kind: "similarity" });
}

function rowCount(frame: RValue): number {
  const counted = numbersOf(frame?.attributes.get("nrows"))?.[0] ?? numbersOf(frame?.attributes.get("row.names"))?.[1];
  return rowNamesOf(frame)?.length ?? Math.abs(counted ?? 0);
}

/** Vectors, data frames, and lists of those. */
export function toMetadata(context: Context, list: RValue, group: string, depth = 0): Promise<Metadata> {
  return optionalParts<RValue, MetadataValue>(context, group, entriesOf(list), (value, label) => {
    if (!value) return null;
    if (isFrame(value)) {
      const names = rowNamesOf(value);
      const table = tableOf(context, value, { length: rowCount(value), names }, label);
      return names ? withKeys(table, [["name", names]]) : table;
    }
    // An environment has tags, and can hold itself.
    if (value instanceof RList && !value.tags && depth < MAX_METADATA_DEPTH) {
      return toMetadata(context, value, label, depth + 1);
    }
    const column = toColumn(value);
    if (!column) throw notReadable("It is no vector, list or data frame.");
    const shape = numbersOf(value.get("dim"));
    if (!shape || column instanceof Factor) return column.length === 1 ? valueAt(column, 0) : column;
    // R's first index varies fastest, and that of a ShapedArray slowest.
    if (shape.length !== 2 || shape[0] * shape[1] !== column.length) throw notReadable("It is no plain matrix.");
    const [nRows, nColumns] = shape;
    const order = range(0, column.length).map((at) => (at % nColumns) * nRows + Math.floor(at / nColumns));
    return { shape: [nRows, nColumns], values: pickColumn(column, order) };
  });
}
