// The zero-inflated negative binomial, with the extra zeros summed out. With x = ln(μ / φ) and S(x) = ln(1 + exp x), and
// up to constants, a positive count adds ln Γ(y + φ) - ln Γ(φ) - y S(-x) - φ S(x), and a zero ln(1 + exp(-φ S(x))).
// No large terms cancel in that form, so 32 bits do for a spot.
import { mulAddF32x4, sumF64x2 } from "../../linalg/vector";
import { expF32x4, logF32x4 } from "../../math/exp-log";
import { logGamma } from "../../math/gamma";
import { Work } from "./work";

/** exp is cut off here, before its products become slow subnormal numbers. */
const LOWEST_EXPONENT: f32 = -30;
/** Spots whose factors of at most 2 are multiplied before one logarithm is taken. */
const RUN = 64;

export enum Derivatives {
  None,
  First,
  Second,
}

function gammaTerms(work: Work, dispersion: f64): f64 {
  if (dispersion === work.dispersion) return work.gammaTerms;
  const gene = work.gene;
  let total = -gene.nPositive * logGamma(dispersion);
  for (let at = 0; at < 2 * gene.nTallies; at += 2)
    total += gene.tallies[at + 1] * logGamma(gene.tallies[at] + dispersion);
  work.dispersion = dispersion;
  work.gammaTerms = total;
  return total;
}

/** @inline */
function cutExp(x: v128): v128 {
  return expF32x4(f32x4.pmax(x, f32x4.splat(LOWEST_EXPONENT)));
}

/** `share` is μ / (μ + φ), `rest` is 1 less that, and `real` is the probability that a count is no extra zero. @inline */
function writeDerivatives(work: Work, at: i32, size: v128, share: v128, rest: v128, real: v128, second: bool): void {
  const counts = work.gene.counts.vector(at);
  const information = f32x4.mul(size, share);
  const slope = f32x4.sub(f32x4.mul(counts, rest), information);
  work.slopes.setVector(at, f32x4.mul(real, slope));
  if (!second) return;
  const doubt = f32x4.mul(f32x4.sub(f32x4.splat(1), real), f32x4.mul(slope, slope));
  const curvature = f32x4.mul(real, f32x4.sub(f32x4.mul(f32x4.add(counts, size), f32x4.mul(share, rest)), doubt));
  work.curvatures.setVector(at, curvature);
  work.informations.setVector(at, f32x4.mul(curvature, information));
}

/** The log-likelihood at β + `work.field`. */
export function logLikelihood(work: Work, beta: f64, dispersion: f64, derivatives: Derivatives): f64 {
  const gene = work.gene;
  const width = work.study.width;
  const zero = f32x4.splat(0);
  const one = f32x4.splat(1);
  const size = f32x4.splat(f32(dispersion));
  const shift = f32x4.splat(f32(beta - Math.log(dispersion)));
  let total = f64x2.splat(0);
  for (let first = 0; first < width; first += RUN) {
    let loss = zero;
    let product = one;
    for (let at = first, end = min(width, first + RUN); at < end; at += 4) {
      const x = f32x4.add(f32x4.add(gene.offsets.vector(at), shift), work.field.vector(at));
      const small = cutExp(f32x4.neg(f32x4.abs(x)));
      const sum = f32x4.add(one, small);
      const larger = f32x4.div(one, sum);
      // ln(1 + small), with what the sum rounded away.
      const excess = mulAddF32x4(f32x4.sub(small, f32x4.sub(sum, one)), larger, logF32x4(sum));
      const zeroLoss = f32x4.mul(size, f32x4.add(f32x4.pmax(x, zero), excess));
      const counts = gene.counts.vector(at);
      const isZero = f32x4.eq(counts, zero);
      const countLoss = mulAddF32x4(counts, f32x4.add(f32x4.pmax(f32x4.neg(x), zero), excess), zeroLoss);
      loss = f32x4.add(loss, v128.andnot(countLoss, isZero));
      let real = one;
      if (v128.any_true(isZero)) {
        const chance = v128.and(cutExp(f32x4.neg(zeroLoss)), isZero);
        product = f32x4.mul(product, f32x4.add(one, chance));
        real = v128.bitselect(f32x4.div(chance, f32x4.add(one, chance)), one, isZero);
      }
      if (derivatives === Derivatives.None) continue;
      const isHigh = f32x4.gt(x, zero);
      const smaller = f32x4.mul(small, larger);
      const share = v128.bitselect(larger, smaller, isHigh);
      const rest = v128.bitselect(smaller, larger, isHigh);
      writeDerivatives(work, at, size, share, rest, real, derivatives === Derivatives.Second);
    }
    const terms = f32x4.sub(logF32x4(product), loss);
    const upper = f64x2.promote_low_f32x4(f32x4.shuffle(terms, terms, 2, 3, 0, 1));
    total = f64x2.add(total, f64x2.add(f64x2.promote_low_f32x4(terms), upper));
  }
  return sumF64x2(total) + gammaTerms(work, dispersion);
}
