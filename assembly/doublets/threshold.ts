/** ((2 / π) atan(deviation / scale))²: what version 1.2 of scDblFinder charges for missing the expected rate. @kernel */
export function rateDeviationCost(deviation: f64, scale: f64): f64 {
  const angle = (2 / Math.PI) * Math.atan(abs(deviation) / scale);
  return angle * angle;
}
