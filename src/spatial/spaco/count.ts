// How many components are smoother than any would be with the spots shuffled.
import type { Dense } from "../../engine/numerics/dense.ts";
import { quantile } from "../../engine/numerics/distributions.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { aside, rangeOf, summedAnew, summingRange } from "../../engine/numerics/steps.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";
import { type Links, narrow } from "./algebra.ts";

/** As in assembly/spatial/spaco/shuffled.ts. */
const LANES = 8;
const MAX_STEPS = 120;
const STEPS_BETWEEN_CHECKS = 3;
/** Lanczos stops when the mean maximum gains less than this share, which is far below the spread between shuffles. */
const SETTLED = 2e-3;
/** The original always shuffles this often. */
const USUAL_SHUFFLES = 100;

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

function largestRitzValues(scope: Scope, bands: Float64Array[], size: number): number[] {
  return Array.from({ length: LANES }, (_, lane) =>
    scope.briefly(() => {
      const [diagonal, offDiagonal] = bands.map((band) =>
        scope.put(band.slice(lane * MAX_STEPS, lane * MAX_STEPS + size)),
      );
      scope.call("tridiagonalEigen", { from: 0, to: size, size, diagonal, offDiagonal, vectors: diagonal, width: 0 });
      return diagonal.view()[0];
    }),
  );
}

/** The largest eigenvalue of U'AU in each of eight shuffles. `u` is padded, and `size` is its true one. */
async function shuffledMaxima(scope: Scope, u: Dense<Float32Array>, size: Dense, links: Links, key: [number, number]) {
  const { rows: nSpots, columns: rank } = size;
  const [seed, round] = key;
  const shuffles = scope.i32(LANES * nSpots);
  for (let lane = 0; lane < LANES; lane++) {
    const own = stream(seed, `spaco shuffle ${round * LANES + lane}`);
    scope.call("randomPermutation", { length: nSpots, stream: own, out: shuffles.slice(lane * nSpots) });
  }
  const basis = { whitened: u.values, width: u.columns };
  const [vectors, previous] = [scope.f32(LANES * u.columns), scope.f32(LANES * u.columns)];
  // The shuffle makes the matrix random, so any start will do.
  vectors.view().fill(1 / Math.sqrt(rank), 0, LANES * rank);
  const [patterns, smoothed] = [scope.f32(LANES * u.rows), scope.f32(LANES * u.rows)];
  const [products, sums] = [scope.f64(LANES * u.columns), scope.perThread(Float32Array, LANES * u.columns)];
  const bands = { diagonals: scope.f64(LANES * MAX_STEPS), offDiagonals: scope.f64(LANES * MAX_STEPS) };

  for (let steps = 1, reached = -Infinity; ; steps++) {
    await scope.parallel("expandLanes", rangeOf(u.rows / 4, 4 * u.columns), { ...basis, vectors, patterns });
    await scope.parallel("smoothShuffled", rangeOf(nSpots, 64), { ...links, shuffles, nSpots, patterns, smoothed });
    const range = summingRange(nSpots, u.columns, products.length);
    await scope.parallel("contractLanes", range, { ...basis, smoothed, sums, products: summedAnew(scope, products) });
    scope.call("advanceLanes", {
      ...bands,
      step: steps - 1,
      width: u.columns,
      products,
      vectors,
      previous,
      stride: MAX_STEPS,
    });
    const isLast = steps === Math.min(rank, MAX_STEPS);
    if (!isLast && steps % STEPS_BETWEEN_CHECKS > 0) continue;
    const maxima = largestRitzValues(scope, [bands.diagonals.view(), bands.offDiagonals.view()], steps);
    if (isLast || sum(maxima) - reached < SETTLED * Math.abs(reached)) return maxima;
    reached = sum(maxima);
  }
}

async function tQuantile(scope: Scope, tail: number, df: number): Promise<number> {
  const logP = await mapF64(scope, "log", scope.put(Float64Array.of(tail)));
  return (await quantile(scope, { family: "t", df }, logP, "upper")).view()[0];
}

/**
 * The mean over shuffles of the largest eigenvalue of U'LU. Only its place among the `smoothness` values matters, so
 * shuffling stops once none is within its 99% interval, or, from 100 on and as in the original, one at most within 95%.
 */
export async function shuffledSmoothness(
  scope: Scope,
  whitened: Dense,
  links: Links,
  { smoothness, permutations, seed }: { smoothness: Float64Array; permutations: number; seed: number },
): Promise<{ threshold: number; permutations: number }> {
  const u = await narrow(scope, whitened);
  const maxima: number[] = [];
  for (let round = 0; ; round++) {
    const work = () => shuffledMaxima(scope, u, whitened, links, [seed, round]);
    maxima.push(
      ...(await scope.control.part(round / (round + 4), (round + 1) / (round + 5), () =>
        aside(scope, () => scope.temporary(work)),
      )),
    );
    const count = maxima.length;
    const mean = sum(maxima) / count;
    const error = Math.sqrt(sum(maxima.map((value) => (value - mean) * (value - mean))) / (count - 1) / count);
    const [tail, allowed] = count < USUAL_SHUFFLES ? [0.005, 0] : [0.025, 1];
    const margin = error * (await aside(scope, () => tQuantile(scope, tail, count - 1)));
    // U'U / n is the rest of U'LU.
    const threshold = mean + (whitened.rows - 1) / whitened.rows;
    const undecided = smoothness.filter((value) => Math.abs(value - threshold) < margin).length;
    if (undecided <= allowed || count >= permutations) return { threshold, permutations: count };
  }
}
