import { range } from "../data/arrays.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import type { Dense } from "../engine/numerics/dense.ts";
import type { Operator } from "../engine/numerics/lanczos.ts";
import type { Range, Scope } from "../engine/scope.ts";
import { cellsPerChunk } from "../engine/staging.ts";
import type { Span } from "../engine/workspace.ts";
import type { ScaledMatrix } from "./scaling.ts";

/** Up to here genes × genes is held (256 MB at most); beyond, every product streams the matrix. */
export const MAX_GRAM_GENES = 8000;
/** A batch is read once for each gene that a cell has, so it should stay in the processor's cache. */
const ENTRIES_PER_BATCH = 1 << 20;
const ROWS_PER_CALL = 8;
/** Elements of the triangle that make a share of one product worth a thread. */
const ELEMENTS_PER_SHARE = 1 << 18;

type Sparse = Pick<ScaledMatrix, "matrix" | "scaling" | "sizes">;
type Batch = Awaited<ReturnType<typeof stageBatch>>;

async function stageBatch(scope: Scope, { matrix, scaling, sizes }: Sparse, cells: Int32Array) {
  const { nGenes } = matrix;
  const offsets = new Int32Array(cells.length + 1);
  for (let at = 0; at < cells.length; at++) offsets[at + 1] = offsets[at] + sizes[cells[at]];
  const entries = offsets[cells.length];
  const chunkSize = cellsPerChunk(cells.length);
  const nChunks = Math.ceil(cells.length / chunkSize);
  const staged = {
    firstCell: cells[0],
    offsets: scope.put(offsets),
    genes: scope.reserve(Uint16Array, entries),
    values: scope.reserve(Float64Array, entries),
    geneStarts: scope.reserve(Int32Array, nChunks * (nGenes + 1)),
    tails: scope.reserve(Int32Array, 2 * entries),
  };
  await forEachCellBlock(scope, matrix.selectCells(cells), "stageScaled", {
    ...staged,
    scaling,
    cellsPerChunk: chunkSize,
  });
  return { ...staged, nGenes, nChunks };
}

/** Hands `work` one batch of cells after another, indexed by gene as `stageScaled` says, and the range of its genes. */
export async function forEachBatch(scope: Scope, sparse: Sparse, work: (batch: Batch, rows: Range) => Promise<void>) {
  const { control } = scope;
  const { nCells, nGenes } = sparse.matrix;
  for (let first = 0, end = 0; first < nCells; first = end) {
    for (let entries = 0; end < nCells && entries < ENTRIES_PER_BATCH; end++) entries += sparse.sizes[end];
    await control.part(first / nCells, end / nCells, () =>
      scope.temporary(async () => {
        const batch = await control.part(0, 0.2, () => stageBatch(scope, sparse, range(first, end)));
        await control.part(0.2, 1, () => work(batch, { count: nGenes, chunkSize: ROWS_PER_CALL }));
      }),
    );
  }
}

/** The upper triangle of S' S, from the non-zeros of a batch of cells at a time. */
export async function buildGram(scope: Scope, scaled: Sparse): Promise<Span<Float64Array>> {
  const { nGenes } = scaled.matrix;
  const upper = scope.f64((nGenes * (nGenes + 1)) / 2);
  await forEachBatch(scope, scaled, (batch, rows) => scope.parallel("accumulateGram", rows, { ...batch, upper }));
  return upper;
}

/** The operator over genes alone, of one over genes and nodes. */
function overGenes(
  scope: Scope,
  extended: Operator,
  { values: zeros, rows: nNodes, columns: nGenes }: Dense,
): Operator {
  const [longX, longY] = [scope.f64(extended.size), scope.f64(extended.size)];
  return {
    size: nGenes,
    async multiply(x, y) {
      longX.view().set(x.view());
      longY.view().fill(0);
      scope.call("extendToNodes", { x: longX, zeros, nNodes, nGenes });
      await extended.multiply(longX, longY);
      scope.call("foldNodes", { y: longY, zeros, nNodes, nGenes });
      y.view().set(longY.view().subarray(0, nGenes));
    },
  };
}

/** Z' Z of a scaled matrix, as an operator. With `hold`, its sparse part is computed once and kept. */
export async function gramOperator(scope: Scope, scaled: ScaledMatrix, hold: boolean): Promise<Operator> {
  const { matrix, scaling, cross } = scaled;
  const size = matrix.nGenes;
  const upper = hold ? await buildGram(scope, scaled) : undefined;
  const operator: Operator = {
    size,
    async multiply(x, y) {
      if (upper) {
        const shares = Math.ceil(upper.length / ELEMENTS_PER_SHARE);
        await scope.parallel(
          "symmetricProduct",
          { count: shares, chunkSize: 1 },
          { shares, upper, size, x, y: scope.summed(y) },
        );
      } else {
        await forEachCellBlock(scope, matrix, "scaledGramProduct", { scaling, x, y: scope.summed(y) });
      }
      scope.call("centerGramProduct", { scaling, nGenes: size, cross, x, y });
    },
  };
  return scaled.zeros ? overGenes(scope, operator, scaled.zeros) : operator;
}
