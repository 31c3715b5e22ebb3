// t-SNE's repulsion by the method of Barnes and Hut. With w = 1 / (1 + d²), cell i needs Σ w² (y_i - y_j), and all
// need Z = Σ w over all pairs. A node that looks small stands in for its points. A group of neighbouring points walks
// the tree once and lists what it meets; the list then acts on four of them at a time (Barnes 1990).
import { mulAddF32x4 } from "../linalg/vector";
import { Bytes, F32s, F64s, I32s } from "../span";
import { GROUP_SIZE, TreeNode } from "./tsne-tree";

/** Sources listed before they are applied, each as x, y and a number of points. */
const LIST_SIZE = 512;
/**
 * w has no pole, so a node well under 1 across looks small even from within: this is added to the squared distance.
 * It keeps the first iterations, and heaps of identical points, from being quadratic.
 */
const SOFTENING: f32 = 0.1;

/** The length of a thread's `scratch`: the group's sums of x, y and w, and then the list. @kernel */
export function tsneRepulsionScratch(): i32 {
  return 3 * (GROUP_SIZE + LIST_SIZE + GROUP_SIZE);
}

function applySources(list: F32s, length: i32, xs: F32s, ys: F32s, count: i32, sums: F32s): void {
  const one = f32x4.splat(1);
  for (let at = 0; at < count; at += 4) {
    const x = xs.vector(at);
    const y = ys.vector(at);
    let forceX = sums.vector(at);
    let forceY = sums.vector(GROUP_SIZE + at);
    let total = sums.vector(2 * GROUP_SIZE + at);
    for (let source = list.address(), end = list.address(length); source !== end; source += 12) {
      const dx = f32x4.sub(x, v128.load32_splat(source));
      const dy = f32x4.sub(y, v128.load32_splat(source, 4));
      const w = f32x4.div(one, mulAddF32x4(dx, dx, mulAddF32x4(dy, dy, one)));
      const weighted = f32x4.mul(w, v128.load32_splat(source, 8));
      const push = f32x4.mul(weighted, w);
      total = f32x4.add(total, weighted);
      forceX = mulAddF32x4(push, dx, forceX);
      forceY = mulAddF32x4(push, dy, forceY);
    }
    sums.setVector(at, forceX);
    sums.setVector(GROUP_SIZE + at, forceY);
    sums.setVector(2 * GROUP_SIZE + at, total);
  }
}

/** The squared distance from a node's centre of mass to the nearest point of a box. @inline */
function gapSquared(node: TreeNode, box: v128): f32 {
  const center = v128.load64_splat(changetype<usize>(node), offsetof<TreeNode>("x"));
  const gaps = f32x4.pmax(mulAddF32x4(center, f32x4(-1, -1, 1, 1), box), f32x4.splat(0));
  const both = f32x4.add(gaps, f32x4.shuffle(gaps, gaps, 2, 3, 0, 1));
  const squares = f32x4.mul(both, both);
  return f32x4.extract_lane(squares, 0) + f32x4.extract_lane(squares, 1);
}

/** @inline */
function append(list: F32s, length: i32, x: f32, y: f32, count: i32): i32 {
  list[length] = x;
  list[length + 1] = y;
  list[length + 2] = f32(count);
  return length + 3;
}

function repelGroup(group: TreeNode, nodes: Bytes, xs: F32s, ys: F32s, angle: f32, sums: F32s): void {
  const list = sums.from(3 * GROUP_SIZE);
  const box = group.box;
  sums.clear(3 * GROUP_SIZE);
  for (let index = 0, length = 0, end = TreeNode.at(nodes, 0).skip; index < end; ) {
    const node = TreeNode.at(nodes, index++);
    if (node.sizeSquared < angle * angle * (SOFTENING + gapSquared(node, box))) {
      length = append(list, length, node.x, node.y, node.count);
      index = node.skip;
    } else if (node.skip === index) {
      for (let at = node.first; at < node.first + node.count; at++) length = append(list, length, xs[at], ys[at], 1);
    }
    if (length < 3 * LIST_SIZE && index < end) continue;
    applySources(list, length, xs.from(group.first), ys.from(group.first), group.count, sums);
    length = 0;
  }
}

/** Writes the pairs `repulsion` for the cells of these groups, and adds their part of Z to `normalizer`. @kernel */
export function repelTsneGroups(
  from: i32,
  to: i32,
  groups: I32s,
  nodes: Bytes,
  order: I32s,
  xs: F32s,
  ys: F32s,
  angle: f32,
  scratch: F32s,
  repulsion: F32s,
  normalizer: F64s,
): void {
  for (let index = from; index < to; index++) {
    const group = TreeNode.at(nodes, groups[index]);
    repelGroup(group, nodes, xs, ys, angle, scratch);
    for (let at = 0; at < group.count; at++) {
      const cell = order[group.first + at];
      repulsion[2 * cell] = scratch[at];
      repulsion[2 * cell + 1] = scratch[GROUP_SIZE + at];
      // Each cell has met itself, with w = 1 and no force.
      normalizer[0] += f64(scratch[2 * GROUP_SIZE + at]) - 1;
    }
  }
}
