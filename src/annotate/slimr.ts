// SlimR's weights and scores (Wang, version 1.1.1).

import { meanOf, sumOf } from "../data/arrays.ts";
import { type MarkerMoments, minMaxScaled, variance } from "./group-sums.ts";
import type { MatchedType } from "./match.ts";

function typeScores(groups: readonly MarkerMoments[], genes: readonly number[], specificityWeight: number): number[] {
  const specificity = groups.map(({ linear, share, deviation }) => {
    const usual = meanOf(genes.map((gene) => deviation[gene])) + 1e-6;
    return genes.map((gene) => linear[gene] * share[gene] * (1 + (specificityWeight * deviation[gene]) / usual));
  });
  const markers = genes.map((_, at) => {
    const own = specificity.map((row) => row[at]);
    const known = own.filter((value) => !Number.isNaN(value));
    return { scaled: minMaxScaled(own), weight: Math.sqrt(variance(known)) / meanOf(known) || 0 };
  });
  const weights = sumOf(markers.map(({ weight }) => weight));
  return groups.map((_, group) => sumOf(markers.map(({ scaled, weight }) => weight * scaled[group])) / weights || 0);
}

/** Groups × types: the mean of a type's genes, each scaled from 0 to 1 over the groups and weighed by its variation. */
export function slimrScores(
  groups: readonly MarkerMoments[],
  types: readonly MatchedType[],
  specificityWeight: number,
): number[][] {
  const byType = types.map(({ genes }) => typeScores(groups, genes, specificityWeight));
  return groups.map((_, group) => byType.map((scores) => scores[group]));
}

/** Each type's weights for its genes, which favour those that few types list, few cells have, and that vary. */
export function slimrCellWeights(
  { mean, deviation }: MarkerMoments,
  rarity: Float64Array,
  types: readonly MatchedType[],
): number[][] {
  const listings = new Float64Array(mean.length);
  for (const { genes } of types) for (const gene of genes) listings[gene]++;
  const variation = minMaxScaled(Array.from(mean, (own, gene) => deviation[gene] / own || 0));
  const varies = variation.some(Boolean);
  const rarest = rarity.reduce((a, b) => Math.max(a, b));
  const weightOf = (gene: number) =>
    ((0.5 + (0.5 * rarity[gene]) / rarest) * (varies ? 0.5 + variation[gene] : 1)) / listings[gene];
  return types.map(({ genes }) => {
    const weights = genes.map(weightOf);
    // SlimR does not divide where a type has one gene, and its labels depend on that.
    const sum = genes.length > 1 ? sumOf(weights) : 1;
    return weights.map((weight) => weight / sum);
  });
}
