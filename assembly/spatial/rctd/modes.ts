// RCTD's three modes. Each starts from the fit of all types, whose weights above 0.01 name the candidates.
// A score is a negative log-likelihood. Results have a row for each spot.
import { sum } from "../../linalg/vector";
import { Bytes, F64s, I32s, U8s } from "../../span";
import { FIT_STEPS, SCORE_STEPS, Solver } from "./solver";

const MIN_CANDIDATE_WEIGHT: f64 = 0.01;

/** In the order of `CLASSES` in src/spatial/rctd/results.ts. */
enum SpotClass {
  Singlet = 0,
  DoubletCertain = 1,
  DoubletUncertain = 2,
  Reject = 3,
}

/** How far the pairs that are nearly as good as the best agree on one of its types. */
enum Certainty {
  None = 0,
  Class = 1,
  Type = 2,
}

/** Fits all types. `weights` is spots × types. @kernel */
export function rctdFitAll(from: i32, to: i32, problem: Bytes, memory: F64s, weights: F64s, converged: U8s): void {
  const solver = Solver.at(memory, problem);
  const nTypes = solver.useAllTypes();
  for (let spot = from; spot < to; spot++) {
    solver.load(spot);
    converged[spot] = u8(solver.fit(nTypes, FIT_STEPS));
    weights.from(spot * nTypes).copyFrom(solver.step.weights, nTypes);
  }
}

/** The scores of given weights with the rates multiplied by each of some factors: spots × factors. @kernel */
export function rctdScoreAll(
  from: i32,
  to: i32,
  problem: Bytes,
  memory: F64s,
  weights: F64s,
  factors: F64s,
  nFactors: i32,
  scores: F64s,
): void {
  const solver = Solver.at(memory, problem);
  const nTypes = solver.useAllTypes();
  solver.step.start(nTypes);
  for (let spot = from; spot < to; spot++) {
    solver.load(spot);
    solver.step.weights.copyFrom(weights.from(spot * nTypes), nTypes);
    for (let at = 0; at < nFactors; at++) scores[spot * nFactors + at] = solver.score(factors[at]);
  }
}

function findCandidates(weights: F64s, nTypes: i32, candidates: I32s): i32 {
  let count = 0;
  for (let type = 0; type < nTypes; type++) if (weights[type] > MIN_CANDIDATE_WEIGHT) candidates[count++] = type;
  if (count > 0) return count;
  for (; count < min(3, nTypes); count++) candidates[count] = count;
  return count;
}

function scoreOf(solver: Solver, size: i32): f64 {
  solver.fit(size, SCORE_STEPS);
  return solver.score();
}

function singleScore(solver: Solver, type: i32): f64 {
  solver.types[0] = type;
  return scoreOf(solver, 1);
}

/** Fits the chosen types once more, and writes their shares. */
function refit(solver: Solver, chosen: I32s, size: i32, shares: F64s): u8 {
  solver.types.copyFrom(chosen, size);
  const converged = solver.fit(size, FIT_STEPS);
  const total = sum(solver.step.weights, size);
  for (let i = 0; i < size; i++) shares[i] = solver.step.weights[i] / total;
  return u8(converged);
}

/** Lists and scores every pair of candidates. The first with the least score goes in `best`, and that score is returned. */
function scorePairs(solver: Solver, candidates: I32s, count: i32, pairs: I32s, scores: F64s, best: I32s): f64 {
  let least = Infinity;
  for (let i = 0, pair = 0; i < count; i++) {
    for (let j = i + 1; j < count; j++, pair++) {
      solver.types[0] = pairs[2 * pair] = candidates[i];
      solver.types[1] = pairs[2 * pair + 1] = candidates[j];
      scores[pair] = scoreOf(solver, 2);
      if (pair > 0 && !(scores[pair] < least)) continue;
      least = scores[pair];
      best.copyFrom(solver.types, 2);
    }
  }
  return least;
}

/** Moves the pairs that score below `limit` to the front, and returns their number. */
function keepPairsBelow(limit: f64, pairs: I32s, scores: F64s, nPairs: i32): i32 {
  let kept = 0;
  for (let pair = 0; pair < nPairs; pair++) if (scores[pair] < limit) pairs.as<u64>()[kept++] = pairs.as<u64>()[pair];
  return kept;
}

function certaintyOf(type: i32, pairs: I32s, nPairs: i32, classes: I32s): Certainty {
  let certainty = Certainty.Type;
  for (let at = 0; at < 2 * nPairs; at += 2) {
    if (classes[pairs[at]] !== classes[type] && classes[pairs[at + 1]] !== classes[type]) return Certainty.None;
    if (pairs[at] !== type && pairs[at + 1] !== type) certainty = Certainty.Class;
  }
  return certainty;
}

