// Laplace's approximation of one gene under one model, which gives the chains their coordinates. It alternates between
// the mode of f, where the surrogate is made, and a Newton step in θ under that surrogate.
import { cholesky, choleskyLogDeterminant, choleskySolve } from "../../linalg/cholesky";
import { dot } from "../../linalg/vector";
import { Bytes, F32s, F64s } from "../../span";
import { dispersionAt, logDensity } from "./density";
import { collectFromSpots, combine, dotF32, project, spreadToSpots } from "./directions";
import { Derivatives, logLikelihood } from "./likelihood";
import { FIRST_SPATIAL, FLAT, THETA } from "./study";
import { Work, workOn } from "./work";

const MOST_ROUNDS = 12;
const MOST_CLIMBS = 12;
const MOST_HALVINGS = 8;
/** Searches end when a step promises less than this, in log density. */
const TOLERANCE: f64 = 0.03;
const LONGEST_STEP: f64 = 1.5;
/** Keeps θ's proposals within reach where the density is flat. */
const LEAST_CURVATURE: f64 = 0.05;

/** ln(likelihood × prior) of f at the fit's θ, with both derivatives by spot. */
function height(work: Work, model: i32, f: F32s): f64 {
  const theta = work.gene.fit(model).mode;
  const eigenvalues = work.study.eigenvalues.from(work.study.starts[model]);
  let squares = 0.0;
  for (let k = 0, rank = work.study.rank(model); k < rank; k++) squares += (f[k] * f[k]) / eigenvalues[k];
  spreadToSpots(work, model, f);
  return logLikelihood(work, theta[0], dispersionAt(theta), Derivatives.Second) - 0.5 * squares * Math.exp(-theta[1]);
}

/** Makes the surrogate whose mode is `work.f`, and sets `work.step` to Newton's with its weights. Returns the slope along it. */
function makeSurrogate(work: Work, model: i32): f64 {
  const gene = work.gene;
  const start = work.study.starts[model];
  const theta = gene.fit(model).mode;
  const precision = f32(Math.exp(-theta[1]));
  const weights = gene.weights.from(start);
  collectFromSpots(work, model, work.curvatures, weights, true);
  collectFromSpots(work, model, work.slopes, work.gradient);
  for (let k = 0, rank = work.study.rank(model); k < rank; k++) {
    const prior = precision / work.study.eigenvalues[start + k];
    weights[k] = max<f32>(weights[k], 0);
    gene.pulls[start + k] = (weights[k] + prior) * work.f[k];
    work.gradient[k] -= prior * work.f[k];
    work.step[k] = work.gradient[k] / (weights[k] + prior);
  }
  return dotF32(work.gradient, work.step, work.study.rank(model));
}

/** Each direction's typical information a spot, which says how much of its variance is owed to φ. */
function setInformations(work: Work, model: i32): void {
  const start = work.study.starts[model];
  const informations = work.gene.informations.from(start);
  const most = f32(dispersionAt(work.gene.fit(model).mode));
  collectFromSpots(work, model, work.informations, informations, true);
  for (let k = 0, rank = work.study.rank(model); k < rank; k++) {
    const weight = work.gene.weights[start + k];
    informations[k] = weight > 0 ? min<f32>(max<f32>(informations[k] / weight, 0), most) : 0;
  }
}

/** Moves `work.f` to its mode, and leaves the surrogate there. */
function climb(work: Work, model: i32): void {
  const rank = work.study.rank(model);
  let reached = height(work, model, work.f);
  let slope = makeSurrogate(work, model);
  for (let climbs = 0; climbs < MOST_CLIMBS && slope > TOLERANCE; climbs++) {
    let gain = -Infinity;
    for (let length = 1.0, tries = 0; tries < MOST_HALVINGS; tries++) {
      combine(work.trial, 1, work.f, length, work.step, rank);
      gain = height(work, model, work.trial) - reached;
      if (gain > 0.25 * length * slope) break;
      // The top of the parabola through what is known.
      const top = (0.5 * length * slope) / (length * slope - gain);
      length *= isNaN(top) ? 0.1 : max(top, 0.1);
    }
    if (!(gain > 0)) {
      height(work, model, work.f);
      break;
    }
    reached += gain;
    work.f.copyFrom(work.trial, rank);
    slope = makeSurrogate(work, model);
  }
  setInformations(work, model);
}

/** The log density at z = 0, with the fit's θ moved by `a` along axis i and `b` along axis j. */
function nearMode(work: Work, model: i32, i: i32, a: f64, j: i32, b: f64): f64 {
  const theta = work.small;
  theta.copyFrom(work.gene.fit(model).mode, THETA);
  theta[i] += a;
  theta[j] += b;
  return logDensity(work, model, theta, work.zeros, Derivatives.None);
}

