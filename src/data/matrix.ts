import { type ArrayType, checkIndices, gather, type NumberArray } from "./arrays.ts";
import { CytosolError } from "./errors.ts";
import { plural } from "./format.ts";

/** What a matrix holds: raw counts, log-transformed expression, or anything else (scaled values, residuals). */
export type MatrixKind = "counts" | "log" | "other";

export type StoredValues = Uint8Array | Uint16Array | Uint32Array | Float32Array | Float64Array;

/** Cell `i` has the entries `offsets[i]` to `offsets[i + 1]`. Within a cell genes ascend, and no value is zero. */
export interface SparseBlock {
  readonly nCells: number;
  readonly offsets: Uint32Array;
  readonly genes: Uint16Array | Uint32Array;
  readonly values: StoredValues;
}

/** Every gene of the first cell, then of the second, and so on. */
export interface DenseBlock {
  readonly nCells: number;
  readonly offsets?: undefined;
  readonly genes?: undefined;
  readonly values: StoredValues;
}

export type Block = SparseBlock | DenseBlock;

export function geneIndexType(nGenes: number): ArrayType<Uint16Array | Uint32Array> {
  return nGenes <= 2 ** 16 ? Uint16Array : Uint32Array;
}

/** The narrowest type for whole numbers from 0 to `largest`. */
export function countType(largest: number): ArrayType<Uint8Array | Uint16Array | Uint32Array> {
  return largest < 2 ** 8 ? Uint8Array : largest < 2 ** 16 ? Uint16Array : Uint32Array;
}

/** A block's values with their zeros, cell after cell. */
export function denseValues<Values extends NumberArray>(
  { nCells, offsets, genes, values }: SparseBlock,
  nGenes: number,
  type: ArrayType<Values>,
): Values {
  const dense = new type(nCells * nGenes);
  for (let cell = 0; cell < nCells; cell++) {
    for (let at = offsets[cell]; at < offsets[cell + 1]; at++) dense[cell * nGenes + genes[at]] = values[at];
  }
  return dense;
}

/** Blocks of cells, each in the narrowest types that fit it. No single array holds the matrix, so it has no size limit. */
export class Storage {
  readonly blocks: readonly Block[];
  readonly nGenes: number;
  /** Each block's first cell, and then the number of cells. */
  readonly starts: readonly number[];
  /** The narrowest type that holds every block's values exactly. */
  readonly valueType: ArrayType<StoredValues>;

  constructor(blocks: readonly Block[], nGenes: number) {
    this.blocks = blocks.filter((block) => block.nCells > 0);
    this.nGenes = nGenes;
    const starts = [0];
    for (const block of this.blocks) starts.push(starts[starts.length - 1] + block.nCells);
    this.starts = starts;
    const has = (type: ArrayType) => this.blocks.some((block) => block.values instanceof type);
    const widest = [Float64Array, Float32Array, Uint32Array, Uint16Array].find(has) ?? Uint8Array;
    this.valueType = widest === Float32Array && has(Uint32Array) ? Float64Array : widest;
  }

  get nCells(): number {
    return this.starts[this.blocks.length];
  }

  /** The index of the block that holds a cell. */
  blockOf(cell: number): number {
    let low = 0;
    for (let high = this.blocks.length - 1; low < high; ) {
      const middle = (low + high + 1) >> 1;
      if (this.starts[middle] <= cell) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

/** How a matrix differs from its storage. The engine applies this while it streams. */
export interface MatrixView {
  readonly kind: MatrixKind;
  /** The stored cell behind each cell. Absent when they are the same. */
  readonly cellPicks?: Int32Array;
  /** The stored gene behind each gene, or -1 for a gene that is all zero. Absent when they are the same. */
  readonly genePicks?: Int32Array;
  /** Each value is ln(1 + stored / total × scaleFactor) as a 32-bit float, with one total a cell. */
  readonly logNormalization?: { readonly totals: Float64Array; readonly scaleFactor: number };
}

/**
 * Finite values of cells × genes, sparse or dense. Make one with `sparseMatrix` or `denseMatrix`, and get values out
 * with `expression`. Selecting cells or genes makes a view that shares the stored values.
 */
export class Matrix implements MatrixView {
  /** The number of cells. */
  readonly nCells: number;
  /** The number of genes. */
  readonly nGenes: number;
  /** What the values are. A method refuses the wrong kind. */
  readonly kind: MatrixKind;
  /** @internal */
  readonly storage: Storage;
  /** @internal */
  readonly cellPicks: MatrixView["cellPicks"];
  /** @internal */
  readonly genePicks: MatrixView["genePicks"];
  /** @internal */
  readonly logNormalization: MatrixView["logNormalization"];

  /** Trusts the blocks to be as `Block` describes. @internal */
  constructor(storage: Storage, view: MatrixView) {
    this.storage = storage;
    this.kind = view.kind;
    this.cellPicks = view.cellPicks;
    this.genePicks = view.genePicks;
    this.logNormalization = view.logNormalization;
    this.nCells = view.cellPicks?.length ?? storage.nCells;
    this.nGenes = view.genePicks?.length ?? storage.nGenes;
  }

  /** Whether only the non-zeros are stored. */
  get isSparse(): boolean {
    return this.storage.blocks.every((block) => block.genes);
  }

  /** The narrowest type that is sure to hold every value exactly. @internal */
  get valueType(): ArrayType<StoredValues> {
    return this.logNormalization ? Float32Array : this.storage.valueType;
  }

  /** @internal */
  withView(changes: Partial<MatrixView>): Matrix {
    return new Matrix(this.storage, { ...this, ...changes });
  }

  /** These cells, in this order. A cell may repeat. */
  selectCells(indices: ArrayLike<number>): Matrix {
    const picks = checkIndices(indices, this.nCells, "cell");
    const { cellPicks, logNormalization } = this;
    return this.withView({
      cellPicks: cellPicks ? gather(cellPicks, picks) : picks,
      logNormalization: logNormalization && { ...logNormalization, totals: gather(logNormalization.totals, picks) },
    });
  }

  /** These genes, in this order. A gene may not repeat. */
  selectGenes(indices: ArrayLike<number>): Matrix {
    const picks = checkIndices(indices, this.nGenes, "gene");
    const seen = new Uint8Array(this.nGenes);
    for (const gene of picks) {
      if (seen[gene])
        throw new CytosolError("BAD_DATA", `The gene at index ${gene} is selected twice. List each gene once.`);
      seen[gene] = 1;
    }
    return this.withView({ genePicks: this.genePicks ? gather(this.genePicks, picks) : picks });
  }

  toString(): string {
    return `Matrix of ${plural(this.nCells, "cell")} × ${plural(this.nGenes, "gene")} (${this.isSparse ? "sparse" : "dense"}, ${this.kind})`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }
}
