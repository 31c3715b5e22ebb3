import type { ControlOptions } from "../data/control.ts";
import type { Random } from "./random.ts";

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
/** From "debug", the least urgent, to "error". */
export type LogLevel = (typeof LOG_LEVELS)[number];

/** The package's entries. They lie above this folder, so the entry of cytosol/parallel adds them, and their types. */
// biome-ignore lint/suspicious/noEmptyInterface: it is extended by declaration merging
export interface Toolkit {}

let loadToolkit: (() => Promise<Toolkit>) | undefined;

export function provideToolkit(load: () => Promise<Toolkit>): void {
  loadToolkit = load;
}

export const getToolkit = () => loadToolkit?.();

/** The second argument of a parallel function. */
export interface Context<Shared = undefined> extends Toolkit {
  /** The item's position. For a chunk, that of its first element. */
  readonly index: number;
  /** A worker's one copy of the `shared` option. Do not change it: the worker's later items would see that. */
  readonly shared: Shared;
  /** The item's own stream: `randomAt(index)`. A retry starts it afresh. */
  readonly random: Random;
  /** The stream of any position, for the elements of a chunk. */
  randomAt(index: number): Random;
  readonly log: Readonly<Record<LogLevel, (message: string) => void>>;
  /** Aborts when the item's result is no longer wanted, on a back end that cannot stop it by force. */
  readonly signal: AbortSignal;
  /** Says how much of this item is done, from 0 to 1. */
  progress(fraction: number): void;
  /** To spread into the options of cytosol's functions: they then follow `signal`, and their warnings go to `log`. */
  readonly control: Pick<Required<ControlOptions>, "signal" | "onWarning">;
}

/** The work on one item. It is sent as its source text, and so cannot use variables from around it. */
export type ItemFunction<Item, Result, Shared = undefined> = (
  item: Item,
  context: Context<Shared>,
) => Result | Promise<Result>;