/** The score of a type alone or, if only its class is certain, the least among the class's members in the pairs. */
function scoreAlone(solver: Solver, type: i32, certainty: Certainty, pairs: I32s, nPairs: i32, classes: I32s): f64 {
  if (certainty === Certainty.None) return Infinity;
  let least = singleScore(solver, type);
  for (let at = 0; certainty === Certainty.Class && at < 2 * nPairs; at++) {
    const other = pairs[at];
    if (other !== type && classes[other] === classes[type]) least = Math.min(least, singleScore(solver, other));
  }
  return least;
}

/**
 * Doublet mode. `chosen`, `shares` and `flags` have two entries a spot; a flag says that only the type's class is certain.
 * `classes` gives each type a class. `lists` has nTypes² + 2 entries, and `pairScores` as many.
 * @kernel
 */
export function rctdDoublets(
  from: i32,
  to: i32,
  problem: Bytes,
  memory: F64s,
  lists: I32s,
  pairScores: F64s,
  weights: F64s,
  classes: I32s,
  confidence: f64,
  penalty: f64,
  chosen: I32s,
  shares: F64s,
  flags: U8s,
  scores: F64s,
  singletScores: F64s,
  spotClasses: I32s,
  converged: U8s,
): void {
  const solver = Solver.at(memory, problem);
  const nTypes = solver.problem.nTypes;
  const pairs = lists.from(nTypes);
  for (let spot = from; spot < to; spot++) {
    solver.load(spot);
    let count = findCandidates(weights.from(spot * nTypes), nTypes, lists);
    if (count === 1) lists[count++] = i32(lists[0] === 0);
    const best = chosen.from(2 * spot);
    const score = scorePairs(solver, lists, count, pairs, pairScores, best);
    const nPairs = keepPairsBelow(score + confidence, pairs, pairScores, (count * (count - 1)) / 2);

    const a = best[0];
    const b = best[1];
    const certaintyA = certaintyOf(a, pairs, nPairs, classes);
    const certaintyB = certaintyOf(b, pairs, nPairs, classes);
    const aloneA = scoreAlone(solver, a, certaintyA, pairs, nPairs, classes);
    const aloneB = scoreAlone(solver, b, certaintyB, pairs, nPairs, classes);
    const placeOfA = i32(aloneB < aloneA);
    best[placeOfA] = a;
    best[1 - placeOfA] = b;
    flags[2 * spot + placeOfA] = u8(certaintyA === Certainty.Class);
    flags[2 * spot + 1 - placeOfA] = u8(certaintyB === Certainty.Class);

    const nCertain = i32(certaintyA !== Certainty.None) + i32(certaintyB !== Certainty.None);
    scores[spot] = score;
    singletScores[spot] = nCertain === 0 ? score + 2 * penalty : Math.min(aloneA, aloneB);
    spotClasses[spot] = singletScores[spot] - score < penalty ? SpotClass.Singlet : SpotClass.Reject - nCertain;
    converged[spot] &= refit(solver, best, 2, shares.from(2 * spot));
  }
}

/** Whether any of the candidates after the first `size`, in the place of the one at `place`, scores below `limit`. */
function hasRival(solver: Solver, candidates: I32s, size: i32, count: i32, place: i32, limit: f64): bool {
  solver.types.copyFrom(candidates, size);
  for (let at = size; at < count; at++) {
    solver.types[place] = candidates[at];
    if (scoreOf(solver, size) < limit) return true;
  }
  return false;
}

/**
 * Multi mode: adds the best candidate while that lowers the score by `penalty`. `chosen`, which starts as -1, `shares`
 * and `flags` have `maxTypes` entries a spot; a flag says that the type is confident. `lists` has nTypes entries.
 * @kernel
 */
export function rctdMixtures(
  from: i32,
  to: i32,
  problem: Bytes,
  memory: F64s,
  lists: I32s,
  weights: F64s,
  maxTypes: i32,
  confidence: f64,
  penalty: f64,
  chosen: I32s,
  shares: F64s,
  flags: U8s,
  scores: F64s,
  converged: U8s,
): void {
  const solver = Solver.at(memory, problem);
  const nTypes = solver.problem.nTypes;
  for (let spot = from; spot < to; spot++) {
    solver.load(spot);
    // The chosen candidates move to the front of the list, and the others keep their order.
    const count = findCandidates(weights.from(spot * nTypes), nTypes, lists);
    let score = Infinity;
    let size = 0;
    for (; size < min(maxTypes, count); size++) {
      let least = Infinity;
      let best = size;
      solver.types.copyFrom(lists, size);
      for (let at = size; at < count; at++) {
        solver.types[size] = lists[at];
        const own = scoreOf(solver, size + 1);
        if (own < least) best = at;
        least = Math.min(least, own);
      }
      if (least > score - penalty) break;
      score = least;
      const type = lists[best];
      lists.from(size + 1).copyFrom(lists.from(size), best - size);
      lists[size] = type;
    }
    const first = spot * maxTypes;
    for (let place = 0; place < size; place++)
      flags[first + place] = u8(!hasRival(solver, lists, size, count, place, score + confidence));
    chosen.from(first).copyFrom(lists, size);
    scores[spot] = score;
    converged[spot] &= refit(solver, lists, size, shares.from(first));
  }
}
