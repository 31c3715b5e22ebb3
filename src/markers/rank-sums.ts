import type { Factor } from "../data/factor.ts";
import type { Matrix } from "../data/matrix.ts";
import { none } from "../engine/arguments.ts";
import { forEachGeneBlock, hasWideValues } from "../engine/gene-blocks.ts";
import { sortScratchBytes } from "../engine/numerics/sort.ts";
import type { Scope } from "../engine/scope.ts";

const ROWS_PER_CALL = 1 << 16;

/** The rank-sum test of each group against the rest. Results are groups × genes. */
export async function rankSums(scope: Scope, matrix: Matrix, labels: Factor) {
  const { nCells, nGenes } = matrix;
  const nGroups = labels.levels.length;
  const [avgExpr, logFC, statistic, pval, pctIn, pctOut, auc] = Array.from({ length: 7 }, () =>
    scope.reserve(Float64Array, nGroups * nGenes),
  );
  const results = { avgExpr, logFC, statistic, pval, pctIn, pctOut, auc };
  const args = {
    ...{ ...results, nGenes, nGroups },
    labels: scope.put(labels.codes),
    sizes: scope.put(labels.sizes()),
    scratch: scope.perThread(Uint8Array, scope.call("rankSumBytes", { nCells, nGroups })),
    sortScratch: hasWideValues(matrix) ? scope.perThread(Uint8Array, sortScratchBytes(nCells)) : none,
  };
  const genesPerCall = Math.min(256, Math.ceil(ROWS_PER_CALL / nGroups));
  await forEachGeneBlock(scope, matrix, "rankSumTests", args, { genesPerCall });
  return results;
}
