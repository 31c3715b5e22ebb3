// The ambient pool of one library: its genes' proportions, and how much droplets vary around them.
import { CytosolError } from "../../data/errors.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { minimize } from "../../engine/numerics/minimize.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";

export interface AmbientSettings {
  lower: number;
  byRank?: number;
  alpha?: number;
}

export interface Ambient {
  /** Each barcode's total of rounded counts. */
  totals: Float64Array;
  /** Barcodes with at most this total make up the pool. */
  lower: number;
  /** By gene. One without a count in any barcode has the proportion 0, and every other has more. */
  counts: Float64Array;
  proportions: Float64Array;
  alpha: number;
}

const ALPHA_RANGE = { from: 0.01, to: 10_000 };

/** Whole numbers that each thread has gathered for itself, as one array. */
export function mergeThreads(copies: Span<Int32Array>[], merge = (a: number, b: number) => a + b): Int32Array {
  const merged = copies[0].view().slice();
  for (const copy of copies.slice(1)) {
    const values = copy.view();
    for (let at = 0; at < merged.length; at++) merged[at] = merge(merged[at], values[at]);
  }
  return merged;
}

/** For each gene, how many of the pool's barcodes hold it once, twice, and so on. */
async function tallyPool(scope: Scope, counts: Matrix, totals: Span<Float64Array>, lower: number, largest: Int32Array) {
  const starts = new Int32Array(counts.nGenes + 1);
  for (const [gene, most] of largest.entries()) starts[gene + 1] = starts[gene] + Math.min(most, lower);
  const tally = scope.perThread(Int32Array, starts[counts.nGenes]);
  await forEachCellBlock(scope, counts, "tallyAmbient", { totals, lower, starts: scope.put(starts), tally });
  const merged = mergeThreads(tally.copies);
  return Array.from(largest, (_, gene) => merged.subarray(starts[gene], starts[gene + 1]));
}

/** The genes that were not seen share the mass of those seen once. Any that are still at 0 share one molecule's mass. */
function goodTuringProportions(scope: Scope, counts: number[]): number[] {
  const sizes = new Map<number, number>();
  for (const count of counts) sizes.set(count, (sizes.get(count) ?? 0) + 1);
  const seen = Float64Array.from(sizes.keys()).filter(Boolean).sort();
  const nGenes = seen.map((count) => sizes.get(count) as number);
  const out = scope.f64(seen.length);
  scope.call("goodTuringCounts", { counts: scope.put(seen), nGenes: scope.put(nGenes), length: seen.length, out });
  const adjusted = scope.take(out);

  const overGenes = (values: Float64Array) => values.reduce((sum, value, at) => sum + value * nGenes[at], 0);
  const molecules = overGenes(seen);
  const unseenMass = (sizes.get(1) ?? 0) / molecules;
  const scale = (1 - unseenMass) / overGenes(adjusted);
  const ofSeen = new Map(Array.from(seen, (count, at) => [count, scale * adjusted[at]]));
  const proportions = counts.map((count) => ofSeen.get(count) ?? unseenMass / (sizes.get(0) as number));
  const zeros = proportions.filter((proportion) => proportion === 0).length;
  if (zeros === 0) return proportions;
  return proportions.map((proportion) => (proportion > 0 ? proportion * (1 - 1 / molecules) : 1 / molecules / zeros));
}

/**
 * Maximises the Dirichlet-multinomial likelihood of the pool's barcodes. As ln Γ(w + y) - ln Γ(w) = Σ_{k < y} ln(w + k),
 * it has a term ln(alpha p + k) for each count above k, less a term ln(alpha + k) for each total above k. So its cost
 * does not grow with the number of barcodes.
 */
function estimateAlpha(scope: Scope, tallies: Int32Array[], proportions: Float64Array, totalsTally: Int32Array) {
  const terms = { shares: [] as number[], offsets: [] as number[], weights: [] as number[] };
  const addTerms = (tally: Int32Array, share: number, sign: number) => {
    for (let k = tally.length - 1, above = 0; k >= 0; k--) {
      above += tally[k];
      if (above === 0) continue;
      terms.shares.push(share);
      terms.offsets.push(k);
      terms.weights.push(sign * above);
    }
  };
  for (const [gene, tally] of tallies.entries()) addTerms(tally, proportions[gene], 1);
  addTerms(totalsTally, 1, -1);

  const [shares, offsets, weights] = Object.values(terms).map((values) => scope.putAs(Float64Array, values));
  return minimize(async (alpha) => {
    await scope.pause();
    return -scope.call("ambientLogLikelihood", { alpha, shares, offsets, weights, length: shares.length });
  }, ALPHA_RANGE);
}

/** How many barcodes have the total 1, 2, and so on up to `lower`. */
function tallyTotals(totals: Float64Array, lower: number): Int32Array {
  let most = 0;
  for (let at = 0; at < totals.length; at++) if (totals[at] <= lower) most = Math.max(most, totals[at]);
  const tally = new Int32Array(most + 1);
  for (let at = 0; at < totals.length; at++) if (totals[at] <= lower) tally[totals[at]]++;
  return tally.subarray(1);
}

/** The total of the first barcode after the `byRank` largest. */
function totalAfter(totals: Float64Array, byRank: number): number {
  const positive = totals.filter(Boolean).sort();
  return positive[positive.length - 1 - byRank] ?? 0;
}

/** `subject` names the library in an error: "the data", or a sample. */
export async function estimateAmbient(
  scope: Scope,
  matrix: Matrix,
  settings: AmbientSettings,
  subject: string,
): Promise<Ambient> {
  const { control } = scope;
  const [totalsSpan, perThread] = [scope.f64(matrix.nCells), scope.perThread(Int32Array, matrix.nGenes)];
  await control.part(0, 0.5, () =>
    forEachCellBlock(scope, matrix, "dropletTotals", { totals: totalsSpan, largest: perThread }),
  );
  const totals = scope.take(totalsSpan);
  const lower = settings.byRank === undefined ? settings.lower : totalAfter(totals, settings.byRank);
  const totalsTally = tallyTotals(totals, lower);
  if (totalsTally.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step} learns the ambient RNA from barcodes with 1 to ${lower} counts, and ${subject} has none. ` +
        "It looks filtered already: read the raw matrix, or skip this step.",
    );
  }

  const largest = mergeThreads(perThread.copies, Math.max);
  const tallies = await control.part(0.5, 1, () => tallyPool(scope, matrix, totalsSpan, totalsTally.length, largest));
  const counts = Float64Array.from(tallies, (tally) => tally.reduce((sum, size, at) => sum + size * (at + 1), 0));
  const present = [...largest.keys()].filter((gene) => largest[gene] > 0);
  const ofPresent = goodTuringProportions(
    scope,
    present.map((gene) => counts[gene]),
  );
  const proportions = new Float64Array(matrix.nGenes);
  for (const [at, gene] of present.entries()) proportions[gene] = ofPresent[at];
  const alpha = settings.alpha ?? (await estimateAlpha(scope, tallies, proportions, totalsTally));
  return { totals, lower, counts, proportions, alpha };
}
