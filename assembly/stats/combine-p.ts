// One p-value from several. Probabilities are natural logarithms throughout.
import { logComplement } from "../math/logs";
import { inverseLogNormalTail, logNormalTail } from "../math/normal";
import { F64s } from "../span";
import { logBetaTail, logChiSquareTail } from "./continuous";

/**
 * In the order of `COMBINE_METHODS` in src/engine/numerics/combine-p.ts. There are m p-values, p(1) ≤ … ≤ p(m), and j is
 * `requiredTests`. The first three take weights.
 */
export enum Combination {
  /** Φ(Σ w Φ⁻¹(p) / √Σ w²) */
  Stouffer,
  /** The least m p(i) / i: is any null false? */
  Simes,
  /** The j-th smallest of Holm's adjusted values: are at least j nulls false? */
  Holm,
  /** p(m): are all nulls false? */
  Berger,
  /** -2 Σ ln p against the upper tail of chi-square on 2m degrees of freedom. */
  Fisher,
  /** -2 Σ ln(1 - p) against its lower tail. */
  Pearson,
  /** p(j) against Beta(j, m - j + 1). */
  Wilkinson,
}

/** j = max(1, ⌈m × minProp⌉) */
export function requiredTests(count: i32, minProp: f64): i32 {
  return max(1, i32(Math.ceil(f64(count) * minProp)));
}

/** @inline */
function weightAt(weights: F64s, index: i32): f64 {
  return weights.absent ? 1 : weights[index];
}

/** Moves the tests that are not NaN to the front, and counts them. */
function dropMissing(logP: F64s, weights: F64s, count: i32): i32 {
  let kept = 0;
  for (let i = 0; i < count; i++) {
    if (isNaN(logP[i])) continue;
    if (!weights.absent) weights[kept] = weights[i];
    logP[kept++] = logP[i];
  }
  return kept;
}

/** By insertion, since the tests are few. */
function sortTests(logP: F64s, weights: F64s, count: i32): void {
  for (let i = 1; i < count; i++) {
    const value = logP[i];
    const weight = weightAt(weights, i);
    let at = i;
    for (; at > 0 && logP[at - 1] > value; at--) {
      logP[at] = logP[at - 1];
      if (!weights.absent) weights[at] = weights[at - 1];
    }
    logP[at] = value;
    if (!weights.absent) weights[at] = weight;
  }
}

function totalWeight(weights: F64s, from: i32, to: i32): f64 {
  if (weights.absent) return f64(to - from);
  let total = 0.0;
  for (let i = from; i < to; i++) total += weights[i];
  return total;
}

/** A p-value of 0 or 1 has an infinite z. The side with more weight wins; if they balance, the other tests decide. */
function stouffer(logP: F64s, weights: F64s, count: i32): f64 {
  let total = 0.0;
  let squares = 0.0;
  let certain = 0.0;
  for (let i = 0; i < count; i++) {
    const weight = weightAt(weights, i);
    squares += weight * weight;
    if (logP[i] === -Infinity) certain += weight;
    else if (logP[i] >= 0) certain -= weight;
    else total += weight * inverseLogNormalTail(logP[i]);
  }
  if (certain !== 0) return certain > 0 ? -Infinity : 0;
  return logNormalTail(total / Math.sqrt(squares));
}

/** With weights, m / i is the whole weight over that of the i smallest (Benjamini and Hochberg 1997). */
function simes(logP: F64s, weights: F64s, count: i32): f64 {
  sortTests(logP, weights, count);
  const total = totalWeight(weights, 0, count);
  let passed = 0.0;
  let least = 0.0;
  for (let i = 0; i < count && logP[i] < least; i++) {
    passed += weightAt(weights, i);
    least = min(least, logP[i] + Math.log(total / passed));
  }
  return least;
}

/** With weights, the tests go in the order of p / w, which is multiplied by the weight of those left (Holm 1979). */
function holm(logP: F64s, weights: F64s, count: i32, required: i32): f64 {
  if (!weights.absent) for (let i = 0; i < count; i++) logP[i] -= Math.log(weights[i]);
  sortTests(logP, weights, count);
  let most = -Infinity;
  for (let i = 0; i < required && most < 0; i++) most = max(most, logP[i] + Math.log(totalWeight(weights, i, count)));
  return min(most, 0.0);
}

function chiSquare(logP: F64s, count: i32, complement: bool): f64 {
  let total = 0.0;
  for (let i = 0; i < count; i++) total -= 2 * (complement ? logComplement(logP[i]) : logP[i]);
  return logChiSquareTail(total, f64(2 * count), !complement);
}

/**
 * Combines the `length` values of `logP`, leaving out NaN; none left gives NaN. `weights` are positive, or absent for
 * equal ones. Both arrays are overwritten. Only Holm and Wilkinson read `minProp`.
 */
export function combineLogP(method: Combination, logP: F64s, weights: F64s, length: i32, minProp: f64): f64 {
  const count = dropMissing(logP, weights, length);
  if (count <= 1) return count === 1 ? logP[0] : NaN;
  if (method === Combination.Stouffer) return stouffer(logP, weights, count);
  if (method === Combination.Simes) return simes(logP, weights, count);
  if (method === Combination.Fisher) return chiSquare(logP, count, false);
  if (method === Combination.Pearson) return chiSquare(logP, count, true);
  const required = requiredTests(count, minProp);
  if (method === Combination.Holm) return holm(logP, weights, count, required);
  sortTests(logP, weights, count);
  if (method === Combination.Berger) return logP[count - 1];
  return logOrderTail(logP[required - 1], f64(required), f64(count - required + 1));
}

/** The lower tail of Beta(a, b) at exp(logX). Near underflow it is x^a times a constant, and is scaled from there. */
function logOrderTail(logX: f64, a: f64, b: f64): f64 {
  const within = max(logX, -600.0);
  return logBetaTail(Math.exp(within), a, b, false) + a * (logX - within);
}

/** `combineLogP` for each item, where `logP` is tests × items. `scratch` holds twice `nTests` values. @kernel */
export function combineEach(
  from: i32,
  to: i32,
  method: i32,
  logP: F64s,
  nTests: i32,
  nItems: i32,
  weights: F64s,
  minProp: f64,
  scratch: F64s,
  out: F64s,
): void {
  const ownWeights = weights.absent ? weights : scratch.from(nTests);
  for (let item = from; item < to; item++) {
    for (let test = 0; test < nTests; test++) scratch[test] = logP[test * nItems + item];
    if (!weights.absent) ownWeights.copyFrom(weights, nTests);
    out[item] = combineLogP(method, scratch, ownWeights, nTests, minProp);
  }
}
