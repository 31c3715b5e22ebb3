import { variableGenesOf } from "../../../dist/data/lookup.js";
import { expression } from "../../../dist/index.js";
import { toTerms } from "../../../dist/markers/mast/design.js";
import { withNulls } from "../../../dist/markers/mast/hurdle.js";
import { rankSums } from "../../../dist/markers/rank-sums.js";
import { assertAgree, fastest, fastestIn, fastestPlain, inScope } from "../harness.js";
import { rows, withClusters, withVariableGenes } from "../inputs.js";
import { accumulate, logNormalizer } from "../plain.js";

/** Each gene's non-zeros as pairs (group, log), which sort by the log when they are read as 64-bit words. */
function transpose({ nCells, nGenes, entries, offsets, genes, values, factors }, codes) {
  const toLog = logNormalizer(factors);
  const starts = new Int32Array(nGenes + 1);
  for (let at = 0; at < entries; at++) starts[genes[at] + 1]++;
  const cursors = accumulate(starts).slice();
  const words = new BigUint64Array(entries);
  const [groups, logs] = [new Int32Array(words.buffer), new Float32Array(words.buffer, 4)];
  for (let cell = 0; cell < nCells; cell++) {
    for (let at = offsets[cell], end = offsets[cell + 1]; at < end; at++) {
      const place = 2 * cursors[genes[at]]++;
      groups[place] = codes[cell];
      logs[place] = toLog(cell, values[at]);
    }
  }
  return { starts, words, groups, logs };
}

/** U and the mean of each group and gene. It stops short of the p-values, which the kernel's time includes. */
function plainRankSums(counts, labels) {
  const { nCells, nGenes } = counts;
  const { starts, words, groups, logs } = transpose(counts, labels.codes);
  const sizes = labels.sizes();
  const [statistic, avgExpr] = [0, 1].map(() => new Float64Array(sizes.length * nGenes));
  const [ranks, sums, nonZeros] = [0, 1, 2].map(() => new Float64Array(sizes.length));
  for (let gene = 0; gene < nGenes; gene++) {
    const [first, end] = [starts[gene], starts[gene + 1]];
    const zeros = nCells - (end - first);
    words.subarray(first, end).sort();
    for (const totals of [ranks, sums, nonZeros]) totals.fill(0);
    for (let from = first, to = first; from < end; from = to) {
      while (to < end && logs[2 * to] === logs[2 * from]) to++;
      for (let at = from; at < to; at++) {
        ranks[groups[2 * at]] += zeros - first + (from + to + 1) / 2;
        sums[groups[2 * at]] += logs[2 * at];
        nonZeros[groups[2 * at]]++;
      }
    }
    for (let group = 0; group < sizes.length; group++) {
      const size = sizes[group];
      statistic[group * nGenes + gene] =
        ranks[group] + ((size - nonZeros[group]) * (zeros + 1) - size * (size + 1)) / 2;
      avgExpr[group * nGenes + gene] = sums[group] / size;
    }
  }
  return { statistic, avgExpr };
}

/**
 * Operations: 3 additions a non-zero. Bytes: the stored counts, 6 a non-zero to write by genes and 6 to read back, and
 * seven results for each group and gene.
 */
export async function wilcoxon() {
  const [data, counts] = [await withClusters(), await rows()];
  const labels = data.cells.factor("cluster");
  const plain = await fastest(() => plainRankSums(counts, labels), { least: 2 });
  return inScope(async (scope) => {
    const { result, seconds } = await fastestIn(scope, () => rankSums(scope, data.layers.normalized, labels));
    // A log may round the other way in 32 bits, and so make or break a tie.
    for (const [name, values] of Object.entries(plain.result)) assertAgree(name, result[name].view(), values, 1e-6);
    const bytes = counts.storedBytes + 12 * counts.entries + 7 * plain.result.statistic.byteLength;
    const work = { operations: 3 * counts.entries, bytes };
    return { title: "Transposition and Wilcoxon", seconds, plainSeconds: plain.seconds, ...work };
  });
}

