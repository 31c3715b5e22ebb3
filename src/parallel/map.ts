import { CytosolError } from "../data/errors.ts";
import { describe, listSome } from "../data/format.ts";
import { resolveOptions } from "../data/options.ts";
import type { Backend } from "./backend.ts";
import { serial } from "./backends/serial.ts";
import { isWorker } from "./backends/serve.ts";
import { threads } from "./backends/threads.ts";
import { type ParallelFunction, referTo } from "./functions.ts";
import { type ParallelOptions, parallelRules, type Settings } from "./options.ts";
import { type Outcome, throwIfFailed, valuesOf } from "./outcomes.ts";
import { registeredBackend } from "./registry.ts";
import { type Call, type Finished, runCall } from "./run.ts";

/** The back end of a call that names none: the one set, or else `threads()`, and inside a worker `serial()`. */
export function defaultBackend(): Backend {
  return registeredBackend() ?? (isWorker() ? serial() : threads());
}

export type UserCall = Omit<Call, "fn" | "backend"> & { fn: unknown };

/** Runs a user's function. */
export async function settle<Result>(call: UserCall, settings: Settings): Promise<Finished<Result>> {
  const fn = await referTo(settings.control.step, call.fn);
  return runCall({ ...call, fn, backend: settings.backend ?? defaultBackend() }, settings);
}

export async function mapOrThrow<Result>(call: UserCall, settings: Settings): Promise<Result[]> {
  const finished = await settle<Result>(call, settings);
  throwIfFailed(settings.control.step, finished, call.label);
  return valuesOf(finished.results);
}

function toList<Item>(step: string, items: Iterable<Item>): Item[] {
  if (typeof items === "object" && items !== null && Symbol.iterator in items) return Array.from(items);
  throw new CytosolError(
    "BAD_OPTION",
    `${step} takes its items as an array or another iterable, but got ${describe(items)}. For an async iterator, use parallelIterate.`,
  );
}

/** `fn(item, context)` for each item, in the items' order. If any fails, the rest go on and a ParallelError is thrown. */
export async function parallelMap<Item, Result, Shared = undefined>(
  items: Iterable<Item>,
  fn: ParallelFunction<Item, Result, Shared>,
  options: ParallelOptions<Result, Shared> = {},
): Promise<Result[]> {
  const settings = resolveOptions("parallelMap", options, parallelRules);
  return mapOrThrow({ fn, items: toList("parallelMap", items) }, settings);
}

/** `parallelMap` that gives each item's outcome instead of throwing when some fail. */
export async function parallelMapSettled<Item, Result, Shared = undefined>(
  items: Iterable<Item>,
  fn: ParallelFunction<Item, Result, Shared>,
  options: ParallelOptions<Result, Shared> = {},
): Promise<Outcome<Result>[]> {
  const settings = resolveOptions("parallelMapSettled", options, parallelRules);
  return (await settle<Result>({ fn, items: toList("parallelMapSettled", items) }, settings)).results;
}

/** `parallelMap` over several lists of one length. An item is the array of their elements at one position. */
export async function parallelZip<Items extends unknown[], Result, Shared = undefined>(
  lists: readonly [...{ [List in keyof Items]: Iterable<Items[List]> }],
  fn: ParallelFunction<Items, Result, Shared>,
  options: ParallelOptions<Result, Shared> = {},
): Promise<Result[]> {
  const settings = resolveOptions("parallelZip", options, parallelRules);
  const columns = toList<Iterable<unknown>>("parallelZip", lists).map((list) => toList("parallelZip", list));
  const lengths = columns.map((column) => column.length);
  if (new Set(lengths).size > 1) {
    throw new CytosolError(
      "BAD_DATA",
      `parallelZip needs lists of one length, but they have ${listSome(lengths)} elements. Pass what is the same for all in the option shared.`,
    );
  }
  const items = (columns[0] ?? []).map((_, index) => columns.map((column) => column[index]));
  return mapOrThrow({ fn, items }, settings);
}
