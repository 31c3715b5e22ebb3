import type { Control } from "../data/control.ts";
import { areThreadsChosen, getEngine, threadCount } from "./engine.ts";
import { Scope } from "./scope.ts";

/** Settles when the last call in the queue has released the workspace. */
let lastInQueue: Promise<unknown> = Promise.resolve();

async function inScope<Result>(control: Control, work: (scope: Scope) => Promise<Result> | Result): Promise<Result> {
  const [engine, threads] = await Promise.all([getEngine(), threadCount()]);
  const { workspace, pool } = engine;
  const base = workspace.top;
  const stopListening = control.onAbort(() => pool.cancel());
  try {
    control.throwIfAborted();
    pool.resize(threads > 1 ? threads : 0);
    if (areThreadsChosen()) pool.patience = 0;
    const result = await work(new Scope(engine, threads, control));
    control.throwIfAborted();
    return result;
  } finally {
    stopListening();
    await pool.drain();
    workspace.top = base;
  }
}

/**
 * Runs `work` with the workspace to itself, and frees all that it allocated. Concurrent calls queue, so `work` must
 * never await another `compute`, nor a public function: inner steps take the open scope as an argument.
 */
export function compute<Result>(control: Control, work: (scope: Scope) => Promise<Result> | Result): Promise<Result> {
  return new Promise((resolve, reject) => {
    // A call that is aborted while it queues need not wait for those ahead of it.
    const stopListening = control.onAbort(reject);
    lastInQueue = lastInQueue.then(() => {
      stopListening();
      return inScope(control, work).then(resolve, reject);
    });
  });
}