const MAST_GENES = 1000;
const PLAIN_GENES = 40;
const [SLOPE_PRECISION, INTERCEPT_PRECISION] = [1 / 2.5 ** 2, 1 / 10 ** 2];
const LAST_STEP = 5e-4;
/** Where the log-likelihood lies in a `NullFit` of assembly/markers/mast.ts. */
const LOG_LIKELIHOOD = 5;

/** Logistic regression of detection on `x` by Newton's method, with MAST's prior. Also counts its passes over the cells. */
function plainDetection(values, x) {
  let [detected, detectedX] = [0, 0];
  for (let cell = 0; cell < x.length; cell++) {
    if (values[cell] === 0) continue;
    detected++;
    detectedX += x[cell];
  }
  let [intercept, slope] = [Math.log((detected + 0.5) / (x.length - detected + 0.5)), 0];
  for (let passes = 1; ; passes++) {
    let logLikelihood = intercept * detected + slope * detectedX;
    let [byIntercept, bySlope] = [detected - INTERCEPT_PRECISION * intercept, detectedX - SLOPE_PRECISION * slope];
    let [weights, weightsX, weightsXX] = [INTERCEPT_PRECISION, 0, SLOPE_PRECISION];
    for (let cell = 0; cell < x.length; cell++) {
      const odds = Math.exp(intercept + slope * x[cell]);
      const p = odds / (1 + odds);
      const weight = p * (1 - p);
      logLikelihood -= Math.log1p(odds);
      byIntercept -= p;
      bySlope -= p * x[cell];
      weights += weight;
      weightsX += weight * x[cell];
      weightsXX += weight * x[cell] * x[cell];
    }
    const determinant = weights * weightsXX - weightsX * weightsX;
    const interceptStep = (weightsXX * byIntercept - weightsX * bySlope) / determinant;
    const slopeStep = (weights * bySlope - weightsX * byIntercept) / determinant;
    if (!(Math.abs(interceptStep) + Math.abs(slopeStep) >= LAST_STEP)) return { logLikelihood, passes };
    // A whole step can overshoot for a rare gene.
    const share = Math.min(1, 2 / Math.abs(slopeStep));
    intercept += share * interceptStep;
    slope += share * slopeStep;
  }
}

/**
 * The null models on the log of the number of detected genes. Operations: 40 for each cell in each of Newton's passes,
 * of which 22 are the exponential's. Bytes: the stored counts. The plain version fits only the discrete part.
 */
export async function mast() {
  const [data, { offsets, nCells, storedBytes }] = [await withVariableGenes(), await rows()];
  const genes = variableGenesOf(data.genes).slice(0, MAST_GENES);
  const depths = new Float64Array(nCells).map((_, cell) => Math.log(offsets[cell + 1] - offsets[cell]));
  const model = { matrix: data.layers.normalized, terms: toTerms([depths], nCells) };
  const step = genes.length / PLAIN_GENES;
  const sample = await expression(
    data,
    Array.from({ length: PLAIN_GENES }, (_, at) => genes[at * step]),
  );
  const plain = await fastestPlain(() =>
    sample.names.map((name) => plainDetection(sample.numbers(name), model.terms.numeric[0])),
  );
  const { result, seconds } = await inScope((scope) => fastestIn(scope, () => withNulls(scope, model, genes)));
  const { fits } = result.nulls;
  const ours = plain.result.map((_, at) => fits[(at * fits.length) / PLAIN_GENES + LOG_LIKELIHOOD]);
  const theirs = plain.result.map(({ logLikelihood }) => logLikelihood);
  // The plain version does not take its last step.
  assertAgree("log-likelihoods", ours, theirs, 1e-6);
  const passes = step * plain.result.reduce((total, fit) => total + fit.passes, 0);
  const work = { operations: 40 * nCells * passes, bytes: storedBytes };
  return { title: `MAST's fits of ${genes.length} genes`, seconds, plainSeconds: step * plain.seconds, ...work };
}
