// Principal components of the scaled stack, which is never built. assembly/spatial/banksy-product.ts has the algebra.
import { reserveEdges, reverseEdges } from "../../cluster/edges.ts";
import { CytosolError } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import { none } from "../../engine/arguments.ts";
import { type BlockOperator, largestEigenpairsByBlocks } from "../../engine/numerics/block-lanczos.ts";
import { aside, inSteps } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import type { Stretch, Tissue } from "./neighborhoods.ts";
import { inWaves, type Stack } from "./stack.ts";

type Vectors = Span<Float64Array>;

/** Cells that are scaled together. */
interface Scaled extends Stretch {
  means: Vectors;
  /** A column's part of the mix over its deviation, or 0 if it is constant. */
  factors: Vectors;
  /** The sum of squares of all scaled values. */
  squares: number;
}

/** Repeated in assembly/spatial/banksy-product.ts. */
const WIDTH = 16;
/** Harmonics are summed in 32 bits, so a deviation below this share of the gene's mean is rounding. */
const LEAST_DEVIATION = 1e-5;

/** Each part's share of the variance: the harmonics share lambda, and each gets half as much as the one before. */
function mixingShares(lambda: number, nParts: number): number[] {
  const halvings = Array.from({ length: nParts - 1 }, (_, order) => 1 / (1 << order));
  const total = halvings.reduce((sum, value) => sum + value);
  return [1 - lambda, ...halvings.map((value) => (lambda * value) / total)];
}

async function scaleStretch(scope: Scope, stack: Stack, { first, end }: Stretch, lambda: number): Promise<Scaled> {
  const { nGenes, nParts } = stack;
  const count = end - first;
  const moments = scope.f64(2 * nParts * nGenes);
  await inWaves(scope, stack, { first, end }, (range, first) =>
    scope.parallel("sumBanksyMoments", range, { ...stack, first, moments: scope.summed(moments) }),
  );
  const sums = moments.view();
  const shares = mixingShares(lambda, nParts);
  const means = new Float64Array(nParts * nGenes).map((_, column) => sums[2 * column] / count);
  let squares = 0;
  const factors = means.map((mean, column) => {
    const deviation = Math.sqrt((sums[2 * column + 1] - count * mean * mean) / (count - 1));
    if (!(count > 1 && deviation > LEAST_DEVIATION * Math.abs(means[column % nGenes]))) return 0;
    const share = shares[Math.floor(column / nGenes)];
    squares += share * (count - 1);
    return Math.sqrt(share) / deviation;
  });
  return { first, end, means: scope.put(means), factors: scope.put(factors), squares };
}

async function openProducts(scope: Scope, stack: Stack, groups: Scaled[], nCells: number) {
  const { control } = scope;
  const size = stack.nParts * stack.nGenes;
  const linear = 2 * WIDTH * stack.nGenes;
  const back = reserveEdges(scope, nCells, stack.mean.targets.length);
  await reverseEdges(scope, stack.mean, back);
  const [sums, totals] = [scope.f64(WIDTH * size), scope.f64(WIDTH)];
  const args = {
    ...stack,
    loadings: scope.f32(WIDTH * (size + 1)),
    scores: scope.reserve(Float32Array, WIDTH * nCells),
    shared: scope.reserve(Float32Array, WIDTH * nCells),
    running: scope.perThread(Float32Array, WIDTH * size),
  };

  /** T = Z V for a group. With `summing`, the gradients' part of Z' T is added up on the way. */
  async function score(group: Scaled, vectors: Vectors, count: number, summing: boolean): Promise<void> {
    scope.call("scaleBanksyLoadings", { ...args, ...group, vectors, count, size });
    await control.part(0, 0.4, () =>
      inWaves(scope, stack, group, (range, first) => scope.parallel("beginBanksyScores", range, { ...args, first })),
    );
    const gradients = summing && stack.nParts > 2 ? scope.summed(sums.slice(linear)) : none;
    await control.part(0.4, 1, () =>
      inWaves(scope, stack, group, (range, first) =>
        scope.parallel("endBanksyScores", range, { ...args, first, sums: gradients }),
      ),
    );
  }

  const multiply: BlockOperator["multiply"] = async (x, y) => {
    await control.each(groups, async (group) => {
      sums.view().fill(0);
      totals.view().fill(0);
      await control.part(0, 0.6, () => score(group, x.values, x.rows, true));
      const summed = { sums: scope.summed(sums.slice(0, linear)), totals: scope.summed(totals) };
      await control.part(0.6, 1, () =>
        inWaves(scope, stack, group, (range, first) =>
          scope.parallel("returnBanksyScores", range, { ...args, ...back, ...summed, first }),
        ),
      );
      scope.call("unscaleBanksySums", { ...group, sums, totals, count: x.rows, size, vectors: y.values });
    });
  };

  /** Z V, in the Dataset's order of cells. */
  async function project(vectors: Vectors, dims: number, { places }: Tissue): Promise<Float32Array> {
    const out = scope.reserve(Float32Array, nCells * dims);
    const placing = { scores: args.scores, places: scope.put(places), dims };
    await inSteps(scope, dims, WIDTH, async (from, to) => {
      await control.each(groups, (group) => score(group, vectors.slice(from * size), to - from, false));
      const own = { ...placing, count: to - from, out: out.slice(from) };
      await aside(scope, () => scope.parallel("placeBanksyScores", { count: nCells, chunkSize: 2 ** 16 }, own));
    });
    return scope.take(out);
  }

  return { operator: { size, width: WIDTH, multiply }, project };
}

/** There are fewer components than asked for if there are too few cells or varying columns. */
export async function findComponents(
  scope: Scope,
  stack: Stack,
  tissue: Tissue,
  settings: { lambda: number; components: number; scaleBySample: boolean },
) {
  const { control } = scope;
  const nCells = tissue.places.length;
  const stretches = settings.scaleBySample ? tissue.samples : [{ first: 0, end: nCells }];
  const groups = await control.part(0, 0.1, () =>
    control.each(stretches, (stretch) => scaleStretch(scope, stack, stretch, settings.lambda)),
  );
  const factors = groups.map((group) => group.factors.view());
  const varying = factors[0].filter((_, column) => factors.some((own) => own[column] > 0)).length;
  if (varying === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step}: none of the ${plural(stack.nGenes, "chosen gene")} varies between cells. Choose other genes.`,
    );
  }
  const components = Math.min(settings.components, varying, nCells - 1);
  const { operator, project } = await openProducts(scope, stack, groups, nCells);
  const { values, vectors } = await control.part(0.1, 0.95, () =>
    largestEigenpairsByBlocks(scope, operator, components),
  );
  return {
    components,
    scores: await control.part(0.95, 1, () => project(vectors, components, tissue)),
    loadings: { shape: [components, stack.nParts, stack.nGenes], values: scope.take(vectors) },
    standardDeviations: values.map((value) => Math.sqrt(value / (nCells - 1))),
    totalVariance: groups.reduce((sum, { squares }) => sum + squares, 0) / (nCells - 1),
  };
}
