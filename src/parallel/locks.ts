// Locks and counters by name, shared by one user's threads and processes on one machine, or by one origin's in a browser.
import type { ControlOptions } from "../data/control.ts";
import { checkOptions, integer, resolveOptions, text } from "../data/options.ts";
import * as machine from "../platform/locks.ts";
import * as browser from "../platform/locks-browser.ts";
import { runtime } from "../platform/runtime.ts";

export type LockOptions = Pick<ControlOptions, "signal">;

export interface Lock {
  release(): void;
}

export interface Counter {
  /** Adds one and gives the new value, so the first is 1. No two callers get the same. */
  next(): Promise<number>;
  value(): Promise<number>;
  /** Default 0, which also frees what the counter stores. */
  reset(value?: number): Promise<void>;
}

const host = () => (runtime === "browser" ? browser : machine);
const checkName = (step: string, name: string) => checkOptions(step, { name }, { name: text() }).name;

/** Waits for the lock. It is held until released, or until this thread or process ends. It is not re-entrant. */
export async function lock(name: string, options: LockOptions = {}): Promise<Lock> {
  const { control } = resolveOptions("lock", options, {});
  const key = `lock:${checkName("lock", name)}`;
  for (;;) {
    const release = await host().acquire(key, { wait: true, signal: options.signal });
    if (release) return { release };
    control.throwIfAborted();
  }
}

/** The lock if it is free now, or else `undefined`. */
export async function tryLock(name: string): Promise<Lock | undefined> {
  const release = await host().acquire(`lock:${checkName("tryLock", name)}`, { wait: false });
  return release && { release };
}

/** Runs `work` while holding the lock. */
export async function withLock<Result>(
  name: string,
  work: () => Result | Promise<Result>,
  options: LockOptions = {},
): Promise<Result> {
  const held = await lock(name, options);
  try {
    return await work();
  } finally {
    held.release();
  }
}

/** A counter that starts at 0, and keeps its value between programs until it is reset. */
export function counter(name: string): Counter {
  checkName("counter", name);
  async function update(change: (value: number) => number): Promise<number> {
    const release = await host().acquire(`counter:${name}`, { wait: true });
    return host().updateNumber(name, change).finally(release);
  }
  return {
    next: () => update((value) => value + 1),
    value: () => update((value) => value),
    async reset(value) {
      const checked = checkOptions("reset", { value }, { value: integer().or(0) }).value;
      await update(() => checked);
    },
  };
}
