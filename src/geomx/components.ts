// Principal components and classical scaling of regions, from matrices of regions × regions.
import { indicesWhere } from "../data/arrays.ts";
import { CytosolError } from "../data/errors.ts";
import { copyOf, type Dense, dense, transposed } from "../engine/numerics/dense.ts";
import { symmetricEigen } from "../engine/numerics/eigen.ts";
import { largestEigenpairs } from "../engine/numerics/lanczos.ts";
import { addProduct, multiply } from "../engine/numerics/product.ts";
import { aside } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import { center, type Moments, momentsOf, pickGenes } from "./values.ts";

/** Up to this size every eigenpair is computed, to the last digits. Beyond, Lanczos gives the leading ones to 1e-7. */
const MAX_DIRECT = 400;
/** An eigenvalue below this share of the largest is rounding. */
const NEGLIGIBLE = 1e-12;

export const TOP_GENES = 500;

/** The sign that makes a vector's largest element positive. */
function signOf(vector: Float64Array): number {
  return vector.reduce((most, value) => (Math.abs(value) > Math.abs(most) ? value : most), 0) < 0 ? -1 : 1;
}

const rowOf = ({ values, columns }: Dense, row: number) => values.slice(row * columns, (row + 1) * columns);

/** Up to `count` eigenpairs with positive values, largest first. Each vector is a row whose largest element is positive. */
export async function leadingEigenpairs(scope: Scope, matrix: Dense, count: number) {
  const size = matrix.rows;
  let values: Float64Array;
  let vectors: Dense["values"];
  if (size <= MAX_DIRECT) {
    const all = await symmetricEigen(scope, matrix);
    [values, vectors] = [scope.take(all.values).slice(0, count), all.vectors.values];
  } else {
    const times = (x: Dense["values"], y: Dense["values"]) =>
      addProduct(scope, dense(y, 1, size), [dense(x, 1, size), matrix]);
    ({ values, vectors } = await largestEigenpairs(scope, { size, multiply: times }, Math.min(count, size)));
  }
  const rank = values.filter((value) => value > Math.max(NEGLIGIBLE * values[0], NEGLIGIBLE * NEGLIGIBLE)).length;
  const leading = dense(vectors.slice(0, rank * size), rank, size);
  for (let row = 0; row < rank; row++) {
    const x = rowOf(leading, row);
    scope.call("scale", { x, factor: signOf(x.view()), length: size });
  }
  return { values: values.slice(0, rank), vectors: leading };
}

export interface Components {
  /** Regions × components. */
  scores: Dense;
  /** Each component's sum of squares. */
  squares: Float64Array;
}

export interface PrincipalComponents extends Components, Moments {
  /** The genes used, ascending, which the moments and loadings follow. */
  genes: Int32Array;
  /** Genes × components. */
  loadings: Dense;
}

function requireSpread(scope: Scope, count: number): void {
  if (count === 0)
    throw new CytosolError("BAD_DATA", `${scope.control.step}: no gene varies between the regions. Check the counts.`);
}

/** Of the `top` genes that vary most, centred and not scaled. There are fewer components where the rank is lower. */
export async function principalComponents(
  scope: Scope,
  values: Dense,
  { top, components }: { top: number; components: number },
): Promise<PrincipalComponents> {
  const { variances } = await momentsOf(scope, values);
  const least = variances.toSorted()[Math.max(0, variances.length - top)];
  const genes = indicesWhere(variances.length, (gene) => variances[gene] > 0 && variances[gene] >= least)
    .sort((a, b) => variances[b] - variances[a] || a - b)
    .slice(0, top)
    .sort();
  requireSpread(scope, genes.length);
  const chosen = await pickGenes(scope, values, genes);
  const moments = await center(scope, chosen);
  const gram = await aside(scope, () => multiply(scope, chosen, transposed(chosen)));
  const { values: squares, vectors } = await leadingEigenpairs(scope, gram, components);
  const loadings = await aside(scope, () => multiply(scope, vectors, chosen));
  for (const [component, square] of squares.entries()) {
    const x = rowOf(loadings, component);
    const length = signOf(x.view()) * Math.sqrt(square);
    scope.call("scale", { x, factor: 1 / length, length: genes.length });
    scope.call("scale", { x: rowOf(vectors, component), factor: length, length: values.rows });
  }
  const scores = await copyOf(scope, transposed(vectors));
  return { ...moments, genes, squares, scores, loadings: await copyOf(scope, transposed(loadings)) };
}

/** Regions in a chunk: they share each pass over another region's values. */
const REGIONS_PER_CHUNK = 4;

/** Classical scaling of limma's leading fold changes. `total` is the sum of all eigenvalues. */
export async function leadingCoordinates(
  scope: Scope,
  { values, rows: nRegions, columns: nGenes }: Dense,
  { top, components }: { top: number; components: number },
): Promise<Components & { total: number }> {
  const out = scope.f64(nRegions * nRegions);
  const scratch = scope.perThread(Float64Array, nGenes + 2);
  const args = { values, nRegions, nGenes, top: Math.min(top, nGenes), scratch, out };
  const range = { count: nRegions, chunkSize: REGIONS_PER_CHUNK };
  await scope.control.part(0, 0.9, () => scope.parallel("leadingDistances", range, args));

  scope.call("scale", { x: out, factor: -0.5, length: out.length });
  await center(scope, dense(out, nRegions, nRegions));
  const products = await copyOf(scope, transposed(dense(out, nRegions, nRegions)));
  await center(scope, products);
  const total = products.values.view().reduce((sum, value, at) => (at % (nRegions + 1) === 0 ? sum + value : sum), 0);
  const { values: squares, vectors } = await scope.control.part(0.9, 1, () =>
    leadingEigenpairs(scope, products, components),
  );
  requireSpread(scope, squares.length);
  for (const [component, square] of squares.entries())
    scope.call("scale", { x: rowOf(vectors, component), factor: Math.sqrt(square), length: nRegions });
  return { squares, total, scores: await copyOf(scope, transposed(vectors)) };
}
