// Sums of the likelihood and its derivatives over a list of genes, two genes to a vector.
import { mulAddF64x2, sumF64x2 } from "../../linalg/vector";
import { F64s, I32s, U16s } from "../../span";
import { MAX_RATE, ROOT_UNITS } from "./likelihood";

/** The genes whose profiles stay in the first cache while they are read again and again. */
export const BLOCK = 128;

/** A panel's room is a multiple of eight genes. Those past its size have the weight 0. @inline */
export function padded(size: i32): i32 {
  return (size + 7) & ~7;
}

/** Genes that each add `weights[gene]` times the table's row that starts at `rows[gene]`. */
@unmanaged
export class Panel {
  size: i32;
  /** Types × genes, with types `stride` apart. */
  profiles: F64s;
  stride: i32;
  weights: F64s;
  rows: I32s;
  table: F64s;
  intervals: U16s;

  @inline
  profile(type: i32): F64s {
    return this.profiles.from(type * this.stride);
  }
}

/** @inline */
function clamp(rates: v128, floor: v128): v128 {
  return f64x2.pmin(f64x2.pmax(rates, floor), f64x2.splat(MAX_RATE));
}

/** @inline */
function rootsOf(rates: v128): v128 {
  // Adding 2^52 - 1/2 leaves the whole part in the low bits. At a knot either interval will do.
  const roots = mulAddF64x2(f64x2.sqrt(rates), f64x2.splat(ROOT_UNITS), f64x2.splat(-0.5));
  return f64x2.add(roots, f64x2.splat(4503599627370496));
}

/** @inline */
function lows(first: v128, second: v128): v128 {
  return f64x2.shuffle(first, second, 0, 2);
}

/** @inline */
function highs(first: v128, second: v128): v128 {
  return f64x2.shuffle(first, second, 1, 3);
}

/** Σ weight × Q(max(rate, floor) × factor) over `count` genes from `start`. */
export function sumLikelihood(panel: Panel, start: i32, count: i32, rates: F64s, floor: f64, factor: f64): f64 {
  const table = panel.table;
  const intervals = panel.intervals;
  const rows = panel.rows.from(start);
  const weights = panel.weights.from(start);
  const floors = f64x2.splat(floor);
  let total = f64x2.splat(0);
  for (let at = 0; at < count; at += 2) {
    const x = clamp(f64x2.mul(f64x2.pmax(rates.vector(at), floors), f64x2.splat(factor)), floors);
    const roots = rootsOf(x);
    const first = table.from(rows[at] + intervals[i32x4.extract_lane(roots, 0)]);
    const second = table.from(rows[at + 1] + intervals[i32x4.extract_lane(roots, 2)]);
    let value = mulAddF64x2(x, highs(first.vector(2), second.vector(2)), lows(first.vector(2), second.vector(2)));
    value = mulAddF64x2(x, value, highs(first.vector(0), second.vector(0)));
    value = mulAddF64x2(x, value, lows(first.vector(0), second.vector(0)));
    total = mulAddF64x2(value, weights.vector(at), total);
  }
  return sumF64x2(total);
}

/** Each gene's weight × Q' and weight × Q''. `slopes` may be `rates`. */
export function differentiate(
  panel: Panel,
  start: i32,
  count: i32,
  rates: F64s,
  floor: f64,
  slopes: F64s,
  bends: F64s,
): void {
  const table = panel.table;
  const intervals = panel.intervals;
  const rows = panel.rows.from(start);
  const weights = panel.weights.from(start);
  const floors = f64x2.splat(floor);
  const three = f64x2.splat(3);
  for (let at = 0; at < count; at += 2) {
    const x = clamp(rates.vector(at), floors);
    const roots = rootsOf(x);
    const first = table.from(rows[at] + intervals[i32x4.extract_lane(roots, 0)]);
    const second = table.from(rows[at + 1] + intervals[i32x4.extract_lane(roots, 2)]);
    const square = lows(first.vector(2), second.vector(2));
    const halfBend = mulAddF64x2(f64x2.mul(three, x), highs(first.vector(2), second.vector(2)), square);
    const slope = mulAddF64x2(x, f64x2.add(halfBend, square), highs(first.vector(0), second.vector(0)));
    slopes.setVector(at, f64x2.mul(slope, weights.vector(at)));
    bends.setVector(at, f64x2.mul(f64x2.add(halfBend, halfBend), weights.vector(at)));
  }
}

