// Principal components and classical scaling of regions, from matrices of regions × regions.
import { indicesWhere } from "../data/arrays.ts";
import { CytosolError } from "../data/errors.ts";
import { block, copyOf, type Dense, dense, transposed } from "../engine/numerics/dense.ts";
import { symmetricEigen } from "../engine/numerics/eigen.ts";
import { largestEigenpairs } from "../engine/numerics/lanczos.ts";
import { addProduct, multiply } from "../engine/numerics/product.ts";
import { aside, inSteps } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import { center, correctedVariances, type Moments, momentsOf, pickGenes, subtract, type Unwanted } from "./values.ts";

/** Up to this many rows for each eigenpair wanted, all are computed. Beyond, Lanczos gives the leading ones to 1e-7. */
const ROWS_PER_PAIR = 50;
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
  if (size <= ROWS_PER_PAIR * count) {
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

/** Rows in a strip of a Gram matrix. */
const STRIP = 64;

/** A A', of which only the strips from the diagonal on are multiplied out. */
export async function gramOf(scope: Scope, matrix: Dense): Promise<Dense> {
  const { rows: size, columns } = matrix;
  const gram = dense(scope.f64(size * size), size, size);
  await inSteps(scope, size, STRIP, (from, to) =>
    addProduct(scope, block(gram, [from, to], [from, size]), [
      block(matrix, [from, to], [0, columns]),
      transposed(block(matrix, [from, size], [0, columns])),
    ]),
  );
  scope.call("mirrorUpper", { a: gram.values, size });
  return gram;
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

/**
 * Of the `top` genes that vary most, centred and not scaled. There are fewer components where the rank is lower.
 * With `less`, they are those of the corrected values; `means` are the uncorrected ones.
 */
export async function principalComponents(
  scope: Scope,
  values: Dense,
  { top, components }: { top: number; components: number },
  less?: Unwanted & { means: Float64Array },
): Promise<PrincipalComponents> {
  const variances = less
    ? await correctedVariances(scope, values, less.means, less)
    : (await momentsOf(scope, values)).variances;
  const least = variances.toSorted()[Math.max(0, variances.length - top)];
  const genes = indicesWhere(variances.length, (gene) => variances[gene] > 0 && variances[gene] >= least)
    .sort((a, b) => variances[b] - variances[a] || a - b)
    .slice(0, top)
    .sort();
  requireSpread(scope, genes.length);
  const chosen = await pickGenes(scope, values, genes);
  if (less) {
    const effects = await pickGenes(scope, await copyOf(scope, less.effects), genes);
    await aside(scope, () => subtract(scope, chosen, { ...less, effects }));
  }
  const moments = await center(scope, chosen);
  const gram = await aside(scope, () => gramOf(scope, chosen));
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
  const scratch = scope.perThread(Float64Array, nGenes);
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
