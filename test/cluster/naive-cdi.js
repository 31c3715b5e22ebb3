// CDI from its definition: dense, cell by cell, and without derivatives.

import { logGamma, sum } from "../support/statistics.js";

export function naiveSizeFactors(cells) {
  const filled = cells.map((cell) => cell.map((count) => count || 0.5));
  const means = filled[0].map((_, gene) => Math.exp(sum(filled.map((cell) => Math.log(cell[gene]))) / cells.length));
  return filled.map((cell) => {
    const ratios = cell.map((count, gene) => count / means[gene]).sort((a, b) => a - b);
    return (ratios[(ratios.length - 1) >> 1] + ratios[ratios.length >> 1]) / 2;
  });
}

/** The least value of f over the logarithms from `low` to `high`, by golden sections. */
function least(f, low, high) {
  const ratio = (Math.sqrt(5) - 1) / 2;
  let [far, best, end] = [low, low + ratio * (high - low), high];
  let value = f(Math.exp(best));
  while (Math.abs(end - far) > 1e-5) {
    const next = end + ratio * (far - end);
    const nextValue = f(Math.exp(next));
    if (nextValue < value) [end, best, value] = [best, next, nextValue];
    else [far, end] = [end, next];
  }
  return value;
}

function fit(points) {
  const constant = (r) => sum(points.map(({ y }) => logGamma(r) + logGamma(y + 1) - logGamma(y + r)));
  const rest = (mu, r) =>
    points.reduce((all, { y, s }) => all + (y + r) * Math.log1p((s * mu) / r) - y * Math.log((s * mu) / r), 0);
  if (points.every(({ y }) => y === 0)) return rest(0.001, 0.2);
  return least((r) => constant(r) + least((mu) => rest(mu, r), -8, 12), Math.log(1e-6), Math.log(1e6));
}

/** The chi-square tail at 2 × gain on 2 × terms degrees of freedom is a Poisson sum. */
function tail(gain, terms) {
  return sum(Array.from({ length: terms }, (_, k) => Math.exp(-gain - logGamma(k + 1)) * gain ** k));
}

export function naiveCdi(counts, labels, sizeFactors, { batch = labels.map(() => 0), minCells = 3, maxPval = 0.01 }) {
  const all = labels.map((_, cell) => cell);
  let [negLogLikelihood, rejections, nCells] = [0, 0, 0];
  for (const label of new Set(labels)) {
    const groups = [...new Set(batch)]
      .map((name) => all.filter((cell) => labels[cell] === label && batch[cell] === name))
      .filter((cells) => cells.length >= minCells);
    nCells += groups.flat().length;
    for (const gene of counts[0].keys()) {
      const fitOf = (cells) => fit(cells.map((cell) => ({ y: counts[cell][gene], s: sizeFactors[cell] })));
      const common = fitOf(groups.flat());
      const separate = groups.length > 1 ? sum(groups.map(fitOf)) : common;
      const differ = groups.length > 1 && Number(tail(common - separate, groups.length - 1).toFixed(4)) < maxPval;
      negLogLikelihood += differ ? separate : common;
      rejections += differ;
    }
  }
  const parameters = 2 * (counts[0].length * new Set(labels).size + rejections);
  const [aic, bic] = [2, Math.log(nCells)].map((penalty) => 2 * negLogLikelihood + penalty * parameters);
  return { negLogLikelihood, rejections, nCells, aic, bic };
}
