import { bayesSpace, prepareBayesSpace } from "../../../dist/index.js";
import { quiet } from "../../../test/support/warnings.js";
import { small } from "../../measure.js";
import { seeded } from "../../random.js";
import { assertAgree, fastest, fastestPlain } from "../harness.js";
import { section } from "../inputs.js";
import { normal } from "../plain.js";

const DIMS = 15;
const DOMAINS = 7;
const GAMMA = 3;
/** The default priors. */
const [ALPHA, BETA, MEAN_PRECISION] = [1, 0.01, 0.01];
const SWEEPS = small ? 200 : 2000;
const PLAIN_SWEEPS = 100;

/** Marsaglia and Tsang's draw, for a shape of 1 or more. */
function gamma(random, shape) {
  for (const d = shape - 1 / 3; ; ) {
    const x = normal(random);
    const root = 1 + x / Math.sqrt(9 * d);
    const v = root * root * root;
    const u = random();
    if (v > 0 && (u < 1 - 0.0331 * x * x * x * x || Math.log(u) < (x * x) / 2 + d * (1 - v + Math.log(v))))
      return d * v;
  }
}

/** In place, on the lower triangle. */
function cholesky(a) {
  for (let i = 0; i < DIMS; i++) {
    for (let j = 0; j <= i; j++) {
      let value = a[i * DIMS + j];
      for (let k = 0; k < j; k++) value -= a[i * DIMS + k] * a[j * DIMS + k];
      a[i * DIMS + j] = i === j ? Math.sqrt(value) : value / a[j * DIMS + j];
    }
  }
  return a;
}

function solveLower(lower, x) {
  for (let i = 0; i < DIMS; i++) {
    for (let j = 0; j < i; j++) x[i] -= lower[i * DIMS + j] * x[j];
    x[i] /= lower[i * DIMS + i];
  }
  return x;
}

function solveUpper(lower, x) {
  for (let i = DIMS - 1; i >= 0; i--) {
    for (let j = i + 1; j < DIMS; j++) x[i] -= lower[j * DIMS + i] * x[j];
    x[i] /= lower[i * DIMS + i];
  }
  return x;
}

const vector = (valueAt) => new Float64Array(DIMS).map((_, at) => valueAt(at));

function times(matrix, x) {
  const y = new Float64Array(DIMS);
  for (let i = 0; i < DIMS; i++) for (let j = 0; j < DIMS; j++) y[i] += matrix[i * DIMS + j] * x[j];
  return y;
}

/** The Gibbs sampler of assembly/spatial/bayesspace/chain.ts, over centred points. */
class PlainChain {
  constructor(points, graph, start) {
    Object.assign(this, { points, graph, labels: start.slice(), random: seeded(1) });
    this.weights = new Float64Array(start.length).fill(1);
    this.precision = new Float64Array(DIMS * DIMS).map((_, at) => (at % (DIMS + 1) === 0 ? MEAN_PRECISION : 0));
  }

  drawMeans() {
    const { points, labels, weights, precision, random } = this;
    const [totals, sums] = [new Float64Array(DOMAINS), new Float64Array(DOMAINS * DIMS)];
    for (let spot = 0; spot < labels.length; spot++) {
      totals[labels[spot]] += weights[spot];
      for (let dim = 0; dim < DIMS; dim++) sums[labels[spot] * DIMS + dim] += weights[spot] * points[spot * DIMS + dim];
    }
    this.means = Array.from(totals, (total, domain) => {
      const lower = cholesky(
        precision.map((value, at) => total * value + (at % (DIMS + 1) === 0 ? MEAN_PRECISION : 0)),
      );
      const half = solveLower(lower, times(precision, sums.subarray(domain * DIMS)));
      return solveUpper(
        lower,
        vector((dim) => half[dim] + normal(random)),
      );
    });
  }

