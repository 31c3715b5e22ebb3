// A tree over the points of a t-SNE, built anew in each iteration. Points are sorted along Morton's Z curve, so every
// node is a run of them, and a run is split where its codes first differ. Nodes are stored depth first: a node's first
// child follows it, and `skip` leads past its descendants, so a walk needs no stack.
import { sortF32 } from "../math/sort";
import { Bytes, F32s, I32s, lowerBound } from "../span";

const LEAF_SIZE = 8;
/** The most points of a group: those that walk the tree together. */
export const GROUP_SIZE = 32;
const GRID: f32 = 32767;
/** Added to a code, it makes the bits of a normal positive f32, and those sort as the integers do. */
const AS_FLOAT = 1 << 23;

@unmanaged
export class TreeNode {
  /** Least x, least y, -(most x), -(most y): the union of boxes is their minimum. */
  box: v128;
  x: f32;
  y: f32;
  /** The square of the box's longer side. */
  sizeSquared: f32;
  first: i32;
  count: i32;
  skip: i32;
  padding: u64;

  @inline
  static at(nodes: Bytes, index: i32): TreeNode {
    return changetype<TreeNode>(nodes.address() + usize(index) * offsetof<TreeNode>());
  }
}

/** The bytes of `nodes`: a binary tree has fewer than twice as many nodes as points. @kernel */
export function tsneTreeBytes(nCells: i32): f64 {
  return 2 * f64(nCells) * f64(offsetof<TreeNode>());
}

/** @inline */
function boxOf(x: f32, y: f32): v128 {
  return f32x4(x, y, -x, -y);
}

/** @inline */
function longerSide(box: v128): f32 {
  const sides = f32x4.neg(f32x4.add(box, f32x4.shuffle(box, box, 2, 3, 0, 1)));
  return max(f32x4.extract_lane(sides, 0), f32x4.extract_lane(sides, 1));
}

/** Puts a 0 between the low 16 bits of each lane. @inline */
function spreadBits(lanes: v128): v128 {
  let bits = v128.and(v128.or(lanes, i32x4.shl(lanes, 8)), i32x4.splat(0x00ff00ff));
  bits = v128.and(v128.or(bits, i32x4.shl(bits, 4)), i32x4.splat(0x0f0f0f0f));
  bits = v128.and(v128.or(bits, i32x4.shl(bits, 2)), i32x4.splat(0x33333333));
  return v128.and(v128.or(bits, i32x4.shl(bits, 1)), i32x4.splat(0x55555555));
}

function writeCodes(points: F32s, nCells: i32, codes: I32s): void {
  let box = boxOf(points[0], points[1]);
  for (let cell = 1; cell < nCells; cell++) box = f32x4.pmin(box, boxOf(points[2 * cell], points[2 * cell + 1]));
  const corner = f32x4.shuffle(box, box, 0, 1, 0, 1);
  const scale = f32x4.splat(GRID / max<f32>(longerSide(box), 1e-30));
  for (let cell = 0; cell < nCells; cell += 2) {
    const bits = spreadBits(i32x4.trunc_sat_f32x4_s(f32x4.mul(f32x4.sub(points.vector(2 * cell), corner), scale)));
    codes[cell] = AS_FLOAT + i32x4.extract_lane(bits, 0) + 2 * i32x4.extract_lane(bits, 1);
    if (cell + 1 < nCells) codes[cell + 1] = AS_FLOAT + i32x4.extract_lane(bits, 2) + 2 * i32x4.extract_lane(bits, 3);
  }
}

/** Where a run's highest differing bit turns to 1, or its middle if its codes are all the same. */
function splitOf(codes: I32s, from: i32, to: i32): i32 {
  const last = codes[to - 1] - AS_FLOAT;
  const difference = (codes[from] - AS_FLOAT) ^ last;
  if (difference === 0) return (from + to) >> 1;
  return lowerBound<i32>(codes, from, to, AS_FLOAT + (last & (-1 << (31 - clz(difference)))));
}

/** Writes the node `index` and its descendants for the sorted points `from` to `to`. */
function buildNode(nodes: Bytes, index: i32, from: i32, to: i32, codes: I32s, xs: F32s, ys: F32s): TreeNode {
  const node = TreeNode.at(nodes, index);
  let sumX: f32 = 0;
  let sumY: f32 = 0;
  if (to - from <= LEAF_SIZE) {
    let box = f32x4.splat(Infinity);
    for (let at = from; at < to; at++) {
      box = f32x4.pmin(box, boxOf(xs[at], ys[at]));
      sumX += xs[at];
      sumY += ys[at];
    }
    node.box = box;
    node.skip = index + 1;
  } else {
    const split = splitOf(codes, from, to);
    const left = buildNode(nodes, index + 1, from, split, codes, xs, ys);
    const right = buildNode(nodes, left.skip, split, to, codes, xs, ys);
    sumX = left.x * f32(left.count) + right.x * f32(right.count);
    sumY = left.y * f32(left.count) + right.y * f32(right.count);
    node.box = f32x4.pmin(left.box, right.box);
    node.skip = right.skip;
  }
  node.first = from;
  node.count = to - from;
  node.x = sumX / f32(to - from);
  node.y = sumY / f32(to - from);
  node.sizeSquared = longerSide(node.box) * longerSide(node.box);
  return node;
}

/**
 * Builds the tree over `points`, which are pairs of x and y. `order` gets the cells along the curve, `xs` and `ys`
 * their coordinates, and `groups` the largest nodes of at most GROUP_SIZE points. Returns the number of groups.
 * @kernel
 */
export function buildTsneTree(
  points: F32s,
  nCells: i32,
  codes: I32s,
  sortScratch: Bytes,
  order: I32s,
  xs: F32s,
  ys: F32s,
  nodes: Bytes,
  groups: I32s,
): i32 {
  writeCodes(points, nCells, codes);
  sortF32(codes.as<f32>(), nCells, order, sortScratch);
  for (let at = 0; at < nCells; at++) {
    xs[at] = points[2 * order[at]];
    ys[at] = points[2 * order[at] + 1];
  }
  const end = buildNode(nodes, 0, 0, nCells, codes, xs, ys).skip;
  let nGroups = 0;
  for (let index = 0; index < end; ) {
    const node = TreeNode.at(nodes, index);
    if (node.count <= GROUP_SIZE) groups[nGroups++] = index;
    index = node.count <= GROUP_SIZE ? node.skip : index + 1;
  }
  return nGroups;
}
