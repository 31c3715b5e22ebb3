// Seurat's fold changes and percentages, and its filters on them.
import { indicesWhere } from "../data/arrays.ts";
import type { Factor } from "../data/factor.ts";
import type { Matrix } from "../data/matrix.ts";
import { forEachGeneBlock } from "../engine/gene-blocks.ts";
import type { Scope } from "../engine/scope.ts";

/** In the order of `Formula` in assembly/markers/fold-change.ts. */
export const FOLD_CHANGES = ["seurat4", "seurat5", "meanDifference"] as const;
/** The formula of `logFC`: see docs/markers.md. */
export type FoldChange = (typeof FOLD_CHANGES)[number];

/** One group's, by gene. */
export type Effects = Record<"avgExpr" | "logFC" | "pctIn" | "pctOut", Float64Array>;

export interface Filters {
  minPct: number;
  minDiffPct: number;
  minLogFC: number;
  onlyPositive: boolean;
}

/** Each group's effects against all other cells. */
export function groupEffects(scope: Scope, matrix: Matrix, labels: Factor, formula: FoldChange): Promise<Effects[]> {
  const { nGenes } = matrix;
  const nGroups = labels.levels.length;
  return scope.temporary(async () => {
    const spans = Array.from({ length: 4 }, () => scope.reserve(Float64Array, nGroups * nGenes));
    const [avgExpr, logFC, pctIn, pctOut] = spans;
    await forEachGeneBlock(scope, matrix, "groupEffects", {
      ...{ avgExpr, logFC, pctIn, pctOut, nGenes, nGroups },
      labels: scope.put(labels.codes),
      sizes: scope.put(labels.sizes()),
      formula: FOLD_CHANGES.indexOf(formula),
      scratch: scope.perThread(Float64Array, 3 * nGroups),
    });
    return labels.levels.map((_, group) => {
      const own = spans.map((span) => scope.take(span.slice(group * nGenes, (group + 1) * nGenes)));
      return { avgExpr: own[0], logFC: own[1], pctIn: own[2], pctOut: own[3] };
    });
  });
}

/** Percentages have one decimal, and so has their difference once its rounding error is gone. */
export const pctDifference = (pctIn: number, pctOut: number) => Math.round(10 * Math.abs(pctIn - pctOut)) / 10;

export function passingGenes({ logFC, pctIn, pctOut }: Effects, filters: Filters): Int32Array {
  return indicesWhere(
    logFC.length,
    (gene) =>
      Math.max(pctIn[gene], pctOut[gene]) >= filters.minPct &&
      pctDifference(pctIn[gene], pctOut[gene]) >= filters.minDiffPct &&
      (filters.onlyPositive ? logFC[gene] : Math.abs(logFC[gene])) >= filters.minLogFC,
  );
}
