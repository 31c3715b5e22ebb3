// How many components are smoother than any would be with the spots shuffled.
import type { Dense } from "../../engine/numerics/dense.ts";
import { quantile } from "../../engine/numerics/distributions.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import type { Links } from "./algebra.ts";

/** As in assembly/spatial/spaco/shuffled.ts. */
const LANES = 8;
const MAX_STEPS = 120;
const STEPS_BETWEEN_CHECKS = 3;
/** Lanczos stops when the mean maximum gains less than this share, which is far below the spread between shuffles. */
const SETTLED = 2e-3;
/** The original always shuffles this often. */
const USUAL_SHUFFLES = 100;

type Lanes = Span<Float32Array>;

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

/** U and U' in 16 bits, and the products with them. U's columns have length √(n - 1), and no row is longer. */
async function quantize(scope: Scope, { values: whitened, rows: nSpots, columns: rank }: Dense) {
  const [height, width] = [nSpots, rank].map((size) => 4 * Math.ceil(size / 4));
  const [byRows, byColumns] = [scope.zeros(Int16Array, height * width), scope.zeros(Int16Array, height * width)];
  const factor = 1 / Math.sqrt(nSpots);
  const args = { whitened, width: rank, factor, byRows, rowStride: width, byColumns, columnStride: height };
  await aside(scope, () => scope.parallel("quantizeWhitened", rangeOf(nSpots, 4 * rank), args));
  const lanes = { pairs: scope.i32((LANES / 2) * Math.max(height, width)), units: scope.f32(LANES) };
  const productWith = (matrix: Span<Int16Array>, lines: number, length: number) => (x: Lanes, out: Lanes) => {
    scope.call("quantizeLanes", { ...lanes, x, length, factor });
    return scope.parallel("multiplyLanes", rangeOf(lines / 4, 4 * length), { ...lanes, matrix, length, out });
  };
  const [expand, contract] = [productWith(byRows, height, width), productWith(byColumns, width, height)];
  return { nSpots, rank, height, width, expand, contract };
}

/** The largest eigenvalue of U'AU in each of eight shuffles. */
async function shuffledMaxima(
  scope: Scope,
  u: Awaited<ReturnType<typeof quantize>>,
  links: Links,
  key: [number, number],
) {
  const { nSpots, rank, height, width } = u;
  const [seed, round] = key;
  const shuffles = scope.i32(LANES * nSpots);
  for (let lane = 0; lane < LANES; lane++) {
    const own = stream(seed, `spaco shuffle ${round * LANES + lane}`);
    scope.call("randomPermutation", { length: nSpots, stream: own, out: shuffles.slice(lane * nSpots) });
  }
  const [vectors, previous, products] = [0, 1, 2].map(() => scope.f32(LANES * width));
  // The shuffle makes the matrix random, so any start will do.
  vectors.view().fill(1 / Math.sqrt(rank), 0, LANES * rank);
  const [patterns, placed, smoothed] = [1, 2, 1].map((copies) => scope.f32(copies * LANES * height));
  const bands = { diagonals: scope.f64(LANES * MAX_STEPS), offDiagonals: scope.f64(LANES * MAX_STEPS) };

  for (let steps = 1, reached = -Infinity; ; steps++) {
    await u.expand(vectors, patterns);
    await scope.parallel("shuffleLanes", rangeOf(nSpots, 16), { shuffles, nSpots, patterns, placed });
    await scope.parallel("smoothShuffled", rangeOf(nSpots, 32), { ...links, shuffles, nSpots, placed, smoothed });
    await u.contract(smoothed, products);
    scope.call("advanceLanes", { ...bands, step: steps - 1, width, products, vectors, previous, stride: MAX_STEPS });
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
  const u = await quantize(scope, whitened);
  const maxima: number[] = [];
  for (let round = 0; ; round++) {
    const work = () => shuffledMaxima(scope, u, links, [seed, round]);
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
