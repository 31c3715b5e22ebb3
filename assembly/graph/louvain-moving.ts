import { Bytes, F64s, I32s } from "../span";

// Local moving (Waltman and van Eck 2013, Eur. Phys. J. B 86:471). Node j, of weight k, is taken out of its cluster
// and put into the cluster c with the largest gain w_c - k K_c r above 0, where w_c is the weight of its edges to c
// and K_c the weight of c's nodes. Sums keep the order of the plain algorithm, since rounding decides near-ties.
//
// Most visits change nothing, and most of those can be proved idle without reading the node's edges. A node's margin
// is the gain of its own cluster less the best other gain, or less 0. Two things can lower it:
//
// - A neighbour moves. The mover then charges the margin with the edge's weight, as `chargeNeighbors` explains.
// - Cluster weights change. If none has changed by more than D, the margin has fallen by at most 2 k r D. `drift` adds
//   up, sweep by sweep, the most weight that entered and left any one cluster, so its growth bounds D.
//
// While the margin outlasts both, the node stays. The labels are exactly those of the plain algorithm.

/** The share of a node's weight that a margin must keep. It is far above any rounding error. */
const SAFETY: f64 = 1e-6;
/** Edges read, or their worth in visits, in one call. */
const WORK_PER_SLICE = 1 << 20;
const WORK_PER_VISIT = 4;
/** Rounding could in principle send a node to and fro between two tied clusters for ever. */
const MAX_SWEEPS = 10_000;

@unmanaged
class Cluster {
  weight: f64;
  /** The weight that entered or left in this sweep. */
  flow: f64;
  size: i32;
  padding: i32;
}

@unmanaged
class Node {
  weight: f64;
  /** The margin at the last reading, less charges, plus 2 k r × the drift when that sweep began. */
  credit: f64;
}

/** What lasts from one slice to the next. The arrays follow it in memory. */
@unmanaged
class Moving {
  position: i32;
  sweeps: i32;
  /** Visits since the last move, counting that one. */
  stable: i32;
  nUnused: i32;
  moved: bool;
  /** Of the finished sweeps. */
  drift: f64;
  mostFlow: f64;
  nodes: usize;
  clusters: usize;
  /** The visited node's w_c, and the clusters for which that is not 0. */
  links: F64s;
  linked: I32s;
  unused: I32s;

  @inline
  node(index: i32): Node {
    return changetype<Node>(this.nodes + usize(index) * offsetof<Node>());
  }

  @inline
  cluster(index: i32): Cluster {
    return changetype<Cluster>(this.clusters + usize(index) * offsetof<Cluster>());
  }
}

const HEADER_BYTES = 64;

/** The bytes of `state` for a graph of `nNodes` nodes. @kernel */
export function localMovingBytes(nNodes: i32): f64 {
  return HEADER_BYTES + f64(nNodes + 1) * f64(offsetof<Node>() + offsetof<Cluster>() + 16);
}

/** Sets up `state`, which is zero, for local moving from `labels`. @kernel */
export function beginLocalMoving(state: Bytes, nNodes: i32, nodeWeights: F64s, labels: I32s): void {
  const moving = changetype<Moving>(state);
  moving.nodes = state.address(HEADER_BYTES);
  moving.clusters = changetype<usize>(moving.node(nNodes));
  moving.links = changetype<F64s>(moving.cluster(nNodes));
  moving.unused = moving.links.from(nNodes).as<i32>();
  moving.linked = moving.unused.from(nNodes);
  for (let node = 0; node < nNodes; node++) {
    const cluster = moving.cluster(labels[node]);
    moving.node(node).weight = nodeWeights[node];
    moving.node(node).credit = -Infinity;
    cluster.weight += nodeWeights[node];
    cluster.size++;
  }
  for (let label = 0; label < nNodes; label++) {
    if (moving.cluster(label).size === 0) moving.unused[moving.nUnused++] = label;
  }
}

/**
 * The best cluster for a node that has been taken out of `own`, or -1 if none gains. The lower label wins a tie.
 * Renews the node's credit.
 * @inline
 */
