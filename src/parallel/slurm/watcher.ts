// One loop submits, cancels, asks the queue and reads reports, so that no answer from the queue is older than a job.
import { CytosolError, type ErrorCode } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import { sleep } from "../../data/sleep.ts";
import type { Task, TaskEvents } from "../backend.ts";
import { quoteTail } from "../log.ts";
import type { JobFolder } from "./job-folder.ts";
import { type Arrays, isOverLimit, type Queued } from "./queue.ts";

/** Tasks that arrive closer together than this go into one array. */
const GATHER_MILLISECONDS = 100;
/** The pause between looks is a tenth of the time since the last submission, within these bounds. */
const MIN_PAUSE_MILLISECONDS = 250;
const MAX_PAUSE_MILLISECONDS = 30_000;
const FAILURES_BEFORE_WARNING = 5;

const ENDINGS: Record<string, [ErrorCode, string]> = {
  OUT_OF_MEMORY: ["OUT_OF_MEMORY", " Ask for more memory."],
  TIMEOUT: ["TIMEOUT", " Ask for more time, or cut the work into more tasks."],
  CANCELLED: ["SCHEDULER", ""],
  COMPLETED: ["IO", " Its results never appeared: is the job folder shared by all nodes?"],
};

interface Watched {
  task: Task;
  events: TaskEvents;
  unreported: Set<number>;
  /** In the job folder. */
  number: number;
  position: number;
  /** Left by a killed submitter, and not yet found in the queue. */
  isOrphan: boolean;
  job?: Queued;
  seenAt: number;
  endedAt?: number;
  settle(error?: unknown): void;
}

export interface WatcherParts {
  files: JobFolder;
  arrays: Arrays;
  fileWait: number;
  warn(message: string): void;
}

export class Watcher {
  /** Whether anything has gone wrong that the jobs' logs might explain. */
  sawFailure = false;
  readonly #parts: WatcherParts;
  readonly #watched = new Set<Watched>();
  #loop: Promise<void> | undefined;
  #wake = () => {};
  #arriving = 0;
  #arrivedAt = 0;
  #queueFailures = 0;

  constructor(parts: WatcherParts) {
    this.#parts = parts;
  }

