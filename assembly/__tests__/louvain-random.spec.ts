import { drawLouvainOrder, seedLouvain } from "../graph/louvain-random";
import { zeros } from "./support";

describe("Louvain's visiting order", () => {
  it("steps the generator of java.util.Random once for each node", () => {
    // Java's first nextInt() from the seed 42 is the state's top 32 bits.
    const generator = zeros<u8>(8);
    seedLouvain(generator, 42);
    drawLouvainOrder(generator, zeros<i32>(1), 1);
    expect(i32(generator.as<u64>()[0] >> 16)).toBe(-1170105035);
  });

  it("is a permutation, whether or not the size is a power of two", () => {
    const generator = zeros<u8>(8);
    seedLouvain(generator, -7);
    for (let size = 1; size < 34; size++) {
      const order = zeros<i32>(size);
      drawLouvainOrder(generator, order, size);
      let seen: u64 = 0;
      for (let at = 0; at < size; at++) seen |= u64(1) << u64(order[at]);
      expect(seen).toBe((u64(1) << u64(size)) - 1);
    }
  });
});
