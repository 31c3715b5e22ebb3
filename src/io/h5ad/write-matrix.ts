// AnnData's encodings of matrices, streamed block by block.
import type { ArrayType } from "../../data/arrays.ts";
import type { Graph } from "../../data/graph.ts";
import type { Matrix, StoredValues } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { packBlocks } from "../../engine/pack.ts";
import type { Scope } from "../../engine/scope.ts";
import { elementTypeOf, type Hdf5Writer, type NewGroup, type NewObject } from "../hdf5/writer.ts";
import { withNote } from "./notes.ts";
import { encoded, group } from "./write-elements.ts";

export interface Writing {
  readonly scope: Scope;
  readonly writer: Hdf5Writer;
  /** The index arrays written so far, which matrices with the same non-zeros share. */
  readonly patterns: { matrix: Matrix; size: number; indices: NewObject; indptr: NewObject }[];
}

function samePicks(a: Int32Array | undefined, b: Int32Array | undefined): boolean {
  return a && b ? a.length === b.length && a.every((pick, at) => pick === b[at]) : a === b;
}

/** Whether two matrices show the same stored values, apart from normalisation. */
export function sameSelection(a: Matrix, b: Matrix): boolean {
  return a.storage === b.storage && samePicks(a.cellPicks, b.cellPicks) && samePicks(a.genePicks, b.genePicks);
}

/** Narrow integers would overflow in NumPy's sums, so they are stored as float32, as scanpy stores counts. */
function storedType({ valueType }: Matrix): ArrayType<StoredValues> {
  return valueType.BYTES_PER_ELEMENT < 4 ? Float32Array : valueType;
}

/** Converts blocks through one buffer, since each is written before the next comes. */
function converter<Elements extends StoredValues | Int32Array>(type: ArrayType<Elements>) {
  let buffer = new type(0);
  return (values: StoredValues) => {
    if (values.constructor === type) return values;
    if (buffer.length < values.length) buffer = new type(Math.ceil(1.25 * values.length));
    buffer.set(values);
    return buffer.subarray(0, values.length);
  };
}

function csr(shape: number[], members: Record<"data" | "indices" | "indptr", NewObject>): NewGroup {
  const element = group("csr_matrix", members);
  element.attributes.shape = BigInt64Array.from(shape, BigInt);
  return element;
}

/** Where each cell's entries start. An array's size must be known before it is written. */
async function countEntries(scope: Scope, matrix: Matrix): Promise<BigInt64Array> {
  return scope.temporary(async () => {
    const sizes = scope.i32(matrix.nCells);
    await forEachCellBlock(scope, matrix, "cellSizes", { sizes });
    const offsets = new BigInt64Array(matrix.nCells + 1);
    for (const [cell, size] of sizes.view().entries()) offsets[cell + 1] = offsets[cell] + BigInt(size);
    return offsets;
  });
}

async function writeSparse({ scope, writer, patterns }: Writing, matrix: Matrix): Promise<NewObject> {
  let pattern = patterns.find((other) => sameSelection(other.matrix, matrix));
  let indices: ReturnType<Hdf5Writer["stream"]> | undefined;
  if (!pattern) {
    const offsets = await scope.control.part(0, 0.1, () => countEntries(scope, matrix));
    const size = Number(offsets[matrix.nCells]);
    indices = writer.stream("i32", [size]);
    pattern = { matrix, size, indices: indices.dataset, indptr: writer.numbers(offsets) };
    patterns.push(pattern);
  }
  const type = storedType(matrix);
  const data = writer.stream(elementTypeOf(type), [pattern.size]);
  const [toIndices, toValues] = [converter(Int32Array), converter(type)];
  await scope.control.part(0.1, 1, () =>
    packBlocks(scope, matrix, ({ genes, values }) => {
      indices?.append(toIndices(genes));
      data.append(toValues(values));
    }),
  );
  return csr([matrix.nCells, matrix.nGenes], { data: data.dataset, indices: pattern.indices, indptr: pattern.indptr });
}

async function writeDense({ scope, writer }: Writing, matrix: Matrix): Promise<NewObject> {
  const { nGenes } = matrix;
  const type = storedType(matrix);
  const { dataset, append } = writer.stream(elementTypeOf(type), [matrix.nCells, nGenes]);
  await packBlocks(scope, matrix, ({ nCells, offsets, genes, values }) => {
    const dense = new type(nCells * nGenes);
    for (let cell = 0; cell < nCells; cell++) {
      for (let k = offsets[cell]; k < offsets[cell + 1]; k++) dense[cell * nGenes + genes[k]] = values[k];
    }
    append(dense);
  });
  return encoded("array", dataset);
}

/** A matrix that was merged from sparse and dense ones is written sparse. */
export async function writeMatrix(writing: Writing, matrix: Matrix): Promise<NewObject> {
  const isDense = !matrix.isSparse && matrix.storage.blocks.every((block) => !block.genes);
  return withNote(await (isDense ? writeDense : writeSparse)(writing, matrix), { kind: matrix.kind });
}

export function writeGraph(writer: Hdf5Writer, { nNodes, offsets, targets, weights, kind }: Graph): NewObject {
  const members = { data: writer.numbers(weights), indices: writer.numbers(targets), indptr: writer.numbers(offsets) };
  return withNote(csr([nNodes, nNodes], members), { kind });
}
