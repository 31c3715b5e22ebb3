// Chooses sigma: fits all types to some spots, moves to the nearby sigma that makes those fits likeliest, and repeats.
import { range } from "../../data/arrays.ts";
import type { Scope } from "../../engine/scope.ts";
import { type Model, putProblem, type Spots } from "./problem.ts";

/** In hundredths. */
const SIGMAS = [...range(10, 71), ...range(36, 101).map((half) => 2 * half)];
const START = 100;
const ROUNDS = 8;
/** How many places among the sigmas one round may move. */
const REACH = 8;
/** The weights were fitted at another sigma, so each sigma is tried with the rates scaled by each of these. */
const FACTORS = Float64Array.of(0.8, 0.9, 1, 1.1, 1.2);

export type SigmaRound = {
  sigma: number;
  /** The negative log-likelihood of the round's fits, at the sigma that it started from. */
  score: number;
};

/**
 * The first place from `low` to `high` with the least score, given that scores fall and then rise. Each costs a table,
 * so the ends are tried first: that is where all rounds but the last few finish.
 */
async function lowestPlace(low: number, high: number, scoreAt: (place: number) => Promise<number>): Promise<number> {
  const risesAfter = async (place: number) => (await scoreAt(place)) <= (await scoreAt(place + 1));
  if (await risesAfter(low)) return low;
  if (!(await risesAfter(high - 1))) return high;
  let [falling, rising] = [low, high - 1];
  while (rising - falling > 1) {
    const middle = (falling + rising) >> 1;
    if (await risesAfter(middle)) rising = middle;
    else falling = middle;
  }
  return rising;
}

/** The sigma after each round. It has settled if the last two are the same. */
export async function chooseSigma(scope: Scope, spots: Spots, model: Model): Promise<SigmaRound[]> {
  const { control } = scope;
  const { likelihood, args, range: all } = await putProblem(scope, spots, model);
  const weights = scope.f64(all.count * model.profiles.length);
  const converged = scope.zeros(Uint8Array, all.count);
  const scoring = {
    factors: scope.put(FACTORS),
    nFactors: FACTORS.length,
    scores: scope.f64(all.count * FACTORS.length),
  };

  async function scoreFactors(place: number): Promise<Float64Array> {
    await likelihood.fill(SIGMAS[place] / 100);
    await scope.parallel("rctdScoreAll", all, { ...args, weights, ...scoring });
    const sums = new Float64Array(FACTORS.length);
    for (const [at, score] of scoring.scores.view().entries()) sums[at % FACTORS.length] += score;
    return sums;
  }

  async function moveFrom(current: number): Promise<{ place: number; score: number }> {
    await likelihood.fill(SIGMAS[current] / 100);
    await scope.parallel("rctdFitAll", all, { ...args, weights, converged });
    const known: Float64Array[] = [];
    known[current] = await scoreFactors(current);
    let best = { place: current, score: Infinity };
    for (const factor of FACTORS.keys()) {
      const scoreAt = async (place: number) => {
        known[place] ??= await scoreFactors(place);
        return known[place][factor];
      };
      const place = await lowestPlace(
        Math.max(0, current - REACH),
        Math.min(SIGMAS.length - 1, current + REACH),
        scoreAt,
      );
      if (known[place][factor] < best.score) best = { place, score: known[place][factor] };
    }
    return { place: best.place, score: known[current][FACTORS.indexOf(1)] };
  }

  const rounds: SigmaRound[] = [];
  for (let current = SIGMAS.indexOf(START), before = -1; current !== before && rounds.length < ROUNDS; ) {
    const { place, score } = await control.part(rounds.length / ROUNDS, (rounds.length + 1) / ROUNDS, () =>
      moveFrom(current),
    );
    rounds.push({ sigma: SIGMAS[place] / 100, score });
    [before, current] = [current, place];
  }
  return rounds;
}
