// The tail of Σ c χ²₁ with positive weights c, by Ruben's (1962) series: with β the least weight, the sum over β is a
// mixture Σ a_j χ²(K + 2j). No term is negative, so the tail keeps its digits however small it is.
import { F64s } from "../span";
import { logChiSquareDensity, logChiSquareTail } from "./continuous";

const MAX_TERMS = 1 << 22;
const RESCALE_ABOVE: f64 = 1e150;

/**
 * With γ = 1 - β / c, a_0 = Π √(β / c) and a_j = Σ S_j / 2j, where each weight's S_j = γ (a_{j-1} + S_{j-1}); `sums` holds
 * S_j / a_j. The chi-square tail grows by twice the next density from one term to the next.
 */
function logTail(x: f64, weights: F64s, count: i32, least: f64, sums: F64s): f64 {
  const y = x / least;
  let logScale = logChiSquareTail(y, count, true);
  let growth = 2 * Math.exp(logChiSquareDensity(y, count + 2) - logScale);
  for (let k = 0; k < count; k++) logScale += 0.5 * Math.log(least / weights[k]);
  sums.clear(count);
  let term = 1.0;
  let total = 1.0;
  for (let j = 1; j < MAX_TERMS; j++) {
    let ratio = 0.0;
    for (let k = 0; k < count; k++) {
      sums[k] = (1 - least / weights[k]) * (1 + sums[k]);
      ratio += sums[k] / (2 * j);
    }
    const last = term;
    term = ratio * (term + growth);
    growth *= (ratio * y) / (count + 2 * j);
    total += term;
    if (term <= last && term <= f64.EPSILON * total) return min(0, logScale + Math.log(total));
    for (let k = 0; k < count; k++) sums[k] /= ratio;
    if (total > RESCALE_ABOVE) {
      logScale += Math.log(total);
      term /= total;
      growth /= total;
      total = 1;
    }
  }
  return NaN;
}

/** ln P(Σ c χ²₁ > x) for each x. The weights descend. `sums` has room for as many. @kernel */
export function logChiSquareSumTail(
  from: i32,
  to: i32,
  x: F64s,
  weights: F64s,
  count: i32,
  sums: F64s,
  out: F64s,
): void {
  for (let at = from; at < to; at++)
    out[at] = x[at] > 0 ? logTail(x[at], weights, count, weights[count - 1], sums) : x[at] === 0 ? 0 : NaN;
}
