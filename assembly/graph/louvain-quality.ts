import { F64s, I32s } from "../span";

// Every sum here runs in the order of the edges or nodes: two starts can differ by rounding alone, and the first with
// the highest quality wins.

/** Each node's weighted degree. @kernel */
export function sumNodeWeights(from: i32, to: i32, offsets: I32s, weights: F64s, nodeWeights: F64s): void {
  for (let node = from; node < to; node++) {
    let total: f64 = 0;
    for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++) total += weights[edge];
    nodeWeights[node] = total;
  }
}

/** `total` plus the weight of the edges from these nodes that stay within a cluster. @kernel */
export function addInnerWeight(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  labels: I32s,
  total: f64,
): f64 {
  for (let node = from; node < to; node++) {
    const own = labels[node];
    for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++) {
      if (labels[targets[edge]] === own) total += weights[edge];
    }
  }
  return total;
}

/** `total` less r Σ K², where K is a cluster's summed node weight. `clusterWeights` is scratch for `nNodes`. @kernel */
export function subtractExpectedWeight(
  nNodes: i32,
  nodeWeights: F64s,
  labels: I32s,
  rate: f64,
  clusterWeights: F64s,
  total: f64,
): f64 {
  clusterWeights.clear(nNodes);
  for (let node = 0; node < nNodes; node++) clusterWeights[labels[node]] += nodeWeights[node];
  for (let label = 0; label < nNodes; label++) total -= clusterWeights[label] * clusterWeights[label] * rate;
  return total;
}
