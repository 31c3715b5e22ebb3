// Naive statistics, for tests and benchmarks alike: nothing here needs the test runner.

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const mean = (values) => sum(values) / values.length;
export const dot = (x, y) => x.reduce((total, value, at) => total + value * y[at], 0);

/** Of an even number of values, the upper of the middle two. */
export const median = (values) => Float64Array.from(values).sort()[values.length >> 1];

/** Pearson's. */
export function correlation(x, y) {
  const [a, b] = [x, y].map((values) => {
    const center = mean(values);
    return Array.from(values, (value) => value - center);
  });
  return dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));
}

/** Stirling's series, after raising the argument. */
export function logGamma(x) {
  if (x < 15) return logGamma(x + 1) - Math.log(x);
  return (x - 0.5) * Math.log(x) - x + 0.9189385332046728 + 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5);
}
