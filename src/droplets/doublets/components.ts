// Principal components of a pool, by subspace iteration (Halko, Martinsson and Tropp 2011).
// Only a few are needed, many times over, and the exact genes × genes product that `pca` builds
// would take longer than all the rest. A few passes settle the components that stand out; the others are noise, and
// any directions in it serve as well.
import { Embedding } from "../../data/embedding.ts";
import type { Matrix } from "../../data/matrix.ts";
import { dense, transposed } from "../../engine/numerics/dense.ts";
import { symmetricEigen } from "../../engine/numerics/eigen.ts";
import { multiply } from "../../engine/numerics/product.ts";
import { aside, inSteps, summedAnew } from "../../engine/numerics/steps.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { geneMoments } from "../../preprocess/gene-moments.ts";
import { allMembers, buildPool, normalizePool, type Pool } from "./pool.ts";

/** Repeated in assembly/doublets/components.ts. */
const BAND = 32;
const SPARE_VECTORS = 8;
/** Scaled genes have a flatter spectrum than logs, and so take longer to settle. */
const PASSES = { logs: 6, scaled: 12 };
/** As in `pca`. */
const CLIP = 10;
/** Of a larger pool, evenly spaced members give the axes. */
const MAX_FITTED = 16_000;
const MEMBERS_PER_CALL = 512;

function allocate(scope: Scope, pool: Pool, dims: number) {
  const { nGenes, nMembers } = pool;
  const width = BAND * Math.ceil((dims + SPARE_VECTORS) / BAND);
  const stride = Math.ceil(nMembers / MAX_FITTED);
  return {
    ...pool,
    width,
    stride,
    count: Math.min(width, nGenes),
    fitted: { count: Math.ceil(nMembers / stride), chunkSize: MEMBERS_PER_CALL },
    means: scope.f64(nGenes),
    basis: scope.f32(nGenes * width),
    center: scope.f32(width),
    scores: scope.perThread(Float32Array, width),
    sums: scope.perThread(Float32Array, nGenes * width),
  };
}

/** The leading axes, one vector of genes after another. */
async function findAxes(
  scope: Scope,
  run: ReturnType<typeof allocate>,
  passes: number,
  seed: number,
): Promise<Span<Float64Array>> {
  const { count, nGenes } = run;
  const [vectors, product] = [scope.f64(count * nGenes), scope.f64(count * nGenes)];
  scope.call("fillNormal", { from: 0, to: product.length, stream: stream(seed, "doublet components"), out: product });
  await inSteps(scope, passes, 1, () => {
    vectors.view().set(product.view());
    for (let at = 0; at < count; at++) scope.call("orthonormalize", { basis: vectors, count: at, length: nGenes });
    scope.call("layOutBasis", { ...run, vectors });
    return scope.parallel("poolCovarianceProduct", run.fitted, { ...run, product: summedAnew(scope, product) });
  });
  return aside(scope, async () => {
    const basis = dense(vectors, count, nGenes);
    const rotation = await symmetricEigen(
      scope,
      await multiply(scope, basis, transposed(dense(product, count, nGenes))),
    );
    return (await multiply(scope, rotation.vectors, basis)).values;
  });
}

function componentsOf(scope: Scope, pool: Pool, wanted: number, passes: number, seed: number): Promise<Embedding> {
  const dims = Math.min(wanted, pool.nGenes, pool.nMembers - 1);
  return scope.temporary(async () => {
    const run = allocate(scope, pool, dims);
    await aside(scope, () => scope.parallel("sumPoolGenes", run.fitted, { ...run, sums: scope.summed(run.means) }));
    scope.call("scale", { x: run.means, factor: 1 / run.fitted.count, length: pool.nGenes });
    const vectors = await scope.control.part(0, 0.9, () => findAxes(scope, run, passes, seed));
    scope.call("layOutBasis", { ...run, vectors });
    const out = scope.f32(pool.nMembers * dims);
    await scope.control.part(0.9, 1, () => scope.parallel("projectPool", allMembers(pool, 4), { ...run, dims, out }));
    return new Embedding(scope.take(out), dims);
  });
}

/** Normalises a pool of counts in place, and gives each member's scores on up to `dims` centred, unscaled components. */
export async function poolComponents(scope: Scope, pool: Pool, dims: number, seed: number): Promise<Embedding> {
  await normalizePool(scope, pool);
  return componentsOf(scope, pool, dims, PASSES.logs, seed);
}

/** The components of logs whose genes are scaled and clipped as by `pca`. */
export async function scaledComponents(scope: Scope, logs: Matrix, dims: number, seed: number): Promise<Embedding> {
  const { means, variances } = await aside(scope, () => geneMoments(scope, logs));
  const pool = await aside(scope, () => buildPool(scope, logs, [], seed));
  const deviations = scope.put(variances.view().map(Math.sqrt));
  await aside(scope, () =>
    scope.parallel("scalePool", allMembers(pool, 4), { ...pool, means, deviations, clip: CLIP }),
  );
  return componentsOf(scope, pool, dims, PASSES.scaled, seed);
}
