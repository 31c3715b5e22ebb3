// The likelihood behind CDI: in each cluster, count ~ NB(size factor × μ, θ) for each gene. A group is the cells of one
// cluster in one batch. Groups and clusters are numbered on through all labelings, and a cluster's groups are adjacent.
import { addScaled, sum } from "../linalg/vector";
import { Bytes, F64s, I32s } from "../span";
import { Genes } from "../sparse/genes";
import { logChiSquareTail } from "../stats/continuous";
import { CountFit } from "../stats/count-fit";

const MIN_THETA: f64 = 1e-6;
const MAX_THETA: f64 = 1e6;
/** A gene without counts in a group is not fitted, but scored at the original's values. */
const UNSEEN_MEAN: f64 = 0.001;
const UNSEEN_THETA: f64 = 0.2;

/**
 * The greatest log-likelihood of the loaded counts: Newton's method in ln θ inside a shrinking bracket, with μ refitted
 * at each step. The two are orthogonal, so θ's own curvature serves. A last step of 1e-4 leaves about its fourth power.
 */
function bestLogLikelihood(fit: CountFit): f64 {
  const total = sum(fit.counts, fit.nNodes);
  if (total === 0) {
    fit.setLine(Math.log(UNSEEN_MEAN), 1);
    return fit.logLikelihood(UNSEEN_THETA);
  }
  fit.matchTotal(1);
  let expected = 0.0;
  let excess = -total;
  for (let k = 0; k < fit.nNodes; k++) {
    const squares = fit.cells[k] * fit.means[k] * fit.means[k];
    expected += squares;
    excess += fit.squares[k] - 2 * fit.counts[k] * fit.means[k] + squares;
  }
  // Σ (count - mean)² - count is twice the slope in 1 / θ at the Poisson limit.
  if (!(excess > 0)) return fit.logLikelihood(MAX_THETA);

  fit.bracketTheta(MIN_THETA, MAX_THETA);
  let theta = min(max(expected / excess, MIN_THETA), MAX_THETA);
  let at = Math.log(theta);
  for (let steps = 0, step = 1.0; steps < 60 && abs(step) > 1e-4; steps++) {
    fit.fitIntercept(theta);
    fit.differentiate(theta);
    step = fit.thetaStep(theta, at);
    at += step;
    theta = Math.exp(at);
  }
  return fit.logLikelihood(theta);
}

/** The likelihood-ratio test of one fit against one for each batch. The original rounds p to four decimals. */
function batchesDiffer(gain: f64, nBatches: i32, maxPval: f64): bool {
  return gain > 0 && nearest(1e4 * Math.exp(logChiSquareTail(2 * gain, 2 * (nBatches - 1), true))) / 1e4 < maxPval;
}

/** Orders a gene's non-zeros by group, so that the group `first + g` has `starts[g]` to `starts[g + 1]`. */
function sortByGroup(
  genes: Genes,
  groupOf: I32s,
  first: i32,
  count: i32,
  starts: I32s,
  cells: I32s,
  values: F64s,
): void {
  const size = genes.size;
  const unsorted = genes.cells;
  // Lying one place to the right, each group's cursor ends on the next group's start.
  const cursors = starts.from(1);
  starts.clear(count + 2);
  for (let k = 0; k < size; k++) {
    const group = groupOf[unsorted[k]];
    if (group >= 0) cursors[group - first + 1]++;
  }
  for (let group = 1; group < count; group++) cursors[group] += cursors[group - 1];
  for (let k = 0; k < size; k++) {
    const group = groupOf[unsorted[k]];
    if (group < 0) continue;
    const at = cursors[group - first];
    cursors[group - first] = at + 1;
    cells[at] = unsorted[k];
    values[at] = genes.values[k];
  }
}

/** Adds each cell's weights on the grid to its group's `nNodes` masses. -1 is no group. @kernel */
export function cdiGroupMasses(
  groupOf: I32s,
  nCells: i32,
  nNodes: i32,
  firstNodes: I32s,
  weights: F64s,
  masses: F64s,
): void {
  for (let cell = 0; cell < nCells; cell++) {
    if (groupOf[cell] >= 0)
      addScaled(masses.from(groupOf[cell] * nNodes + firstNodes[cell]), 1, weights.from(4 * cell), 4);
  }
}

/**
 * Each gene's log-likelihood, and its number of clusters whose batches differ, as labelings × genes.
 * `groupOf` is labelings × cells, `firstClusters` is by labeling and `firstGroups` by cluster, each with an end.
 * Scratch: `pooled` by node, `starts` by group plus 2, and `cells`, `values` and `others` by cell.
 * @kernel
 */
export function cdiLikelihoods(
  genes: Genes,
  nGenes: i32,
  nLabelings: i32,
  groupOf: I32s,
  firstClusters: I32s,
  firstGroups: I32s,
  maxPval: f64,
  nNodes: i32,
  nodes: F64s,
  masses: F64s,
  firstNodes: I32s,
  weights: F64s,
  scratch: Bytes,
  pooled: F64s,
  starts: I32s,
  cells: I32s,
  values: F64s,
  others: F64s,
  logLikelihoods: F64s,
  rejections: I32s,
): void {
  const fit = changetype<CountFit>(scratch);
  fit.open(nNodes, nodes, pooled);
  while (genes.next()) {
    for (let labeling = 0; labeling < nLabelings; labeling++) {
      const first = firstGroups[firstClusters[labeling]];
      const nGroups = firstGroups[firstClusters[labeling + 1]] - first;
      const out = labeling * nGenes + genes.index;
      sortByGroup(genes, groupOf.from(labeling * genes.nCells), first, nGroups, starts, cells, values);
      for (let cluster = firstClusters[labeling]; cluster < firstClusters[labeling + 1]; cluster++) {
        const nBatches = firstGroups[cluster + 1] - firstGroups[cluster];
        const own = starts.from(firstGroups[cluster] - first);
        let separate = 0.0;
        pooled.clear(nNodes);
        for (let batch = 0; batch < nBatches; batch++) {
          fit.cells = masses.from((firstGroups[cluster] + batch) * nNodes);
          addScaled(pooled, 1, fit.cells, nNodes);
          fit.load(
            cells.from(own[batch]),
            values.from(own[batch]),
            own[batch + 1] - own[batch],
            firstNodes,
            weights,
            others,
          );
          separate += bestLogLikelihood(fit);
        }
        let common = separate;
        if (nBatches > 1) {
          fit.cells = pooled;
          fit.load(cells.from(own[0]), values.from(own[0]), own[nBatches] - own[0], firstNodes, weights, others);
          common = bestLogLikelihood(fit);
        }
        const differ = batchesDiffer(separate - common, nBatches, maxPval);
        logLikelihoods[out] += differ ? separate : common;
        rejections[out] += i32(differ);
      }
    }
  }
}
