import { expF32x4 } from "../math/exp-log";
import { F32s, F64s, I32s, U16s } from "../span";

// `neighbors` and `distances` are cells × k. A row's first place is the cell itself, and the others are in the sketch.

/** 1 - exp(-(1 - d / furthest d) / 4) for `count` distances, or all 1 if none is nearer than the furthest. */
function weigh(distances: F32s, count: i32, weights: F32s): void {
  const furthest = distances[count - 1];
  const one = f32x4.splat(1);
  for (let at = 0; at < count; at += 4) {
    const exponent = f32x4.mul(
      f32x4.sub(f32x4.div(distances.vector(at), f32x4.splat(furthest)), one),
      f32x4.splat(0.25),
    );
    weights.setVector(at, f32x4.sub(one, expF32x4(exponent)));
  }
  if (!(weights[0] > 0)) for (let at = 0; at < count; at++) weights[at] = 1;
}

/**
 * Gives each cell the label with the most weight among its neighbours, the lowest code on a tie, and that label's share
 * of the weight. A neighbour of code -1 has weight but no vote. `votes` is a zero for each label, and is left so.
 * @kernel
 */
export function transferLabels(
  from: i32,
  to: i32,
  k: i32,
  neighbors: I32s,
  distances: F32s,
  codes: I32s,
  weights: F32s,
  votes: F64s,
  labels: I32s,
  scores: F64s,
): void {
  const count = k - 1;
  for (let cell = from; cell < to; cell++) {
    const own = neighbors.from(cell * k + 1);
    weigh(distances.from(cell * k + 1), count, weights);
    let total = 0.0;
    for (let at = 0; at < count; at++) {
      total += weights[at];
      if (codes[own[at]] >= 0) votes[codes[own[at]]] += weights[at];
    }
    let best = -1;
    let most = 0.0;
    for (let at = 0; at < count; at++) {
      const code = codes[own[at]];
      if (code < 0) continue;
      if (votes[code] > most || (votes[code] === most && code < best)) {
        best = code;
        most = votes[code];
      }
      votes[code] = 0;
    }
    labels[cell] = best;
    scores[cell] = most / total;
  }
}

/** Puts each cell that has edges at the weighted mean of their far ends, which have none. @kernel */
export function startAmongNeighbors(
  from: i32,
  to: i32,
  starts: I32s,
  tails: I32s,
  rates: U16s,
  degrees: F64s,
  points: F32s,
): void {
  for (let cell = from; cell < to; cell++) {
    if (degrees[cell] === 0) continue;
    let x = 0.0;
    let y = 0.0;
    for (let edge = starts[cell]; edge < starts[cell + 1]; edge++) {
      x += f64(rates[edge]) * points[2 * tails[edge]];
      y += f64(rates[edge]) * points[2 * tails[edge] + 1];
    }
    points[2 * cell] = f32(x / degrees[cell]);
    points[2 * cell + 1] = f32(y / degrees[cell]);
  }
}
