/** ln(1 - p) from ln p (Mächler 2012). */
export function logComplement(logP: f64): f64 {
  return logP > -Math.LN2 ? Math.log(-Math.expm1(logP)) : Math.log1p(-Math.exp(logP));
}

/** ln(exp a + exp b) */
export function logAddExp(a: f64, b: f64): f64 {
  const top = max(a, b);
  return isFinite(top) ? top + Math.log1p(Math.exp(-abs(a - b))) : top;
}
