// Maximum likelihood for many genes: a grid of (α, φ) that they share, then Newton's method from each one's best
// points. The grid finds maxima that a single start misses. Points are on the scale of the kernel `nnSvgParameters`.
import { range } from "../../../data/arrays.ts";
import type { Matrix } from "../../../data/matrix.ts";
import { aside, inSteps } from "../../../engine/numerics/steps.ts";
import type { Scope } from "../../../engine/scope.ts";
import { descend, descendTogether, type Point } from "./descent.ts";
import { type Likelihoods, type LinearFit, loadLikelihoods } from "./likelihood.ts";
import type { Process } from "./process.ts";

/** α from 0.001 to 500. */
const NOISE_LEVELS = Array.from(range(0, 12), (level) => 0.25 + level / 2);
const LOWEST_LOG_DECAY = -1;
const LOG_DECAY_STEP = 0.6;
/** A gene gets this many starts at most, none with a deviance more than the margin above the best. */
const MOST_STARTS = 3;
const START_MARGIN = 2;
/** Genes × spots held densely at a time. */
const BATCH_VALUES = 2 ** 22;
/** Below this share of a gene's squares, what is left of them is rounding error. */
const NOTHING_LEFT = 1e-20;

export interface ProcessFit {
  deviance: number;
  sigmaSq: number;
  alpha: number;
  phi: number;
}

export interface GeneFit {
  linear: LinearFit;
  /** Whether anything is left for the process to explain. */
  varies: boolean;
  /** Absent if it does not vary, or no likelihood was finite. */
  process?: ProcessFit;
}

/** By rows of one φ, up to that at which neighbouring spots are all but independent. */
function gridFor(spacing: number): Point[] {
  const highest = Math.LN2 * (32 - Math.clz32(Math.min(2 / spacing, 2 ** 30)));
  return Array.from(range(0, Math.ceil((highest - LOWEST_LOG_DECAY) / LOG_DECAY_STEP) + 1)).flatMap((row) =>
    NOISE_LEVELS.map((noise): Point => [noise, LOWEST_LOG_DECAY + row * LOG_DECAY_STEP]),
  );
}

function parametersAt(scope: Scope, points: readonly Point[]): Float64Array {
  return scope.briefly(() => {
    const values = scope.putAs(Float64Array, points.flat());
    scope.call("nnSvgParameters", { points: values, count: points.length });
    return scope.take(values);
  });
}

/** The best few grid points that none of the eight around them beats. */
function chooseStarts(deviances: Float64Array): number[] {
  const width = NOISE_LEVELS.length;
  const isLowest = (at: number) =>
    [-1, 0, 1].every(
      (across) =>
        NOISE_LEVELS[(at % width) + across] === undefined ||
        [-width, 0, width].every((down) => !(deviances[at + across + down] < deviances[at])),
    );
  const best = Math.min(...deviances.filter(Number.isFinite));
  return [...deviances.keys()]
    .filter((at) => Number.isFinite(deviances[at]) && deviances[at] <= best + START_MARGIN && isLowest(at))
    .sort((a, b) => deviances[a] - deviances[b])
    .slice(0, MOST_STARTS);
}

async function maximize(scope: Scope, likelihoods: Likelihoods, fits: GeneFit[], grid: Point[]): Promise<void> {
  const { control } = scope;
  const fromFirst = grid.map(() => 0);
  const onGrid = await control.part(0, 0.3, () => likelihoods.at(parametersAt(scope, grid), fromFirst, fits.length));
  const searches = fits.flatMap(({ varies }, gene) => {
    if (!varies) return [];
    const deviances = Float64Array.from(grid, (_, at) => onGrid[2 * (at * fits.length + gene)]);
    return chooseStarts(deviances).map((at) => ({ gene, descent: descend(grid[at], deviances[at]) }));
  });
  const ends = await descendTogether(
    searches.map(({ descent }) => descent),
    async (points, askers, shareDone) => {
      control.progress(0.3 + 0.7 * shareDone);
      const genes = askers.map((asker) => searches[asker].gene);
      const values = await aside(scope, () => likelihoods.at(parametersAt(scope, points), genes));
      return values.filter((_, at) => at % 2 === 0);
    },
  );
  const parameters = parametersAt(scope, ends);
  const genes = searches.map(({ gene }) => gene);
  const values = await aside(scope, () => likelihoods.at(parameters, genes));
  for (const [at, gene] of genes.entries()) {
    const [deviance, sigmaSq] = values.subarray(2 * at);
    const [alpha, phi] = parameters.subarray(2 * at);
    if (deviance < (fits[gene].process?.deviance ?? Infinity)) fits[gene].process = { deviance, sigmaSq, alpha, phi };
  }
}

/** Fits every gene of the matrix. No gene's fit depends on which others are there. */
export async function fitGenes(scope: Scope, matrix: Matrix, process: Process, design: Float64Array) {
  const nSpots = process.cells.length;
  const grid = gridFor(process.spacing);
  const fits: GeneFit[] = [];
  await inSteps(scope, matrix.nGenes, BATCH_VALUES / nSpots, (from, to) =>
    scope.temporary(async () => {
      const genes = matrix.selectGenes(range(from, to));
      const likelihoods = await aside(scope, () => loadLikelihoods(scope, genes, process, design));
      const batch = likelihoods.linear.map((linear) => {
        const squares = linear.totalSquares + nSpots * linear.mean * linear.mean;
        return {
          linear,
          varies: !(squares === 0 || Math.min(linear.residualSquares, linear.totalSquares) / squares <= NOTHING_LEFT),
        };
      });
      await maximize(scope, likelihoods, batch, grid);
      for (const fit of batch) fits.push(fit);
    }),
  );
  return fits;
}
