import { range } from "../data/arrays.ts";
import { countType, geneIndexType, Matrix, type SparseBlock, Storage } from "../data/matrix.ts";
import type { Arguments } from "../engine/arguments.ts";
import { pipeline } from "../engine/pipeline.ts";
import type { Scope } from "../engine/scope.ts";

/** A cell costs a step for each gene and for each molecule. This many make a block: some tens of milliseconds. */
const STEPS_PER_BLOCK = 1 << 22;

type Model = Arguments<"simulateCounts", "first" | "end" | "offsets" | "genes" | "values">;

/** Draws the counts block by block, so that the workspace never holds more than a few blocks. */
export async function drawCounts(scope: Scope, nCells: number, model: Model): Promise<Matrix> {
  const { nGenes, medianDepth } = model;
  const blockSize = Math.min(nCells, Math.ceil(STEPS_PER_BLOCK / (nGenes + medianDepth)));
  const bounds = (block: number) => ({ first: block * blockSize, end: Math.min(nCells, (block + 1) * blockSize) });
  const blocks: SparseBlock[] = [];
  await pipeline(scope, range(0, Math.ceil(nCells / blockSize)), {
    createSlot: () => ({
      offsets: scope.reserve(Uint32Array, blockSize + 1),
      genes: scope.reserve(Uint32Array, blockSize * nGenes),
      values: scope.reserve(Uint32Array, blockSize * nGenes),
    }),
    start: (block, slot) => scope.submit("simulateCounts", { ...model, ...slot, ...bounds(block) }),
    finish(block, slot, largest) {
      const { first, end } = bounds(block);
      const offsets = scope.take(slot.offsets.slice(0, end - first + 1));
      const size = offsets[end - first];
      const genes = new (geneIndexType(nGenes))(size);
      const values = new (countType(largest))(size);
      genes.set(slot.genes.slice(0, size).view());
      values.set(slot.values.slice(0, size).view());
      blocks.push({ nCells: end - first, offsets, genes, values });
      scope.control.progress(end / nCells);
    },
  });
  return new Matrix(new Storage(blocks, nGenes), { kind: "counts" });
}
