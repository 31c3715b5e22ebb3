import { F32s, F64s, I32s, U8s } from "../span";

/** An edge stays if its ends share this many neighbours, or if it is among a cell's few that share most. */
const LEAST_SHARED = 5;
const ALWAYS_KEPT = 3;

/**
 * The weight of the edge to each neighbour: 2 / (1 + distance), or 0 if it is dropped. The mean of its two directions is
 * then BANKSY's sum. The lists have k entries, the cell itself first; `weights` has k - 1. `marks` has a zero a cell.
 * @kernel
 */
export function weighBanksyEdges(
  from: i32,
  to: i32,
  k: i32,
  neighbors: I32s,
  distances: F32s,
  marks: U8s,
  shared: I32s,
  weights: F32s,
): void {
  for (let cell = from; cell < to; cell++) {
    const own = neighbors.from(cell * k);
    for (let at = 0; at < k; at++) marks[own[at]] = 1;
    for (let at = 1; at < k; at++) {
      const theirs = neighbors.from(own[at] * k);
      let count = 0;
      for (let other = 1; other < k; other++) count += i32(marks[theirs[other]]);
      shared[at] = count;
    }
    for (let at = 0; at < k; at++) marks[own[at]] = 0;

    for (let rank = 0; rank < min(ALWAYS_KEPT, k - 1); rank++) {
      let best = 1;
      for (let at = 2; at < k; at++) if (shared[at] > shared[best]) best = at;
      shared[best] = -1;
    }
    for (let at = 1; at < k; at++) {
      const isKept = shared[at] < 0 || shared[at] >= LEAST_SHARED;
      weights[cell * (k - 1) + at - 1] = isKept ? 2 / (1 + distances[cell * k + at]) : 0;
    }
  }
}

/** Adds the weight of every edge to `links`, which is clusters × clusters. @kernel */
export function sumClusterLinks(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  labels: I32s,
  nClusters: i32,
  links: F64s,
): void {
  for (let node = from; node < to; node++) {
    const row = links.from(labels[node] * nClusters);
    for (let edge = offsets[node]; edge < offsets[node + 1]; edge++) row[labels[targets[edge]]] += weights[edge];
  }
}
