import { CytosolError } from "./errors.ts";

const REPORT_MILLISECONDS = 50;

export interface Progress {
  /** The public function at work. */
  step: string;
  /** From 0 to 1. It never falls within a step. */
  fraction: number;
}

export interface Warning {
  step: string;
  /** The symptom, its likely cause, and the fix. */
  message: string;
}

/** The options that every long call takes. */
export interface ControlOptions {
  /** Aborting rejects the call with the code "ABORTED". */
  signal?: AbortSignal;
  /** Called as the work goes on. */
  onProgress?: (progress: Progress) => void;
  /** Called for each problem that does not stop the work. Default: `console.warn`. */
  onWarning?: (warning: Warning) => void;
}

/** One call's progress, warnings and cancellation. `resolveOptions` makes it. */
export class Control {
  readonly step: string;
  /** The caller's own options, to pass on to the public functions that a step is made of. */
  readonly options: ControlOptions;
  #from = 0;
  #to = 1;
  #reported = -1;
  #reportedAt = -Infinity;
  #callbackFailure: { error: unknown } | undefined;
  readonly #listeners = new Set<() => void>();

  constructor(step: string, options: ControlOptions = {}) {
    this.step = step;
    this.options = options;
  }

  /** Reports how much of the current part is done. */
  progress(done: number): void {
    const { onProgress } = this.options;
    if (!onProgress) return;
    const fraction = done >= 1 ? this.#to : this.#from + done * (this.#to - this.#from);
    const now = performance.now();
    if (!(fraction > this.#reported) || (fraction < 1 && now - this.#reportedAt < REPORT_MILLISECONDS)) return;
    this.#reported = fraction;
    this.#reportedAt = now;
    try {
      onProgress({ step: this.step, fraction });
    } catch (error) {
      // This may be inside a timer, so the work is stopped as if aborted, and the next check throws the error.
      this.#callbackFailure ??= { error };
      for (const notify of this.#listeners) notify();
    }
  }

  /** Runs `work` as the stretch from `from` to `to` of the current part. Parts nest. */
  async part<Result>(from: number, to: number, work: () => Promise<Result>): Promise<Result> {
    const [outerFrom, outerTo] = [this.#from, this.#to];
    this.#from = outerFrom + from * (outerTo - outerFrom);
    this.#to = to >= 1 ? outerTo : outerFrom + to * (outerTo - outerFrom);
    try {
      const result = await work();
      this.progress(1);
      return result;
    } finally {
      [this.#from, this.#to] = [outerFrom, outerTo];
    }
  }

  /** Runs `work` on one item after another, each as an equal part. */
  async each<Item, Result>(
    items: readonly Item[],
    work: (item: Item, index: number) => Promise<Result>,
  ): Promise<Result[]> {
    const results: Result[] = [];
    for (const [index, item] of items.entries())
      results.push(await this.part(index / items.length, (index + 1) / items.length, () => work(item, index)));
    return results;
  }

  /** Runs a public step as a part, without its warnings: for data that the user does not see. */
  quietly<Result>(from: number, to: number, step: (options: ControlOptions) => Promise<Result>): Promise<Result> {
    const { signal } = this.options;
    return this.part(from, to, () =>
      step({ signal, onWarning() {}, onProgress: ({ fraction }) => this.progress(fraction) }),
    );
  }

  /** Call it outside `compute`, since it runs the user's code. */
  warn(message: string): void {
    const { onWarning } = this.options;
    if (onWarning) onWarning({ step: this.step, message });
    else console.warn(`cytosol: ${this.step}: ${message}`);
  }

  throwIfAborted(): void {
    if (this.#callbackFailure || this.options.signal?.aborted) throw this.#abortError();
  }

  /** Calls `listener` on abort, or now if that has happened. Returns a function that stops listening. */
  onAbort(listener: (error: unknown) => void): () => void {
    const { signal } = this.options;
    const notify = () => listener(this.#abortError());
    if (signal?.aborted) notify();
    else signal?.addEventListener("abort", notify, { once: true });
    this.#listeners.add(notify);
    return () => {
      this.#listeners.delete(notify);
      signal?.removeEventListener("abort", notify);
    };
  }

  #abortError(): unknown {
    if (this.#callbackFailure) return this.#callbackFailure.error;
    return new CytosolError("ABORTED", `${this.step} was cancelled.`, { cause: this.options.signal?.reason });
  }
}
