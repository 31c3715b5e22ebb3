import { range } from "../../../dist/data/arrays.js";
import { variableGenesOf } from "../../../dist/data/lookup.js";
import { putProblem } from "../../../dist/spatial/rctd/problem.js";
import { seeded } from "../../random.js";
import { assertAgree, fastestIn, fastestPlain, inScope } from "../harness.js";
import { rows, withClusters } from "../inputs.js";

const SPOTS = 2000;
const COUNT_CAP = 100;
/** The table's layout and range, from assembly/spatial/rctd/likelihood.ts. */
const ROW_LENGTH = 4 * 438;
const [MIN_RATE, MAX_RATE, ROOT_UNITS] = [1e-4, 1600 - 1e-4, 1000];

/** The first cells as spots, with dense counts of the `chosen` genes, and each cluster's share of those as a profile. */
function spotsAndProfiles({ nCells, nGenes, offsets, genes, values }, chosen, { codes, levels }) {
  const placeOf = new Int32Array(nGenes).fill(-1);
  for (const [place, gene] of chosen.entries()) placeOf[gene] = place;
  const [counts, totals] = [new Uint16Array(SPOTS * chosen.length), new Float64Array(nCells)];
  const [sums, depths] = [levels.map(() => new Float64Array(chosen.length)), levels.map(() => 0)];
  for (let cell = 0; cell < nCells; cell++) {
    for (let at = offsets[cell]; at < offsets[cell + 1]; at++) {
      const place = placeOf[genes[at]];
      totals[cell] += values[at];
      if (place >= 0) sums[codes[cell]][place] += values[at];
      if (place >= 0 && cell < SPOTS) counts[cell * chosen.length + place] = Math.min(values[at], COUNT_CAP);
    }
    depths[codes[cell]] += totals[cell];
  }
  const profiles = sums.map((own, type) => own.map((sum) => sum / depths[type]));
  return { counts, totals: totals.slice(0, SPOTS), profiles };
}

/** Each spot's negative log-likelihood, from the splines in `table`. */
function plainScores({ counts, totals, profiles }, weights, table, intervals) {
  const rates = new Float64Array(profiles[0].length);
  const scores = new Float64Array(SPOTS);
  for (let spot = 0; spot < SPOTS; spot++) {
    rates.fill(0);
    for (const [type, profile] of profiles.entries()) {
      const factor = totals[spot] * weights[spot * profiles.length + type];
      for (let gene = 0; gene < rates.length; gene++) rates[gene] += factor * profile[gene];
    }
    for (let gene = 0; gene < rates.length; gene++) {
      const x = Math.min(MAX_RATE, Math.max(MIN_RATE, rates[gene]));
      const at = 2 * ROW_LENGTH * counts[spot * rates.length + gene] + intervals[(ROOT_UNITS * Math.sqrt(x)) | 0];
      scores[spot] -= table[at] + x * (table[at + 1] + x * (table[at + 2] + x * table[at + 3]));
    }
  }
  return scores;
}

/**
 * The likelihood of given weights, summed over all genes, as each step of a fit sums it and its derivatives. Operations
 * for each spot and gene: 2 a type for the rate, and 11 to place it and to evaluate the cubic. Bytes: the counts at 8 a
 * non-zero, and the profiles.
 */
export async function rctd() {
  const data = await withClusters();
  const chosen = variableGenesOf(data.genes);
  const problem = spotsAndProfiles(await rows(), chosen, data.cells.factor("cluster"));
  const { totals, profiles } = problem;
  const random = seeded(1);
  const weights = Float64Array.from({ length: SPOTS * profiles.length }, () => (2 * random()) / profiles.length);
  const spots = { counts: data.counts.selectGenes(chosen).selectCells(range(0, SPOTS)), totals };
  return inScope(async (scope) => {
    const {
      likelihood,
      args,
      range: all,
    } = await putProblem(scope, spots, { profiles, countCap: COUNT_CAP, exact: true });
    await likelihood.fill(1);
    const scores = scope.f64(SPOTS);
    const given = { weights: scope.put(weights), factors: scope.put(Float64Array.of(1)), nFactors: 1, scores };
    const { seconds } = await fastestIn(scope, () => scope.parallel("rctdScoreAll", all, { ...args, ...given }));
    const [table, intervals] = [scope.take(likelihood.table), scope.take(likelihood.intervals)];
    const plain = await fastestPlain(() => plainScores(problem, weights, table, intervals));
    assertAgree("scores", scores.view(), plain.result, 1e-10);
    return {
      title: `RCTD's likelihood, ${profiles.length} types`,
      seconds,
      plainSeconds: plain.seconds,
      operations: problem.counts.length * (2 * profiles.length + 11),
      bytes: 8 * (problem.counts.filter(Boolean).length + profiles.length * chosen.length),
    };
  });
}
