import { range } from "../data/arrays.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { countGeneEntries } from "../engine/gene-blocks.ts";
import type { Dense } from "../engine/numerics/dense.ts";
import type { Operator } from "../engine/numerics/lanczos.ts";
import { aside } from "../engine/numerics/steps.ts";
import type { Range, Scope } from "../engine/scope.ts";
import { cellsPerChunk } from "../engine/staging.ts";
import type { Span } from "../engine/workspace.ts";
import type { ScaledMatrix } from "./scaling.ts";

/** Up to here genes × genes is held (256 MB at most); beyond, every product streams the matrix. */
export const MAX_GRAM_GENES = 8000;
/** A batch is read many times, so it should stay in the processor's cache. */
const ENTRIES_PER_BATCH = 1 << 20;
const ROWS_PER_CALL = 8;
/** Elements of the triangle that make a share of one product worth a thread. */
const ELEMENTS_PER_SHARE = 1 << 18;
/** As in assembly/embed/gram.ts. */
const PANEL = 12;
/** A scattered product costs about as much as 16 dense ones, so a gene in more than that share of cells is common. */
const COMMON_SHARE = 1 / 16;
const SAMPLED_CELLS = 2048;
/** 128 MB. */
const MAX_COMMON_SUMS = 1 << 24;

type Sparse = Pick<ScaledMatrix, "matrix" | "scaling" | "sizes">;
type Batch = Awaited<ReturnType<typeof stageBatch>>;

/** The genes in some order, of which the first `nCommon` go into dense panels. */
interface Ranking {
  order: Span<Int32Array>;
  rankOf: Span<Int32Array>;
  nCommon: number;
}

function putRanking(scope: Scope, order: Int32Array, nCommon: number): Ranking {
  const rankOf = new Int32Array(order.length);
  for (const [rank, gene] of order.entries()) rankOf[gene] = rank;
  return { order: scope.put(order), rankOf: scope.put(rankOf), nCommon };
}

async function rankByFrequency(scope: Scope, { matrix }: Sparse): Promise<Ranking> {
  const { nCells, nGenes } = matrix;
  const size = Math.min(nCells, SAMPLED_CELLS);
  const sample = matrix.selectCells(range(0, size).map((at) => Math.floor((at * nCells) / size)));
  const counts = await aside(scope, () => countGeneEntries(scope, sample));
  const common = Math.min(counts.filter((count) => count > COMMON_SHARE * size).length, MAX_COMMON_SUMS / nGenes);
  const order = range(0, nGenes).sort((a, b) => counts[b] - counts[a] || a - b);
  return putRanking(scope, order, PANEL * Math.floor(common / PANEL));
}

async function stageBatch(scope: Scope, { matrix, scaling, sizes }: Sparse, ranking: Ranking, cells: Int32Array) {
  const { nGenes } = matrix;
  const offsets = new Int32Array(cells.length + 1);
  for (let at = 0; at < cells.length; at++) offsets[at + 1] = offsets[at] + sizes[cells[at]];
  const entries = offsets[cells.length];
  const chunkSize = cellsPerChunk(cells.length);
  const nChunks = Math.ceil(cells.length / chunkSize);
  const staged = {
    ...ranking,
    firstCell: cells[0],
    cellsPerChunk: chunkSize,
    offsets: scope.put(offsets),
    genes: scope.reserve(Uint16Array, entries),
    values: scope.reserve(Float64Array, entries),
    rankStarts: scope.reserve(Int32Array, nChunks * (nGenes + 1)),
    listCells: scope.reserve(Uint16Array, entries),
    listValues: scope.reserve(Float64Array, entries),
    tails: scope.reserve(Int32Array, 2 * entries),
  };
  await forEachCellBlock(scope, matrix.selectCells(cells), "stageScaled", { ...staged, scaling });
  return { ...staged, nGenes, nChunks };
}

/**
 * Hands `work` one batch of cells after another, laid out as `stageScaled` says, and the range of its rare genes.
 * Without a ranking all genes are rare, and keep their order.
 */
export async function forEachBatch(
  scope: Scope,
  sparse: Sparse,
  work: (batch: Batch, rows: Range) => Promise<void>,
  ranking = putRanking(scope, range(0, sparse.matrix.nGenes), 0),
) {
  const { control } = scope;
  const { nCells, nGenes } = sparse.matrix;
  const rows = { count: nGenes - ranking.nCommon, chunkSize: ROWS_PER_CALL, isBrief: true };
  for (let first = 0, end = 0; first < nCells; first = end) {
    for (let entries = 0; end < nCells && entries < ENTRIES_PER_BATCH; end++) entries += sparse.sizes[end];
    await control.part(first / nCells, end / nCells, () =>
      scope.temporary(async () => {
        const batch = await control.part(0, 0.2, () => stageBatch(scope, sparse, ranking, range(first, end)));
        await control.part(0.2, 1, () => work(batch, rows));
      }),
    );
  }
}

/** The upper triangle of S' S, from the non-zeros of a batch of cells at a time. */
export async function buildGram(scope: Scope, scaled: Sparse): Promise<Span<Float64Array>> {
  const { nCells, nGenes } = scaled.matrix;
  const upper = scope.f64((nGenes * (nGenes + 1)) / 2);
  await scope.temporary(async () => {
    const ranking = await rankByFrequency(scope, scaled);
    const panels = { count: ranking.nCommon / PANEL, chunkSize: 1, isBrief: true };
    const sums = scope.f64(ranking.nCommon * nGenes);
    const panel = scope.perThread(Float64Array, cellsPerChunk(nCells) * PANEL);
    async function addBatch(batch: Batch, rows: Range) {
      await scope.control.part(0, 0.8, () => scope.parallel("addCommonProducts", panels, { ...batch, panel, sums }));
      await scope.control.part(0.8, 1, () => scope.parallel("addRareProducts", rows, { ...batch, upper }));
    }
    await forEachBatch(scope, scaled, addBatch, ranking);
    await aside(scope, () => scope.parallel("placeCommonProducts", panels, { ...ranking, nGenes, sums, upper }));
  });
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
          { count: shares, chunkSize: 1, isBrief: true },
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
