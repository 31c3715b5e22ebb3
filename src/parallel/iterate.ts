import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { callback, flag, optional, resolveOptions } from "../data/options.ts";
import type { ParallelFunction } from "./functions.ts";
import type { Reducer } from "./ledger.ts";
import { settle } from "./map.ts";
import { type ParallelOptions, parallelRules } from "./options.ts";
import { throwIfFailed, valuesOf } from "./outcomes.ts";

export type IterateOptions<Result, Shared = undefined> = Omit<ParallelOptions<Result, Shared>, "tasks">;

export interface ReduceOptions<Result, Reduced, Shared = undefined> extends IterateOptions<Result, Shared> {
  /** Folds the results as they come, so that they need not all be kept. It runs in the caller, and may be async. */
  reduce: (accumulated: Reduced, value: Result, index: number) => Reduced | Promise<Reduced>;
  /** Default: the first result. */
  initial?: Reduced;
  /** False folds in the order of finishing, which never waits for a slow item but can differ by run. Default true. */
  ordered?: boolean;
}

const { tasks: _, ...itemRules } = parallelRules;
const rules = {
  ...itemRules,
  reduce: optional(callback<Reducer["reduce"]>()),
  initial: parallelRules.shared,
  ordered: flag().or(true),
};

function toIterator(source: Iterable<unknown> | AsyncIterable<unknown>): Iterator<unknown> | AsyncIterator<unknown> {
  if (typeof source === "object" && source !== null) {
    if (Symbol.asyncIterator in source) return source[Symbol.asyncIterator]();
    if (Symbol.iterator in source) return source[Symbol.iterator]();
  }
  const hint = typeof source === "function" ? " Call a generator function first." : "";
  throw new CytosolError("BAD_OPTION", `parallelIterate takes an iterable, but got ${describe(source)}.${hint}`);
}

/**
 * `parallelMap` over an iterable or async iterable of any length. An item is taken only when a worker is free for it.
 * To redo or resume, pass a source that starts again from its first item.
 */
export function parallelIterate<Item, Result, Reduced = Result, Shared = undefined>(
  source: Iterable<Item> | AsyncIterable<Item>,
  fn: ParallelFunction<Item, Result, Shared>,
  options: ReduceOptions<Result, Reduced, Shared>,
): Promise<Reduced>;
export function parallelIterate<Item, Result, Shared = undefined>(
  source: Iterable<Item> | AsyncIterable<Item>,
  fn: ParallelFunction<Item, Result, Shared>,
  options?: IterateOptions<Result, Shared>,
): Promise<Result[]>;
export async function parallelIterate(
  source: Iterable<unknown> | AsyncIterable<unknown>,
  fn: unknown,
  options: object = {},
): Promise<unknown> {
  const { reduce, ordered, ...settings } = resolveOptions("parallelIterate", options, rules);
  // Unlike other options, this one may be null.
  const { initial } = options as { initial?: unknown };
  const reducer = reduce && { reduce, ordered, initial: initial === undefined ? undefined : { value: initial } };
  const finished = await settle({ fn, items: toIterator(source), reducer }, { ...settings, tasks: undefined });
  throwIfFailed("parallelIterate", finished);
  return reducer ? finished.reduced?.value : valuesOf(finished.results);
}
