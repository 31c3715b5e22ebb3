import type { ArrayType } from "../data/arrays.ts";
import { geneIndexType, type Matrix, type SparseBlock, type StoredValues } from "../data/matrix.ts";
import { forEachCellBlock } from "./cell-blocks.ts";
import type { Scope } from "./scope.ts";
import { storageCode } from "./staging.ts";
import type { Span } from "./workspace.ts";

interface Buffers {
  offsets: Span<Uint32Array>;
  genes: Span<Uint16Array | Uint32Array>;
  values: Span<StoredValues>;
}

/** Hands over each block as it lies in the workspace, in the cells' order. It is valid only during `onBlock`. */
export async function lendBlocks(
  scope: Scope,
  matrix: Matrix,
  types: { genes: ArrayType<Uint16Array | Uint32Array>; values: ArrayType<StoredValues> },
  onBlock: (block: Buffers) => void,
): Promise<void> {
  const storage = { geneStorage: storageCode(types.genes), valueStorage: storageCode(types.values) };
  await forEachCellBlock<"packCells", keyof Buffers>(scope, matrix, "packCells", storage, {
    create: ({ cells, entries }): Buffers => ({
      offsets: scope.reserve(Uint32Array, cells + 1),
      genes: scope.reserve(types.genes, entries),
      values: scope.reserve(types.values, entries),
    }),
    collect({ offsets, genes, values }: Buffers, entries, { first, end }) {
      onBlock({
        offsets: offsets.slice(0, end - first + 1),
        genes: genes.slice(0, entries),
        values: values.slice(0, entries),
      });
    },
  });
}

/** Applies a matrix's selection and normalisation, and hands over the result block by block, in the cells' order. */
export function packBlocks(scope: Scope, matrix: Matrix, onBlock: (block: SparseBlock) => void): Promise<void> {
  const types = { genes: geneIndexType(matrix.nGenes), values: matrix.valueType };
  return lendBlocks(scope, matrix, types, ({ offsets, genes, values }) =>
    onBlock({
      nCells: offsets.length - 1,
      offsets: scope.take(offsets),
      genes: scope.take(genes),
      values: scope.take(values),
    }),
  );
}
