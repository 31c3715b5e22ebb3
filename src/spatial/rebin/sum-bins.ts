import { geneIndexType, Matrix, type SparseBlock, Storage } from "../../data/matrix.ts";
import { narrow } from "../../data/matrix-input.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import type { Scope } from "../../engine/scope.ts";

/** Large bin `b` is made of the cells `members[starts[b]]` up to `members[starts[b + 1]]`. */
export interface Binning {
  starts: Int32Array;
  members: Int32Array;
}

/** A block is summed at once. It ends at whichever of these it reaches first. */
const ENTRIES_PER_BLOCK = 1 << 21;
const CELLS_PER_BLOCK = 1 << 15;
const BINS_PER_CALL = 128;

async function sumBlock(
  scope: Scope,
  matrix: Matrix,
  cellSizes: Int32Array,
  { starts, members }: Binning,
): Promise<SparseBlock> {
  const { nGenes } = matrix;
  const nBins = starts.length - 1;
  const places = new Int32Array(members.length + 1);
  for (let at = 0; at < members.length; at++) places[at + 1] = places[at] + cellSizes[members[at]];
  const room = places[members.length];
  const entries = { genes: scope.reserve(Int32Array, room), values: scope.reserve(Float64Array, room) };
  await forEachCellBlock(scope, matrix.selectCells(members), "layOutEntries", {
    ...entries,
    starts: scope.put(places),
  });

  const bins = { ...entries, starts: scope.put(starts.map((start) => places[start])), sizes: scope.i32(nBins) };
  const scratch = {
    sums: scope.perThread(Float64Array, nGenes),
    seen: scope.perThread(Uint32Array, 4 * Math.ceil(nGenes / 128)),
  };
  await scope.parallel("mergeEntries", { count: nBins, chunkSize: BINS_PER_CALL }, { ...bins, ...scratch, nGenes });
  const size = scope.call("closeEntries", { ...bins, nBins });
  const genes = new (geneIndexType(nGenes))(size);
  genes.set(entries.genes.slice(0, size).view());
  return {
    nCells: nBins,
    offsets: new Uint32Array(bins.starts.view()),
    genes,
    values: narrow(entries.values.slice(0, size).view()),
  };
}

/** The counts of each large bin. The workspace holds one block of them at a time. */
export async function sumBins(scope: Scope, matrix: Matrix, { starts, members }: Binning): Promise<Matrix> {
  const { control } = scope;
  const sizes = await scope.temporary(async () => {
    const sizes = scope.i32(matrix.nCells);
    await control.part(0, 0.1, () => forEachCellBlock(scope, matrix, "cellSizes", { sizes }));
    return scope.take(sizes);
  });
  const nBins = starts.length - 1;
  const blocks: SparseBlock[] = [];
  for (let first = 0, end = 0; first < nBins; first = end) {
    for (
      let entries = 0;
      end < nBins && entries < ENTRIES_PER_BLOCK && starts[end] - starts[first] < CELLS_PER_BLOCK;
      end++
    ) {
      for (let at = starts[end]; at < starts[end + 1]; at++) entries += sizes[members[at]];
    }
    const own = {
      starts: starts.slice(first, end + 1).map((start) => start - starts[first]),
      members: members.subarray(starts[first], starts[end]),
    };
    const work = () => scope.temporary(() => sumBlock(scope, matrix, sizes, own));
    blocks.push(await control.part(0.1 + (0.9 * first) / nBins, 0.1 + (0.9 * end) / nBins, work));
  }
  return new Matrix(new Storage(blocks, matrix.nGenes), { kind: "counts" });
}
