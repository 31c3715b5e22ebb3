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
const WORK_PER_SLICE = 1 << 17;
const WORK_PER_VISIT = 4;
const FETCHED_VISITS = 32;
/** A graph with more nodes outgrows the caches. */
const CACHED_NODES = 1 << 14;
/** Rounding could in principle send a node to and fro between two tied clusters for ever. */
const MAX_SWEEPS = 10_000;

@unmanaged
class Cluster {
  weight: f64;
  /** The weight that entered or left in this sweep. */
  flow: f64;
  /** The visited node's w_c. */
  link: f64;
  size: i32;
  padding: i32;
}

/** Nodes lie in the order of their visits, so that idle ones stream from memory. */
@unmanaged
class Node {
  weight: f64;
  /** The margin at the last reading, less charges, plus 2 k r × the drift when that sweep began. */
  credit: f64;
  index: i32;
  label: i32;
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
  /** Each node's position in the order. */
  positions: I32s;
  /** The clusters whose `link` is not 0. */
  linked: I32s;
  unused: I32s;

  @inline
  node(position: i32): Node {
    return changetype<Node>(this.nodes + usize(position) * offsetof<Node>());
  }

  @inline
  cluster(index: i32): Cluster {
    return changetype<Cluster>(this.clusters + usize(index) * offsetof<Cluster>());
  }
}

const HEADER_BYTES = 64;

/** The bytes of `state` for a graph of `nNodes` nodes. @kernel */
export function localMovingBytes(nNodes: i32): f64 {
  return HEADER_BYTES + f64(nNodes + 1) * f64(offsetof<Node>() + offsetof<Cluster>() + 12);
}

