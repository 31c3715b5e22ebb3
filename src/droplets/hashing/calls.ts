// What a caller says of a cell: a tag's index, or one of the negative codes below.
import { Factor } from "../../data/factor.ts";
import { rangeOf } from "../../engine/numerics/steps.ts";
import type { Range, Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";

/** The first three are repeated in assembly/hashing/calls.ts. */
export const NEGATIVE = -1;
export const DOUBLET = -2;
export const DISCORDANT = -3;
export const LOW_COUNTS = -4;
export const NOT_CALLED = -5;

/** The codes' names, from -1 down. */
export const OUTCOMES = ["Negative", "Doublet", "Discordant", "Low Counts", "Not Called"] as const;
export const SINGLET = "Singlet";

/** Calls as labels. The levels are always all tags and then all outcomes, so a label keeps its colour. */
export function toLabels(calls: Int32Array, names: readonly string[]): Factor<string> {
  const codes = calls.map((call) => (call >= 0 ? call : names.length - 1 - call));
  return new Factor(codes, [...names, ...OUTCOMES]);
}

export function countCalls(calls: Int32Array) {
  const sizes = new Int32Array(1 + OUTCOMES.length);
  for (let cell = 0; cell < calls.length; cell++) sizes[Math.max(0, -calls[cell])]++;
  const [singlet, negative, doublet, discordant, lowCounts, notCalled] = sizes;
  return { singlet, doublet, negative, discordant, lowCounts, notCalled };
}

/** A value for each tag and cell in the workspace, tag after tag. Spread it into a kernel's arguments. */
export interface TagValues {
  values: Span<Float64Array>;
  nCells: number;
  nTags: number;
}

export function putTags(scope: Scope, rows: readonly Float64Array[]): TagValues {
  const [nTags, nCells] = [rows.length, rows[0].length];
  const values = scope.f64(nTags * nCells);
  for (const [tag, row] of rows.entries()) values.view().set(row, tag * nCells);
  return { values, nCells, nTags };
}

/** Chunks that start at multiples of 4, for kernels that take several cells at a time. */
export function cellRange(count: number, work: number): Range {
  return { count, chunkSize: 4 * Math.ceil(rangeOf(count, work).chunkSize / 4) };
}

/** No tag above its cut-off makes a cell negative, one makes it that tag's, and more make a doublet. */
export function callByCutoffs(scope: Scope, tags: TagValues, cutoffs: readonly number[], inclusive = false) {
  return scope.temporary(async () => {
    const calls = scope.i32(tags.nCells);
    const args = { ...tags, cutoffs: scope.putAs(Float64Array, cutoffs), inclusive, calls };
    await scope.parallel("callByCutoffs", cellRange(tags.nCells, tags.nTags), args);
    return scope.take(calls);
  });
}

/** Each cell's two largest of (value + offset) / the tag's divisor, and the tag of the largest. */
export function topTwo(scope: Scope, tags: TagValues, offset = 0, divisors = new Array(tags.nTags).fill(1)) {
  return scope.temporary(async () => {
    const { nCells, nTags } = tags;
    const [best, first, second] = [scope.i32(nCells), scope.f64(nCells), scope.f64(nCells)];
    const args = { ...tags, offset, divisors: scope.putAs(Float64Array, divisors), best, first, second };
    await scope.parallel("topTwoTags", cellRange(nCells, 4 * nTags), args);
    return { best: scope.take(best), first: scope.take(first), second: scope.take(second) };
  });
}
