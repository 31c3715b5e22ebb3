// The inverse-gamma prior of the genes' variances, by maximum likelihood. With h = (detected cells - 1) / 2 and S half
// the sum of squares about a gene's mean, the log-likelihood is Σ -ln B(h, a) - h ln b - (h + a) ln(1 + S / b).
import { digamma } from "../math/gamma";
import { F64s } from "../span";

/** MAST's lower bound on a and b. */
const LEAST: f64 = 0.001;
/** A likelihood that still rises at this shape has no maximum. */
const MAX_SHAPE: f64 = 1e6;
const MAX_STEPS = 100;

/** The best b for a shape: the root of Σ (h + a) S / (b + S) - h. That is convex and falls, so Newton climbs to it. */
function bestScale(halfDf: F64s, halfSquares: F64s, count: i32, shape: f64): f64 {
  let scale = LEAST;
  for (let steps = 0; steps < MAX_STEPS; steps++) {
    let excess = 0.0;
    let slope = 0.0;
    for (let gene = 0; gene < count; gene++) {
      const inverse = 1 / (scale + halfSquares[gene]);
      excess += (shape * halfSquares[gene] - halfDf[gene] * scale) * inverse;
      slope += (halfDf[gene] + shape) * halfSquares[gene] * inverse * inverse;
    }
    if (!(excess > 1e-13 * scale * slope)) break;
    scale += excess / slope;
  }
  return scale;
}

/** The derivative in ln a of the likelihood at the best b. */
function profileSlope(halfDf: F64s, halfSquares: F64s, count: i32, logShape: f64): f64 {
  const shape = Math.exp(logShape);
  const scale = bestScale(halfDf, halfSquares, count, shape);
  const base = digamma(shape);
  let slope = 0.0;
  for (let gene = 0; gene < count; gene++)
    slope += digamma(halfDf[gene] + shape) - base - Math.log1p(halfSquares[gene] / scale);
  return shape * slope;
}

/** Brackets the maximum, going out from a = 1, and closes in by the Illinois method. NaN if there is none. */
function bestShape(halfDf: F64s, halfSquares: F64s, count: i32): f64 {
  let latest = 0.0;
  let slope = profileSlope(halfDf, halfSquares, count, latest);
  let other = latest;
  let otherSlope = slope;
  while (slope > 0 === otherSlope > 0) {
    if (latest > Math.log(MAX_SHAPE)) return NaN;
    if (latest < Math.log(LEAST)) return LEAST;
    other = latest;
    otherSlope = slope;
    latest += slope > 0 ? 1 : -1;
    slope = profileSlope(halfDf, halfSquares, count, latest);
  }
  for (let steps = 0; steps < MAX_STEPS; steps++) {
    const move = (slope * (other - latest)) / (slope - otherSlope);
    if (!(abs(move) > 1e-11)) break;
    const next = profileSlope(halfDf, halfSquares, count, latest + move);
    if (next > 0 === slope > 0) {
      otherSlope /= 2;
    } else {
      other = latest;
      otherSlope = slope;
    }
    latest += move;
    slope = next;
  }
  return max(LEAST, Math.exp(latest));
}

/**
 * Returns 2b, the prior's variance times its degrees of freedom, which is all of it that the test uses. Genes whose
 * `squares` are 0 are left out, and both arrays are overwritten. Where there is no maximum, as for a single gene, the
 * prior is the weakest allowed: an ever stronger one would erase every difference in the continuous part.
 * @kernel
 */
export function hurdlePriorSquares(nDetected: F64s, squares: F64s, nGenes: i32): f64 {
  let count = 0;
  for (let gene = 0; gene < nGenes; gene++) {
    if (!(squares[gene] > 0)) continue;
    nDetected[count] = (nDetected[gene] - 1) / 2;
    squares[count++] = squares[gene] / 2;
  }
  const shape = bestShape(nDetected, squares, count);
  return 2 * (isNaN(shape) ? LEAST : bestScale(nDetected, squares, count, shape));
}
