// Rank-sum tests of the few markers that a call rests on.
import type { Factor } from "../data/factor.ts";
import type { Matrix } from "../data/matrix.ts";
import type { Scope } from "../engine/scope.ts";
import { rankSums } from "../markers/rank-sums.ts";
import { type MatchedType, narrow } from "./match.ts";

export interface MarkerTest {
  gene: number;
  /** Ties count half, so the order of the cells does not matter. */
  auc: number;
  pval: number;
}

/** A type's markers in a group against the rest, by falling AUC. */
export type Evidence = (group: number, type: MatchedType) => MarkerTest[];

export async function testMarkers(
  scope: Scope,
  matrix: Matrix,
  labels: Factor,
  types: readonly MatchedType[],
): Promise<Evidence> {
  const { genes } = narrow(types);
  const results = await rankSums(scope, matrix.selectGenes(genes), labels);
  const [auc, pval] = [scope.take(results.auc), scope.take(results.pval)];
  const places = new Map(genes.map((gene, place) => [gene, place]));
  return (group, type) =>
    type.genes
      .map((gene) => {
        const at = group * genes.length + (places.get(gene) as number);
        return { gene, auc: auc[at], pval: pval[at] };
      })
      .sort((a, b) => b.auc - a.auc);
}

/** The better best AUC first, with ties going to the next best. */
export function byBestAuc(a: readonly MarkerTest[], b: readonly MarkerTest[]): number {
  for (let at = 0; at < Math.min(a.length, b.length); at++) if (a[at].auc !== b[at].auc) return b[at].auc - a[at].auc;
  return 0;
}
