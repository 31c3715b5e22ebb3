// Makes matrices from users' arrays, checking every value. The arrays are copied.
import { type ArrayType, isNumberArray } from "./arrays.ts";
import { CytosolError } from "./errors.ts";
import { describe, formatCount, plural } from "./format.ts";
import {
  type Block,
  countType,
  geneIndexType,
  Matrix,
  type MatrixKind,
  type SparseBlock,
  Storage,
  type StoredValues,
} from "./matrix.ts";
import { checkOptions, integer, oneOf, Rule, type Rules } from "./options.ts";

const ENTRIES_PER_BLOCK = 1 << 20;

export interface DenseMatrixInput {
  nCells: number;
  nGenes: number;
  /** Every gene of the first cell, then of the second, and so on. */
  values: ArrayLike<number>;
  /** Default "counts", which refuses negative values. */
  kind?: MatrixKind;
}

/** Compressed by cell: CSR of cells × genes, which is also CSC of genes × cells. */
export interface SparseMatrixInput extends Omit<DenseMatrixInput, "values"> {
  /** Cell `i` has the entries `offsets[i]` to `offsets[i + 1]`. */
  offsets: ArrayLike<number>;
  /** Each entry's gene, in any order. A gene that repeats within a cell is added up. */
  genes: ArrayLike<number>;
  values: ArrayLike<number>;
}

const numbers = () =>
  new Rule<ArrayLike<number>>("an array of numbers", (value) => Array.isArray(value) || isNumberArray(value));

const denseRules = () =>
  ({
    nCells: integer({ min: 0, max: 2 ** 31 - 1 }),
    nGenes: integer({ min: 0, max: 2 ** 26 }),
    values: numbers(),
    kind: oneOf("counts", "log", "other").or("counts"),
  }) satisfies Rules<DenseMatrixInput>;

/** The error for a value that a matrix of this kind cannot hold. */
export function badValue(value: unknown, cell: number, gene: number): CytosolError {
  const where = `${describe(value)} for the gene at index ${formatCount(gene)} in the cell at index ${formatCount(cell)}`;
  return new CytosolError(
    "BAD_DATA",
    Number.isFinite(value)
      ? `Counts cannot be negative, but the matrix has ${where}. Give the raw counts, not scaled or corrected values.`
      : `Values must be finite numbers, but the matrix has ${where}. Replace missing values with 0, or remove that cell or gene.`,
  );
}

function isAllowed(value: number, kind: MatrixKind): boolean {
  return Number.isFinite(value) && (value >= 0 || kind !== "counts");
}

/** A copy in the narrowest type that loses nothing. */
export function narrow(values: Float64Array): StoredValues {
  let max = 0;
  let whole = true;
  let single = true;
  for (let k = 0; k < values.length; k++) {
    const value = values[k];
    if (value > max) max = value;
    whole &&= value >>> 0 === value;
    single &&= Math.fround(value) === value;
  }
  let type: ArrayType<StoredValues> = single ? Float32Array : Float64Array;
  if (whole) type = countType(max);
  const out = new type(values.length);
  out.set(values);
  return out;
}

/** A Matrix from all its values, cell by cell. They are copied and checked. */
export function denseMatrix(input: DenseMatrixInput): Matrix {
  const { nCells, nGenes, values, kind } = checkOptions("denseMatrix", input, denseRules());
  if (values.length !== nCells * nGenes) {
    throw new CytosolError(
      "BAD_DATA",
      `${plural(nCells, "cell")} × ${plural(nGenes, "gene")} need ${plural(nCells * nGenes, "value")}, but there are ${formatCount(values.length)}.`,
    );
  }
  const step = Math.ceil(ENTRIES_PER_BLOCK / Math.max(1, nGenes));
  const blocks: Block[] = [];
  for (let first = 0; first < nCells; first += step) {
    const size = Math.min(step, nCells - first);
    const own = new Float64Array(size * nGenes);
    for (let k = 0; k < own.length; k++) {
      const value = values[first * nGenes + k];
      if (!isAllowed(value, kind)) throw badValue(value, first + Math.floor(k / nGenes), k % nGenes);
      own[k] = value;
    }
    blocks.push({ nCells: size, values: narrow(own) });
  }
  return new Matrix(new Storage(blocks, nGenes), { kind });
}

