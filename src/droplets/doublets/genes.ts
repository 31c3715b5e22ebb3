// The genes in which doublets are sought. Ties go to the lower id, so that the genes' order does not matter.

import { indicesWhere, meanOf } from "../../data/arrays.ts";
import type { Matrix } from "../../data/matrix.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { cellTotals } from "../../engine/totals.ts";
import { geneMoments } from "../../preprocess/gene-moments.ts";
import { MAX_POOL_GENES } from "./pool.ts";

/** Counts, with the ids of their genes. */
export interface Counts {
  counts: Matrix;
  geneIds: readonly string[];
}

function rankGenes(scope: Scope, { counts, geneIds }: Counts, by: "means" | "variances", count: number) {
  return scope.temporary(async () => {
    const moments = await aside(scope, () => geneMoments(scope, counts));
    const [values, detected] = [scope.take(moments[by]), scope.take(moments.detected)];
    const least = values.toSorted().at(-count) ?? 0;
    return indicesWhere(counts.nGenes, (gene) => detected[gene] > 0 && values[gene] >= least)
      .sort((a, b) => values[b] - values[a] || Number(geneIds[a] > geneIds[b]) - Number(geneIds[a] < geneIds[b]))
      .slice(0, count);
  });
}

/** Up to `total` genes, taken in turn from each group's `each` with the highest mean counts. */
export async function bestExpressed(
  scope: Scope,
  { counts, geneIds }: Counts,
  groups: readonly Int32Array[],
  { each, total }: { each: number; total: number },
): Promise<Int32Array> {
  const rankings: Int32Array[] = [];
  for (const cells of groups)
    rankings.push(await rankGenes(scope, { counts: counts.selectCells(cells), geneIds }, "means", each));
  const chosen = new Set<number>();
  for (let rank = 0; rank < each; rank++)
    for (const genes of rankings) if (rank < genes.length) chosen.add(genes[rank]);
  return Int32Array.from(chosen).slice(0, Math.min(total, MAX_POOL_GENES));
}

/** The genes whose log-normalised values vary most. */
export async function mostVariable(scope: Scope, { counts, geneIds }: Counts, count: number): Promise<Int32Array> {
  const totals = await aside(scope, () => cellTotals(scope, counts));
  const scaleFactor = meanOf(totals);
  const logs = counts.withView({ kind: "log", logNormalization: { totals, scaleFactor } });
  return rankGenes(scope, { counts: logs, geneIds }, "variances", count);
}
