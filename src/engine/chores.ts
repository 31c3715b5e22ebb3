// Work that only the calling thread can do, done while it would otherwise wait for workers.
import type { ArrayType, NumberArray } from "../data/arrays.ts";
import { nextTurn } from "../platform/runtime.ts";

const BYTES_PER_STEP = 1 << 18;

export class Chores {
  /** Each makes a step, and says whether its work is done. */
  readonly #queue: (() => boolean)[] = [];

  /** Takes work that yields about every millisecond. The function returned does what is left, and gives the result. */
  add<Result>(steps: Iterator<void, Result>): () => Result {
    let last: IteratorResult<void, Result> | undefined;
    const advance = () => {
      if (!last?.done) last = steps.next();
      return last.done === true;
    };
    this.#queue.push(advance);
    return () => {
      while (!advance());
      return last?.value as Result;
    };
  }

  /**
   * Plain memory for a large result. The system provides a page when it is first written, which takes longer than
   * copying it, so that is done beforehand. The function returned copies `values` in.
   */
  roomFor<Elements extends NumberArray>(type: ArrayType<Elements>, length: number): (values: Elements) => Elements {
    const room = new type(length);
    const step = BYTES_PER_STEP / type.BYTES_PER_ELEMENT;
    let touched = 0;
    this.#queue.push(() => {
      room.fill(0, touched, touched + step);
      touched += step;
      return touched >= length;
    });
    return (values) => {
      touched = length;
      room.set(values);
      return room;
    };
  }

  /** Does chores until `work` has settled. */
  async during<Result>(work: Promise<Result>): Promise<Result> {
    let isSettled = false;
    const settle = () => {
      isSettled = true;
    };
    work.then(settle, settle);
    while (this.#queue.length > 0) {
      await nextTurn();
      if (isSettled) break;
      if (this.#queue[0]?.()) this.#queue.shift();
    }
    return work;
  }
}
