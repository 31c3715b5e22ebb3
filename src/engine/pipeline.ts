import { TASKS_PER_WORKER } from "./pool.ts";
import type { Scope } from "./scope.ts";

export interface Stages<Item, Slot, Result> {
  /** Allocates the buffers of one item under way. They are reused for later items. */
  createSlot(): Slot;
  /** Copies an item into its slot and submits its kernel. Items start in order. */
  start(item: Item, slot: Slot): Promise<Result>;
  /** Takes an item's result out of its slot. Items finish in order. */
  finish(item: Item, slot: Slot, result: Result): void;
}

/** Streams items through the workspace, copying some in and out while the workers are busy with others. */
export async function pipeline<Item, Slot, Result>(
  scope: Scope,
  items: Iterable<Item> | AsyncIterable<Item>,
  stages: Stages<Item, Slot, Result>,
): Promise<void> {
  const underWay: { item: Item; slot: Slot; result: Promise<Result> }[] = [];
  const finishOldest = async () => {
    const [{ item, slot, result }] = underWay.splice(0, 1);
    stages.finish(item, slot, await (scope.threads > 1 ? scope.chores.during(result) : result));
    await scope.pause();
    return slot;
  };
  const wanted = scope.threads > 1 ? scope.threads * TASKS_PER_WORKER : 1;
  const freeAtFirst = scope.freeBytes;
  for await (const item of items) {
    // With large slots and many threads, fewer items at a time are better than running out of room.
    const hasRoom = underWay.length < wanted && scope.freeBytes > freeAtFirst * 0.75;
    const slot = hasRoom || underWay.length === 0 ? stages.createSlot() : await finishOldest();
    const result = stages.start(item, slot);
    // A failure is thrown when its turn comes; until then it must not count as unhandled.
    result.catch(() => {});
    underWay.push({ item, slot, result });
  }
  while (underWay.length > 0) await finishOldest();
}
