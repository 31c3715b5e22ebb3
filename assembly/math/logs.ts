// Arithmetic on numbers that are held as their logarithms.
import { scale, sumF64x2 } from "../linalg/vector";
import { F64s } from "../span";
import { expF64x2 } from "./exp-log";

/** ln(1 - p) from ln p (Mächler 2012). */
export function logComplement(logP: f64): f64 {
  return logP > -Math.LN2 ? Math.log(-Math.expm1(logP)) : Math.log1p(-Math.exp(logP));
}

/** ln(exp a + exp b) */
export function logAddExp(a: f64, b: f64): f64 {
  const top = max(a, b);
  return isFinite(top) ? top + Math.log1p(Math.exp(-abs(a - b))) : top;
}

/** ln Σ exp x. Unless absent, `shares` gets each term's share of the sum; it may be x itself. @kernel */
export function logSumExp(x: F64s, length: i32, shares: F64s): f64 {
  let top = -Infinity;
  for (let i = 0; i < length; i++) top = max(top, x[i]);
  let totals = f64x2.splat(0);
  for (let i = 0; i < length; i += 2) {
    const whole = i + 1 < length;
    let terms = expF64x2(f64x2.sub(whole ? x.vector(i) : x.splat(i), f64x2.splat(top)));
    if (!whole) terms = f64x2.replace_lane(terms, 1, 0);
    totals = f64x2.add(totals, terms);
    if (shares.absent) continue;
    if (whole) shares.setVector(i, terms);
    else shares[i] = f64x2.extract_lane(terms, 0);
  }
  const total = sumF64x2(totals);
  if (!shares.absent) scale(shares, 1 / total, length);
  return isFinite(top) ? top + Math.log(total) : top;
}
