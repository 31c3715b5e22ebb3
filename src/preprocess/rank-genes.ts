import { gather } from "../data/arrays.ts";
import { compareNatural } from "../data/factor.ts";
import type { Table } from "../data/table.ts";

/** The columns `variable` and `variableRank` for the `count` candidates of highest score. Ties go to the lower id. */
export function rankGenes(genes: Table, score: Float64Array, candidates: Int32Array, count: number) {
  const ids = genes.strings("id");
  const least = gather(score, candidates).sort().at(-count) ?? -Infinity;
  const ranked = candidates
    .filter((gene) => !(score[gene] < least))
    .sort((a, b) => score[b] - score[a] || compareNatural(ids[a], ids[b]) || a - b);
  const variableRank = new Float64Array(genes.length).fill(Number.NaN);
  for (const [place, gene] of ranked.subarray(0, count).entries()) variableRank[gene] = place + 1;
  return { variable: Array.from(variableRank, (rank) => rank > 0), variableRank };
}
