// The cxds score of every member of a pool of counts: see assembly/doublets/coexpression.ts.
import { range, sumOf } from "../../data/arrays.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { allMembers, type Pool } from "./pool.ts";

const CHOSEN_GENES = 500;
const COUNT_BINS = 1024;

/** The count at a quantile of the chosen genes' non-zeros. */
async function countAtQuantile(scope: Scope, pool: Pool, places: Int32Array, probability: number): Promise<number> {
  const tally = scope.f64(COUNT_BINS);
  const args = { ...pool, places: scope.put(places), nBins: COUNT_BINS, tally: scope.summed(tally) };
  await scope.parallel("tallyChosenCounts", allMembers(pool), args);
  const counts = scope.take(tally).fill(0, 0, 1);
  let below = probability * sumOf(counts);
  let cut = 1;
  for (; cut < COUNT_BINS - 1 && below > counts[cut]; cut++) below -= counts[cut];
  return cut;
}

/** The genes that are on in nearest to half the members. In deep data they are the least detected, with a higher cut. */
async function chooseGenes(scope: Scope, pool: Pool) {
  const detected = scope.f64(pool.nGenes);
  await scope.parallel("countDetected", allMembers(pool), { ...pool, detected: scope.summed(detected) });
  const rates = scope.take(detected).map((count) => count / pool.nMembers);
  const meanRate = (genes: Int32Array) => genes.reduce((sum, gene) => sum + rates[gene], 0) / genes.length;
  const all = range(0, pool.nGenes);
  const isDeep = meanRate(all) > 0.5;
  const merit = rates.map((rate) => (isDeep ? -rate : rate * (1 - rate)));
  const chosen = all.sort((a, b) => merit[b] - merit[a] || a - b).slice(0, CHOSEN_GENES);
  const places = new Int32Array(pool.nGenes).fill(-1);
  for (const [place, gene] of chosen.sort().entries()) places[gene] = place;
  const cut = isDeep ? await countAtQuantile(scope, pool, places, meanRate(chosen) / 2) : 1;
  return { places: scope.put(places), nChosen: chosen.length, cut };
}

/** From 0 to 1. */
export function coexpressionScores(scope: Scope, pool: Pool): Promise<Float32Array> {
  return scope.temporary(async () => {
    const chosen = await aside(scope, () => chooseGenes(scope, pool));
    const { nChosen } = chosen;
    const [words, width] = [2 * Math.ceil(pool.nReal / 64), 16 * Math.ceil(nChosen / 16)];
    const args = {
      ...pool,
      ...chosen,
      words,
      width,
      bits: scope.zeros(Uint32Array, nChosen * words),
      on: scope.f64(nChosen),
      surprise: scope.f32(nChosen * width),
      listed: scope.perThread(Int32Array, width + 1),
      mask: scope.perThread(Int32Array, width),
      scores: scope.f32(pool.nMembers),
    };
    const members = { count: pool.nMembers, chunkSize: 512 };
    await aside(scope, () => scope.parallel("markGenesOn", members, { ...args, on: scope.summed(args.on) }));
    await scope.control.part(0, 0.5, () => scope.parallel("surpriseOfPairs", { count: nChosen, chunkSize: 8 }, args));
    await scope.control.part(0.5, 1, () => scope.parallel("scoreCoexpression", members, args));
    const scores = scope.take(args.scores);
    const [least, most] = [Math.min, Math.max].map((pick) => scores.reduce((a, b) => pick(a, b)));
    return scores.map((score) => (most > least ? (score - least) / (most - least) : 0));
  });
}
