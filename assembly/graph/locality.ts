// An order in which a nearest-neighbour graph's edges are mostly short. Each node climbs to the neighbour that most
// others point to, which makes a tree of each dense region. The trees are then listed depth first.
import { F32s, I32s } from "../span";

const NONE = -1;

/** Each node's parent: of itself and its targets, the one with most `incoming` edges, and then the lowest. @kernel */
export function climbToHubs(from: i32, to: i32, offsets: I32s, targets: I32s, incoming: I32s, parents: I32s): void {
  for (let node = from; node < to; node++) {
    let best = (i64(incoming[node]) << 32) - node;
    for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++) {
      best = max(best, (i64(incoming[targets[edge]]) << 32) - targets[edge]);
    }
    parents[node] = -i32(best);
  }
}

/** Links each node's children in a list. `firstChild` starts as -1. @kernel */
export function linkChildren(nNodes: i32, parents: I32s, firstChild: I32s, nextSibling: I32s): void {
  for (let node = 0; node < nNodes; node++) {
    const parent = parents[node];
    if (parent === node) continue;
    nextSibling[node] = firstChild[parent];
    firstChild[parent] = node;
  }
}

/** Appends the trees whose roots lie from `from` to `to` to the `listed` nodes of `order`. Returns their new number. @kernel */
export function listTrees(
  from: i32,
  to: i32,
  parents: I32s,
  firstChild: I32s,
  nextSibling: I32s,
  listed: i32,
  order: I32s,
  places: I32s,
): i32 {
  for (let root = from; root < to; root++) {
    if (parents[root] !== root) continue;
    let node = root;
    do {
      places[node] = listed;
      order[listed++] = node;
      if (firstChild[node] !== NONE) {
        node = firstChild[node];
        continue;
      }
      while (node !== root && nextSibling[node] === NONE) node = parents[node];
      if (node !== root) node = nextSibling[node];
    } while (node !== root);
  }
  return listed;
}

/** Writes the edges of the nodes at the places `from` to `to`, which start at `outOffsets`, with places as targets. @kernel */
export function renumberEdges(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  weights: F32s,
  order: I32s,
  places: I32s,
  outOffsets: I32s,
  outTargets: I32s,
  outWeights: F32s,
): void {
  for (let place = from; place < to; place++) {
    for (
      let at = outOffsets[place], end = outOffsets[place + 1], edge = offsets[order[place]];
      at < end;
      at++, edge++
    ) {
      outTargets[at] = places[targets[edge]];
      outWeights[at] = weights[edge];
    }
  }
}
