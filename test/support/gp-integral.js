// BOOST-GP's posterior by the midpoint rule, for spots at three positions. It shares nothing with the sampler: the
// length scale is continuous, and under a pattern β and σ² are integrated out in closed form.

import { sum } from "./statistics.js";

const midpoints = (from, to, count) =>
  Array.from({ length: count }, (_, at) => from + ((at + 0.5) * (to - from)) / count);
const normalized = (weights) => weights.map((weight) => weight / sum(weights));
const normal = (x, variance) => Math.exp((-x * x) / (2 * variance)) / Math.sqrt(2 * Math.PI * variance);

const STEP = 0.125;
/** The grid of log expression. */
const LEVELS = midpoints(-2, 6, 8 / STEP);
const DISPERSIONS = midpoints(0, Math.log(100), 12).map(Math.exp);
const DISPERSION_PRIOR = normalized(DISPERSIONS.map((phi) => phi ** 0.001 * Math.exp(-0.001 * phi)));

function zeroInflated(count, mean, phi) {
  let mass = (phi / (phi + mean)) ** phi;
  for (let k = 0; k < count; k++) mass *= ((phi + k) / (k + 1)) * (mean / (phi + mean));
  return (mass + (count === 0)) / 2;
}

/** The density of v ~ N(0, σ² (K + 1 1')) with σ² ~ InvGamma(3, b): a t, with Γ(4.5) / Γ(3) = 5.81586. */
function fieldDensity(places, length, b) {
  const entry = (i, j) =>
    1 + Math.exp(-((places[i][0] - places[j][0]) ** 2 + (places[i][1] - places[j][1]) ** 2) / (2 * length ** 2));
  const [p, q, r] = [entry(0, 1), entry(0, 2), entry(1, 2)];
  const determinant = 8 + 2 * p * q * r - 2 * (p * p + q * q + r * r);
  const constant = (5.81586 * b ** 3) / Math.sqrt((2 * Math.PI) ** 3 * determinant);
  return (x, y, z) => {
    const squares = (4 - r * r) * x * x + (4 - q * q) * y * y + (4 - p * p) * z * z;
    const crossed = (q * r - 2 * p) * x * y + (p * r - 2 * q) * x * z + (p * q - 2 * r) * y * z;
    const base = b + (squares + 2 * crossed) / (2 * determinant);
    return constant / (base * base * base * base * Math.sqrt(base));
  };
}

/** The evidence at each φ, and the posterior mean of the length scale. */
function withPattern({ places, siteOf, b, lengths }, likelihoods) {
  const grid = midpoints(...lengths, 24);
  const densities = grid.map((length) => fieldDensity(places, length, b));
  const bySite = likelihoods.map((spots) =>
    places.map((_, site) =>
      LEVELS.map((_, at) => spots.reduce((all, own, spot) => all * (siteOf[spot] === site ? own[at] : 1), 1)),
    ),
  );
  const evidence = DISPERSIONS.map(() => 0);
  let lengthTotal = 0;
  for (let cell = 0, n = LEVELS.length; cell < n ** 3; cell++) {
    const [i, j, k] = [cell % n, Math.floor(cell / n) % n, Math.floor(cell / n / n)];
    let [prior, weighted] = [0, 0];
    for (let at = 0; at < grid.length; at++) {
      const mass = (densities[at](LEVELS[i], LEVELS[j], LEVELS[k]) * STEP ** 3) / grid.length;
      prior += mass;
      weighted += mass * grid[at];
    }
    for (let phi = 0; phi < bySite.length; phi++) {
      const likelihood = DISPERSION_PRIOR[phi] * bySite[phi][0][i] * bySite[phi][1][j] * bySite[phi][2][k];
      evidence[phi] += likelihood * prior;
      lengthTotal += likelihood * weighted;
    }
  }
  return { evidence, lengthScale: lengthTotal / sum(evidence) };
}

/** The evidence at each φ under a flat field and under K = I. */
function withoutPattern({ b }, likelihoods) {
  const [flat, independent] = [DISPERSIONS.map(() => 0), DISPERSIONS.map(() => 0)];
  for (const variance of midpoints(-4, 4, 24).map(Math.exp)) {
    for (const [at, beta] of LEVELS.entries()) {
      const prior = ((b / variance) ** 3 / 2) * Math.exp(-b / variance) * (8 / 24) * STEP;
      const around = LEVELS.map((level) => normal(level - beta, variance) * STEP);
      for (const [phi, spots] of likelihoods.entries()) {
        const averaged = (own) => own.reduce((total, value, level) => total + value * around[level], 0);
        flat[phi] += spots.reduce(
          (all, own) => all * own[at],
          normal(beta, 2 * variance) * prior * DISPERSION_PRIOR[phi],
        );
        independent[phi] += spots.reduce(
          (all, own) => all * averaged(own),
          normal(beta, variance) * prior * DISPERSION_PRIOR[phi],
        );
      }
    }
  }
  return { flat, independent };
}

/** A function of the null's share for a flat field and the prior of a pattern, which gives the posterior's summaries. */
export function integratePosterior(problem) {
  const likelihoods = DISPERSIONS.map((phi) =>
    problem.counts.map((count, spot) =>
      LEVELS.map((level) => zeroInflated(count, problem.sizes[spot] * Math.exp(level), phi)),
    ),
  );
  const { evidence, lengthScale } = withPattern(problem, likelihoods);
  const { flat, independent } = withoutPattern(problem, likelihoods);
  return (flatShare, prior) => {
    const plain = flat.map((value, phi) => flatShare * value + (1 - flatShare) * independent[phi]);
    const posterior = normalized(plain.map((value, phi) => (1 - prior) * value + prior * evidence[phi]));
    const dispersion = sum(posterior.map((mass, phi) => mass * DISPERSIONS[phi]));
    return { statistic: Math.log(sum(evidence) / sum(plain)), lengthScale, dispersion };
  };
}