/** Central differences. `gaps` are their steps, and become half a standard deviation for the next time. */
function differentiate(work: Work, model: i32, center: f64, gaps: F64s, gradient: F64s, precision: F64s): void {
  for (let i = 0; i < THETA; i++) {
    const a = gaps[i];
    const up = nearMode(work, model, i, a, i, 0);
    const down = nearMode(work, model, i, -a, i, 0);
    gradient[i] = (up - down) / (2 * a);
    precision[i * THETA + i] = (2 * center - up - down) / (a * a);
    for (let j = 0; j < i; j++) {
      const b = gaps[j];
      const fall = 2 * center - nearMode(work, model, i, a, j, b) - nearMode(work, model, i, -a, j, -b);
      precision[i * THETA + j] =
        (fall - a * a * precision[i * THETA + i] - b * b * precision[j * THETA + j]) / (2 * a * b);
    }
  }
  for (let i = 0; i < THETA; i++) gaps[i] = 0.5 / Math.sqrt(max(precision[i * THETA + i], 4));
}

/** Factors the precision, with as much added to its diagonal as that takes. False if it is not finite. */
function factorPrecision(precision: F64s, lower: F64s): bool {
  for (let ridge = LEAST_CURVATURE; ridge < 1e12; ridge *= 3) {
    lower.copyFrom(precision, THETA * THETA);
    for (let i = 0; i < THETA; i++) lower[i * THETA + i] += ridge;
    if (cholesky(lower, THETA, THETA) >= 0) continue;
    if (min(lower[0], min(lower[THETA + 1], lower[2 * THETA + 2])) >= Math.sqrt(LEAST_CURVATURE)) return true;
  }
  return false;
}

/** Takes as much of the step as gains something, and leaves f's predicted mode in `work.f`. */
function moveMode(work: Work, model: i32, center: f64, step: F64s): bool {
  const mode = work.gene.fit(model).mode;
  const theta = work.small;
  let length = min(1, LONGEST_STEP / Math.sqrt(dot(step, step, THETA)));
  for (let tries = 0; tries < MOST_HALVINGS; tries++, length /= 2) {
    for (let i = 0; i < THETA; i++) theta[i] = mode[i] + length * step[i];
    if (logDensity(work, model, theta, work.zeros, Derivatives.None) <= center) continue;
    mode.copyFrom(theta, THETA);
    return true;
  }
  return false;
}

/** The flat model starts from the counts, the next two from it, and each other from the length scale before. */
function start(work: Work, model: i32): void {
  const gene = work.gene;
  const mode = gene.fit(model).mode;
  if (model > FLAT) mode.copyFrom(gene.fit(model > FIRST_SPATIAL ? model - 1 : FLAT).mode, THETA);
  work.f.clear(work.study.width);
  if (model <= FIRST_SPATIAL) return;
  logDensity(work, model - 1, mode, work.zeros, Derivatives.None);
  project(work.study, model, work.siteValues, work.f);
}

function approximate(work: Work, model: i32): void {
  const fit = work.gene.fit(model);
  const gaps = work.small.from(THETA);
  const gradient = gaps.from(THETA);
  const step = gradient.from(THETA);
  const precision = step.from(THETA);
  for (let i = 0; i < THETA; i++) gaps[i] = i === 0 ? 0.03 : 0.15;
  start(work, model);
  for (let round = 1; ; round++) {
    climb(work, model);
    const center = nearMode(work, model, 0, 0, 0, 0);
    differentiate(work, model, center, gaps, gradient, precision);
    fit.evidence = NaN;
    if (!factorPrecision(precision, fit.lower)) return;
    fit.evidence = center + Math.log(work.study.priors[model]) - 0.5 * choleskyLogDeterminant(fit.lower, THETA, THETA);
    step.copyFrom(gradient, THETA);
    choleskySolve(fit.lower, THETA, THETA, step);
    if (round === MOST_ROUNDS || dot(step, gradient, THETA) < TOLERANCE || !moveMode(work, model, center, step)) return;
  }
}

/** Fits one model to each gene of a batch. Models must come in order. @kernel */
export function gpApproximate(from: i32, to: i32, model: i32, state: Bytes, records: Bytes, scratch: Bytes): void {
  for (let index = from; index < to; index++) {
    const work = workOn(scratch, state, records, index);
    if (work.gene.nPositive > 1) approximate(work, model);
  }
}