  async run(task: Task, events: TaskEvents): Promise<void> {
    const { files } = this.#parts;
    this.#arriving++;
    let orphan: number | undefined;
    let number: number;
    try {
      orphan = await files.adopt(task);
      number = orphan ?? (await files.add(task));
    } finally {
      this.#arriving--;
      this.#arrivedAt = Date.now();
    }
    return new Promise((resolve, reject) => {
      const watched: Watched = {
        task,
        events,
        unreported: new Set(task.indices),
        number,
        position: 0,
        seenAt: Date.now(),
        isOrphan: orphan !== undefined,
        settle: (error) => {
          this.#watched.delete(watched);
          this.sawFailure ||= error !== undefined;
          if (error) reject(error);
          else resolve();
        },
      };
      this.#watched.add(watched);
      events.signal.addEventListener("abort", () => this.#wake());
      this.#loop ??= this.#watch();
      this.#wake();
    });
  }

  /** Cancels the jobs of a killed submitter that this call had no use for. */
  async close(): Promise<void> {
    await this.#loop;
    const { files, arrays } = this.#parts;
    if (files.orphans.size === 0) return;
    const jobs = await arrays.lookPatiently().catch(() => new Map<number, Queued>());
    await this.#cancel([...files.orphans.keys()].map((number) => jobs.get(number)));
  }

  async #watch(): Promise<void> {
    try {
      while (this.#watched.size > 0) {
        do await sleep(GATHER_MILLISECONDS);
        while (this.#arriving > 0 || Date.now() - this.#arrivedAt < GATHER_MILLISECONDS);
        const woken = new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
        await this.#round();
        if (this.#watched.size === 0) break;
        const pause = Math.min(
          Math.max((Date.now() - this.#arrivedAt) / 10, MIN_PAUSE_MILLISECONDS),
          MAX_PAUSE_MILLISECONDS,
        );
        const timer = setTimeout(this.#wake, pause);
        await woken;
        clearTimeout(timer);
      }
    } catch (error) {
      await this.#cancel([...this.#watched].map(({ job }) => job));
      for (const watched of this.#watched) watched.settle(error);
    }
    this.#loop = undefined;
  }

  async #round(): Promise<void> {
    const known = [...this.#watched].filter(({ job, isOrphan }) => job || isOrphan);
    const jobs = known.length > 0 ? await this.#look() : undefined;
    this.#parts.files.folder.list();
    for (const watched of known) await this.#follow(watched, jobs);
    const aborted = [...this.#watched].filter(({ events }) => events.signal.aborted);
    await this.#cancel(aborted.map(({ job }) => job));
    for (const watched of aborted) watched.settle();
    await this.#submit();
  }

  /** While squeue fails, reports are still read, and no job is given up. */
  async #look(): Promise<Map<number, Queued> | undefined> {
    try {
      const jobs = await this.#parts.arrays.look();
      this.#queueFailures = 0;
      return jobs;
    } catch (error) {
      if (++this.#queueFailures === FAILURES_BEFORE_WARNING)
        this.#parts.warn(`${(error as Error).message}\nThe jobs are not affected, and it will be tried again.`);
      return undefined;
    }
  }

  async #cancel(jobs: (Queued | undefined)[]): Promise<void> {
    const ids = jobs.flatMap((job) => (job && !job.ended ? job.id : []));
    await this.#parts.arrays.cancel(ids).catch((error) => {
      this.#parts.warn(
        `${plural(ids.length, "job")} could not be cancelled (${error.message}). Run: scancel ${ids.join(" ")}`,
      );
    });
  }

  async #submit(): Promise<void> {
    const all = [...this.#watched];
    for (;;) {
      const waiting = all.filter(({ job, isOrphan, events }) => !job && !isOrphan && !events.signal.aborted);
      if (waiting.length === 0) return;
      const active = all.flatMap(({ job }) => (job && !job.ended ? job.id : []));
      try {
        const ids = await this.#parts.arrays.submit(
          waiting.map(({ number }) => number).sort((a, b) => a - b),
          active,
        );
        for (const watched of waiting) {
          const id = ids.get(watched.number);
          if (id)
            Object.assign(watched, { job: { id, state: "PENDING", ended: false, ran: false }, seenAt: Date.now() });
        }
      } catch (error) {
        // Room in the queue will come when this call's own jobs end.
        if (!(isOverLimit(error) && active.length > 0)) for (const watched of waiting) watched.settle(error);
        return;
      }
    }
  }

  async #follow(watched: Watched, jobs: Map<number, Queued> | undefined): Promise<void> {
    const listed = jobs?.get(watched.number);
    if (listed) Object.assign(watched, { job: listed, seenAt: Date.now() });
    else if (jobs && watched.job && !watched.job.ended) watched.job = this.#vanished(watched.job, watched.seenAt);
    if (listed && !listed.ended) watched.isOrphan = false;
    if (listed?.state === "PENDING" || (await this.#read(watched)) || !jobs) return;
    if (watched.isOrphan) return this.#replace(watched);
    if (watched.job?.ended) await this.#giveUp(watched, watched.job);
  }

  /** SLURM keeps no record of an array's task that is cancelled while it waits. Any other end stays listed a while. */
  #vanished(job: Queued, seenAt: number): Queued {
    const wasCancelled = job.state === "PENDING" && Date.now() - seenAt < this.#parts.arrays.retention / 2;
    return { ...job, state: wasCancelled ? "CANCELLED" : "UNKNOWN", ended: true };
  }

  /** Passes on the new reports, and says whether they were the last. */
  async #read(watched: Watched): Promise<boolean> {
    for await (const { message, end } of this.#parts.files.reports(watched.number, watched.position)) {
      watched.position = end;
      if (message.type === "end") {
        const { failure } = message;
        watched.settle(failure && new CytosolError(failure.code, `${this.#name(watched)}: ${failure.message}`));
        return true;
      }
      if (message.type === "done" || message.type === "failed") watched.unreported.delete(message.index);
      this.sawFailure ||= message.type === "failed";
      await watched.events.report(message);
    }
    return false;
  }

  /** An orphan that died unwatched, or was never submitted, costs no retry: what it left undone is submitted anew. */
  async #replace(watched: Watched): Promise<void> {
    const { task, unreported } = watched;
    if (unreported.size === 0) return watched.settle();
    const packets = task.packets.filter((_, at) => unreported.has(task.indices[at]));
    const number = await this.#parts.files.add({ ...task, indices: [...unreported], packets });
    Object.assign(watched, { number, position: 0, isOrphan: false, job: undefined });
  }

  async #giveUp(watched: Watched, { id, state, ran }: Queued): Promise<void> {
    const { files, fileWait } = this.#parts;
    if (watched.unreported.size === 0) return watched.settle();
    const log = await files.logTail(id);
    watched.endedAt ??= Date.now();
    const filesAreDue = state === "COMPLETED" || state === "UNKNOWN" || (ran && log === undefined);
    if (filesAreDue && Date.now() - watched.endedAt < fileWait) return;
    const [code, hint] = ENDINGS[state] ?? ["WORKER_DIED", ""];
    const ending = state === "UNKNOWN" ? "left the queue without finishing" : `ended as ${state}`;
    const tail = quoteTail(`${files.folder.file(`${id}.log`)} ends:`, log ?? "");
    const noLog = ran && log === undefined ? ` It left no log: can the nodes see ${files.folder.path}?` : "";
    watched.settle(new CytosolError(code, `${this.#name(watched)} ${ending}.${hint}${noLog}${tail}`));
  }

  #name({ task, job }: Watched): string {
    return `Task ${task.number}${job ? ` (SLURM job ${job.id})` : ""}`;
  }
}
