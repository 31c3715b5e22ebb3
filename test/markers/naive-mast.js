// MAST's hurdle test from its description, on dense arrays: each model is fitted on its own, by plain IRLS.
import { dot, logGamma, mean, sum } from "../support/statistics.js";

/** Gauss and Jordan, without pivoting: the matrix is positive definite. */
function solve(matrix, right) {
  const rows = matrix.map((row, at) => [...row, right[at]]);
  for (const [pivot, own] of rows.entries()) {
    for (const row of rows.filter((other) => other !== own)) {
      const factor = row[pivot] / own[pivot];
      for (const at of row.keys()) row[at] -= factor * own[at];
    }
  }
  return rows.map((row, at) => row.at(-1) / row[at]);
}

function priorDeviation(column) {
  const distinct = [...new Set(column)];
  if (distinct.length === 2) return 2.5 / Math.abs(distinct[0] - distinct[1]);
  const centre = mean(column);
  return 2.5 / (2 * Math.sqrt(sum(column.map((value) => (value - centre) ** 2)) / (column.length - 1)));
}

/** The first column is the intercept. */
function logistic(columns, y) {
  const means = columns.map(mean);
  const own = columns.map((column, j) => (j === 0 ? 0 : priorDeviation(column) ** -2));
  let eta = y.map((value) => Math.log((value + 0.5) / (1.5 - value)));
  let beta;
  for (let step = 0; step < 30; step++) {
    const p = eta.map((value) => 1 / (1 + Math.exp(-value)));
    const weighted = columns.map((column) => column.map((x, i) => x * p[i] * (1 - p[i])));
    const misses = y.map((value, i) => value - p[i]);
    const hessian = weighted.map((row, j) =>
      columns.map((column, k) => dot(row, column) + (means[j] * means[k]) / 100 + (j === k ? own[j] : 0)),
    );
    beta = solve(
      hessian,
      columns.map((column, j) => dot(weighted[j], eta) + dot(column, misses)),
    );
    eta = y.map((_, i) => columns.reduce((total, column, j) => total + column[i] * beta[j], 0));
  }
  return { effect: beta.at(-1), logLikelihood: sum(eta.map((value, i) => y[i] * value - Math.log1p(Math.exp(value)))) };
}

/** Gram and Schmidt. `effect` is the last column's coefficient. */
function leastSquares(columns, y) {
  const basis = [];
  const rest = (x) =>
    basis.reduce((left, axis) => {
      const share = dot(left, axis) / dot(axis, axis);
      return left.map((value, i) => value - share * axis[i]);
    }, x);
  for (const column of columns) {
    const left = rest(column);
    if (dot(left, left) > 1e-14 * dot(column, column)) basis.push(left);
  }
  const last = basis.at(-1) ?? [];
  return { rank: basis.length, rss: dot(rest(y), rest(y)), effect: dot(last, y) / dot(last, last) };
}

/** By golden sections of the logarithm. */
function maximise(f, [low, high]) {
  for (let step = 0; step < 45; step++) {
    const [left, right] = [0.382, 0.618].map((share) => low * (high / low) ** share);
    if (f(left) < f(right)) low = left;
    else high = right;
  }
  return low;
}

function priorSquares(genes) {
  const spreads = genes
    .map((values) => values.filter((value) => value > 0))
    .map((values) => [(values.length - 1) / 2, sum(values.map((value) => value ** 2)) - sum(values) * mean(values)])
    .filter(([half, squares]) => half > 0 && squares > 1e-9);
  const ofScale = (a, b) =>
    sum(spreads.map(([h, squares]) => -h * Math.log(b) - (h + a) * Math.log1p(squares / 2 / b)));
  const bestScale = (a) => maximise((b) => ofScale(a, b), [0.001, 1000]);
  const profile = (a) => ofScale(a, bestScale(a)) + sum(spreads.map(([h]) => logGamma(h + a) - logGamma(a)));
  return 2 * bestScale(maximise(profile, [0.001, 1000]));
}

/** `genes` and `covariates` are arrays of values by cell, and `inside` is 1 in the group and 0 elsewhere. */
export function naiveMast(genes, covariates, inside) {
  const prior = priorSquares(genes);
  const reduced = [inside.map(() => 1), ...covariates];
  const designs = [reduced, [...reduced, inside]];
  return genes.map((values) => {
    const detected = (column) => column.filter((_, cell) => values[cell] > 0);
    const m = detected(values).length;
    const response = values.map((value) => Number(value > 0));
    const [null0, full0] = designs.map((columns) => logistic(columns, response));
    const [null1, full1] = designs.map((columns) => leastSquares(columns.map(detected), detected(values)));
    const isTestable = full1.rank > null1.rank && m - full1.rank > 1;
    return {
      discreteStatistic: m > 0 ? 2 * (full0.logLikelihood - null0.logLikelihood) : Number.NaN,
      discreteEffect: m > 0 ? full0.effect : Number.NaN,
      continuousStatistic: isTestable ? m * Math.log((null1.rss + prior) / (full1.rss + prior)) : Number.NaN,
      continuousEffect: isTestable ? full1.effect : Number.NaN,
      df: Number(m > 0) + Number(isTestable),
    };
  });
}
