import { F32s, I32s, U8s } from "../span";

// A member's row of `neighbors` and `distances` has itself and then its k nearest others. Members from `nReal` on are
// artificial.

/** The share of artificial doublets among each member's `nearest` first neighbours. @kernel */
export function artificialShares(
  from: i32,
  to: i32,
  neighbors: I32s,
  k: i32,
  nReal: i32,
  nearest: i32,
  shares: F32s,
): void {
  for (let member = from; member < to; member++) {
    const own = neighbors.from(member * (k + 1));
    let count = 0;
    for (let rank = 1; rank <= nearest; rank++) count += i32(own[rank] >= nReal);
    shares[member] = f32(count) / f32(nearest);
  }
}

/** That share among all k, with the weights rankWeights[rank - 1] / (max(distance, least) + offset). @kernel */
export function weightedArtificialShares(
  from: i32,
  to: i32,
  neighbors: I32s,
  distances: F32s,
  k: i32,
  nReal: i32,
  rankWeights: F32s,
  least: f32,
  offset: f32,
  shares: F32s,
): void {
  for (let member = from; member < to; member++) {
    const row = member * (k + 1) + 1;
    let total = 0.0;
    let artificial = 0.0;
    for (let at = 0; at < k; at++) {
      const weight = f64(rankWeights[at] / (max(distances[row + at], least) + offset));
      total += weight;
      artificial += weight * f64(neighbors[row + at] >= nReal);
    }
    shares[member] = f32(artificial / total);
  }
}

/**
 * The origin that most of each member's artificial neighbours have, or -1. Of two as common, the one that gets there
 * first wins. `votes` has a zero for each origin, and is left so.
 * @kernel
 */
export function likeliestOrigins(
  from: i32,
  to: i32,
  neighbors: I32s,
  k: i32,
  origins: I32s,
  votes: I32s,
  likeliest: I32s,
): void {
  for (let member = from; member < to; member++) {
    const own = neighbors.from(member * (k + 1));
    let best = -1;
    for (let rank = 1; rank <= k; rank++) {
      const origin = origins[own[rank]];
      if (origin < 0) continue;
      votes[origin] += 1;
      if (best < 0 || votes[origin] > votes[best]) best = origin;
    }
    for (let rank = 1; rank <= k; rank++) votes[max(0, origins[own[rank]])] = 0;
    likeliest[member] = best;
  }
}

/**
 * Weighs each edge as k - r / 2, where r is the least sum of the ranks that a shared neighbour has for its two cells
 * (Xu and Su 2015). A cell is its own neighbour of rank 0. `ranks` has a zero for each cell, and is left so.
 * @kernel
 */
export function weighEdgesByRank(
  from: i32,
  to: i32,
  neighbors: I32s,
  k: i32,
  offsets: I32s,
  targets: I32s,
  ranks: U8s,
  weights: F32s,
): void {
  for (let cell = from; cell < to; cell++) {
    const own = neighbors.from(cell * (k + 1));
    for (let rank = 0; rank <= k; rank++) ranks[own[rank]] = u8(rank + 1);
    for (let edge = offsets[cell]; edge < offsets[cell + 1]; edge++) {
      const other = neighbors.from(targets[edge] * (k + 1));
      let least = 2 * k;
      for (let rank = 0; rank <= k; rank++) {
        const mine = i32(ranks[other[rank]]);
        least = min(least, mine > 0 ? mine - 1 + rank : least);
      }
      weights[edge] = max<f32>(1e-6, f32(k) - f32(least) / 2);
    }
    for (let rank = 0; rank <= k; rank++) ranks[own[rank]] = 0;
  }
}
