import { sumOf } from "../../data/arrays.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import type { Scope } from "../../engine/scope.ts";
import { depthGrid } from "../../preprocess/sctransform/depth-grid.ts";
import type { Labeling } from "./groups.ts";

/** Fits in one call of the kernel, times the nodes of the grid: some tens of milliseconds. */
const WORK_PER_CALL = 20_000;

/** Numbers groups and clusters on through all labelings, as assembly/cluster/cdi.ts reads them. */
function numberGroups(labelings: Labeling[], nCells: number) {
  const groupOf = new Int32Array(labelings.length * nCells).fill(-1);
  const [firstClusters, firstGroups] = [[0], [0]];
  let nGroups = 0;
  for (const [labeling, { clusters }] of labelings.entries()) {
    for (const groups of clusters) {
      for (const cells of groups) {
        for (let at = 0; at < cells.length; at++) groupOf[labeling * nCells + cells[at]] = nGroups;
        nGroups++;
      }
      firstGroups.push(nGroups);
    }
    firstClusters.push(firstGroups.length - 1);
  }
  return { groupOf, firstClusters, firstGroups, nGroups };
}

/** For each labeling, sums over genes and clusters: the negative log-likelihood, and the tests that split batches. */
export async function fitLabelings(
  scope: Scope,
  counts: Matrix,
  sizeFactors: Float64Array,
  labelings: Labeling[],
  maxPval: number,
) {
  const { nCells, nGenes } = counts;
  const nLabelings = labelings.length;
  const { nNodes, nodes, firstNodes, weights } = await depthGrid(scope, sizeFactors);
  const { nGroups, ...numbers } = numberGroups(labelings, nCells);
  const groupOf = scope.put(numbers.groupOf);
  const grid = { nNodes, firstNodes, weights, masses: scope.f64(nGroups * nNodes) };
  for (let labeling = 0; labeling < nLabelings; labeling++)
    scope.call("cdiGroupMasses", { groupOf: groupOf.slice(labeling * nCells), nCells, ...grid });

  const out = { logLikelihoods: scope.f64(nLabelings * nGenes), rejections: scope.i32(nLabelings * nGenes) };
  const args = {
    ...grid,
    ...out,
    nGenes,
    nLabelings,
    groupOf,
    firstClusters: scope.putAs(Int32Array, numbers.firstClusters),
    firstGroups: scope.putAs(Int32Array, numbers.firstGroups),
    maxPval,
    nodes,
    scratch: scope.perThread(Uint8Array, scope.call("countFitBytes", { nNodes })),
    pooled: scope.perThread(Float64Array, nNodes),
    starts: scope.perThread(Int32Array, nGroups + 2),
    cells: scope.perThread(Int32Array, nCells),
    values: scope.perThread(Float64Array, nCells),
    others: scope.perThread(Float64Array, nCells),
  };
  const genesPerCall = Math.min(16, Math.ceil(WORK_PER_CALL / (nGroups * nNodes)));
  await forEachGeneBlock(scope, counts, "cdiLikelihoods", args, { genesPerCall });

  const total = (values: Float64Array | Int32Array, labeling: number) =>
    sumOf(values.subarray(labeling * nGenes, (labeling + 1) * nGenes));
  return labelings.map((_, labeling) => ({
    negLogLikelihood: -total(out.logLikelihoods.view(), labeling),
    rejections: total(out.rejections.view(), labeling),
  }));
}
