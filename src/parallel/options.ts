import type { ControlOptions } from "../data/control.ts";
import {
  callback,
  either,
  flag,
  instanceOf,
  integer,
  number,
  oneOf,
  optional,
  Rule,
  type Rules,
  type resolveOptions,
  text,
} from "../data/options.ts";
import { type Backend, backendRule } from "./backend.ts";
import { LOG_LEVELS, type LogLevel } from "./context.ts";
import type { LogEntry } from "./log.ts";
import { type Outcome, ParallelError } from "./outcomes.ts";

/** The options of every method that works per gene or per sample. */
export interface TaskOptions {
  /** Where the work runs. It never changes a result. Default: the one given to `setDefaultBackend`. */
  backend?: Backend;
  /** A folder in which results are saved as they finish. The same call resumes from it. */
  checkpoint?: string | URL;
  /** How many more times a failed item is tried. Default 0. */
  retries?: number;
  /** Milliseconds for one try of one item. Default: no limit. */
  timeout?: number;
}

export interface ParallelOptions<Result = unknown, Shared = undefined> extends TaskOptions, ControlOptions {
  /** Goes to each worker once, and reaches the function as `context.shared`. */
  shared?: Shared;
  /** Into how many tasks the items are cut. It never changes a result. Default: the back end's choice. */
  tasks?: number;
  /** Stops all work at the first item that has used up its retries. Default false. */
  stopOnError?: boolean;
  /** Keys `context.random`. Default 0. */
  seed?: number;
  /** An earlier call's error, or its outcomes. What was done there is kept, and only the rest runs. */
  redo?: ParallelError | readonly Outcome[];
  /** Called as each item ends for good, and for each one taken from a checkpoint. */
  onOutcome?: (outcome: Outcome<Result>, index: number) => void;
  /** Called with each line of the tasks' logs. */
  onLog?: (entry: LogEntry) => void;
  /** A folder that gets a log file for each task. */
  logDir?: string | URL;
  /** The least level that reaches `onLog` and `logDir`. Default "info". */
  logLevel?: LogLevel;
}

export const pathRule = /* @__PURE__ */ either(text(), instanceOf(URL));

export const taskRules = {
  backend: optional(backendRule),
  checkpoint: optional(pathRule),
  retries: integer({ min: 0 }).or(0),
  timeout: optional(number({ above: 0, max: 2 ** 31 - 1 })),
} satisfies Rules<TaskOptions>;

export const parallelRules = {
  ...taskRules,
  shared: optional(new Rule<unknown>("any value", () => true)),
  tasks: optional(integer({ min: 1 })),
  stopOnError: flag().or(false),
  seed: integer().or(0),
  redo: optional(
    new Rule<ParallelError | readonly Outcome[]>(
      "a ParallelError or an array of outcomes",
      (value) => value instanceof ParallelError || (Array.isArray(value) && value.every((item) => item?.status)),
    ),
  ),
  onOutcome: optional(callback<(outcome: Outcome, index: number) => void>()),
  onLog: optional(callback<(entry: LogEntry) => void>()),
  logDir: optional(pathRule),
  logLevel: oneOf(...LOG_LEVELS).or("info"),
} satisfies Rules<ParallelOptions<unknown, unknown>>;

export type Settings = ReturnType<typeof resolveOptions<typeof parallelRules>>;