  drawPrecision() {
    const { points, labels, weights, means, precision, random } = this;
    const scatter = precision.map((_, at) => (at % (DIMS + 1) === 0 ? BETA : 0));
    const residual = new Float64Array(DIMS);
    for (let spot = 0; spot < labels.length; spot++) {
      const mean = means[labels[spot]];
      for (let i = 0; i < DIMS; i++) {
        residual[i] = points[spot * DIMS + i] - mean[i];
        const weighted = weights[spot] * residual[i];
        for (let j = 0; j <= i; j++) scatter[i * DIMS + j] += weighted * residual[j];
      }
    }
    const lower = cholesky(scatter);
    precision.fill(0);
    for (let k = 0; k < DIMS; k++) {
      const diagonal = Math.sqrt(2 * gamma(random, (labels.length + ALPHA - k) / 2));
      const bartlett = vector((dim) => (dim < k ? 0 : dim === k ? diagonal : normal(random)));
      const column = solveUpper(lower, bartlett);
      for (let i = 0; i < DIMS; i++) for (let j = 0; j < DIMS; j++) precision[i * DIMS + j] += column[i] * column[j];
    }
  }

  visitSpots() {
    const { points, labels, weights, means, precision, random } = this;
    const { offsets, targets } = this.graph;
    const slopes = means.map((mean) => times(precision, mean));
    const intercepts = means.map(
      (mean, domain) => mean.reduce((sum, value, at) => sum + value * slopes[domain][at], 0) / 2,
    );
    const residual = new Float64Array(DIMS);
    for (let spot = 0; spot < labels.length; spot++) {
      const label = labels[spot];
      const proposal = (label + 1 + random.below(DOMAINS - 1)) % DOMAINS;
      const mean = means[label];
      let square = 0;
      let gain = intercepts[label] - intercepts[proposal];
      for (let i = 0; i < DIMS; i++) {
        residual[i] = points[spot * DIMS + i] - mean[i];
        let before = 0;
        for (let j = 0; j < i; j++) before += precision[i * DIMS + j] * residual[j];
        square += residual[i] * (2 * before + precision[i * DIMS + i] * residual[i]);
        gain += points[spot * DIMS + i] * (slopes[proposal][i] - slopes[label][i]);
      }
      weights[spot] = gamma(random, (DIMS + 4) >> 1) / (square / 2 + 2);
      let votes = 0;
      for (let edge = offsets[spot]; edge < offsets[spot + 1]; edge++)
        votes += Number(labels[targets[edge]] === proposal) - Number(labels[targets[edge]] === label);
      const prior = (2 * GAMMA * votes) / Math.max(1, offsets[spot + 1] - offsets[spot]);
      if (Math.log(random()) < weights[spot] * gain + prior) labels[spot] = proposal;
    }
  }

  /** The mean precision matrix after a fifth of the sweeps. */
  run(sweeps) {
    const average = new Float64Array(DIMS * DIMS);
    for (let sweep = 0; sweep < sweeps; sweep++) {
      this.drawMeans();
      this.drawPrecision();
      this.visitSpots();
      for (let at = 0; sweep >= sweeps / 5 && at < average.length; at++)
        average[at] += this.precision[at] / (0.8 * sweeps);
    }
    return average;
  }
}

/**
 * Operations for each spot in d dimensions: d (d + 3) for its quadratic form, as many for its moments, and 4 d for its
 * residual and its proposal. Bytes: the points.
 */
export async function bayesspace() {
  const options = { dims: DIMS, gamma: GAMMA, graph: "spatial", ...quiet };
  const prepared = await prepareBayesSpace(await section(), quiet);
  const data = await bayesSpace(prepared, { ...options, k: DOMAINS, starts: 1, iterations: 1000 });
  const { result, seconds } = await fastest(() =>
    bayesSpace(data, { ...options, startFrom: "domain", iterations: SWEEPS }),
  );

  const { values, dims } = data.embeddings.pca;
  const points = new Float64Array(data.nCells * DIMS).map(
    (_, at) => values[Math.floor(at / DIMS) * dims + (at % DIMS)],
  );
  const start = result.cells.factor("domain").codes;
  const plain = await fastestPlain(() => new PlainChain(points, data.graphs.spatial, start).run(PLAIN_SWEEPS));
  // Both are means of random draws.
  assertAgree("precision matrix", result.metadata.domain.precisions.values, plain.result, 0.05);
  return {
    title: "A BayesSpace sweep",
    seconds: seconds / SWEEPS,
    plainSeconds: plain.seconds / PLAIN_SWEEPS,
    operations: data.nCells * (2 * DIMS * (DIMS + 3) + 4 * DIMS),
    unit: "f32",
    bytes: 4 * points.length,
  };
}
