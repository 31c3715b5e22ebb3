// The exact posterior, in coordinates in which it is close to a standard normal.
//
// A gene's "surrogate" for a model stands in for the likelihood: along each direction it is exp(pull × f - weight × f² / 2),
// fitted at the mode. It follows θ: β moves its peak, and 1 / φ adds to its variance, since a count's variance on the
// log scale is 1 / μ + 1 / φ. Prior × surrogate is a normal for f, and z is f standardised by it. A poor surrogate makes
// the chain slower, and never wrong.
import { mulAddF32x4, sumF32x4 } from "../../linalg/vector";
import { logF32x4 } from "../../math/exp-log";
import { F32s, F64s } from "../../span";
import { collectFromSpots, spreadToSpots } from "./directions";
import { Derivatives, logLikelihood } from "./likelihood";
import { FLAT } from "./study";
import { Work } from "./work";

const LOG_LARGEST_DISPERSION: f64 = 2 * Math.LN10;
const DISPERSION_SHAPE: f64 = 0.001;
const DISPERSION_RATE: f64 = 0.001;
const VARIANCE_SHAPE: f64 = 3;

export function dispersionAt(theta: F64s): f64 {
  return Math.exp(LOG_LARGEST_DISPERSION / (1 + Math.exp(-theta[2])));
}

/** With the Jacobians of θ's scales, and without the constants, which all models share. */
function logPrior(work: Work, model: i32, theta: F64s, variance: f64, dispersion: f64): f64 {
  // A flat field is one more constant, which β takes in.
  const h = work.study.h + f64(model === FLAT);
  const squares = work.gene.b + (theta[0] * theta[0]) / (2 * h);
  const ofVariance = -(VARIANCE_SHAPE + 0.5) * theta[1] - squares / variance - 0.5 * Math.log(h);
  const ofDispersion = DISPERSION_SHAPE * Math.log(dispersion) - DISPERSION_RATE * dispersion;
  return ofVariance + ofDispersion - abs(theta[2]) - 2 * Math.log1p(Math.exp(-abs(theta[2])));
}

/** Sets `work.f` from z. Returns ln(prior of f × |df / dz| / standard normal of z). */
function placeField(work: Work, model: i32, theta: F64s, variance: f64, dispersion: f64, z: F32s): f64 {
  const study = work.study;
  const gene = work.gene;
  const mode = gene.fit(model).mode;
  const one = f32x4.splat(1);
  const variances = f32x4.splat(f32(variance));
  const lag = f32x4.splat(f32(mode[0] - theta[0]));
  const extraNoise = f32x4.splat(f32(1 / dispersion - 1 / dispersionAt(mode)));
  let total = f32x4.splat(0);
  for (let k = 0, at = study.starts[model], rank = study.rank(model); k < rank; k += 4, at += 4) {
    const prior = f32x4.mul(variances, study.eigenvalues.vector(at));
    const trust = f32x4.div(one, mulAddF32x4(gene.informations.vector(at), extraNoise, one));
    const weight = f32x4.mul(trust, gene.weights.vector(at));
    const pull = mulAddF32x4(f32x4.mul(weight, lag), study.ones.vector(at), f32x4.mul(trust, gene.pulls.vector(at)));
    const shrinkage = f32x4.div(one, mulAddF32x4(prior, weight, one));
    const deviation = f32x4.sqrt(prior);
    const share = f32x4.sqrt(shrinkage);
    const standard = z.vector(k);
    const scaled = mulAddF32x4(share, standard, f32x4.mul(f32x4.mul(deviation, shrinkage), pull));
    work.f.setVector(k, f32x4.mul(deviation, scaled));
    work.deviations.setVector(k, deviation);
    work.shares.setVector(k, share);
    const squares = f32x4.mul(f32x4.sub(standard, scaled), f32x4.add(standard, scaled));
    total = f32x4.add(total, f32x4.add(logF32x4(shrinkage), squares));
  }
  return 0.5 * sumF32x4(total);
}

/**
 * ln of the posterior density of (θ, z) over the standard normal's of z: flat in z if the surrogate were exact, and
 * comparable between models of any rank. With `Derivatives.First`, `work.gradient` gets its derivative by z.
 */
export function logDensity(work: Work, model: i32, theta: F64s, z: F32s, derivatives: Derivatives): f64 {
  const variance = Math.exp(theta[1]);
  const dispersion = dispersionAt(theta);
  let total =
    logPrior(work, model, theta, variance, dispersion) + placeField(work, model, theta, variance, dispersion, z);
  spreadToSpots(work, model, work.f);
  total += logLikelihood(work, theta[0], dispersion, derivatives);
  if (derivatives !== Derivatives.None) {
    const gradient = work.gradient;
    collectFromSpots(work, model, work.slopes, gradient);
    for (let k = 0, rank = work.study.rank(model); k < rank; k += 4) {
      const deviation = work.deviations.vector(k);
      const slope = f32x4.sub(f32x4.mul(deviation, gradient.vector(k)), f32x4.div(work.f.vector(k), deviation));
      gradient.setVector(k, mulAddF32x4(work.shares.vector(k), slope, z.vector(k)));
    }
  }
  return isFinite(total) ? total : -Infinity;
}
