// The hurdle model's discrete part: logistic regression of detection, with a normal prior of precision P.
//
// With s = X'(detected) and A(θ) = Σ ln(1 + exp x'θ), the fit minimises A(θ) - s'θ + θ'Pθ / 2. The gene enters only
// through s, so a pass over the cells never touches the matrix. A `Moments` holds a value, gradient and Hessian here.
import { cholesky, choleskySolve } from "../linalg/cholesky";
import { addScaled, dot, scale, sumF64x2 } from "../linalg/vector";
import { expOfModerate } from "../math/exp-moderate";
import { F64s } from "../span";
import { addMoments, BLOCK, BLOCK_STEP, Design, Moments } from "./mast-design";

/** A fit ends with a step shorter than this. Newton's method squares it, so about 1e-7 is left. */
const LAST_STEP: f64 = 5e-4;
const MAX_STEPS = 100;
/** exp of this is lost in any sum, and its products are still far from subnormal, which would be slow. */
const FAR_BELOW: f64 = -80;

/** One thread's vectors and matrices. */
@unmanaged
export class Solver {
  design: Design;
  /** s */
  detected: F64s;
  theta: F64s;
  step: F64s;
  gradient: F64s;
  /** The point at which `rest` is expanded. */
  anchor: F64s;
  offset: F64s;
  factor: F64s;
  block: F64s;
  /** A over the strata that are followed exactly, at theta. */
  near: Moments;
  /** The quadratic that stands for all else in the objective. */
  rest: Moments;

  static length(size: i32): i32 {
    return 8 + 6 * size + size * size + 3 * BLOCK_STEP + 2 * Moments.length(size);
  }

  static open(design: Design, scratch: F64s): Solver {
    const size = design.size;
    const solver = changetype<Solver>(scratch);
    solver.design = design;
    solver.block = scratch.from(8);
    solver.detected = solver.block.from(3 * BLOCK_STEP);
    solver.theta = solver.detected.from(size);
    solver.step = solver.theta.from(size);
    solver.gradient = solver.step.from(size);
    solver.anchor = solver.gradient.from(size);
    solver.offset = solver.anchor.from(size);
    solver.factor = solver.offset.from(size);
    solver.near = Moments.at(solver.factor.from(size * size));
    solver.rest = Moments.at(solver.near.all.from(Moments.length(size)));
    return solver;
  }
}

/**
 * Turns a block's linear predictors η into probabilities p and weights p (1 - p), and returns Σ ln(1 + exp η). That is
 * Σ max(η, 0) + ln Π (1 + exp -|η|). No factor exceeds 2, so one logarithm serves the whole block.
 */
function toProbabilities(block: F64s, length: i32): f64 {
  const weights = block.from(BLOCK_STEP);
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  block[length] = FAR_BELOW;
  const floor = f64x2.splat(FAR_BELOW);
  for (let k = 0; k < length; k += 2) weights.setVector(k, f64x2.pmax(f64x2.neg(f64x2.abs(block.vector(k))), floor));
  expOfModerate(weights, length);
  let positive = zero;
  let product = one;
  for (let k = 0; k < length; k += 2) {
    const isPositive = f64x2.gt(block.vector(k), zero);
    const odds = weights.vector(k);
    const total = f64x2.add(one, odds);
    const larger = f64x2.div(one, total);
    const smaller = f64x2.mul(odds, larger);
    positive = f64x2.add(positive, v128.and(block.vector(k), isPositive));
    product = f64x2.mul(product, total);
    block.setVector(k, v128.bitselect(larger, smaller, isPositive));
    weights.setVector(k, f64x2.mul(larger, smaller));
  }
  return sumF64x2(positive) + Math.log(f64x2.extract_lane(product, 0) * f64x2.extract_lane(product, 1));
}

/** A over the strata `from` to `to`, at theta. */
function expand(solver: Solver, from: i32, to: i32, out: Moments): void {
  const design = solver.design;
  const theta = solver.theta;
  const block = solver.block;
  out.all.clear(Moments.length(design.size));
  for (let stratum = from; stratum < to; stratum++) {
    let level = 0.0;
    for (let t = design.termStarts[stratum]; t < design.termStarts[stratum + 1]; t++) level += theta[design.terms[t]];
    const start = design.cellStarts[stratum];
    const end = design.cellStarts[stratum + 1];
    if (design.nNumeric === 0) {
      // The stratum's cells are all alike, so one stands for them.
      block[0] = level;
      out.value += f64(end - start) * toProbabilities(block, 1);
      block[0] *= f64(end - start);
      block[BLOCK_STEP] *= f64(end - start);
      addMoments(design, stratum, design.numeric, 0, 1, block, out);
      continue;
    }
    for (let first = start; first < end; first += BLOCK) {
      const length = min(BLOCK, end - first);
      const numeric = design.numeric.from(first);
      for (let k = 0; k < length; k += 2) block.setVector(k, f64x2.splat(level));
      for (let j = 0; j < design.nNumeric; j++) addScaled(block, theta[j], numeric.from(j * design.nCells), length);
      out.value += toProbabilities(block, length);
      addMoments(design, stratum, numeric, design.nCells, length, block, out);
    }
  }
}

/** Adds A x to `out`, from the lower triangle of a symmetric A, and returns x'Ax / 2. */
function addSymmetricProduct(out: F64s, lower: F64s, x: F64s, size: i32): f64 {
  let form = 0.0;
  for (let i = 0; i < size; i++) {
    const row = lower.from(i * size);
    const before = dot(row, x, i);
    out[i] += before + row[i] * x[i];
    addScaled(out, x[i], row, i);
    form += x[i] * (before + 0.5 * row[i] * x[i]);
  }
  return form;
}

