// The default score: how far a type's markers stand out among all the genes that set a cluster apart.

import { meanOf, sumOf } from "../data/arrays.ts";
import type { MatchedType } from "./match.ts";

/** Every list counts as if it also held this many markers without signal, so that two lucky genes do not beat fifty good ones. */
const PRIOR_MARKERS = 10;
/** A list's genes move together, so that it never counts for more than a hundred independent ones. limma's camera assumes the same. */
const GENE_CORRELATION = 0.01;
/** Types within this share of the best score are compared by the markers that tell them apart. */
const NEAR_TIE = 0.8;

type Markers = Pick<MatchedType, "genes" | "reports">;

/**
 * A marker weighs the square root of its number of reports. With these weights, Σ weight × effect is a type's score,
 * and that score over `shrinkage` is a z-score: for random genes it has mean 0 and deviation 1 at any length of list.
 */
export function enrichmentWeights({ reports }: Pick<Markers, "reports">): { weights: number[]; shrinkage: number } {
  const roots = reports.map(Math.sqrt);
  const [total, squares] = [sumOf(roots), sumOf(reports)];
  const scale = Math.sqrt(squares + GENE_CORRELATION * (total * total - squares) + PRIOR_MARKERS);
  return { weights: roots.map((root) => root / scale), shrinkage: Math.sqrt(squares) / scale };
}

function standardize(values: Float64Array): Float64Array {
  const center = meanOf(values);
  const spread = Math.sqrt(meanOf(values.map((value) => (value - center) * (value - center))));
  return values.map((value) => (spread > 0 ? (value - center) / spread : 0));
}

/**
 * For each group and gene, how far its mean rises above the mean of the other groups' means, which does not depend on
 * the groups' sizes. A rise counts fully where the gene peaks and if some group lacks it. A fall counts as no rise,
 * since its size says only how strong the gene is elsewhere. Each group's effects are standardised.
 */
export function groupEffects(means: readonly Float64Array[]): Float64Array[] {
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
    // Corrected values can be negative.
    const reach = high - Math.min(0, low);
    for (let group = 0; group < means.length; group++) {
      const mean = means[group][gene];
      const rise = mean - (sum - mean) / (means.length - 1);
      if (rise > 0) effects[group][gene] = (rise * (mean - low)) / reach;
    }
  }
  return effects.map(standardize);
}

export function enrichmentScore(effects: Float64Array, markers: Markers): number {
  const { weights } = enrichmentWeights(markers);
  return sumOf(markers.genes.map((gene, at) => weights[at] * effects[gene]));
}

function without({ genes, reports }: Markers, other: Markers): Markers {
  const shared = new Set(other.genes);
  const isOwn = (_: number, at: number) => !shared.has(genes[at]);
  return { genes: genes.filter(isOwn), reports: reports.filter(isOwn) };
}

/**
 * The winner among types in falling order of score. Markers that two types share cannot tell them apart, so each near
 * rival in turn takes the lead if its own markers score higher than the leader's own.
 */
export function settleNearTies<Entry extends { type: MatchedType; score: number }>(
  effects: Float64Array,
  [first, ...rest]: readonly Entry[],
): Entry {
  const against = (one: Entry, other: Entry) => enrichmentScore(effects, without(one.type, other.type));
  return rest
    .filter(({ score }) => score > NEAR_TIE * first.score)
    .reduce((leader, rival) => (against(rival, leader) > against(leader, rival) ? rival : leader), first);
}