/** rates = Σ scale × weights[i] × the profile of types[i], for `count` genes from `start`. */
export function mixProfiles(
  panel: Panel,
  start: i32,
  count: i32,
  types: I32s,
  size: i32,
  weights: F64s,
  scale: f64,
  rates: F64s,
): void {
  const stride = panel.stride;
  const scales = f64x2.splat(scale);
  for (let at = 0; at < count; at += 8) {
    const genes = panel.profiles.from(start + at);
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let i = 0; i < size; i++) {
      const profile = genes.from(types[i] * stride);
      const weight = weights.splat(i);
      a = mulAddF64x2(weight, profile.vector(0), a);
      b = mulAddF64x2(weight, profile.vector(2), b);
      c = mulAddF64x2(weight, profile.vector(4), c);
      d = mulAddF64x2(weight, profile.vector(6), d);
    }
    const out = rates.from(at);
    out.setVector(0, f64x2.mul(a, scales));
    out.setVector(2, f64x2.mul(b, scales));
    out.setVector(4, f64x2.mul(c, scales));
    out.setVector(6, f64x2.mul(d, scales));
  }
}

/** out[i] += scale × (x · the profile of types[i]), over `count` genes from `start`. Four types share each load of x. */
export function addProjections(
  panel: Panel,
  start: i32,
  count: i32,
  types: I32s,
  size: i32,
  x: F64s,
  scale: f64,
  out: F64s,
): void {
  for (let i = 0; i < size; i += 4) {
    const first = panel.profile(types[i]).from(start);
    const second = panel.profile(types[min(i + 1, size - 1)]).from(start);
    const third = panel.profile(types[min(i + 2, size - 1)]).from(start);
    const fourth = panel.profile(types[min(i + 3, size - 1)]).from(start);
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let at = 0; at < count; at += 4) {
      const near = x.from(at).vector(0);
      const far = x.from(at).vector(2);
      a = addFour(first.from(at), near, far, a);
      b = addFour(second.from(at), near, far, b);
      c = addFour(third.from(at), near, far, c);
      d = addFour(fourth.from(at), near, far, d);
    }
    out[i] += scale * sumF64x2(a);
    if (i + 1 < size) out[i + 1] += scale * sumF64x2(b);
    if (i + 2 < size) out[i + 2] += scale * sumF64x2(c);
    if (i + 3 < size) out[i + 3] += scale * sumF64x2(d);
  }
}

/** @inline */
function addFour(profile: F64s, near: v128, far: v128, total: v128): v128 {
  return f64x2.add(total, mulAddF64x2(profile.vector(0), near, f64x2.mul(profile.vector(2), far)));
}

/** For two profiles a and b, adds Σ Q' a, Σ Q' b, Σ Q'' a a, Σ Q'' a b and Σ Q'' b b to `sums`. */
export function addPairSums(a: F64s, b: F64s, count: i32, slopes: F64s, bends: F64s, sums: F64s): void {
  let slopeA = f64x2.splat(0);
  let slopeB = slopeA;
  let bendAA = slopeA;
  let bendAB = slopeA;
  let bendBB = slopeA;
  for (let at = 0; at < count; at += 2) {
    const ownA = a.vector(at);
    const ownB = b.vector(at);
    const bentA = f64x2.mul(bends.vector(at), ownA);
    slopeA = mulAddF64x2(slopes.vector(at), ownA, slopeA);
    slopeB = mulAddF64x2(slopes.vector(at), ownB, slopeB);
    bendAA = mulAddF64x2(bentA, ownA, bendAA);
    bendAB = mulAddF64x2(bentA, ownB, bendAB);
    bendBB = mulAddF64x2(f64x2.mul(bends.vector(at), ownB), ownB, bendBB);
  }
  sums[0] += sumF64x2(slopeA);
  sums[1] += sumF64x2(slopeB);
  sums[2] += sumF64x2(bendAA);
  sums[3] += sumF64x2(bendAB);
  sums[4] += sumF64x2(bendBB);
}
