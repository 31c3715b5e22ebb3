import { sum } from "../../linalg/vector";
import { logAddExp } from "../../math/logs";
import { erfc } from "../../math/normal";
import { Random, Stream } from "../../math/random";
import { selectQuantile } from "../../math/select";
import { Bytes, F64s } from "../../span";
import { FIRST_SPATIAL, Gene, geneAt, Study } from "./study";

/** The numbers written for a gene: five about the test, and then three `describe`s. */
const COLUMNS = 17;
/** The Bayes factor is sought within this distance of Laplace's, in logs. */
const REACH: f64 = 64;
const BISECTIONS = 24;

/** @inline */
function logistic(x: f64): f64 {
  return 1 / (1 + Math.exp(-x));
}

function laplaceLogFactor(study: Study, gene: Gene): f64 {
  let spatial = -Infinity;
  for (let model = FIRST_SPATIAL; model < study.nModels; model++)
    spatial = logAddExp(spatial, gene.fit(model).evidence);
  return spatial - logAddExp(gene.fit(0).evidence, gene.fit(1).evidence);
}

/**
 * The log Bayes factor by the optimal bridge (Bennett 1976, Meng and Wong 1996): the prior log odds against a pattern
 * at which the jumps that the two chains recorded would be accepted equally often.
 */
function bridge(study: Study, gene: Gene): f64 {
  const into = gene.chain(false).ratios;
  const outOf = gene.chain(true).ratios;
  let estimate = laplaceLogFactor(study, gene);
  for (let left = BISECTIONS, step = REACH / 2; left > 0; left--, step /= 2) {
    let flow = 0.0;
    for (let draw = 0; draw < study.nDraws; draw++)
      flow += logistic(into[draw] - estimate) - logistic(estimate - outOf[draw]);
    estimate += Math.sign(flow) * step;
  }
  return estimate;
}

/** The mean, the standard deviation, and the 2.5% and 97.5% quantiles. The values are reordered. */
function describe(values: F64s, length: i32, out: F64s): void {
  const mean = sum(values, length) / length;
  let squares = 0.0;
  for (let at = 0; at < length; at++) squares += (values[at] - mean) * (values[at] - mean);
  out[0] = mean;
  out[1] = Math.sqrt(squares / (length - 1));
  out[2] = selectQuantile(values, length, 0.025);
  out[3] = selectQuantile(values, length, 0.975);
}

function summarize(study: Study, gene: Gene, prior: f64, out: F64s): void {
  const plain = gene.chain(false);
  const spatial = gene.chain(true);
  const logFactor = bridge(study, gene);
  const logOdds = logFactor + Math.log(prior / (1 - prior));
  const inclusion = logistic(logOdds);
  out[0] = logFactor;
  out[1] = logistic(-logOdds);
  out[2] = inclusion;
  out[3] = Math.exp(logFactor);
  out[4] = erfc(Math.sqrt(min(out[3], 1e4)));
  describe(spatial.lengths, study.nDraws, out.from(5));
  // A draw of the indicator says which chain's draw is the posterior's.
  for (let draw = 0; draw < study.nDraws; draw++) {
    if (Random.uniform() < inclusion) plain.dispersions[draw] = spatial.dispersions[draw];
  }
  describe(plain.dispersions, study.nDraws, out.from(9));
  const expression = gene.tallies;
  for (let spot = 0; spot < study.nSpots; spot++) {
    expression[spot] = Math.exp((inclusion * spatial.levels[spot] + out[1] * plain.levels[spot]) / study.nDraws);
  }
  describe(expression, study.nSpots, out.from(13));
}

/** Writes each usable gene's `COLUMNS` numbers, and every gene's number of positive counts. It uses up the records. @kernel */
export function gpSummarize(
  from: i32,
  to: i32,
  prior: f64,
  stream: Stream,
  state: Bytes,
  records: Bytes,
  usable: Bytes,
  nPositive: F64s,
  out: F64s,
): void {
  const study = changetype<Study>(state);
  for (let index = from; index < to; index++) {
    const gene = geneAt(study, records, index);
    nPositive[index] = gene.nPositive;
    Random.start(stream, gene.key);
    if (usable[index]) summarize(study, gene, prior, out.from(index * COLUMNS));
  }
}