/** Adds θ'Pθ / 2 - s'θ to `rest`. */
function addPriorAndData(solver: Solver): void {
  const size = solver.design.size;
  const rest = solver.rest;
  rest.value += addSymmetricProduct(rest.vector, solver.design.prior, solver.theta, size);
  rest.value -= dot(solver.detected, solver.theta, size);
  addScaled(rest.vector, -1, solver.detected, size);
  addScaled(rest.matrix(size), 1, solver.design.prior, size * size);
}

/** Whether a value is higher than the best so far by more than rounding. @inline */
function isWorse(value: f64, best: f64): bool {
  return value > best + 1e-11 * (1 + abs(best));
}

function sumOfSizes(x: F64s, length: i32): f64 {
  let total = 0.0;
  for (let i = 0; i < length; i++) total += abs(x[i]);
  return total;
}

/**
 * Minimises `rest` plus A over the first `nNear` strata by Newton's method, halving a step that leads uphill. `near`
 * must be at theta, and is so again at the end. Returns the minimum, which lies at theta + step, or NaN.
 */
function descend(solver: Solver, nNear: i32): f64 {
  const size = solver.design.size;
  const near = solver.near;
  const rest = solver.rest;
  const step = solver.step;
  const gradient = solver.gradient;
  solver.anchor.copyFrom(solver.theta, size);
  for (let steps = 0, best = Infinity; steps < MAX_STEPS; steps++) {
    for (let i = 0; i < size; i++) {
      solver.offset[i] = solver.theta[i] - solver.anchor[i];
      gradient[i] = near.vector[i] + rest.vector[i];
    }
    const curved = addSymmetricProduct(gradient, rest.matrix(size), solver.offset, size);
    const value = near.value + rest.value + dot(rest.vector, solver.offset, size) + curved;
    if (isWorse(value, best)) {
      scale(step, 0.5, size);
      addScaled(solver.theta, -1, step, size);
    } else {
      best = value;
      solver.factor.copyFrom(near.matrix(size), size * size);
      addScaled(solver.factor, 1, rest.matrix(size), size * size);
      if (cholesky(solver.factor, size, size) >= 0) return NaN;
      for (let i = 0; i < size; i++) step[i] = -gradient[i];
      choleskySolve(solver.factor, size, size, step);
      if (sumOfSizes(step, size) < LAST_STEP) return value + 0.5 * dot(gradient, step, size);
      addScaled(solver.theta, 1, step, size);
    }
    expand(solver, 0, nNear, near);
  }
  return NaN;
}

/** Takes the prior's share out of the objective's minimum, which lies at theta. */
function logLikelihood(solver: Solver, minimum: f64): f64 {
  return addSymmetricProduct(solver.gradient, solver.design.prior, solver.theta, solver.design.size) - minimum;
}

/** Fits the model without the group, and returns its log-likelihood or NaN. `whole` gets A at `start`, near the fit. */
export function fitNullDetection(solver: Solver, start: F64s, whole: Moments): f64 {
  const design = solver.design;
  const size = design.size;
  const nDetected = solver.detected[design.nNumeric];
  solver.theta.clear(size);
  solver.theta[design.nNumeric] = Math.log((nDetected + 0.5) / (f64(design.nCells) - nDetected + 0.5));
  solver.rest.all.clear(Moments.length(size));
  addPriorAndData(solver);
  expand(solver, 0, design.nStrata, solver.near);
  const minimum = descend(solver, design.nStrata);
  start.copyFrom(solver.theta, size);
  whole.all.copyFrom(solver.near.all, Moments.length(size));
  addScaled(solver.theta, 1, solver.step, size);
  return logLikelihood(solver, minimum);
}

/**
 * Fits the model with the group, from what `fitNullDetection` left, and returns its log-likelihood or NaN.
 *
 * The marked cells are the fewer, and their predictors move far. The others' barely move, so their share of A is
 * replaced by its quadratic expansion, which is renewed until it is expanded at the fit. The first expansion is the null
 * model's less the marked cells'. Most genes so take one or two passes over all cells, where IRLS takes six to twelve.
 */
export function fitGroupDetection(solver: Solver, start: F64s, whole: Moments): f64 {
  const design = solver.design;
  const size = design.size;
  const theta = solver.theta;
  const rest = solver.rest;
  theta.copyFrom(start, size);
  expand(solver, 0, design.nMarked, solver.near);
  rest.all.copyFrom(whole.all, Moments.length(size));
  addScaled(rest.all, -1, solver.near.all, Moments.length(size));
  rest.vector[size - 1] = 0;
  rest
    .matrix(size)
    .from((size - 1) * size)
    .clear(size);

  for (let steps = 0, best = Infinity; steps < MAX_STEPS; steps++) {
    addPriorAndData(solver);
    if (isWorse(solver.near.value + rest.value, best)) {
      for (let i = 0; i < size; i++) theta[i] = 0.5 * (theta[i] + solver.anchor[i]);
    } else {
      best = solver.near.value + rest.value;
      const minimum = descend(solver, design.nMarked);
      if (isNaN(minimum)) return NaN;
      addScaled(theta, 1, solver.step, size);
      addScaled(solver.offset, 1, solver.step, size);
      if (sumOfSizes(solver.offset, size - 1) < LAST_STEP) return logLikelihood(solver, minimum);
    }
    expand(solver, 0, design.nMarked, solver.near);
    expand(solver, design.nMarked, design.nStrata, rest);
  }
  return NaN;
}
