// scran's findMarkers (Lun et al. 2016): each group is tested against each other one, and its results are combined.
//
// The chance that A lies below B is the chance that B lies above A, so a `Pair` holds one tail and its mirror the other.
import { Bytes, F64s, I32s } from "../span";
import { Genes } from "../sparse/genes";
import { Combination, combineLogP, requiredTests } from "../stats/combine-p";
import { logTTail } from "../stats/continuous";
import { Comparisons, openComparisons, Pair } from "./pairwise-state";
import { compareMeans } from "./pairwise-t";
import { compareRanks, openSweep } from "./pairwise-wilcoxon";

/** In the order of `DIRECTIONS` in src/markers/pairwise/options.ts. */
enum Direction {
  Any,
  Up,
  Down,
}

/** In the order of `SUMMARY_FIELDS` in src/markers/pairwise/compare.ts. */
enum Field {
  AvgExpr,
  LogFC,
  Statistic,
  PctIn,
  PctOut,
  Effect,
}

/** @inline */
function looksUp(up: Pair, down: Pair, direction: Direction): bool {
  return direction === Direction.Any ? up.score >= down.score : direction === Direction.Up;
}

function pairLogP(up: Pair, down: Pair, direction: Direction): f64 {
  if (up.weight === 0) return NaN;
  const tested = looksUp(up, down, direction) ? up : down;
  const tail = logTTail(tested.combinedScore, tested.df, true);
  return direction === Direction.Any ? min(0.0, tail + Math.LN2) : tail;
}

/** U, summed over blocks. With `lfc` each tail has its own, and a two-sided test takes their mean. */
function pairWins(up: Pair, down: Pair, direction: Direction): f64 {
  const mirrored = up.weight - down.effect;
  if (direction === Direction.Any) return (up.effect + mirrored) / 2;
  return direction === Direction.Up ? up.effect : mirrored;
}

function pairEffect(up: Pair, down: Pair, direction: Direction, byRanks: bool): f64 {
  return (byRanks ? pairWins(up, down, direction) : up.effect) / up.weight;
}

/** U, or the t of the tail that was tested, which with blocks is Stouffer's Z. */
function pairStatistic(up: Pair, down: Pair, direction: Direction, byRanks: bool): f64 {
  if (up.weight === 0) return NaN;
  if (byRanks) return pairWins(up, down, direction);
  return looksUp(up, down, direction) ? up.combinedScore : 0 - down.combinedScore;
}

/** Fills `logP` and `effects`, which are groups × groups, with NaN where there is no test. */
function finishPairs(state: Comparisons, direction: Direction, byRanks: bool, logP: F64s, effects: F64s): void {
  const nGroups = state.nGroups;
  for (let a = 0; a < nGroups; a++) {
    for (let b = 0; b < nGroups; b++) {
      const isKnown = direction === Direction.Any && b < a;
      logP[a * nGroups + b] = isKnown ? logP[b * nGroups + a] : pairLogP(state.pair(a, b), state.pair(b, a), direction);
      effects[a * nGroups + b] = pairEffect(state.pair(a, b), state.pair(b, a), direction, byRanks);
    }
  }
}

/** The comparison with the smallest p, or the largest; of equals the first. -1 if there is none. */
function extremeComparison(logP: F64s, count: i32, sign: f64): i32 {
  let best = -1;
  for (let other = 0; other < count; other++) {
    if (!isNaN(logP[other]) && (best < 0 || sign * logP[other] > sign * logP[best])) best = other;
  }
  return best;
}

/** The comparison with the j-th smallest p; of equals the lower effect comes first. `order` is scratch. */
function middleComparison(logP: F64s, effects: F64s, count: i32, minProp: f64, order: I32s): i32 {
  let tests = 0;
  for (let other = 0; other < count; other++) {
    if (isNaN(logP[other])) continue;
    let at = tests++;
    for (; at > 0; at--) {
      const before = order[at - 1];
      if (logP[before] < logP[other] || (logP[before] === logP[other] && effects[before] <= effects[other])) break;
      order[at] = before;
    }
    order[at] = other;
  }
  return tests === 0 ? -1 : order[requiredTests(tests, minProp) - 1];
}

