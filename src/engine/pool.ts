import { CytosolError } from "../data/errors.ts";
import { startThread, type Thread } from "../platform/threads.ts";
import { workerScript } from "./generated/worker-script.ts";
import { type Job, sharedWords, Word } from "./job.ts";
import type { Reply, Request } from "./worker.ts";

/** A worker holds one task beyond the one it runs, so that it never waits for the calling thread. */
export const TASKS_PER_WORKER = 2;

/** Less than it takes to start a worker. */
const START_MILLISECONDS = 30;

interface Task {
  request: Request & { job: Job };
  resolve(result: number): void;
  reject(error: Error): void;
}

interface Worker {
  thread: Thread;
  /** Sent and not yet answered, oldest first. */
  tasks: Task[];
}

export function kernelFailure(job: Job, reason: string): CytosolError {
  const kernels = job.calls.map((call) => call.kernel).join(", ");
  return new CytosolError(
    "INTERNAL",
    `The kernel ${kernels} failed (${reason}). This is a bug in cytosol: please report it.`,
  );
}

/** The workers. They start on first use, keep the process alive only while busy, and are replaced when they die. */
export class Pool {
  /** By thread number; a hole is a worker that has died or not yet started. */
  readonly workers: (Worker | undefined)[] = [];
  readonly #module: WebAssembly.Module;
  readonly #memory: WebAssembly.Memory;
  readonly #words: Int32Array;
  readonly #waiting: Task[] = [];
  readonly #unsettled = new Set<Promise<number>>();
  #starting: Promise<void> | undefined;
  #size = 0;
  /** Milliseconds that the calling thread may still work by itself, so that a tiny job need not wait for workers. */
  patience = START_MILLISECONDS;

  constructor(module: WebAssembly.Module, memory: WebAssembly.Memory) {
    this.#module = module;
    this.#memory = memory;
    this.#words = sharedWords(memory);
  }

  /** Sets the number of workers. Only called while the pool is idle. */
  resize(size: number): void {
    this.#size = size;
    for (const worker of this.workers.splice(size)) void worker?.thread.terminate();
  }

  /** Starts the workers that are missing. They take some tens of milliseconds more before they answer. */
  async fill(): Promise<void> {
    if (this.#alive().length === this.#size) return;
    this.#starting ??= this.#startMissing().finally(() => {
      this.#starting = undefined;
    });
    await this.#starting;
  }

  /** Runs a job of one chunk on the least busy worker. */
  runWhole(job: Job): Promise<number> {
    return this.#track(async () => {
      await this.fill();
      return new Promise((resolve, reject) => {
        this.#waiting.push({ request: this.#request("whole", job), resolve, reject });
        this.#dispatch();
      });
    });
  }

  /**
   * Has the workers take the job's chunks in turn, from `first` on. One such job runs at a time. With `standIn`, the
   * last worker rests, and the calling thread is to take chunks under its number.
   */
  async share(job: Job, first: number, standIn?: (thread: number) => Promise<void>): Promise<void> {
    Atomics.store(this.#words, Word.nextChunk, first);
    Atomics.store(this.#words, Word.chunksDone, first);
    await this.fill();
    const request = this.#request("share", job);
    const send = (worker: Worker) =>
      new Promise<number>((resolve, reject) => this.#send(worker, { request, resolve, reject }));
    const last = this.#size - 1;
    const working = this.#alive().filter((worker) => !standIn || worker !== this.workers[last]);
    const replies = working.map((worker) => this.#track(() => send(worker)));
    await Promise.all([...replies, standIn && this.#track(() => standIn(last).then(() => 0))]);
  }

  /** The next chunk of the shared job, for a stand-in. Past the last once it is cancelled. */
  takeChunk(): number {
    return Atomics.load(this.#words, Word.cancelled) ? Infinity : Atomics.add(this.#words, Word.nextChunk, 1);
  }

  get chunksDone(): number {
    return Atomics.load(this.#words, Word.chunksDone);
  }

  /** Makes the workers skip whatever they have not begun. */
  cancel(): void {
    Atomics.store(this.#words, Word.cancelled, 1);
  }

  /** Cancels what is left, and resolves when no worker can write any more. */
  async drain(): Promise<void> {
    this.cancel();
    while (this.#unsettled.size > 0) await Promise.allSettled(this.#unsettled);
    Atomics.store(this.#words, Word.cancelled, 0);
  }

  #request(type: "whole" | "share", job: Job): Task["request"] {
    return { type, job, memoryBytes: this.#memory.buffer.byteLength };
  }

  #alive(): Worker[] {
    return this.workers.filter((worker) => worker !== undefined);
  }

  #track(run: () => Promise<number>): Promise<number> {
    const task = run();
    const forget = () => this.#unsettled.delete(task);
    this.#unsettled.add(task);
    task.then(forget, forget);
    return task;
  }

  async #startMissing(): Promise<void> {
    for (let number = 0; number < this.#size; number++) {
      if (this.workers[number]) continue;
      const tasks: Task[] = [];
      const thread = await startThread<Reply>(workerScript, {
        onMessage: (reply) => this.#settle({ thread, tasks }, reply),
        onDeath: (reason) => this.#bury(number, tasks, reason),
      }).catch((cause) => {
        throw workerFailure(`it could not start: ${cause.message}`);
      });
      thread.post({ type: "start", module: this.#module, memory: this.#memory, thread: number } satisfies Request);
      this.workers[number] = { thread, tasks };
    }
  }

  #dispatch(): void {
    for (let load = 0; load < TASKS_PER_WORKER; load++) {
      for (const worker of this.#alive()) {
        const task = worker.tasks.length === load && this.#waiting.shift();
        if (task) this.#send(worker, task);
      }
    }
  }

  #send(worker: Worker, task: Task): void {
    worker.tasks.push(task);
    worker.thread.hold(true);
    worker.thread.post(task.request);
  }

  #settle({ thread, tasks }: Worker, reply: Reply): void {
    const task = tasks.shift();
    if ("error" in reply) task?.reject(kernelFailure(task.request.job, reply.error));
    else task?.resolve(reply.result);
    this.#dispatch();
    if (tasks.length === 0) thread.hold(false);
  }

  #bury(number: number, tasks: Task[], reason: string): void {
    if (this.workers[number]?.tasks !== tasks) return;
    this.workers[number] = undefined;
    for (const task of [...tasks.splice(0), ...this.#waiting.splice(0)]) task.reject(workerFailure(reason));
  }
}

function workerFailure(reason: string): CytosolError {
  return new CytosolError(
    "WORKER_DIED",
    `A worker thread stopped (${reason}). Your data is unchanged: try again, or use fewer threads with configure({ threads }).`,
  );
}
