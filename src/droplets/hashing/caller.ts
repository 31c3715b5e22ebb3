// What every caller is given, and gives back.

import { CytosolError } from "../../data/errors.ts";
import type { Resolved, Rule } from "../../data/options.ts";
import { inSteps } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";

export interface Tag {
  /** Its place among all the tags of the result. */
  index: number;
  /** One for each cell. */
  counts: Float64Array;
}

/** Each cell's detected genes and UMIs. */
export interface RnaTotals {
  genes: Float64Array;
  umis: Float64Array;
}

export interface Run {
  scope: Scope;
  seed: number;
  rna: RnaTotals | undefined;
  /** Notes a fitted value for the metrics. A "cutoff" is in raw counts. */
  record(quantity: string, value: number, tag?: Tag): void;
  /** Notes that a tag cannot be called. The reason completes "… because". */
  skip(tag: Tag, reason: string): void;
}

export interface Caller<Given extends Record<string, Rule<unknown>> = Record<string, Rule<unknown>>> {
  rules: Given;
  /** Whether it fits a positive mode to each tag, which a tag that marks few cells does not have. */
  needsModes: boolean;
  /** Each cell's call, where a tag is its `index`. */
  call(run: Run, tags: readonly Tag[], options: Resolved<Given>): Promise<Int32Array>;
}

/** Ends one caller. The reason completes "… failed, because". */
export const failure = (reason: string) => new CytosolError("BAD_DATA", reason);

export function requireTags(tags: readonly unknown[], least: 1 | 2): void {
  if (tags.length === 0) throw failure("it can use none of the tags");
  if (tags.length < least) throw failure("it needs two tags, and can use only one");
}

/** The tags that pass a test. The others are reported. */
export function keepTags(run: Run, tags: readonly Tag[], reason: string, test: (tag: Tag, at: number) => boolean) {
  return tags.filter((tag, at) => {
    const passes = test(tag, at);
    if (!passes) run.skip(tag, reason);
    return passes;
  });
}

/** Runs `work` on each item in turn, as an equal share of the progress, and frees what it allocates. */
export async function inTurn<Item, Result>(
  scope: Scope,
  items: readonly Item[],
  work: (item: Item, at: number) => Promise<Result> | Result,
): Promise<Result[]> {
  const results: Result[] = [];
  await inSteps(scope, items.length, 1, async (at) => {
    results.push(await scope.temporary(async () => work(items[at], at)));
  });
  return results;
}

/** From places in a list of tags, which may be shortened, to the tags' own indices. */
export function byTagIndex(calls: Int32Array, tags: readonly Tag[]): Int32Array {
  return calls.map((call) => (call >= 0 ? tags[call].index : call));
}
