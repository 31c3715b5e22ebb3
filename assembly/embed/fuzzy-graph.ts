import { F32s, F64s, I32s, U16s } from "../span";

// UMAP's fuzzy graph (McInnes, Healy and Melville 2018), from a graph of distances to nearest neighbours.

/** The bandwidth is never below this share of the mean distance. */
const MIN_BANDWIDTH = 1e-3;

/**
 * Replaces distances by exp(-(d - ρ) / σ), where ρ is the cell's least positive distance, and σ makes its weights sum
 * to log2 of its number of neighbours, itself included. The sum's logarithm is convex in 1 / σ, so Newton's method
 * from 0 rises to the root without overshooting.
 * @kernel
 */
export function fuzzyMemberships(from: i32, to: i32, offsets: I32s, weights: F32s): void {
  for (let cell = from; cell < to; cell++) {
    const own = weights.from(offsets[cell]);
    const count = offsets[cell + 1] - offsets[cell];
    let nearest = Infinity;
    let total = 0.0;
    for (let edge = 0; edge < count; edge++) {
      if (own[edge] > 0) nearest = min(nearest, f64(own[edge]));
      total += own[edge];
    }
    const target = Math.log2(count + 1);
    const maxRate = count / (MIN_BANDWIDTH * total);
    let rate = 0.0;
    for (let step = 0; step < 64 && rate < maxRate; step++) {
      let sum = 0.0;
      let slope = 0.0;
      for (let edge = 0; edge < count; edge++) {
        const excess = max(0, own[edge] - nearest);
        const weight = f64(Mathf.exp(f32(-rate * excess)));
        sum += weight;
        slope += excess * weight;
      }
      if (sum - target < 1e-4 || slope === 0) break;
      rate = min(maxRate, rate + (Math.log(sum / target) * sum) / slope);
    }
    for (let edge = 0; edge < count; edge++) own[edge] = Mathf.exp(f32(-rate * max(0, own[edge] - nearest)));
  }
}

/** Each edge's weight a + b - ab, where b is the weight of the edge back. It is negated where there is none. @kernel */
export function fuzzyUnion(from: i32, to: i32, offsets: I32s, targets: I32s, weights: F32s, out: F32s): void {
  for (let cell = from; cell < to; cell++) {
    const wanted = i32x4.splat(cell);
    for (let edge = offsets[cell]; edge < offsets[cell + 1]; edge++) {
      const end = offsets[targets[edge] + 1];
      let back = end;
      for (let at = offsets[targets[edge]]; at < end && back >= end; at += 4) {
        const found = i32x4.bitmask(i32x4.eq(targets.vector(at), wanted));
        if (found !== 0) back = at + ctz(found);
      }
      const weight = weights[edge];
      out[edge] = back < end ? weight + weights[back] - weight * weights[back] : -weight;
    }
  }
}

/**
 * Lays out the undirected graph in `starts` (zeros at first), with each cell's edges padded to a multiple of four.
 * Edges lighter than `least` are dropped. Returns the number of places.
 * @kernel
 */
export function countUndirected(nCells: i32, offsets: I32s, targets: I32s, union: F32s, least: f32, starts: I32s): i32 {
  for (let cell = 0; cell < nCells; cell++) {
    for (let edge = offsets[cell]; edge < offsets[cell + 1]; edge++) {
      starts[cell + 1] += i32(abs(union[edge]) >= least);
      starts[targets[edge] + 1] += i32(-union[edge] >= least);
    }
  }
  for (let cell = 0; cell < nCells; cell++) starts[cell + 1] = starts[cell] + ((starts[cell + 1] + 3) & ~3);
  return starts[nCells];
}

/**
 * Adds the edges of the cells `from` to `to` at `cursors`, a copy of the starts. A weight is kept as a rate out of
 * 65,535; the padding stays 0. `degrees` sums each cell's rates.
 * @kernel
 */
export function fillUndirected(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  union: F32s,
  least: f32,
  cursors: I32s,
  tails: I32s,
  rates: U16s,
  degrees: F64s,
): void {
  for (let cell = from; cell < to; cell++) {
    for (let edge = offsets[cell]; edge < offsets[cell + 1]; edge++) {
      if (abs(union[edge]) < least) continue;
      const rate = u16(min<f32>(1, abs(union[edge])) * 65535);
      for (let side = 0; side <= i32(union[edge] < 0); side++) {
        const head = side === 0 ? cell : targets[edge];
        const at = cursors[head];
        cursors[head] = at + 1;
        tails[at] = side === 0 ? targets[edge] : cell;
        rates[at] = rate;
        degrees[head] += rate;
      }
    }
  }
}
