// BANKSY's stack of expression and harmonics, as kernels that work out its rows. assembly/spatial/banksy-stack.ts explains.
import { CytosolError } from "../../data/errors.ts";
import { formatCount, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import type { Pointer } from "../../engine/arguments.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { inSteps } from "../../engine/numerics/steps.ts";
import type { Range, Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { countLonely, type Neighborhoods, putNeighborhoods, type Stretch, type Tissue } from "./neighborhoods.ts";
import type { HarmonicSettings } from "./options.ts";

export interface Stack {
  /** For the kernels' parameters of these names. */
  stack: Span<Uint8Array>;
  scratch: Pointer<Uint8Array>;
  nGenes: number;
  nParts: number;
  /** W, of the neighbours' mean. */
  mean: Neighborhoods;
  /** Cells that have a position and no neighbour. */
  lonely: number;
  /** Cells in one call of a kernel. */
  chunkSize: number;
}

const MOST_GENES = 2 ** 16;
/** Non-zeros and genes that one call may visit in working out harmonics. */
const VISITS_PER_CALL = 2 ** 24;
/** Every chunk has its own sums for all columns, so only this many run at once. */
const CHUNKS_PER_WAVE = 32;

async function putExpression(scope: Scope, matrix: Matrix) {
  const offsets = scope.i32(matrix.nCells + 1);
  await scope.control.part(0, 0.5, () =>
    forEachCellBlock(scope, matrix, "countBanksyEntries", { sizes: offsets.slice(1) }),
  );
  const starts = offsets.view();
  let entries = 0;
  for (let cell = 1; cell < starts.length; cell++) {
    entries += starts[cell];
    starts[cell] = entries;
  }
  const stored = { offsets, genes: scope.reserve(Uint16Array, entries), values: scope.reserve(Float32Array, entries) };
  await scope.control.part(0.5, 1, () => forEachCellBlock(scope, matrix, "storeBanksyEntries", stored));
  return stored;
}

export async function putStack(
  scope: Scope,
  matrix: Matrix,
  tissue: Tissue,
  settings: HarmonicSettings,
): Promise<Stack> {
  const { control } = scope;
  const { nCells, nGenes } = matrix;
  if (nGenes > MOST_GENES) {
    throw new CytosolError(
      "BAD_OPTION",
      `${control.step} takes at most ${formatCount(MOST_GENES)} genes, but got ${plural(nGenes, "gene")}. Choose the variable ones.`,
    );
  }
  const harmonics = await control.part(0, 0.4, () =>
    control.each(settings.kGeom, (_, order) => putNeighborhoods(scope, tissue, settings, order)),
  );
  const lonely = countLonely(control.step, tissue, harmonics[0]);
  const stored = await control.part(0.4, 1, () => putExpression(scope, matrix.selectCells(tissue.places)));

  const nParts = harmonics.length + 1;
  const stack = scope.zeros(Uint8Array, 32 + 16 * harmonics.length);
  scope.call("openBanksyStack", { ...stored, stack, nGenes, nParts });
  for (const [order, own] of harmonics.entries()) scope.call("setBanksyNeighborhood", { ...own, stack, order });
  const scratch = scope.perThread(Uint8Array, nParts * scope.call("banksyRowBytes", { nGenes }));
  const perCell = stored.genes.length / nCells;
  const visits = harmonics.reduce((sum, { targets }) => sum + nGenes + (perCell * targets.length) / nCells, 0);
  const chunkSize = Math.ceil(Math.min(VISITS_PER_CALL / visits, Math.max(256, nCells / 8), 4096));
  return { stack, scratch, nGenes, nParts, mean: harmonics[0], lonely, chunkSize };
}

/** Cuts a stretch of cells into ranges for `scope.parallel`, each of which starts at the cell `first`. */
export function inWaves(
  scope: Scope,
  { chunkSize }: Stack,
  { first, end }: Stretch,
  work: (range: Range, first: number) => Promise<void>,
): Promise<void> {
  return inSteps(scope, end - first, CHUNKS_PER_WAVE * chunkSize, (from, to) =>
    work({ count: to - from, chunkSize }, first + from),
  );
}
