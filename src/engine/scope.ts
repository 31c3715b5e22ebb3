import { type ArrayType, arrayType, type NumberArray } from "../data/arrays.ts";
import type { Control } from "../data/control.ts";
import type { Graph } from "../data/graph.ts";
import { nextTurn } from "../platform/runtime.ts";
import {
  type Arguments,
  type KernelName,
  type KernelTaking,
  type Pointer,
  Summed,
  summedArguments,
  toCall,
} from "./arguments.ts";
import { Chores } from "./chores.ts";
import type { Engine } from "./engine.ts";
import { type Call, countChunks, type Job, runChunk } from "./job.ts";
import { kernelFailure } from "./pool.ts";
import { footprint, type Span } from "./workspace.ts";

/** How long the calling thread works before it lets timers, signals and painting through. */
const TURN_MILLISECONDS = 12;
const POLL_MILLISECONDS = 100;

export type RangeKernel = KernelTaking<{ from: number; to: number }>;

export interface Range {
  count: number;
  /** Items a chunk: a few milliseconds of work. It must depend on the data alone, never on the thread count. */
  chunkSize: number;
  /** For one of many short runs in a row. The calling thread then takes chunks too, which spares waking a thread. */
  isBrief?: boolean;
}

/** One call's share of the workspace, and the ways to run kernels on it. `compute` opens one. */
export class Scope {
  readonly threads: number;
  readonly control: Control;
  readonly chores = new Chores();
  readonly #engine: Engine;
  #turnStart = performance.now();

  constructor(engine: Engine, threads: number, control: Control) {
    this.#engine = engine;
    this.threads = threads;
    this.control = control;
  }

  get freeBytes(): number {
    return this.#engine.workspace.freeBytes;
  }

  /** An array of zeros. */
  zeros<Elements extends NumberArray>(type: ArrayType<Elements>, length: number): Span<Elements> {
    return this.#engine.workspace.allocate(type, length, true);
  }

  /** An array that holds whatever was there before: for what is written before it is read. */
  reserve<Elements extends NumberArray>(type: ArrayType<Elements>, length: number): Span<Elements> {
    return this.#engine.workspace.allocate(type, length, false);
  }

  f64(length: number): Span<Float64Array> {
    return this.zeros(Float64Array, length);
  }

  f32(length: number): Span<Float32Array> {
    return this.zeros(Float32Array, length);
  }

  i32(length: number): Span<Int32Array> {
    return this.zeros(Int32Array, length);
  }

  /** Copies an array in. */
  put<Elements extends NumberArray>(values: Elements): Span<Elements> {
    return this.putAs(arrayType(values), values);
  }

  /** Copies numbers in, converting them to `type`. */
  putAs<Elements extends NumberArray>(type: ArrayType<Elements>, values: ArrayLike<number>): Span<Elements> {
    const span = this.reserve(type, values.length);
    span.view().set(values);
    return span;
  }

  /** Copies a graph in. Spread the result into a kernel's arguments. */
  putGraph(graph: Graph): { offsets: Span<Int32Array>; targets: Span<Int32Array>; weights: Span<Float64Array> } {
    return {
      offsets: this.put(graph.offsets),
      targets: this.put(graph.targets),
      weights: this.putAs(Float64Array, graph.weights),
    };
  }

  /** Copies an array out into plain memory. */
  take<Elements extends NumberArray>(span: Span<Elements>): Elements {
    return span.view().slice() as Elements;
  }

  /** Scratch of which each thread has its own copy, zero at first. No result may depend on what was left in it. */
  perThread<Elements extends NumberArray>(
    type: ArrayType<Elements>,
    length: number,
  ): Pointer<Elements> & { copies: Span<Elements>[] } {
    const copies = Array.from({ length: this.threads }, () => this.zeros(type, length));
    return { address: copies[0].address, threadStride: footprint(length * type.BYTES_PER_ELEMENT), copies };
  }

  /** Gives each chunk its own zeros to add to, and adds those to `total` in chunk order. */
  summed(total: Span<Float64Array>): Pointer<Float64Array> {
    return new Summed(total, total.length);
  }

  /** Frees whatever `work` allocates once it has finished. After an error the memory stays until the scope ends. */
  async temporary<Result>(work: () => Promise<Result>): Promise<Result> {
    const { workspace } = this.#engine;
    const top = workspace.top;
    const result = await work();
    workspace.top = top;
    return result;
  }

  /** `temporary` for work that does not wait. */
  briefly<Result>(work: () => Result): Result {
    const { workspace } = this.#engine;
    const top = workspace.top;
    const result = work();
    workspace.top = top;
    return result;
  }

  /** Throws if the call was aborted, and now and then gives the event loop a turn. Await it in any long loop. */
  async pause(): Promise<void> {
    if (performance.now() - this.#turnStart > TURN_MILLISECONDS) {
      await nextTurn();
      this.#turnStart = performance.now();
    }
    this.control.throwIfAborted();
  }

