import { F32s, I32s } from "../span";

// A tree of depth d is complete, and has 2^(d + 1) places. The root is node 1, and node i has the children 2i and
// 2i + 1. An inner node sends a row right if its feature is at least `values[i]`; one that does not split has an
// infinite threshold. A leaf's value is what it adds to the margin.

/** Makes `node` send every row left. @inline */
export function leaveUnsplit(splitFeatures: I32s, values: F32s, node: i32): void {
  splitFeatures[node] = 0;
  values[node] = Infinity;
}

/** The child of `node` that a row goes to. @inline */
export function descend(splitFeatures: I32s, values: F32s, node: i32, row: F32s): i32 {
  return 2 * node + i32(row[splitFeatures[node]] >= values[node]);
}

/** Adds one tree to the margins of `count` rows. Four descend side by side, so that their loads overlap. */
export function addTree(
  splitFeatures: I32s,
  values: F32s,
  depth: i32,
  points: F32s,
  nFeatures: i32,
  count: i32,
  margins: F32s,
): void {
  for (let row = 0; row < count; row += 4) {
    const first = points.from(row * nFeatures);
    const second = points.from(min(row + 1, count - 1) * nFeatures);
    const third = points.from(min(row + 2, count - 1) * nFeatures);
    const fourth = points.from(min(row + 3, count - 1) * nFeatures);
    let a = 1;
    let b = 1;
    let c = 1;
    let d = 1;
    for (let level = 0; level < depth; level++) {
      a = descend(splitFeatures, values, a, first);
      b = descend(splitFeatures, values, b, second);
      c = descend(splitFeatures, values, c, third);
      d = descend(splitFeatures, values, d, fourth);
    }
    const sums = f32x4.add(margins.vector(row), f32x4(values[a], values[b], values[c], values[d]));
    if (row + 4 <= count) margins.setVector(row, sums);
    else storeFirstLanes(margins.from(row), sums, count - row);
  }
}

/** @inline */
function storeFirstLanes(out: F32s, lanes: v128, count: i32): void {
  out[0] = f32x4.extract_lane(lanes, 0);
  if (count > 1) out[1] = f32x4.extract_lane(lanes, 1);
  if (count > 2) out[2] = f32x4.extract_lane(lanes, 2);
}

/**
 * Adds the first `rounds[model]` trees of each model to `margins`, models × count. An item is one model on one block
 * of `blockSize` points.
 * @kernel
 */
export function addBoostedTrees(
  from: i32,
  to: i32,
  blockSize: i32,
  splitFeatures: I32s,
  values: F32s,
  depth: i32,
  maxRounds: i32,
  rounds: I32s,
  points: F32s,
  nFeatures: i32,
  count: i32,
  margins: F32s,
): void {
  const blocks = (count + blockSize - 1) / blockSize;
  for (let item = from; item < to; item++) {
    const model = item / blocks;
    const first = (item % blocks) * blockSize;
    const own = points.from(first * nFeatures);
    const size = min(blockSize, count - first);
    for (let round = 0; round < rounds[model]; round++) {
      const tree = (model * maxRounds + round) << (depth + 1);
      const out = margins.from(model * count + first);
      addTree(splitFeatures.from(tree), values.from(tree), depth, own, nFeatures, size, out);
    }
  }
}
