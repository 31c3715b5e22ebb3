// The default score: how far a type's markers stand out among all the genes that set a cluster apart.

import { meanOf, sumOf } from "../data/arrays.ts";
import type { MatchedType } from "./match.ts";

/** Every list counts as if it also held this many markers without signal, so that two lucky genes do not beat fifty good ones. */
const PRIOR_MARKERS = 10;

/**
 * A marker weighs the square root of its number of reports. With these weights, Σ weight × effect is a type's score,
 * and that score over `shrinkage` is a z-score: for random genes it has mean 0 and deviation 1 at any length of list.
 */
export function enrichmentWeights({ reports }: MatchedType): { weights: number[]; shrinkage: number } {
  const squares = sumOf(reports);
  return {
    weights: reports.map((count) => Math.sqrt(count / (squares + PRIOR_MARKERS))),
    shrinkage: Math.sqrt(squares / (squares + PRIOR_MARKERS)),
  };
}

/** Among n genes no z-score exceeds √n, so a small panel is asked for half of that. */
export const reachableZ = (minScore: number, nGenes: number) => Math.min(minScore, Math.sqrt(nGenes) / 2);

/**
 * Each group's mean less the mean of the other groups' means, which does not depend on the groups' sizes. A rise counts
 * in proportion to how near the group comes to the gene's peak: a marker belongs to where it is highest.
 */
function groupEffects(means: readonly Float64Array[]): Float64Array[] {
  const nGenes = means[0].length;
  const effects = means.map(() => new Float64Array(nGenes));
  for (let gene = 0; gene < nGenes; gene++) {
    let [sum, low, high] = [0, Infinity, -Infinity];
    for (const own of means) {
      sum += own[gene];
      low = Math.min(low, own[gene]);
      high = Math.max(high, own[gene]);
    }
    if (low === high) continue;
    for (let group = 0; group < means.length; group++) {
      const mean = means[group][gene];
      const rise = mean - (sum - mean) / (means.length - 1);
      effects[group][gene] = rise > 0 ? (rise * (mean - low)) / (high - low) : rise;
    }
  }
  return effects;
}

/** Groups × types, from each group's means of all genes. */
export function enrichmentScores(means: readonly Float64Array[], types: readonly MatchedType[]): number[][] {
  const weights = types.map((type) => enrichmentWeights(type).weights);
  return groupEffects(means).map((effects) => {
    const center = meanOf(effects);
    const spread = Math.sqrt(
      effects.reduce((sum, effect) => sum + (effect - center) * (effect - center), 0) / effects.length,
    );
    return types.map(({ genes }, type) =>
      spread > 0 ? sumOf(genes.map((gene, at) => weights[type][at] * (effects[gene] - center))) / spread : 0,
    );
  });
}
