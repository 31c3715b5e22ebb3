// One parallel call from start to end. Every public function, and every method's tasks, come through here.
import { Folder } from "../platform/folder.ts";
import type { Backend, Session } from "./backend.ts";
import { Checkpoint } from "./checkpoint.ts";
import { Dispatcher } from "./dispatcher.ts";
import type { FunctionReference } from "./functions.ts";
import { type Entry, Ledger, type LedgerOptions } from "./ledger.ts";
import type { Settings } from "./options.ts";
import { type Outcome, ParallelError } from "./outcomes.ts";
import { encode } from "./wire/encode.ts";
import type { Setup } from "./worker.ts";

/** Tasks are cheap on one machine, and many small ones keep all workers busy to the end. */
const TASKS_PER_WORKER = 32;

export interface Call extends Partial<Pick<LedgerOptions, "reducer" | "label" | "isIntact">> {
  fn: FunctionReference;
  items: readonly unknown[] | AsyncIterator<unknown> | Iterator<unknown>;
  backend: Backend;
  /** The elements in an item, if items are chunks. */
  stride?: number;
  /** What a checkpoint knows the call by, in place of `shared`. */
  identity?: object;
}

export interface Finished<Result> {
  results: Outcome<Result>[];
  reduced?: { value: unknown };
}

/** Cut by the items' indices, so that a resumed call's tasks lie within those of the first. */
function cutTasks(entries: Entry[], count: number, tasks: number): Entry[][] {
  const groups = new Map<number, Entry[]>();
  for (const entry of entries) {
    const task = Math.floor((entry.index * Math.min(tasks, count)) / count);
    if (!groups.get(task)?.push(entry)) groups.set(task, [entry]);
  }
  return [...groups.values()];
}

/** Resolves to every item's outcome. It rejects only on abort, or if the call itself cannot go on. */
export async function runCall<Result>(call: Call, settings: Settings): Promise<Finished<Result>> {
  const { fn, items, backend, stride = 1, label = (index) => `item ${index}` } = call;
  const { control, shared, seed, timeout, logLevel, logDir } = settings;
  const list = Array.isArray(items) ? items : undefined;
  const count = list?.length;
  const setup: Setup = { fn, shared, seed, stride, timeout, logLevel };
  const packet = await encode(setup, "options");
  const known = { ...setup, shared: call.identity ?? shared };
  const checkpoint = settings.checkpoint && (await Checkpoint.open(settings.checkpoint, known, count));
  const ledger = new Ledger(settings, { ...call, label, count, checkpoint: checkpoint || undefined });
  const logFolder = logDir ? await Folder.make(logDir) : undefined;

  control.progress(0);
  const entries: Entry[] = [];
  for (const [index, item] of list?.entries() ?? []) {
    if (control.options.signal?.aborted) break;
    const entry = await ledger.admit(index, item);
    if (entry) entries.push(entry);
  }

  let session: Session | undefined;
  try {
    if (!list || entries.length > 0) {
      session = await backend.open({
        setup: packet,
        size: list ? Math.min(entries.length, settings.tasks ?? Infinity) : Infinity,
        timeout,
        checkpoint: checkpoint ? checkpoint.folder.path : undefined,
        warn: (message) => control.warn(message),
      });
      const tasks = cutTasks(
        entries,
        count ?? 0,
        settings.tasks ?? session.tasks ?? TASKS_PER_WORKER * session.capacity,
      );
      const source = list ? undefined : (items as AsyncIterator<unknown>);
      await new Dispatcher({ session, ledger, settings, logFolder, label }).run(tasks, source);
    }
  } finally {
    await session?.close();
  }

  const { signal } = control.options;
  if (!signal?.aborted) await ledger.reduce();
  if (signal?.aborted || ledger.results.some(({ status }) => status === "failed")) ledger.keepUnreached();
  const finished = { results: ledger.results as Outcome<Result>[], reduced: ledger.reduced };
  if (signal?.aborted)
    throw new ParallelError("ABORTED", `${control.step} was cancelled.`, { ...finished, cause: signal.reason });
  control.progress(1);
  control.throwIfAborted();
  return finished;
}
