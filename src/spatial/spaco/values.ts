// The values that SPACO works on, and their standardised form, which is dense for one batch of spots at a time.
import { gather, range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Matrix } from "../../data/matrix.ts";
import { Key, requireDataset, requireLayer } from "../../data/require.ts";
import { none } from "../../engine/arguments.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import { block, type Dense, dense, transposed } from "../../engine/numerics/dense.ts";
import { addProduct } from "../../engine/numerics/product.ts";
import { aside, inSteps } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { pickModels, RESIDUALS, requireModel, usesResiduals } from "../../preprocess/sctransform/model.ts";
import { openPearson, type ResidualRule } from "../../preprocess/sctransform/pearson.ts";

const VALUES_PER_BATCH = 1 << 23;

export interface Values {
  matrix: Matrix;
  /** What turns the matrix, which then holds counts, into residuals. */
  residuals?: ResidualRule;
}

export function defaultLayer(step: string, data: Dataset): string {
  requireDataset(step, data);
  return usesResiduals(data) ? RESIDUALS : Key.normalized;
}

export function requireValues(step: string, data: Dataset, layer: string): Values {
  if (layer !== RESIDUALS || layer in data.layers) return { matrix: requireLayer(step, data, layer) };
  const { layer: counts, genes, totals, minVariance, clip } = requireModel(step, data);
  return { matrix: requireLayer(step, data, counts, "counts"), residuals: { genes, totals, minVariance, clip } };
}

/** False for a gene that `sctransform` left without a model. */
export const hasValues = ({ residuals }: Values, gene: number) => !residuals || residuals.genes.theta[gene] > 0;

export function pickGenes({ matrix, residuals }: Values, genes: Int32Array): Values {
  return {
    matrix: matrix.selectGenes(genes),
    residuals: residuals && { ...residuals, genes: pickModels(residuals.genes, genes) },
  };
}

export function pickSpots({ matrix, residuals }: Values, spots: Int32Array): Values {
  return {
    matrix: matrix.selectCells(spots),
    residuals: residuals && { ...residuals, totals: gather(residuals.totals, spots) },
  };
}

/** For the kernels' parameter `pearson`. */
export const pearsonOf = async (scope: Scope, { residuals }: Values) =>
  residuals ? (await openPearson(scope, residuals)).pearson : none;

/** Z, spots × genes. */
export interface Standardized {
  nSpots: number;
  nGenes: number;
  /** One over each gene's deviation, and 0 for a constant gene. */
  factors: Float64Array;
  /** Z itself, if it is small or was asked for. */
  whole?: Dense;
  forEachBatch(work: (batch: Dense, first: number) => Promise<void>): Promise<void>;
}

/** Without `scale` the values stay as they are. */
export async function standardize(
  scope: Scope,
  values: Values,
  { scale = true, hold = false } = {},
): Promise<Standardized> {
  const { nCells: nSpots, nGenes } = values.matrix;
  const [means, factors] = [scope.f64(nGenes), scope.put(new Float64Array(nGenes).fill(1))];
  async function densify(part: Values, measure = false): Promise<Dense> {
    const out = scope.reserve(Float64Array, part.matrix.nCells * nGenes);
    const args = { pearson: await pearsonOf(scope, part), measure, means, factors, out };
    await aside(scope, () => forEachGeneBlock(scope, part.matrix, "standardizeGenes", args));
    return transposed(dense(out, nGenes, part.matrix.nCells));
  }
  const whole = hold || nSpots * nGenes <= VALUES_PER_BATCH ? await densify(values, scale) : undefined;
  if (scale && !whole) {
    const args = {
      pearson: await pearsonOf(scope, values),
      dense: scope.perThread(Float64Array, nSpots),
      means,
      factors,
    };
    await aside(scope, () => forEachGeneBlock(scope, values.matrix, "standardizingFactors", args));
  }
  const forEachBatch: Standardized["forEachBatch"] = (work) =>
    whole
      ? work(whole, 0)
      : inSteps(scope, nSpots, VALUES_PER_BATCH / nGenes, (from, to) =>
          scope.temporary(async () => work(await densify(pickSpots(values, range(from, to))), from)),
        );
  return { nSpots, nGenes, factors: scope.take(factors), whole, forEachBatch };
}

/** Z × loadings. */
export async function projectSpots(scope: Scope, z: Standardized, loadings: Dense): Promise<Dense> {
  const { columns } = loadings;
  const out = scope.f64(z.nSpots * columns);
  await z.forEachBatch((batch, first) =>
    addProduct(scope, dense(out.slice(first * columns), batch.rows, columns), [batch, loadings]),
  );
  return dense(out, z.nSpots, columns);
}

/** `projectSpots` in 32 bits, with rows padded by zeros to a multiple of 4. */
export async function projectSingle(scope: Scope, z: Standardized, loadings: Dense): Promise<Dense<Float32Array>> {
  const single = (matrix: Dense) => ({ ...matrix, values: scope.putAs(Float32Array, matrix.values.view()) });
  const [width, narrowed] = [4 * Math.ceil(loadings.columns / 4), single(loadings)];
  const out = dense(scope.f32(z.nSpots * width), z.nSpots, width);
  await z.forEachBatch((batch, first) =>
    addProduct(scope, block(out, [first, first + batch.rows], [0, loadings.columns]), [single(batch), narrowed]),
  );
  return out;
}
