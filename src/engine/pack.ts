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

/** Applies a matrix's selection and normalisation, and hands over the result block by block, in the cells' order. */
export async function packBlocks(scope: Scope, matrix: Matrix, onBlock: (block: SparseBlock) => void): Promise<void> {
  const geneType = geneIndexType(matrix.nGenes);
  const storage = { geneStorage: storageCode(geneType), valueStorage: storageCode(matrix.valueType) };
  await forEachCellBlock<"packCells", keyof Buffers>(scope, matrix, "packCells", storage, {
    create: ({ cells, entries }): Buffers => ({
      offsets: scope.reserve(Uint32Array, cells + 1),
      genes: scope.reserve(geneType, entries),
      values: scope.reserve(matrix.valueType, entries),
    }),
    collect({ offsets, genes, values }: Buffers, entries, { first, end }) {
      onBlock({
        nCells: end - first,
        offsets: scope.take(offsets.slice(0, end - first + 1)),
        genes: scope.take(genes.slice(0, entries)),
        values: scope.take(values.slice(0, entries)),
      });
    },
  });
}
