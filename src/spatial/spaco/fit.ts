// The steps of SPACO: Z'Z / (n - 1) = V D V', U = Z V D^(-1/2), and U'LU = P Λ P'.
import { CytosolError } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import type { Graph } from "../../data/graph.ts";
import { block, copyOf, type Dense, transposed } from "../../engine/numerics/dense.ts";
import { symmetricEigen } from "../../engine/numerics/eigen.ts";
import { multiply } from "../../engine/numerics/product.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { addSymmetric, linkedSquares, putLinks, rankOf, scaleRows, squareZeros } from "./algebra.ts";
import { shuffledSmoothness } from "./count.ts";
import { drawPatches } from "./subsample.ts";
import { pickSpots, projectSpots, type Standardized, standardize, type Values } from "./values.ts";

export interface FitSettings {
  variance: number;
  pcs?: number;
  components?: number;
  permutations: number;
  fitCells?: number;
  scale: boolean;
  whiten: boolean;
  seed: number;
}

/** The fewest components whose share of the variance is above `share`. */
function countForShare(variances: Float64Array, share: number): number {
  let left = share * variances.reduce((total, value) => total + value, 0);
  let count = 0;
  while (count < variances.length && left >= 0) left -= variances[count++];
  return count;
}

/** V' (one axis a row) and D. With fewer spots than genes they come from ZZ', which has the same eigenvalues. */
async function principalAxes(scope: Scope, z: Standardized, { pcs, variance }: FitSettings) {
  const { control } = scope;
  const wide = z.nSpots < z.nGenes ? z.whole : undefined;
  const gram = squareZeros(scope, wide ? z.nSpots : z.nGenes);
  const add = (batch: Dense) => addSymmetric(scope, gram, [batch, batch], 1 / (z.nSpots - 1));
  await control.part(0, 0.3, () => (wide ? add(transposed(wide)) : z.forEachBatch(add)));
  const eigen = await control.part(0.3, 1, () => symmetricEigen(scope, gram));
  const variances = scope.take(eigen.values);
  const count = Math.min(rankOf(eigen), pcs ?? countForShare(variances, variance));
  const vectors = block(eigen.vectors, [0, count], [0, gram.rows]);
  if (!wide) return { axes: vectors, variances };
  const axes = await aside(scope, () => multiply(scope, vectors, wide));
  scaleRows(scope, axes, (row) => 1 / Math.sqrt(variances[row] * (z.nSpots - 1)));
  return { axes, variances };
}

/** Each row's entry of greatest size becomes positive. */
function fixSigns(scope: Scope, loadings: Dense): void {
  const { values, columns } = loadings;
  const extreme = (row: number) =>
    values
      .view()
      .subarray(row * columns, (row + 1) * columns)
      .reduce((most, value) => (Math.abs(value) > Math.abs(most) ? value : most));
  scaleRows(scope, loadings, (row) => Math.sign(extreme(row)));
}

async function fitComponents(scope: Scope, z: Standardized, graph: Graph, settings: FitSettings) {
  const { control } = scope;
  const links = await putLinks(scope, graph);
  const { axes, variances } = await control.part(0, 0.4, () => principalAxes(scope, z, settings));
  const whitening = await copyOf(scope, axes);
  scaleRows(scope, whitening, (row) => 1 / Math.sqrt(variances[row]));
  const whitened = await control.part(0.4, 0.5, () => projectSpots(scope, z, transposed(whitening)));
  const linked = await control.part(0.5, 0.6, () => linkedSquares(scope, links, whitened));
  const eigen = await control.part(0.6, 0.8, () => symmetricEigen(scope, linked));
  const smoothness = scope.take(eigen.values);

  const shuffle = () => scope.temporary(() => shuffledSmoothness(scope, whitened, links, { ...settings, smoothness }));
  const shuffled = settings.components ? undefined : await control.part(0.8, 1, shuffle);
  // The original keeps the first component that falls short, too.
  const wanted = settings.components ?? 1 + smoothness.filter((value) => value >= (shuffled?.threshold ?? 0)).length;
  const rotation = block(eigen.vectors, [0, Math.min(wanted, axes.rows)], [0, axes.rows]);
  const loadings = await aside(scope, () => multiply(scope, rotation, settings.whiten ? whitening : axes));
  fixSigns(scope, loadings);
  return { loadings: transposed(loadings), whitening: transposed(whitening), rotation, smoothness, ...shuffled };
}

async function takeShaped(scope: Scope, matrix: Dense) {
  return { shape: [matrix.rows, matrix.columns], values: scope.take((await copyOf(scope, matrix)).values) };
}

/** Fits on all spots or on patches of them, and projects all. */
export async function fitSpaco(scope: Scope, values: Values, graph: Graph, settings: FitSettings) {
  const { control } = scope;
  const { fitCells = Infinity, scale, seed } = settings;
  const drawn = fitCells < graph.nNodes ? drawPatches(scope, graph, fitCells, seed) : undefined;
  const seen = drawn ? pickSpots(values, drawn) : values;
  const z = await standardize(scope, seen, { hold: seen.matrix.nCells < seen.matrix.nGenes });
  if (z.factors.every((factor) => factor === 0)) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step}: none of the ${plural(z.nGenes, "chosen gene")} varies between spots. Choose other genes.`,
    );
  }
  const { loadings, whitening, rotation, ...found } = await control.part(0, 0.95, () =>
    fitComponents(scope, z, drawn ? graph.pick(drawn) : graph, settings),
  );
  const all = drawn || !scale ? await standardize(scope, values, { scale }) : z;
  const projection = await control.part(0.95, 1, () => projectSpots(scope, all, loadings));
  return {
    ...found,
    factors: z.factors,
    projection: scope.take(projection.values),
    loadings: await takeShaped(scope, loadings),
    whitening: await takeShaped(scope, whitening),
    rotation: await takeShaped(scope, transposed(rotation)),
  };
}
