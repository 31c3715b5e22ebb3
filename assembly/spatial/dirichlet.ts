// Dirichlet regression: proportions y ~ Dirichlet(α), with ln α_k = x·β_k. Coefficients are parts × terms.
import { addScaled, dot } from "../linalg/vector";
import { digamma, logGamma, trigamma } from "../math/gamma";
import { F64s } from "../span";

/** Writes α, and returns its sum A. */
function concentrations(x: F64s, terms: i32, parts: i32, coefficients: F64s, alphas: F64s): f64 {
  let total: f64 = 0;
  for (let part = 0; part < parts; part++) {
    alphas[part] = Math.exp(dot(x, coefficients.from(part * terms), terms));
    total += alphas[part];
  }
  return total;
}

/**
 * Adds the points' log likelihood, its gradient α_k (ψ(A) - ψ(α_k) + ln y_k) x, and the lower triangle of Fisher's
 * information α_k α_l (δ_kl ψ'(α_k) - ψ'(A)) x x'. `logShares` is parts × count.
 * @kernel
 */
export function scoreDirichlet(
  from: i32,
  to: i32,
  design: F64s,
  count: i32,
  terms: i32,
  parts: i32,
  logShares: F64s,
  coefficients: F64s,
  logLikelihood: F64s,
  gradient: F64s,
  information: F64s,
  scratch: F64s,
): void {
  const size = parts * terms;
  const alphas = scratch.from(size);
  for (let point = from; point < to; point++) {
    const x = design.from(point * terms);
    const total = concentrations(x, terms, parts, coefficients, alphas);
    const slope = digamma(total);
    const curvature = trigamma(total);
    logLikelihood[0] += logGamma(total);
    for (let part = 0; part < parts; part++) {
      const alpha = alphas[part];
      const logShare = logShares[part * count + point];
      logLikelihood[0] += (alpha - 1) * logShare - logGamma(alpha);
      addScaled(gradient.from(part * terms), alpha * (slope - digamma(alpha) + logShare), x, terms);
      const own = alpha * trigamma(alpha);
      for (let term = 0, row = part * terms; term < terms; term++, row++) {
        scratch[row] = alpha * x[term];
        addScaled(information.from(row * size), -curvature * scratch[row], scratch, row + 1);
        addScaled(information.from(row * size + part * terms), own * scratch[row], x, term + 1);
      }
    }
  }
}

/** The expected proportions α / A, as parts × count. @kernel */
export function predictDirichlet(
  from: i32,
  to: i32,
  design: F64s,
  count: i32,
  terms: i32,
  parts: i32,
  coefficients: F64s,
  out: F64s,
  scratch: F64s,
): void {
  for (let point = from; point < to; point++) {
    const total = concentrations(design.from(point * terms), terms, parts, coefficients, scratch);
    for (let part = 0; part < parts; part++) out[part * count + point] = scratch[part] / total;
  }
}

/**
 * Turns parts × count amounts into the logs of proportions. With `shrink` they move a little towards equal shares,
 * (y (n - 1) + 1 / parts) / n, which takes them off 0 and 1 (Smithson and Verkuilen 2006).
 * @kernel
 */
export function toLogShares(from: i32, to: i32, amounts: F64s, count: i32, parts: i32, shrink: bool, out: F64s): void {
  for (let point = from; point < to; point++) {
    let total: f64 = 0;
    for (let part = 0; part < parts; part++) total += amounts[part * count + point];
    for (let part = 0; part < parts; part++) {
      const share = total > 0 ? amounts[part * count + point] / total : 1.0 / parts;
      out[part * count + point] = Math.log(shrink ? (share * (count - 1) + 1.0 / parts) / count : share);
    }
  }
}
