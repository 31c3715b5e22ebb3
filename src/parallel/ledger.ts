import { CytosolError } from "../data/errors.ts";
import { formatCount, plural } from "../data/format.ts";
import type { Checkpoint } from "./checkpoint.ts";
import type { Settings } from "./options.ts";
import { type Outcome, ParallelError } from "./outcomes.ts";
import { decode } from "./wire/decode.ts";
import { encode } from "./wire/encode.ts";
import { fingerprint } from "./wire/fingerprint.ts";
import type { Packet } from "./wire/format.ts";

const SKIPPED: Outcome = { status: "skipped" };
const REDUCED: Outcome = { status: "reduced" };

export interface Reducer {
  reduce(accumulated: unknown, value: unknown, index: number): unknown;
  ordered: boolean;
  /** Without one, the first value starts the reduction. */
  initial?: { value: unknown };
}

/** An item that has yet to end. */
export interface Entry {
  index: number;
  item: unknown;
  failures: number;
  /** Only with a checkpoint. */
  fingerprint: string;
}

export interface LedgerOptions {
  /** The number of items, if that is known. */
  count: number | undefined;
  checkpoint: Checkpoint | undefined;
  reducer?: Reducer;
  label(index: number): string;
  /** Whether what a saved item left outside the checkpoint is still there. If not, it runs again. */
  isIntact?(index: number): boolean;
}

/** What has become of each item: in memory, in the checkpoint and in the reduction. */
export class Ledger {
  readonly results: Outcome[] = [];
  reduced: { value: unknown } | undefined;
  readonly #settings: Settings;
  readonly #options: LedgerOptions;
  readonly #earlier: readonly Outcome[];
  /** Done, and not yet reduced. */
  readonly #unreduced = new Set<number>();
  readonly #fractions = new Map<number, number>();
  #nextInOrder = 0;
  #ended = 0;

  constructor(settings: Settings, options: LedgerOptions) {
    const { redo, control } = settings;
    this.#settings = settings;
    this.#options = options;
    this.#earlier = redo instanceof ParallelError ? redo.results : (redo ?? []);
    this.reduced = (redo instanceof ParallelError && redo.reduced) || options.reducer?.initial;
    const { count, reducer } = options;
    if (redo && count !== undefined && this.#earlier.length !== count) {
      throw new CytosolError(
        "BAD_OPTION",
        `${control.step}: redo has results for ${plural(this.#earlier.length, "item")}, but this call has ${formatCount(count)}. Pass all the items again.`,
      );
    }
    if (this.#earlier.some(({ status }) => status === "reduced") && !(reducer && redo instanceof ParallelError))
      throw new CytosolError(
        "BAD_OPTION",
        `${control.step}: to redo a reduction, pass its error and its reduce again.`,
      );
    for (let index = 0; index < (count ?? 0); index++) this.results.push(SKIPPED);
  }

  /** Values that wait their turn to be reduced. After a failure their turn never comes, and they do not count. */
  get backlog(): number {
    return this.results[this.#nextInOrder]?.status === "failed" ? 0 : this.#unreduced.size;
  }

  /** Takes an item's outcome from `redo` or the checkpoint, or else returns it as work to do. */
  async admit(index: number, item: unknown): Promise<Entry | undefined> {
    const { checkpoint, label, isIntact } = this.#options;
    this.results[index] = SKIPPED;
    const hash = checkpoint ? await fingerprint(item, label(index)) : "";
    const earlier = this.#earlier[index];
    if (earlier?.status === "done" || earlier?.status === "reduced") {
      if (earlier.status === "done" && checkpoint && !checkpoint.has(index))
        checkpoint.save(index, hash, await encode(earlier.value, "The result"));
      return void this.#record(index, earlier);
    }
    const saved = await checkpoint?.load(index, hash, label(index));
    if (saved && (isIntact?.(index) ?? true)) return void this.end(index, { status: "done", value: saved.value });
    return { index, item, failures: 0, fingerprint: hash };
  }

  succeed({ index, fingerprint }: Entry, packet: Packet): void {
    this.#options.checkpoint?.save(index, fingerprint, packet);
    this.end(index, { status: "done", value: decode(packet) });
  }

  end(index: number, outcome: Outcome): void {
    this.#record(index, outcome);
    this.#settings.onOutcome?.(outcome, index);
  }

  progress(index: number, fraction: number): void {
    if (fraction > 0) this.#fractions.set(index, Math.min(fraction, 0.99));
    let done = this.#ended;
    for (const part of this.#fractions.values()) done += part;
    if (this.#options.count) this.#settings.control.progress(done / this.#options.count);
  }

  /** Reduces every value whose turn has come. */
  async reduce(): Promise<void> {
    const { reducer } = this.#options;
    while (reducer) {
      while (this.results[this.#nextInOrder]?.status === "reduced") this.#nextInOrder++;
      const index = reducer.ordered ? this.#nextInOrder : (this.#unreduced.values().next().value ?? -1);
      const outcome = this.results[index];
      if (outcome?.status !== "done") return;
      const { reduced } = this;
      this.reduced = { value: reduced ? await reducer.reduce(reduced.value, outcome.value, index) : outcome.value };
      this.results[index] = REDUCED;
      this.#unreduced.delete(index);
    }
  }

  /** A redo that stops before an iterator's end must not forget what the first call had done beyond that point. */
  keepUnreached(): void {
    for (let index = 0; index < this.#earlier.length; index++) {
      if (this.#earlier[index].status !== "failed" && (this.results[index] ?? SKIPPED) === SKIPPED)
        this.results[index] = this.#earlier[index];
      else this.results[index] ??= SKIPPED;
    }
  }

  #record(index: number, outcome: Outcome): void {
    this.results[index] = outcome;
    if (outcome.status === "done" && this.#options.reducer) this.#unreduced.add(index);
    this.#ended++;
    this.#fractions.delete(index);
    this.progress(index, 0);
  }
}
