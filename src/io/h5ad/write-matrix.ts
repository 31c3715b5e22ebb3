// AnnData's encodings of matrices, streamed block by block.
import type { ArrayType } from "../../data/arrays.ts";
import type { Graph } from "../../data/graph.ts";
import type { Matrix, StoredValues } from "../../data/matrix.ts";
import { denseValues } from "../../data/matrix.ts";
import { lendBlocks, packBlocks } from "../../engine/pack.ts";
import type { Scope } from "../../engine/scope.ts";
import { openArray } from "../hdf5/write-chunks.ts";
import { elementTypeOf, type Hdf5Writer, type NewGroup, type NewObject } from "../hdf5/writer.ts";
import { cellSlices, countEntries } from "../write/slices.ts";
import { withNote } from "./notes.ts";
import { encoded, group } from "./write-elements.ts";

export interface Writing {
  readonly scope: Scope;
  readonly writer: Hdf5Writer;
  /** Whether sparse matrices are deflated. */
  readonly compress: boolean;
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

function csr(shape: number[], members: Record<"data" | "indices" | "indptr", NewObject>): NewGroup {
  const element = group("csr_matrix", members);
  element.attributes.shape = BigInt64Array.from(shape, BigInt);
  return element;
}

async function writeSparse(writing: Writing, matrix: Matrix): Promise<NewObject> {
  const { scope, writer, patterns, compress } = writing;
  const known = patterns.find((other) => sameSelection(other.matrix, matrix));
  const offsets = known ? undefined : await scope.control.part(0, 0.1, () => countEntries(scope, [matrix]));
  const size = known?.size ?? Number(offsets?.[matrix.nCells]);
  return scope.temporary(async () => {
    const indices = known ? undefined : openArray(writing, Int32Array, size);
    const data = openArray(writing, storedType(matrix), size);
    await scope.control.part(0.1, 1, async () => {
      for (const slice of cellSlices(scope, matrix.nCells, compress ? undefined : matrix.nCells)) {
        await slice.during(() =>
          lendBlocks(
            scope,
            slice.of(matrix),
            { genes: Uint32Array, values: storedType(matrix) },
            ({ genes, values }) => {
              indices?.append(genes.as(Int32Array).view());
              data.append(values.view());
            },
          ),
        );
        await indices?.drain();
        await data.drain();
      }
    });
    if (indices && offsets)
      patterns.push({ matrix, size, indices: await indices.finish(), indptr: writer.numbers(offsets) });
    const pattern = known ?? patterns[patterns.length - 1];
    return csr([matrix.nCells, matrix.nGenes], {
      data: await data.finish(),
      indices: pattern.indices,
      indptr: pattern.indptr,
    });
  });
}

async function writeDense({ scope, writer }: Writing, matrix: Matrix): Promise<NewObject> {
  const { nGenes } = matrix;
  const type = storedType(matrix);
  const { dataset, append } = writer.stream(elementTypeOf(type), [matrix.nCells, nGenes]);
  await packBlocks(scope, matrix, (block) => append(denseValues(block, nGenes, type)));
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
