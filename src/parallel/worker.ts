// Runs items. Every back end's workers are this, and so is serial().
import { CytosolError } from "../data/errors.ts";
import { formatCount } from "../data/format.ts";
import { residentBytes } from "../platform/programs.ts";
import { nextTurn } from "../platform/runtime.ts";
import type { Report, Task, TaskEvents } from "./backend.ts";
import { type Context, getToolkit, LOG_LEVELS, type LogLevel } from "./context.ts";
import { type FunctionReference, revive } from "./functions.ts";
import { Random } from "./random.ts";
import { decode } from "./wire/decode.ts";
import { encode } from "./wire/encode.ts";
import { toError } from "./wire/errors.ts";
import type { Packet } from "./wire/format.ts";

const TURN_MILLISECONDS = 12;
const PROGRESS_MILLISECONDS = 250;

export interface Setup {
  fn: FunctionReference;
  shared: unknown;
  seed: number;
  /** The elements in an item, which is a chunk if there are several. */
  stride: number;
  timeout?: number;
  logLevel: LogLevel;
}

export function timeoutError(timeout: number): CytosolError {
  return new CytosolError("TIMEOUT", `The item ran past its timeout of ${formatCount(timeout)} ms.`);
}

const stamp = (index: number) => ({ index, time: Date.now(), memory: residentBytes() });

function createContext({ shared, seed, stride, logLevel }: Setup, item: number, { report, signal }: TaskEvents) {
  const index = item * stride;
  const logger = (level: LogLevel) => (message: string) => {
    if (LOG_LEVELS.indexOf(level) >= Math.min(LOG_LEVELS.indexOf(logLevel), LOG_LEVELS.indexOf("warn")))
      void report({ ...stamp(item), type: "log", level, message: String(message) });
  };
  const log = { debug: logger("debug"), info: logger("info"), warn: logger("warn"), error: logger("error") };
  let reportedAt = -Infinity;
  return {
    index,
    shared,
    random: new Random(seed, index),
    randomAt: (position) => new Random(seed, position),
    log,
    signal,
    progress(fraction) {
      if (performance.now() - reportedAt < PROGRESS_MILLISECONDS) return;
      reportedAt = performance.now();
      void report({ ...stamp(item), type: "progress", fraction });
    },
    control: { signal, onWarning: ({ message }) => log.warn(message) },
  } satisfies Partial<Context<unknown>>;
}

async function prepare(packet: Packet) {
  const setup = decode<Setup>(packet);
  const toolkit = await getToolkit();
  return { setup, toolkit, fn: await revive(setup.fn) };
}

/** The worker's side of a back end: makes the function that runs a job's tasks. An item's failure is a report. */
export function createWorker(setup: Packet): (task: Task, events: TaskEvents) => Promise<void> {
  const ready = prepare(setup);
  const settled = ready.catch(() => {});
  let turnStart = performance.now();

  async function runItem(index: number, packet: Packet, events: TaskEvents): Promise<Report> {
    try {
      const { setup, toolkit, fn } = await ready;
      const item = decode(packet);
      const start = performance.now();
      const value = await fn(item, { ...toolkit, ...createContext(setup, index, events) } as Context<unknown>);
      // A busy loop keeps serial()'s timer from firing. It fails all the same, as it would on the other back ends.
      if (setup.timeout && performance.now() - start > setup.timeout) throw timeoutError(setup.timeout);
      return { type: "done", packets: [await encode(value, "The result")], ...stamp(index) };
    } catch (thrown) {
      return { type: "failed", packets: [await encode(toError(thrown), "The error")], ...stamp(index) };
    }
  }

  return async ({ indices, packets }, events) => {
    await settled;
    for (const [position, index] of indices.entries()) {
      if (performance.now() - turnStart > TURN_MILLISECONDS) {
        await nextTurn();
        turnStart = performance.now();
      }
      if (events.signal.aborted) return;
      await events.report({ type: "started", ...stamp(index) });
      await events.report(await runItem(index, packets[position], events));
    }
  };
}
