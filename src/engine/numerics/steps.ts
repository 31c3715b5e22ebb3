// Cutting long numerical work into calls that can be cancelled between, and that report progress as one.
import type { Pointer } from "../arguments.ts";
import type { Range, Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";

/** Multiplications in a chunk: enough to pay for handing it to a thread. */
const CHUNK_WORK = 1 << 19;
/** Multiplications that one call may make without delaying an abort. */
export const CALL_WORK = 1 << 25;
/** How many partial sums the chunks of one run may hold between them. */
const PARTIAL_SUMS = 1 << 20;

/** A range whose items each cost about `work` multiplications. */
export function rangeOf(count: number, work: number): Range {
  return { count, chunkSize: Math.ceil(CHUNK_WORK / Math.max(1, work)) };
}

/** Runs `work` on consecutive stretches of `count` items, each as its share of the progress, until it returns true. */
export async function inSteps(
  scope: Scope,
  count: number,
  width: number,
  work: (from: number, to: number) => Promise<unknown>,
): Promise<void> {
  const stride = Math.max(1, Math.floor(width));
  for (let from = 0; from < count; from += stride) {
    const to = Math.min(count, from + stride);
    if ((await scope.control.part(from / count, to / count, () => work(from, to))) === true) return;
    await scope.pause();
  }
}

/** Runs a minor piece of work without moving the progress. */
export function aside<Result>(scope: Scope, work: () => Promise<Result>): Promise<Result> {
  return scope.control.part(0, 0, work);
}

/** A range of points whose chunks each add to `sums` partial sums: few enough chunks for those to stay small. */
export function summingRange(count: number, work: number, sums: number): Range {
  const wanted = Math.max(rangeOf(count, work).chunkSize, (count * sums) / PARTIAL_SUMS);
  return { count, chunkSize: Math.ceil(Math.min(wanted, (8 * CALL_WORK) / work)) };
}

/** Zeroes `total` and has the chunks of a run add to it. */
export function summedAnew(scope: Scope, total: Span<Float64Array>): Pointer<Float64Array> {
  total.view().fill(0);
  return scope.summed(total);
}