/** A group's mean and its shares of non-zeros, over all blocks. Fields are `stride` apart. */
function describeGroup(state: Comparisons, group: i32, genes: Genes, out: F64s, stride: i32): void {
  let total = 0.0;
  let size = 0.0;
  let nonZeros = 0.0;
  for (let stratum = group; stratum < state.nBlocks * state.nGroups; stratum += state.nGroups) {
    total += state.sizes[stratum] * state.moments(stratum).mean;
    size += state.sizes[stratum];
    nonZeros += state.moments(stratum).nonZeros;
  }
  out[Field.AvgExpr * stride] = total / size;
  out[Field.PctIn * stride] = (100 * nonZeros) / size;
  out[Field.PctOut * stride] = (100 * (genes.size - nonZeros)) / (genes.nCells - size);
}

/**
 * `summaries` is fields × groups × genes; `logP` and `versus`, the comparison that the summary is of, are groups × genes.
 * `allLogP` and `allEffects` are other groups × groups × genes, and may be absent. `sweepScratch` is absent for t
 * tests. `pairScratch` holds nGroups (2 nGroups + 1) values.
 * @kernel
 */
export function pairwiseTests(
  genes: Genes,
  nGenes: i32,
  nGroups: i32,
  nBlocks: i32,
  strata: I32s,
  sizes: I32s,
  direction: i32,
  lfc: f64,
  standardize: bool,
  combination: i32,
  minProp: f64,
  stateScratch: Bytes,
  sweepScratch: Bytes,
  sortScratch: Bytes,
  pairScratch: F64s,
  summaries: F64s,
  logP: F64s,
  versus: I32s,
  allLogP: F64s,
  allEffects: F64s,
): void {
  const state = openComparisons(stateScratch, nGroups, nBlocks, sizes, strata, lfc);
  const byRanks = !sweepScratch.absent;
  const sweep = byRanks ? openSweep(sweepScratch, state, genes.nCells) : null;
  const pairEffects = pairScratch.from(nGroups * nGroups);
  const order = pairEffects.from(nGroups * nGroups).as<i32>();
  const stride = nGroups * nGenes;

  while (genes.next()) {
    state.start(genes);
    if (sweep) compareRanks(sweep, state, genes, sortScratch);
    else compareMeans(state, standardize);
    finishPairs(state, direction, byRanks, pairScratch, pairEffects);

    for (let group = 0, at = genes.index; group < nGroups; group++, at += nGenes) {
      const own = pairScratch.from(group * nGroups);
      const effects = pairEffects.from(group * nGroups);
      for (let other = 0; other < nGroups; other++) {
        if (!allLogP.absent) allLogP[other * stride + at] = own[other];
        if (!allEffects.absent) allEffects[other * stride + at] = effects[other];
      }
      const other =
        combination === Combination.Holm
          ? middleComparison(own, effects, nGroups, minProp, order)
          : extremeComparison(own, nGroups, combination === Combination.Simes ? -1 : 1);
      // A group is never compared with itself, so that pair gives NaN throughout.
      const shown = other < 0 ? group : other;
      const up = state.pair(group, shown);
      const down = state.pair(shown, group);
      const out = summaries.from(at);
      describeGroup(state, group, genes, out, stride);
      out[Field.LogFC * stride] = up.difference / up.weight;
      out[Field.Statistic * stride] = pairStatistic(up, down, direction, byRanks);
      out[Field.Effect * stride] = effects[shown];
      versus[at] = other;
      logP[at] = combineLogP(combination, own, changetype<F64s>(0), nGroups, minProp);
    }
  }
}
