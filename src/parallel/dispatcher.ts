// Hands tasks to a back end's session, and decides what to do about each report and each lost worker.
import { CytosolError } from "../data/errors.ts";
import type { Folder } from "../platform/folder.ts";
import type { Report, Session } from "./backend.ts";
import type { Entry, Ledger } from "./ledger.ts";
import { TaskLog } from "./log.ts";
import type { Settings } from "./options.ts";
import { runWithin } from "./timeout.ts";
import { decode } from "./wire/decode.ts";
import { encode } from "./wire/encode.ts";
import { toError } from "./wire/errors.ts";
import type { Packet } from "./wire/format.ts";

/** The ways to lose a worker that the item under way may have caused. */
const ITEM_FAULTS = ["WORKER_DIED", "OUT_OF_MEMORY", "TIMEOUT"];
/** How many values a slow item may keep waiting for an ordered reduce, for each unit of capacity. */
const BACKLOG = 4;

interface Running {
  unfinished: Map<number, Entry>;
  current?: { entry: Entry; since: number };
  log: TaskLog;
  controller: AbortController;
}

interface Parts {
  session: Session;
  ledger: Ledger;
  settings: Settings;
  logFolder: Folder | undefined;
  label(index: number): string;
}

export class Dispatcher {
  readonly #parts: Parts;
  readonly #running = new Set<Running>();
  /** The next task is the last. */
  #queue: Entry[][] = [];
  #source: AsyncIterator<unknown> | Iterator<unknown> | undefined;
  #pulling = false;
  #started = 0;
  #stopped = false;
  #fatal: { error: unknown } | undefined;
  #wake = () => {};

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Runs the tasks, and then one for each item of `source`. Resolves when nothing runs any more. */
  async run(tasks: Entry[][], source?: AsyncIterator<unknown> | Iterator<unknown>): Promise<void> {
    this.#queue = tasks.toReversed();
    this.#source = source;
    const stopListening = this.#parts.settings.control.onAbort(() => this.#stop());
    for (let busy = true; busy; ) {
      const woken = new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      if (!this.#stopped) await this.#advance().catch((error) => this.#stop({ error }));
      busy = this.#running.size > 0 || (!this.#stopped && (this.#queue.length > 0 || this.#source !== undefined));
      if (busy) await woken;
    }
    stopListening();
    // An iterator may be waiting for an item that never comes, so its end is not awaited.
    void (async () => this.#source?.return?.())().catch(() => {});
    if (this.#fatal) throw this.#fatal.error;
  }

  #stop(fatal?: { error: unknown }): void {
    this.#fatal ??= fatal;
    this.#stopped = true;
    for (const { controller } of this.#running) controller.abort();
    this.#wake();
  }

  async #advance(): Promise<void> {
    const { session, ledger } = this.#parts;
    await ledger.reduce();
    while (!this.#stopped && this.#running.size < session.capacity) {
      const entries = this.#queue.pop();
      if (entries) {
        await this.#start(entries);
        continue;
      }
      if (!this.#pulling && ledger.backlog < BACKLOG * session.capacity)
        this.#pull().catch((error) => this.#stop({ error }));
      return;
    }
  }

  async #pull(): Promise<void> {
    if (!this.#source) return;
    const { ledger } = this.#parts;
    const index = ledger.results.length;
    this.#pulling = true;
    let next: IteratorResult<unknown> = { done: true, value: undefined };
    try {
      next = await this.#source.next();
    } catch (error) {
      if (!this.#stopped) ledger.end(index, { status: "failed", error: toError(error) });
    }
    if (next.done) this.#source = undefined;
    const entry = next.done || this.#stopped ? undefined : await ledger.admit(index, next.value);
    if (entry) this.#queue.push([entry]);
    this.#pulling = false;
    this.#wake();
  }

  async #start(entries: Entry[]): Promise<void> {
    const { session, settings, logFolder, label } = this.#parts;
    const unfinished = new Map<number, Entry>();
    const packets: Packet[] = [];
    for (const entry of entries) {
      try {
        packets.push(await encode(entry.item, label(entry.index)));
        unfinished.set(entry.index, entry);
      } catch (error) {
        this.#giveUp(entry, toError(error));
      }
    }
    if (unfinished.size === 0 || this.#stopped) return;

    const task = { number: this.#started++, indices: [...unfinished.keys()], packets };
    const running = {
      unfinished,
      log: new TaskLog(task.number, settings, logFolder),
      controller: new AbortController(),
    };
    const report = (report: Report) => this.#guarded(() => this.#receive(running, report));
    this.#running.add(running);
    void runWithin(settings.timeout, session, task, { report, signal: running.controller.signal })
      .then(() => undefined, toError)
      .then((error) => {
        this.#guarded(() => this.#bury(running, error));
        this.#running.delete(running);
        this.#wake();
      });
  }

  /** A full disk, or a callback that throws, ends the call rather than the back end's event handler. */
  #guarded(work: () => void): void {
    try {
      if (!this.#stopped) work();
    } catch (error) {
      this.#stop({ error });
    }
  }

  #receive(task: Running, report: Report): void {
    const { ledger, settings, label } = this.#parts;
    const entry = task.unfinished.get(report.index);
    if (!entry) return;
    if (report.type === "started") {
      task.current = { entry, since: report.time };
      task.log.add("info", entry.failures > 0 ? `started, try ${entry.failures + 1}` : "started", report);
    } else if (report.type === "progress") {
      ledger.progress(entry.index, report.fraction);
    } else if (report.type === "log") {
      task.log.add(report.level, report.message, report);
      if (report.level === "warn" || report.level === "error")
        settings.control.warn(`${label(entry.index)}: ${report.message}`);
    } else {
      const seconds = ((report.time - (task.current?.since ?? report.time)) / 1000).toFixed(3);
      task.unfinished.delete(entry.index);
      task.current = undefined;
      if (report.type === "done") {
        ledger.succeed(entry, report.packets[0]);
        task.log.add("info", `done in ${seconds} s`, report);
      } else {
        const error = decode<Error>(report.packets[0]);
        task.log.add("error", `failed after ${seconds} s: ${error.stack ?? error.message}`, report);
        this.#fail([entry], error);
      }
      this.#wake();
    }
  }

  #bury({ unfinished, current, log }: Running, reason: Error | undefined): void {
    const entries = [...unfinished.values()];
    unfinished.clear();
    if (entries.length === 0) return;
    const cause =
      reason ?? new CytosolError("INTERNAL", "The back end ended a task without reporting on all its items.");
    const isOwn = cause instanceof CytosolError;
    const error = isOwn ? new CytosolError(cause.code, cause.message + log.tail(), { cause: cause.cause }) : cause;
    const blamed = current && isOwn && ITEM_FAULTS.includes(cause.code) ? [current.entry] : entries;
    if (blamed.length < entries.length) this.#queue.push(entries.filter((entry) => entry !== blamed[0]));
    for (const { index } of blamed) log.add("error", cause.message, { index, time: Date.now() });
    this.#fail(blamed, error);
  }

  #fail(entries: Entry[], error: Error): void {
    const again: Entry[] = [];
    for (const entry of entries) {
      if (entry.failures++ < this.#parts.settings.retries) again.push(entry);
      else this.#giveUp(entry, error);
    }
    if (again.length > 0) this.#queue.push(again);
  }

  #giveUp({ index }: Entry, error: Error): void {
    this.#parts.ledger.end(index, { status: "failed", error });
    if (this.#parts.settings.stopOnError) this.#stop();
  }
}
