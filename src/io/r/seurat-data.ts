// Seurat's `data` nearly always follows from the counts. Then it becomes a view of them, and takes no memory.

import { gather } from "../../data/arrays.ts";
import { concatColumns } from "../../data/column.ts";
import type { Matrix } from "../../data/matrix.ts";
import type { Scope } from "../../engine/scope.ts";
import { cellTotals } from "../../engine/totals.ts";
import type { Axis } from "./axes.ts";
import { placeCells } from "./expression.ts";
import type { RMatrix } from "./matrices.ts";

/** A view's values are 32-bit floats, each within 6e-8 of the double. */
const TOLERANCE = 2e-7;

/** Each cell's sum as the file has it, if that is known for every cell. */
export function storedSums(parts: readonly RMatrix[], cells: Axis): Float64Array | undefined {
  const known = parts.map(({ layout, values }) =>
    layout.kind === "compressed" && layout.by === "column" ? values[0].columnSums : undefined,
  );
  const picks = placeCells(parts, cells);
  if (known.includes(undefined) || picks?.includes(-1)) return undefined;
  const sums = concatColumns(known as Float64Array[]) as Float64Array;
  return picks ? gather(sums, picks) : sums;
}

/**
 * The counts themselves, or the view of them that has the stored `sums` in every cell: LogNormalize with the scale
 * factor, or ln(1 + count) as SCTransform stores it.
 */
export async function recognize(
  scope: Scope,
  counts: Matrix,
  { sums, scaleFactor }: { sums: Float64Array; scaleFactor: number },
): Promise<Matrix | undefined> {
  const agrees = (own: Float64Array) => own.every((sum, cell) => Math.abs(sum - sums[cell]) <= TOLERANCE * sum);
  const totals = await cellTotals(scope, counts);
  if (agrees(totals)) return counts;
  for (const logNormalization of [
    { totals, scaleFactor },
    { totals: totals.map(() => 1), scaleFactor: 1 },
  ]) {
    const view = counts.withView({ kind: "log", logNormalization });
    if (agrees(await cellTotals(scope, view))) return view;
  }
  return undefined;
}