function chooseCluster(
  moving: Moving,
  node: Node,
  own: i32,
  targets: I32s,
  weights: F64s,
  degree: i32,
  labels: I32s,
  rate: f64,
): i32 {
  const links = moving.links;
  const linked = moving.linked;
  let nLinked = 0;
  // Most edges stay within the cluster, and a sum in a register does not wait for memory.
  let ownLink: f64 = 0;
  for (let edge = 0; edge < degree; edge++) {
    const label = labels[targets[edge]];
    if (label === own) {
      ownLink += weights[edge];
    } else {
      const link = links[label];
      linked[nLinked] = label;
      nLinked += i32(reinterpret<u64>(link) === 0);
      links[label] = link + weights[edge];
    }
  }
  links[own] = ownLink;
  linked[nLinked] = own;
  nLinked += i32(ownLink > 0);

  const weight = node.weight;
  let choice = -1;
  let best: f64 = 0;
  let second: f64 = 0;
  for (let at = 0; at < nLinked; at++) {
    const label = linked[at];
    const gain = links[label] - weight * moving.cluster(label).weight * rate;
    links[label] = 0;
    if (gain < second) continue;
    if (gain > best || (gain === best && label < choice)) {
      second = best;
      best = gain;
      choice = label;
    } else {
      second = gain;
    }
  }
  node.credit = best - second + 2 * weight * rate * moving.drift;
  return choice;
}

/**
 * An edge of weight w has gone from the cluster `left` to `joined`. A neighbour in `left` loses w and has a rival gain
 * w; one in `joined` gains w; any other has a rival gain w.
 * @inline
 */
function chargeNeighbors(
  moving: Moving,
  left: i32,
  joined: i32,
  targets: I32s,
  weights: F64s,
  degree: i32,
  labels: I32s,
): void {
  const nodes = moving.nodes;
  for (let edge = 0; edge < degree; edge++) {
    const target = targets[edge];
    const label = labels[target];
    const times = 1 + i32(label === left) - 2 * i32(label === joined);
    changetype<Node>(nodes + usize(target) * offsetof<Node>()).credit -= f64(times) * weights[edge];
  }
}

/** @inline */
function addFlow(moving: Moving, cluster: Cluster, weight: f64): void {
  cluster.flow += weight;
  if (cluster.flow > moving.mostFlow) moving.mostFlow = cluster.flow;
}

function endSweep(moving: Moving, nNodes: i32): void {
  for (let label = 0; label < nNodes; label++) moving.cluster(label).flow = 0;
  moving.drift += moving.mostFlow;
  moving.mostFlow = 0;
  moving.position = 0;
  if (++moving.sweeps === MAX_SWEEPS) moving.stable = nNodes;
}

/**
 * Visits nodes in `order`, round and round, for some milliseconds. True once a whole round has moved none.
 * The graph is symmetric, with positive weights and no loops; `rate` is r.
 * @kernel
 */
export function moveNodes(
  state: Bytes,
  nNodes: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  order: I32s,
  labels: I32s,
  rate: f64,
): bool {
  const moving = changetype<Moving>(state);
  for (let work = 0; moving.stable < nNodes; work += WORK_PER_VISIT) {
    if (work > WORK_PER_SLICE) return false;
    const index = order[moving.position];
    const node = moving.node(index);
    const weight = node.weight;
    const own = labels[index];
    const home = moving.cluster(own);
    home.weight -= weight;

    let choice = own;
    if (!(node.credit > weight * (SAFETY + 2 * rate * (moving.drift + moving.mostFlow)))) {
      const first = offsets[index];
      const degree = offsets[index + 1] - first;
      work += degree;
      if (--home.size === 0) moving.unused[moving.nUnused++] = own;
      choice = chooseCluster(moving, node, own, targets.from(first), weights.from(first), degree, labels, rate);
      if (choice < 0) choice = moving.unused[--moving.nUnused];
      moving.cluster(choice).size++;
      if (choice !== own) {
        chargeNeighbors(moving, own, choice, targets.from(first), weights.from(first), degree, labels);
        addFlow(moving, home, weight);
        addFlow(moving, moving.cluster(choice), weight);
        labels[index] = choice;
        moving.moved = true;
        moving.stable = 0;
      }
    }
    // Taking a node out and putting it back can round the cluster's weight, so an idle visit does that too.
    moving.cluster(choice).weight += weight;
    moving.stable++;
    if (++moving.position === nNodes) endSweep(moving, nNodes);
  }
  return true;
}

/** Renumbers the clusters that are not empty in ascending order, and returns how many there are. @kernel */
export function endLocalMoving(state: Bytes, nNodes: i32, labels: I32s): i32 {
  const moving = changetype<Moving>(state);
  const renamed = moving.linked;
  let nClusters = 0;
  for (let label = 0; label < nNodes; label++) {
    renamed[label] = nClusters;
    nClusters += i32(moving.cluster(label).size > 0);
  }
  for (let node = 0; node < nNodes; node++) labels[node] = renamed[labels[node]];
  return nClusters;
}

/** Whether local moving has moved any node. @kernel */
export function anyNodeMoved(state: Bytes): bool {
  return changetype<Moving>(state).moved;
}
