import { F64s, I32s } from "../span";

const EDGES_PER_SLICE = 1 << 17;

/** Sorts nodes by cluster, ascending within each, and sums the clusters' weights. `cursors` and the sums start at 0. @kernel */
export function listClusterMembers(
  nNodes: i32,
  nodeWeights: F64s,
  labels: I32s,
  nClusters: i32,
  cursors: I32s,
  members: I32s,
  clusterWeights: F64s,
): void {
  for (let node = 0; node < nNodes; node++) {
    cursors[labels[node] + 1] += 1;
    clusterWeights[labels[node]] += nodeWeights[node];
  }
  for (let label = 0; label < nClusters; label++) cursors[label + 1] += cursors[label];
  for (let node = 0; node < nNodes; node++) {
    const label = labels[node];
    members[cursors[label]] = node;
    cursors[label] += 1;
  }
}

/**
 * Builds the graph that has a node for each cluster, for some milliseconds from the place `next` in `members`, and
 * returns the place reached. A cluster's edges are in order of first appearance; those within it are dropped.
 * `links` and `outOffsets` start at 0. Between calls they hold the unfinished cluster's sums and its end so far.
 * @kernel
 */
export function collapseClusters(
  next: i32,
  nNodes: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  labels: I32s,
  members: I32s,
  links: F64s,
  outOffsets: I32s,
  outTargets: I32s,
  outWeights: F64s,
): i32 {
  for (let work = 0; next < nNodes && work < EDGES_PER_SLICE; ) {
    const node = members[next++];
    const own = labels[node];
    let size = max(outOffsets[own], outOffsets[own + 1]);
    for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++) {
      const label = labels[targets[edge]];
      if (label === own) continue;
      const link = links[label];
      if (link === 0) outTargets[size++] = label;
      links[label] = link + weights[edge];
    }
    outOffsets[own + 1] = size;
    work += offsets[node + 1] - offsets[node] + 1;
    if (next < nNodes && labels[members[next]] === own) continue;
    for (let edge = outOffsets[own]; edge < size; edge++) {
      outWeights[edge] = links[outTargets[edge]];
      links[outTargets[edge]] = 0;
    }
  }
  return next;
}

/** Gives each node the label that its cluster got in the collapsed graph. @kernel */
export function adoptLabels(nNodes: i32, labels: I32s, clusterLabels: I32s): void {
  for (let node = 0; node < nNodes; node++) labels[node] = clusterLabels[labels[node]];
}
