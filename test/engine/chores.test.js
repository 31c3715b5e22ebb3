import { setTimeout } from "node:timers/promises";
import { expect, it } from "vitest";
import { Chores } from "../../src/engine/chores.ts";

function* counting(steps, made) {
  for (let step = 0; step < steps; step++, yield) made.push(step);
  return "done";
}

/** Resolves when the chores so far have been done. */
const reached = (chores) =>
  new Promise((resolve) => chores.add({ next: () => ({ done: true, value: resolve("waited") }) }));

it("does chores while it waits, and the rest when their result is wanted", async () => {
  const chores = new Chores();
  const [early, late] = [[], []];
  const first = chores.add(counting(3, early));
  const promise = reached(chores);
  const last = chores.add(counting(3, late));

  expect(await chores.during(promise)).toBe("waited");
  expect([early, late]).toEqual([[0, 1, 2], []]);
  expect([first(), last(), last()]).toEqual(["done", "done", "done"]);
  expect([early, late]).toEqual([
    [0, 1, 2],
    [0, 1, 2],
  ]);
});

it("passes on the failure of what it waits for", async () => {
  const chores = new Chores();
  chores.add(counting(Infinity, []));
  await expect(chores.during(setTimeout(1).then(() => Promise.reject(new Error("lost"))))).rejects.toThrow("lost");
});

it("leaves a result alone once it is in its room", async () => {
  const chores = new Chores();
  const values = new Float64Array(100_000).fill(7);
  const result = chores.roomFor(Float64Array, values.length)(values);
  await chores.during(reached(chores));
  expect(result.every((value) => value === 7)).toBe(true);
  expect(result).not.toBe(values);
});