  /** For work that is known to be long, but begins on this thread: the workers start meanwhile. */
  startWorkers(): Promise<void> {
    this.#engine.pool.patience = 0;
    return this.#engine.pool.fill();
  }

  /** Runs a kernel on this thread. Nothing can interrupt it, so it must be short. */
  call<Name extends KernelName>(kernel: Name, args: Arguments<Name>): number {
    return this.#runHere({ calls: [toCall(kernel, args)], count: 1, chunkSize: 1 }, 0);
  }

  /**
   * Runs a kernel once, on a worker where there is one. Several may be under way: see `pipeline`.
   * The same thread first sets `sums` to zero. That brings them into its own cache in one sweep, where scattered sums
   * would wait for another core's copy of each line.
   */
  async submit<Name extends KernelName>(
    kernel: Name,
    args: Arguments<Name>,
    sums: readonly Span<Float64Array>[] = [],
  ): Promise<number> {
    const clears = sums.map((x) => toCall("clearVector", { x, length: x.length }));
    const job = { calls: [...clears, toCall(kernel, args)], count: 1, chunkSize: 1 };
    const result = this.#hasWorkers ? await this.#engine.pool.runWhole(job) : this.#runInstead(job, 0);
    this.control.throwIfAborted();
    return result;
  }

  /**
   * Calls a serial kernel again and again on this thread. It keeps its state in the workspace, works for some
   * milliseconds, and returns the fraction done: 1 when it has finished.
   */
  async inSlices<Name extends KernelName>(kernel: Name, args: Arguments<Name>): Promise<void> {
    for (let done = 0; done < 1; await this.pause()) {
      done = this.call(kernel, args);
      this.control.progress(done);
    }
  }

  /** Runs a kernel whose parameters include `from` and `to` over every chunk of a range, on all threads. */
  async parallel<Name extends RangeKernel>(
    kernel: Name,
    range: Range,
    args: Arguments<Name, "from" | "to">,
  ): Promise<void> {
    await this.temporary(async () => {
      const chunks = Math.ceil(range.count / range.chunkSize);
      const sums = summedArguments(args).map(([name, { total, length }]) => {
        const chunkStride = footprint(length * 8);
        return { name, total, length, chunkStride, address: this.f64((chunks * chunkStride) / 8).address };
      });
      await this.runCalls(
        [toCall(kernel, { ...args, ...Object.fromEntries(sums.map((sum) => [sum.name, sum])) })],
        range,
      );
      for (const { total, length, address, chunkStride } of sums) {
        for (let chunk = 0; chunk < chunks; chunk++) {
          this.call("addScaled", { y: total, factor: 1, x: { address: address + chunk * chunkStride }, length });
        }
      }
    });
  }

  /** The untyped core of `parallel`, for the engine's own use: makes the calls in order for each chunk. */
  async runCalls(calls: Call[], { count, chunkSize, isBrief }: Range): Promise<void> {
    const job = { calls, count, chunkSize: Math.max(1, Math.floor(chunkSize)) };
    const chunks = countChunks(job);
    this.control.throwIfAborted();
    for (let chunk = 0; chunk < chunks; chunk++) {
      if (this.#hasWorkers && chunks - chunk > 1)
        return isBrief ? this.#join(job, chunk, chunks) : this.#share(job, chunk, chunks);
      this.#runInstead(job, chunk);
      this.control.progress((chunk + 1) / chunks);
      await this.pause();
    }
  }

  get #hasWorkers(): boolean {
    return this.threads > 1 && this.#engine.pool.patience <= 0;
  }

  /** Runs a chunk on this thread in a worker's place. */
  #runInstead(job: Job, chunk: number): number {
    const start = performance.now();
    const result = this.#runHere(job, chunk);
    this.#engine.pool.patience -= performance.now() - start;
    return result;
  }

  async #share(job: Job, first: number, chunks: number): Promise<void> {
    const { pool } = this.#engine;
    const poll = setInterval(() => this.control.progress(pool.chunksDone / chunks), POLL_MILLISECONDS);
    try {
      await this.chores.during(pool.share(job, first));
    } finally {
      clearInterval(poll);
    }
    this.#turnStart = performance.now();
    this.control.progress(1);
    this.control.throwIfAborted();
  }

  async #join(job: Job, first: number, chunks: number): Promise<void> {
    const { pool } = this.#engine;
    await pool.share(job, first, async (thread) => {
      for (let chunk = pool.takeChunk(); chunk < chunks; chunk = pool.takeChunk()) {
        this.#runHere(job, chunk, thread);
        await this.pause();
      }
    });
    this.control.progress(1);
    this.control.throwIfAborted();
  }

  #runHere(job: Job, chunk: number, thread = 0): number {
    try {
      return runChunk(this.#engine.exports, job, chunk, thread);
    } catch (error) {
      throw kernelFailure(job, String(error));
    }
  }
}
