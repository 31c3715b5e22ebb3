// The entry cytosol/parallel.
import { provideToolkit } from "./parallel/context.ts";
import * as parallel from "./parallel.ts";

export type { Backend, Job, Report, Session, Task, TaskEvents } from "./parallel/backend.ts";
export { processes } from "./parallel/backends/processes.ts";
export { serial } from "./parallel/backends/serial.ts";
export { threads } from "./parallel/backends/threads.ts";
export { type ChunkOptions, parallelChunks, parallelize, type Vector } from "./parallel/chunks.ts";
export type { Context, ItemFunction, LogLevel } from "./parallel/context.ts";
export { freeVariables } from "./parallel/free-variables.ts";
export type { ModuleExport, ParallelFunction } from "./parallel/functions.ts";
export { type GroupOptions, parallelGroups } from "./parallel/groups.ts";
export { type IterateOptions, parallelIterate, type ReduceOptions } from "./parallel/iterate.ts";
export { type Counter, counter, type Lock, type LockOptions, lock, tryLock, withLock } from "./parallel/locks.ts";
export type { LogEntry } from "./parallel/log.ts";
export { defaultBackend, parallelMap, parallelMapSettled, parallelZip } from "./parallel/map.ts";
export type { ParallelOptions, TaskOptions } from "./parallel/options.ts";
export { type Outcome, ParallelError } from "./parallel/outcomes.ts";
export type { Random } from "./parallel/random.ts";
export { setDefaultBackend } from "./parallel/registry.ts";
export {
  type ArrayScriptOptions,
  type ArrayTaskState,
  arrayStatus,
  submitArray,
  writeArrayScript,
} from "./parallel/slurm/array-script.ts";
export { type SlurmBackend, type SlurmOptions, slurm } from "./parallel/slurm/backend.ts";
export type { SlurmResources } from "./parallel/slurm/script.ts";
export type { Packet } from "./parallel/wire/format.ts";
export { createWorker } from "./parallel/worker.ts";

declare module "./parallel/context.ts" {
  interface Toolkit {
    /** All that "cytosol" exports. */
    readonly cytosol: typeof import("./index.ts");
    /** All that "cytosol/parallel" exports, for locks and nested calls. */
    readonly parallel: typeof import("./parallel.ts");
  }
}

provideToolkit(async () => ({ cytosol: await import("./index.ts"), parallel }));
