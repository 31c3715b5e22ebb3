/** A seeded source of uniform numbers in (0, 1), with `below(n)`: the sfc32 generator. */
export function seeded(seed) {
  const state = Int32Array.of(0x243f6a88, 0x13198a2e, seed, 1);
  const uniform = () => {
    const next = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + next;
    return ((next >>> 0) + 0.5) / 2 ** 32;
  };
  for (let round = 0; round < 15; round++) uniform();
  uniform.below = (limit) => Math.floor(uniform() * limit);
  return uniform;
}
