import { mix, Random } from "../math/random";
import { randomPermutation } from "../math/random-fill";
import { zeros } from "./support";

describe("random", () => {
  it("mixes as SplitMix64 does", () => {
    expect(mix(0x9e3779b97f4a7c15)).toBe(0xe220a8397b1dcdaf);
  });

  it("repeats an item's draws whatever ran before", () => {
    Random.start(7, 3);
    const first = Random.uniform();
    Random.start(7, 4);
    expect(Random.uniform()).not.toBe(first);
    Random.start(7, 3);
    expect(Random.uniform()).toBe(first);
  });

  it("draws normals whose mean and variance are within four standard errors", () => {
    const n = 40000;
    let total = 0.0;
    let squares = 0.0;
    for (let item = 0; item < n; item++) {
      Random.start(1, item);
      const value = Random.normal();
      total += value;
      squares += value * value;
    }
    expect(abs(total / n)).toBeLessThan(4 / Math.sqrt(n));
    expect(abs(squares / n - 1)).toBeLessThan(4 * Math.sqrt(2.0 / n));
  });

  it("permutes without losing an item", () => {
    const order = zeros<i32>(100);
    const seen = zeros<i32>(100);
    randomPermutation(100, 5, order);
    for (let i = 0; i < 100; i++) seen[order[i]] += 1;
    for (let i = 0; i < 100; i++) expect(seen[i]).toBe(1);
  });
});