function checkOffsets({ nCells, offsets, genes, values }: SparseMatrixInput): void {
  const fail = (problem: string) => new CytosolError("BAD_DATA", `The sparse matrix is inconsistent: ${problem}.`);
  if (offsets.length !== nCells + 1)
    throw fail(`${plural(nCells, "cell")} need ${nCells + 1} offsets, but there are ${offsets.length}`);
  if (genes.length !== values.length)
    throw fail(`it has ${genes.length} gene indices but ${plural(values.length, "value")}`);
  if (offsets[0] !== 0 || offsets[nCells] !== values.length) {
    throw fail(
      `offsets must run from 0 to the ${plural(values.length, "value")}, but run from ${offsets[0]} to ${offsets[nCells]}`,
    );
  }
  for (let cell = 0; cell < nCells; cell++) {
    if (!Number.isInteger(offsets[cell + 1]) || offsets[cell + 1] < offsets[cell]) {
      throw fail(`offsets must be whole and never fall, but go from ${offsets[cell]} to ${offsets[cell + 1]}`);
    }
  }
}

/** The cells `first` to `end` as a block. `sums` is scratch with a zero for each gene. */
function sparseBlock(input: Required<SparseMatrixInput>, first: number, end: number, sums: Float64Array): SparseBlock {
  const { nGenes, kind } = input;
  const offsets = new Uint32Array(end - first + 1);
  const genes = new (geneIndexType(nGenes))(input.offsets[end] - input.offsets[first]);
  const values = new Float64Array(genes.length);
  let size = 0;
  for (let cell = first; cell < end; cell++) {
    const start = size;
    let stop = start;
    let ascending = true;
    for (let k = input.offsets[cell]; k < input.offsets[cell + 1]; k++) {
      const gene = input.genes[k];
      if (!Number.isInteger(gene) || gene < 0 || gene >= nGenes) {
        throw new CytosolError(
          "BAD_DATA",
          `The cell at index ${cell} has a gene at index ${describe(gene)}, but there are ${plural(nGenes, "gene")}. Indices start at 0.`,
        );
      }
      if (!isAllowed(input.values[k], kind)) throw badValue(input.values[k], cell, gene);
      ascending &&= stop === start || gene > genes[stop - 1];
      genes[stop++] = gene;
      sums[gene] += input.values[k];
    }
    if (!ascending) genes.subarray(start, stop).sort();
    for (let k = start; k < stop; k++) {
      const gene = genes[k];
      if (sums[gene] === 0) continue;
      genes[size] = gene;
      values[size++] = sums[gene];
      sums[gene] = 0;
    }
    offsets[cell - first + 1] = size;
  }
  return {
    nCells: end - first,
    offsets,
    genes: size < genes.length ? genes.slice(0, size) : genes,
    values: narrow(values.subarray(0, size)),
  };
}

/** A Matrix from each cell's non-zeros. They are copied and checked. */
export function sparseMatrix(input: SparseMatrixInput): Matrix {
  const checked = checkOptions("sparseMatrix", input, { ...denseRules(), offsets: numbers(), genes: numbers() });
  const { nCells, nGenes, offsets, kind } = checked;
  checkOffsets(checked);
  const sums = new Float64Array(nGenes);
  const blocks: Block[] = [];
  for (let first = 0, end = 0; first < nCells; first = end) {
    do end++;
    while (end < nCells && offsets[end] - offsets[first] < ENTRIES_PER_BLOCK);
    blocks.push(sparseBlock(checked, first, end, sums));
  }
  return new Matrix(new Storage(blocks, nGenes), { kind });
}
