import { F64s, I32s } from "../span";

/** 32 well-mixed bits of an edge, the same from both of its ends. @inline */
function edgeHash(a: i32, b: i32, weight: f64): u32 {
  let hash = ((u64(min(a, b)) << 32) | u64(max(a, b))) * 0x9e3779b97f4a7c15;
  hash = (hash ^ (hash >> 32) ^ reinterpret<u64>(weight)) * 0xbf58476d1ce4e5b9;
  return u32(((hash ^ (hash >> 29)) * 0x94d049bb133111eb) >> 32);
}

/**
 * Adds to `faults`: [0] weights that are negative or not finite; [1] edges that are loops, weigh 0, or do not ascend;
 * [2] the hashes of edges that lead up less those of edges that lead down, which cancel modulo 2³² in a
 * symmetric graph. Without the modulus, a large graph's sum would be rounded.
 * @kernel
 */
export function inspectEdges(from: i32, to: i32, offsets: I32s, targets: I32s, weights: F64s, faults: F64s): void {
  let bad = 0;
  let untidy = 0;
  let balance: i64 = 0;
  for (let node = from; node < to; node++) {
    let previous = -1;
    for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++) {
      const target = targets[edge];
      const weight = weights[edge];
      bad += i32(!(weight >= 0 && weight <= f64.MAX_VALUE));
      untidy += i32(target <= previous) | i32(target === node) | i32(weight === 0);
      const hash = i64(edgeHash(node, target, weight));
      balance += select<i64>(hash, -hash, target > node);
      previous = target;
    }
  }
  faults[0] += bad;
  faults[1] += untidy;
  faults[2] += f64(balance & 0xffffffff);
}

/**
 * Writes the nodes `from` to `to` of (A + Aᵀ) / 2 without loops or zeros, adding up repeated edges. Targets ascend in
 * A and in its transpose. Returns the number of edges whose two directions differ by more than 32-bit rounding.
 * @kernel
 */
export function averageDirections(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  backOffsets: I32s,
  backTargets: I32s,
  backWeights: F64s,
  outOffsets: I32s,
  outTargets: I32s,
  outWeights: F64s,
): i32 {
  let unequal = 0;
  let size = outOffsets[from];
  for (let node = from; node < to; node++) {
    let edge = offsets[node];
    let back = backOffsets[node];
    const end = offsets[node + 1];
    const backEnd = backOffsets[node + 1];
    while (edge < end || back < backEnd) {
      const target = min(
        edge < end ? targets[edge] : i32.MAX_VALUE,
        back < backEnd ? backTargets[back] : i32.MAX_VALUE,
      );
      let outgoing: f64 = 0;
      let incoming: f64 = 0;
      for (; edge < end && targets[edge] === target; edge++) outgoing += weights[edge];
      for (; back < backEnd && backTargets[back] === target; back++) incoming += backWeights[back];
      const mean = (outgoing + incoming) / 2;
      if (target === node || mean === 0) continue;
      unequal += i32(abs(outgoing - incoming) > 1e-6 * mean);
      outTargets[size] = target;
      outWeights[size++] = mean;
    }
    outOffsets[node + 1] = size;
  }
  return unequal;
}
