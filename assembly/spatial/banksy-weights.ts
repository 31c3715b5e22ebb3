import { Random, Stream } from "../math/random";
import { F32s, F64s, I32s } from "../span";

/** In the order of WEIGHTINGS in src/spatial/banksy/options.ts. */
enum Weighting {
  Median = 0,
  Inverse = 1,
  Uniform = 2,
  Rank = 3,
  Gaussian = 4,
}

/** How many of its deviations the Gaussian weighting reaches. @kernel */
export function gaussianReach(dims: i32, alpha: f64): f64 {
  return Math.sqrt(-f64(dims) * Math.log(alpha));
}

/** Turns `count` ascending distances into weights. `parameter` is the inverse's power, or the Gaussian's deviation. */
function weigh(values: F64s, count: i32, weighting: i32, parameter: f64): void {
  const median = (values[(count - 1) >> 1] + values[count >> 1]) / 2;
  // A cell in the very same place would get an infinite weight, so it counts as the nearest that is not.
  let nearest = 0.0;
  for (let at = 0; at < count && nearest === 0; at++) nearest = values[at];
  for (let at = 0; at < count; at++) {
    const distance = values[at];
    let weight = 1.0;
    if (weighting === Weighting.Rank) weight = bell((1.5 * f64(at + 1)) / f64(count), 0.5);
    else if (distance === 0) weight = 1;
    else if (weighting === Weighting.Median) weight = bell(distance / median, 1);
    else if (weighting === Weighting.Gaussian) weight = bell(distance / parameter, 0.5);
    else if (weighting === Weighting.Inverse) weight = Math.pow(nearest / distance, parameter);
    values[at] = weight;
  }
}

/** @inline */
function bell(x: f64, factor: f64): f64 {
  return Math.exp(-factor * x * x);
}

/** Sets all but `kept` random weights to -1, by Knuth's selection sampling. */
function dropAtRandom(weights: F64s, count: i32, kept: i32): void {
  for (let at = 0, wanted = kept; at < count; at++) {
    if (Random.below(count - at) < wanted) wanted--;
    else weights[at] = -1;
  }
}

/** e^(i order φ) for the direction φ of (x, y), as two lanes. Without a direction it is 0. */
function phase(x: f64, y: f64, order: i32): v128 {
  const length = Math.sqrt(x * x + y * y);
  const cosine = length > 0 ? x / length : 0;
  const sine = length > 0 ? y / length : 0;
  let real = 1.0;
  let imaginary = 0.0;
  for (let turn = 0; turn < order; turn++) {
    const turned = real * cosine - imaginary * sine;
    imaginary = real * sine + imaginary * cosine;
    real = turned;
  }
  return f64x2(real, imaginary);
}

/**
 * For the cells from `first + from` on, replaces each edge's distance by its weight w, which sum to 1, and writes its
 * complex coefficient in the harmonic of `order` m: c = w e^(i m φ), less the mean of those for m > 0. Taking the mean
 * off the coefficients is the same as taking the neighbours' unweighted mean off their values.
 * @kernel
 */
export function weighNeighbors(
  from: i32,
  to: i32,
  first: i32,
  positions: F64s,
  dims: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  weighting: i32,
  parameter: f64,
  subsample: i32,
  stream: Stream,
  order: i32,
  coefficients: F32s,
): void {
  for (let cell = first + from; cell < first + to; cell++) {
    const start = offsets[cell];
    const count = offsets[cell + 1] - start;
    if (count === 0) continue;
    const own = weights.from(start);
    const kept = min(count, subsample);
    weigh(own, count, weighting, parameter);
    Random.start(stream, cell);
    if (kept < count) dropAtRandom(own, count, kept);

    const here = positions.from(cell * dims);
    let total = 0.0;
    let sum = f64x2.splat(0);
    for (let at = 0; at < count; at++) {
      if (own[at] < 0) continue;
      const there = positions.from(targets[start + at] * dims);
      total += own[at];
      sum = f64x2.add(sum, f64x2.mul(own.splat(at), phase(there[0] - here[0], there[1] - here[1], order)));
    }
    const factor = total > 0 ? 1 / total : 0;
    const mean = f64x2.mul(sum, f64x2.splat(order > 0 ? factor / f64(kept) : 0));
    for (let at = 0; at < count; at++) {
      const there = positions.from(targets[start + at] * dims);
      const isKept = own[at] >= 0;
      own[at] = isKept ? own[at] * factor : 0;
      const term = f64x2.mul(own.splat(at), phase(there[0] - here[0], there[1] - here[1], order));
      const coefficient = isKept ? f64x2.sub(term, mean) : term;
      v128.store64_lane(coefficients.address(2 * (start + at)), f32x4.demote_f64x2_zero(coefficient), 0);
    }
  }
}
