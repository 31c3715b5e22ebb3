// What a back end implements. It moves bytes and minds workers; order, retries, seeds and checkpoints are not its job.
import { Rule } from "../data/options.ts";
import type { LogLevel } from "./context.ts";
import type { Packet } from "./wire/format.ts";

/** One parallel call. */
export interface Job {
  /** The function, the shared arguments and the seed. Each worker gives it to `createWorker`, once. */
  readonly setup: Packet;
  /** The most tasks that could run at once: Infinity for an iterator. */
  readonly size: number;
  /** Milliseconds an item. */
  readonly timeout?: number;
  /** The checkpoint's folder, in which a back end may keep a subfolder named after itself. */
  readonly checkpoint?: string;
  warn(message: string): void;
}

/** Items that one worker runs in turn: a packet for each index. */
export interface Task {
  readonly number: number;
  readonly indices: readonly number[];
  readonly packets: readonly Packet[];
}

/** What a worker says about an item. Apart from `packets`, JSON keeps it. */
export type Report = { index: number; time: number; memory?: number } & (
  | { type: "started" }
  | { type: "progress"; fraction: number }
  | { type: "log"; level: LogLevel; message: string }
  | { type: "done" | "failed"; packets: readonly Packet[] }
);

export interface TaskEvents {
  /** To be called in the worker's order. The worker waits for a promise, and may then change the packets' bytes. */
  report(report: Report): void | Promise<void>;
  /** When it aborts, stop the task, by force if need be. */
  signal: AbortSignal;
}

/** A back end's workers for one call. */
export interface Session {
  /** How many tasks `run` may have at once. */
  readonly capacity: number;
  /** Into how many tasks to cut the items, unless the caller says. Default: 32 for each unit of capacity. */
  readonly tasks?: number;
  /** True if the workers keep to the job's timeout. Otherwise the caller times each item from its "started" report. */
  readonly enforcesTimeout?: boolean;
  /**
   * Settles when the task has stopped. Reject if its worker is lost. A CytosolError with the code "WORKER_DIED",
   * "OUT_OF_MEMORY" or "TIMEOUT" fails the item under way, and those not begun become a new task. Any other error
   * fails all that is unfinished.
   */
  run(task: Task, events: TaskEvents): Promise<void>;
  /** Called once, after every `run` has settled. */
  close(): Promise<void>;
}

export interface Backend {
  readonly name: string;
  open(job: Job): Promise<Session>;
}

export const backendRule = /* @__PURE__ */ new Rule<Backend>(
  "a back end, such as threads(4) or slurm()",
  (value) => typeof (value as Backend).open === "function",
);