/** Sets up `state`, which is zero, for local moving from `labels` with visits in `order`. @kernel */
export function beginLocalMoving(state: Bytes, nNodes: i32, nodeWeights: F64s, order: I32s, labels: I32s): void {
  const moving = changetype<Moving>(state);
  moving.clusters = state.address(HEADER_BYTES);
  moving.nodes = changetype<usize>(moving.cluster(nNodes));
  moving.positions = changetype<I32s>(moving.node(nNodes));
  moving.unused = moving.positions.from(nNodes);
  moving.linked = moving.unused.from(nNodes);
  for (let position = 0; position < nNodes; position++) {
    const node = moving.node(position);
    node.index = order[position];
    node.label = labels[node.index];
    node.weight = nodeWeights[node.index];
    node.credit = -Infinity;
    moving.positions[node.index] = position;
  }
  for (let index = 0; index < nNodes; index++) {
    const cluster = moving.cluster(labels[index]);
    cluster.weight += nodeWeights[index];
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
  const clusters = moving.clusters;
  const linked = moving.linked;
  let nLinked = 0;
  // Most edges stay within the cluster, and a sum in a register does not wait for memory.
  let ownLink: f64 = 0;
  for (let edge = 0; edge < degree; edge++) {
    const label = labels[targets[edge]];
    if (label === own) {
      ownLink += weights[edge];
    } else {
      const cluster = changetype<Cluster>(clusters + usize(label) * offsetof<Cluster>());
      const link = cluster.link;
      linked[nLinked] = label;
      nLinked += i32(reinterpret<u64>(link) === 0);
      cluster.link = link + weights[edge];
    }
  }
  moving.cluster(own).link = ownLink;
  linked[nLinked] = own;
  nLinked += i32(ownLink > 0);

  const weight = node.weight;
  let choice = -1;
  let best: f64 = 0;
  let second: f64 = 0;
  for (let at = 0; at < nLinked; at++) {
    const label = linked[at];
    const cluster = moving.cluster(label);
    const gain = cluster.link - weight * cluster.weight * rate;
    cluster.link = 0;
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
  const positions = moving.positions;
  // In the first sweep, those not yet visited have no credit to lose, and are not worth fetching.
  const visited = moving.sweeps === 0 ? moving.position : i32.MAX_VALUE;
  const charged = moving.linked;
  let nCharged = 0;
  for (let edge = 0; edge < degree; edge++) {
    charged[nCharged] = edge;
    nCharged += i32(positions[targets[edge]] < visited);
  }
  for (let at = 0; at < nCharged; at++) {
    const edge = charged[at];
    const target = targets[edge];
    const label = labels[target];
    const times = 1 + i32(label === left) - 2 * i32(label === joined);
    changetype<Node>(nodes + usize(positions[target]) * offsetof<Node>()).credit -= f64(times) * weights[edge];
  }
}

/** @inline */
function addFlow(moving: Moving, cluster: Cluster, weight: f64): void {
  cluster.flow += weight;
  if (cluster.flow > moving.mostFlow) moving.mostFlow = cluster.flow;
}

/** @inline */
function isIdle(moving: Moving, node: Node, rate: f64): bool {
  return node.credit > node.weight * (SAFETY + 2 * rate * (moving.drift + moving.mostFlow));
}

/**
 * Loads what the next visits will read, so that their cache misses overlap: in a random order, each would otherwise
 * wait for memory several times. The sum only keeps the loads alive.
 */
function fetchAhead(moving: Moving, count: i32, offsets: I32s, targets: I32s, weights: F64s, rate: f64): i32 {
  const busy = moving.linked;
  let nBusy = 0;
  let fetched = 0;
  for (let position = moving.position, end = position + count; position < end; position++) {
    const node = moving.node(position);
    fetched += moving.cluster(node.label).size;
    busy[nBusy] = node.index;
    nBusy += i32(!isIdle(moving, node, rate));
  }
  for (let at = 0; at < nBusy; at++) {
    const first = offsets[busy[at]];
    fetched += targets[first] + weights.as<i32>()[2 * first];
  }
  for (let at = 0; at < nBusy; at++) {
    for (let edge = offsets[busy[at]], end = offsets[busy[at] + 1]; edge < end; edge += 8) {
      fetched += targets[edge] + weights.as<i32>()[2 * edge];
    }
  }
  return fetched;
}

/** As `fetchAhead`, for the clusters of one node's neighbours. */
function fetchClusters(moving: Moving, targets: I32s, degree: i32, labels: I32s): i32 {
  const found = moving.linked;
  const clusters = moving.clusters;
  let fetched = 0;
  for (let edge = 0; edge < degree; edge++) found[edge] = labels[targets[edge]];
  for (let edge = 0; edge < degree; edge++) {
    fetched += changetype<Cluster>(clusters + usize(found[edge]) * offsetof<Cluster>()).size;
  }
  return fetched;
}

function endSweep(moving: Moving, nNodes: i32): void {
  for (let label = 0; label < nNodes; label++) moving.cluster(label).flow = 0;
  moving.drift += moving.mostFlow;
  moving.mostFlow = 0;
  moving.position = 0;
  if (++moving.sweeps === MAX_SWEEPS) moving.stable = nNodes;
}

/**
 * Visits the nodes round and round, for about a millisecond. True once a whole round has moved none.
 * The graph is symmetric, with positive weights and no loops; `rate` is r.
 * @kernel
 */
export function moveNodes(
  state: Bytes,
  nNodes: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  labels: I32s,
  rate: f64,
): bool {
  const moving = changetype<Moving>(state);
  for (let work = 0; moving.stable < nNodes; work += WORK_PER_VISIT) {
    if (work > WORK_PER_SLICE) return false;
    if (moving.position % FETCHED_VISITS === 0 && nNodes > CACHED_NODES) {
      const count = min(FETCHED_VISITS, nNodes - moving.position);
      moving.linked[0] = fetchAhead(moving, count, offsets, targets, weights, rate);
    }
    const node = moving.node(moving.position);
    const weight = node.weight;
    const own = node.label;
    const home = moving.cluster(own);
    home.weight -= weight;

    let choice = own;
    if (!isIdle(moving, node, rate)) {
      const index = node.index;
      const first = offsets[index];
      const degree = offsets[index + 1] - first;
      work += degree;
      if (nNodes > CACHED_NODES) moving.linked[0] = fetchClusters(moving, targets.from(first), degree, labels);
      if (--home.size === 0) moving.unused[moving.nUnused++] = own;
      choice = chooseCluster(moving, node, own, targets.from(first), weights.from(first), degree, labels, rate);
      if (choice < 0) choice = moving.unused[--moving.nUnused];
      moving.cluster(choice).size++;
      if (choice !== own) {
        chargeNeighbors(moving, own, choice, targets.from(first), weights.from(first), degree, labels);
        addFlow(moving, home, weight);
        addFlow(moving, moving.cluster(choice), weight);
        labels[index] = choice;
        node.label = choice;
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
