// SlimR's empirical formulas. They are here because their logarithms must be the same in every runtime.
// `zeros` is the share of zeros, and `variation` the genes' mean coefficient of variation.

function clamp(value: f64, low: f64, high: f64): f64 {
  return Math.min(high, Math.max(low, value));
}

/** A low quantile of the non-zero values, adjusted. `span` is the largest of those over the smallest. @kernel */
export function slimrMinExpression(
  zeros: f64,
  q5: f64,
  q10: f64,
  q20: f64,
  skewness: f64,
  span: f64,
  detection: f64,
  medianShare: f64,
): f64 {
  const sparsity = clamp(2 * zeros - 1, -1, 1);
  const base = Math.max(0.01, sparsity > 0 ? q5 + (q10 - q5) * (1 - sparsity) : q10 - sparsity * (q20 - q10));
  const forSkew = clamp(1 - 0.05 * Math.log1p(skewness), 0.7, 1.2);
  const forRange = clamp(1 - 0.08 * (Math.log10(span + 1) - 3), 0.6, 1);
  return clamp(base * forSkew * forRange * (0.7 + 0.6 * detection) * clamp(Math.sqrt(medianShare), 0.5, 1.5), 0.01, 1);
}

/** Higher where the groups are poorly separated. @kernel */
export function slimrSpecificityWeight(
  zeros: f64,
  signalToNoise: f64,
  distance: f64,
  variation: f64,
  nGroups: f64,
): f64 {
  const base = clamp(6 - (signalToNoise > 0 ? 2 * Math.log1p(signalToNoise) : Math.log1p(distance)), 1, 6);
  const forZeros = 1 + 5 * Math.max(0, zeros - 0.9) - 0.4 * Math.max(0, 0.5 - zeros);
  const forGroups = clamp(1 + 0.01 * (nGroups - 10), 0.85, 1.2);
  return clamp(base * clamp(1.3 - 0.15 * variation, 0.7, 1.3) * forGroups * forZeros, 0.5, 8);
}

/** Higher where the groups are well separated and the types few. @kernel */
export function slimrThreshold(zeros: f64, signalToNoise: f64, variation: f64, nGroups: f64, nTypes: f64): f64 {
  const forSignal = signalToNoise > 0 ? 0.1 * Math.tanh(signalToNoise) : -0.05;
  const forTypes = clamp(-0.1 * Math.log10(nTypes / 50), -0.1, 0.1);
  const forGroups = clamp(-0.05 * Math.log(nGroups / 20 + 1), -0.08, 0.05);
  const forZeros = clamp(-0.1 * (zeros - 0.7), -0.08, 0.08);
  const forVariation = clamp(0.03 * (variation - 1.5), -0.05, 0.08);
  return clamp(0.7 + forSignal + forTypes + forGroups + forZeros + forVariation, 0.55, 0.85);
}
