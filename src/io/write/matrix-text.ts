// A matrix as pieces of text: see assembly/io/matrix-text.ts.
import { range } from "../../data/arrays.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { countGeneEntries, forEachGeneBlock } from "../../engine/gene-blocks.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { cutStretches } from "../matrix/blocks.ts";
import { cellSlices, countEntries } from "./slices.ts";

/** What a kernel may write past the end of its text. */
const SPARE_BYTES = 64;
/** The text of dense rows that is made at once. Each stretch of genes costs a pass over the matrix. */
const STRETCH_BYTES = { cells: 1 << 25, genes: 1 << 27 };
const PIECE_BYTES = 1 << 22;

const encode = (text: string) => new TextEncoder().encode(text);
const isWhole = ({ valueType }: Matrix) => valueType !== Float32Array && valueType !== Float64Array;
const valueBytes = (matrix: Matrix) => (isWhole(matrix) ? 10 : 26);
/** Counts must read back exactly, whatever the reader's precision. */
const isSingle = (matrix: Matrix) => matrix.valueType === Float32Array && matrix.kind !== "counts";

/** Matrices of the same cells, one above the other, as one Matrix Market file with a column for each cell. */
export async function* matrixMarketText(scope: Scope, matrices: readonly Matrix[]): AsyncGenerator<Uint8Array> {
  const { nCells } = matrices[0];
  const nGenes = matrices.reduce((sum, matrix) => sum + matrix.nGenes, 0);
  const offsets = await scope.control.part(0, 0, () => countEntries(scope, matrices));
  const field = matrices.every(isWhole) ? "integer" : "real";
  yield encode(`%%MatrixMarket matrix coordinate ${field} general\n%\n${nGenes} ${nCells} ${offsets[nCells]}\n`);
  for (const slice of cellSlices(scope, nCells)) {
    const pieces: Uint8Array[] = [];
    let firstGene = 1;
    for (const matrix of matrices) {
      const lineBytes = `${nGenes} ${nCells} \n`.length + valueBytes(matrix);
      const args = { firstGene, firstCell: slice.first + 1, single: isSingle(matrix) };
      await slice.during(() =>
        forEachCellBlock<"formatMatrixMarket", "text">(scope, slice.of(matrix), "formatMatrixMarket", args, {
          create: ({ entries }) => ({ text: scope.reserve(Uint8Array, entries * lineBytes + SPARE_BYTES) }),
          collect: ({ text }, length) => void pieces.push(scope.take((text as Span<Uint8Array>).slice(0, length))),
        }),
      );
      firstGene += matrix.nGenes;
    }
    yield new Uint8Array(await new Blob(pieces as BlobPart[]).arrayBuffer());
  }
}

/** Joins each row's name and values into pieces. */
class Rows {
  readonly pieces: Uint8Array[] = [];
  #buffer = new Uint8Array(0);
  #used = 0;

  add(name: string, values: Uint8Array): void {
    const start = encode(name);
    const length = start.length + values.length;
    if (this.#used + length > this.#buffer.length) this.finish(Math.max(PIECE_BYTES, length));
    this.#buffer.set(start, this.#used);
    this.#buffer.set(values, this.#used + start.length);
    this.#used += length;
  }

  finish(next = 0): Uint8Array[] {
    if (this.#used > 0) this.pieces.push(this.#buffer.subarray(0, this.#used));
    this.#buffer = new Uint8Array(next);
    this.#used = 0;
    return this.pieces;
  }
}

export interface DenseText {
  matrix: Matrix;
  /** What comes before each row's values, without the delimiter that follows it. */
  names: readonly string[];
  delimiter: string;
}

export async function* cellRowsText(scope: Scope, { matrix, names, delimiter }: DenseText): AsyncGenerator<Uint8Array> {
  const rowBytes = 2 * matrix.nGenes + 1;
  const args = { delimiter: delimiter.charCodeAt(0), single: isSingle(matrix) };
  for (const slice of cellSlices(scope, matrix.nCells, Math.ceil(STRETCH_BYTES.cells / rowBytes))) {
    const rows = new Rows();
    await slice.during(() =>
      forEachCellBlock<"formatCellRows", "text" | "ends">(scope, slice.of(matrix), "formatCellRows", args, {
        create: ({ cells, entries }) => ({
          text: scope.reserve(Uint8Array, cells * rowBytes + entries * valueBytes(matrix) + SPARE_BYTES),
          ends: scope.reserve(Uint32Array, cells),
        }),
        collect(buffers, _, { first, end }) {
          const [text, ends] = [(buffers.text as Span<Uint8Array>).view(), (buffers.ends as Span<Uint32Array>).view()];
          for (let row = 0; row < end - first; row++) {
            rows.add(names[slice.first + first + row], text.subarray(ends[row - 1] ?? 0, ends[row]));
          }
        },
      }),
    );
    yield* rows.finish();
  }
}

export async function* geneRowsText(scope: Scope, { matrix, names, delimiter }: DenseText): AsyncGenerator<Uint8Array> {
  const { nCells, nGenes } = matrix;
  const counts = await scope.control.part(0, 0, () => countGeneEntries(scope, matrix));
  const places = new Float64Array(nGenes + 1);
  for (const [gene, count] of counts.entries()) {
    places[gene + 1] = places[gene] + 2 * nCells + count * valueBytes(matrix) + SPARE_BYTES;
  }
  for (const { first, end, entries: bytes } of cutStretches(places, STRETCH_BYTES.genes)) {
    const rows = new Rows();
    await scope.temporary(async () => {
      const starts = Uint32Array.from(places.subarray(first, end), (place) => place - places[first]);
      const [text, ends] = [scope.reserve(Uint8Array, bytes), scope.reserve(Uint32Array, end - first)];
      const args = {
        delimiter: delimiter.charCodeAt(0),
        single: isSingle(matrix),
        text,
        starts: scope.put(starts),
        ends,
      };
      await scope.control.part(first / nGenes, end / nGenes, () =>
        forEachGeneBlock(scope, matrix.selectGenes(range(first, end)), "formatGeneRows", args),
      );
      for (const [row, rowEnd] of ends.view().entries())
        rows.add(names[first + row], text.view().subarray(starts[row], rowEnd));
    });
    yield* rows.finish();
  }
}
