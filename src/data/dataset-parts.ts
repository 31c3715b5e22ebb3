// What a Dataset is made of, and the checks that its parts agree.
import { numbered } from "./arrays.ts";
import type { Value } from "./column.ts";
import { Embedding } from "./embedding.ts";
import { CytosolError } from "./errors.ts";
import { describe, formatCount, plural } from "./format.ts";
import { Graph } from "./graph.ts";
import { Matrix } from "./matrix.ts";
import type { Metadata, Step } from "./metadata.ts";
import type { Spatial } from "./spatial.ts";
import { type Columns, Table } from "./table.ts";

/** A row of `data.cells`. Reading a column that no step has added yet throws inside `filterCells`. */
export interface Cell extends Record<string, Value> {
  barcode: string;
  /** From `qcMetrics`. */
  nCounts: number;
  nGenes: number;
  percentMito: number;
  /** From `findClusters`. */
  cluster: string;
}

/** A row of `data.genes`. Ids are the key; symbols may repeat. */
export interface Gene extends Record<string, Value> {
  id: string;
  symbol: string;
  /** From `qcMetrics`. */
  nCells: number;
  nCounts: number;
  /** From `findVariableGenes`. */
  variable: boolean;
}

/** Values for the same cells over features of their own. */
export interface Assay {
  readonly matrix: Matrix;
  readonly genes: Table<Gene>;
}

/** Parts by name. */
type Named<Part> = Readonly<Record<string, Part>>;

export interface DatasetParts {
  /** The raw counts of cells × genes. A file may have none. */
  readonly counts: Matrix | undefined;
  /** Other matrices over the same cells and genes. */
  readonly layers: Named<Matrix>;
  /** A row for each cell, with its `barcode`. */
  readonly cells: Table<Cell>;
  /** A row for each gene, with its `id`, which is the key, and its `symbol`, which may repeat. */
  readonly genes: Table<Gene>;
  /** A point for each cell, such as "pca" and "umap". */
  readonly embeddings: Named<Embedding>;
  /** Edges between cells, such as "knn" and "snn". */
  readonly graphs: Named<Graph>;
  /** Positions and tissue images. */
  readonly spatial: Spatial | undefined;
  /** Antibodies, hashtags and other feature types. */
  readonly assays: Named<Assay>;
  /** AnnData's `raw`, which keeps its genes, and its matrices with a row for each, when the Dataset's are filtered. */
  readonly raw: (Assay & Partial<Pick<DatasetParts, "geneMatrices">>) | undefined;
  /** Tables and matrices with a row for each cell that are not embeddings. */
  readonly cellMatrices: Named<Table | Matrix>;
  /** The same with a row for each gene. In a Matrix here, genes take the place of cells. */
  readonly geneMatrices: Named<Embedding | Table | Matrix>;
  /** Edges between genes. */
  readonly geneGraphs: Named<Graph>;
  /** What steps have recorded, and whatever else a file held. */
  readonly metadata: Metadata;
  /** The steps so far, each with its options. */
  readonly history: readonly Step[];
}

/** Any of the parts. Barcodes default to "cell0", "cell1" and so on; a gene's id and symbol default to each other. */
export interface DatasetInput extends Partial<Omit<DatasetParts, "cells" | "genes">> {
  readonly cells?: Table | Columns;
  readonly genes?: Table | Columns;
}

function toTable(input: Table | Columns | undefined, length: number | undefined): Table {
  if (input instanceof Table) return input;
  const table = new Table(input ?? {});
  return table.columns.size > 0 ? table : new Table({}, length);
}

export function cellTable(input: Table | Columns | undefined, length?: number): Table<Cell> {
  const table = toTable(input, length);
  return (
    table.has("barcode") ? table : new Table([["barcode", numbered("cell", table.length)], ...table.columns])
  ) as Table<Cell>;
}

export function geneTable(input: Table | Columns | undefined, length?: number): Table<Gene> {
  const table = toTable(input, length);
  if (table.has("id") && table.has("symbol")) return table as Table<Gene>;
  const names = table.columns.get("id") ?? table.columns.get("symbol") ?? numbered("gene", table.length);
  return new Table([["id", names], ["symbol", names], ...table.columns]);
}

type Part = Matrix | Table | Embedding | Graph;

function rowsOf(part: Part): number {
  if (part instanceof Matrix) return part.nCells;
  return part instanceof Graph ? part.nNodes : part.length;
}

function checkSize(name: string, size: number, noun: string, expected: number, table = `${noun}s`): void {
  if (size !== expected) {
    throw new CytosolError(
      "BAD_DATA",
      `${name} has ${plural(size, noun)}, but the table of ${table} has ${formatCount(expected)}. They must describe the same ${noun}s.`,
    );
  }
}

export function checkParts(parts: DatasetParts): void {
  const { cells, genes, counts, spatial, raw } = parts;
  const named = <Item>(group: string, items: Named<Item>) =>
    Object.entries(items).map(([key, item]) => [`${group}.${key}`, item] as const);
  const check = (name: string, part: Part, noun: "cell" | "gene", ...types: { name: string; prototype: Part }[]) => {
    if (!types.some((type) => Object.prototype.isPrototypeOf.call(type.prototype, part))) {
      throw new CytosolError(
        "BAD_DATA",
        `${name} must be of type ${types.map((type) => type.name).join(" or ")}, but is ${describe(part)}.`,
      );
    }
    checkSize(name, rowsOf(part), noun, (noun === "cell" ? cells : genes).length);
  };

  if (Object.hasOwn(parts.layers, "counts"))
    throw new CytosolError("BAD_DATA", 'The name "counts" is kept for data.counts. Give the layer another.');
  for (const [name, matrix] of [...(counts ? [["counts", counts] as const] : []), ...named("layers", parts.layers)]) {
    check(name, matrix, "cell", Matrix);
    checkSize(name, matrix.nGenes, "gene", genes.length);
  }
  if (counts && counts.kind !== "counts") {
    throw new CytosolError(
      "WRONG_LAYER",
      `counts must be a matrix of kind "counts", not ${describe(counts.kind)}. Put other values in layers.`,
    );
  }
  for (const [name, assay] of [...(raw ? [["raw", raw] as const] : []), ...named("assays", parts.assays)]) {
    check(name, assay.matrix, "cell", Matrix);
    checkSize(name, assay.matrix.nGenes, "gene", assay.genes.length, "its genes");
  }
  for (const [name, part] of named("embeddings", parts.embeddings)) check(name, part, "cell", Embedding);
  for (const [name, part] of named("graphs", parts.graphs)) check(name, part, "cell", Graph);
  for (const [name, part] of named("cellMatrices", parts.cellMatrices)) check(name, part, "cell", Table, Matrix);
  for (const [name, part] of named("geneMatrices", parts.geneMatrices))
    check(name, part, "gene", Embedding, Table, Matrix);
  for (const [name, part] of named("geneGraphs", parts.geneGraphs)) check(name, part, "gene", Graph);
  for (const [name, part] of named("raw.geneMatrices", raw?.geneMatrices ?? {})) {
    checkSize(name, rowsOf(part), "gene", raw?.genes.length ?? 0, "its genes");
  }
  if (spatial) check("spatial.pixel", spatial.pixel, "cell", Embedding);
  if (spatial?.array) check("spatial.array", spatial.array, "cell", Embedding);
}
