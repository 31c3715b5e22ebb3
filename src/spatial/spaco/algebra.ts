// SPACO's matrix L = A / sum(A) + I / n, and products of tall matrices. For a standardised v, v'Lv is about 1 + Moran's I.
import { putUndirected } from "../../cluster/undirected.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Graph } from "../../data/graph.ts";
import { block, type Dense, dense, transposed } from "../../engine/numerics/dense.ts";
import { type Eigen, symmetricEigen } from "../../engine/numerics/eigen.ts";
import { multiply, PRODUCT_SCRATCH_BYTES } from "../../engine/numerics/product.ts";
import { aside, inSteps, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { asWeights } from "../graph/weights.ts";

/** An eigenvalue under this share of the largest is rounding. */
const NEGLIGIBLE = 1e-11;
const TILE = 96;
const ROWS_PER_CALL = 4096;
const VALUES_PER_BATCH = 1 << 22;

/** A / sum(A), symmetric. In a graph of distances, two spots have weight 1 if either lists the other. */
export async function putLinks(scope: Scope, graph: Graph) {
  const isDistance = graph.kind === "distance";
  const { edges } = await aside(scope, () => putUndirected(scope, asWeights(graph)));
  const length = edges.offsets.view()[graph.nNodes];
  if (isDistance) edges.weights.view().fill(1);
  const total = scope.call("sum", { x: edges.weights, length });
  if (!(total > 0))
    throw new CytosolError(
      "BAD_DATA",
      `${scope.control.step}: the graph links no two spots. Build it with findSpatialNeighbors.`,
    );
  scope.call("scale", { x: edges.weights, factor: 1 / total, length });
  return edges;
}

export type Links = Awaited<ReturnType<typeof putLinks>>;

/** Some rows of (A + `own` I) X, where X is stored by rows. `own` is 1 / n for L. */
export async function smooth(scope: Scope, links: Links, x: Dense, own: number, [first, end] = [0, x.rows]) {
  const { values, columns: width } = x;
  const out = scope.f64((end - first) * width);
  const args = { ...links, first, own, x: values, width, out };
  await aside(scope, () => scope.parallel("addNeighborRows", rangeOf(end - first, 8 * width), args));
  return dense(out, end - first, width);
}

/** C += factor × X'Y where that is symmetric, so that half is enough. X and Y are laid out alike. */
export async function addSymmetric(scope: Scope, c: Dense, pair: [Dense, Dense], factor = 1): Promise<void> {
  const [{ rows: size }, { rows, rowStep, columnStep }] = [c, pair[0]];
  const across = Math.ceil(size / TILE);
  const tile = 4 * Math.ceil(size / across / 4);
  await scope.temporary(() => {
    const scratch = scope.perThread(Uint8Array, PRODUCT_SCRATCH_BYTES);
    return inSteps(scope, rows, ROWS_PER_CALL, (from, to) => {
      const [x, y] = pair.map((factor) => block(factor, [from, to], [0, size]).values);
      const args = { tile, c: c.values, size, factor, x, y, rowStep, columnStep, rows: to - from, scratch };
      return scope.parallel("addUpperTiles", { count: Math.ceil(size / tile) ** 2, chunkSize: 1 }, args);
    });
  });
  const entries = c.values.view();
  for (let row = 1; row < size; row++)
    for (let column = 0; column < row; column++) entries[row * size + column] = entries[column * size + row];
}

export const squareZeros = (scope: Scope, size: number) => dense(scope.f64(size * size), size, size);

/** X'LX. */
export async function linkedSquares(scope: Scope, links: Links, x: Dense): Promise<Dense> {
  const result = squareZeros(scope, x.columns);
  await inSteps(scope, x.rows, VALUES_PER_BATCH / x.columns, (from, to) =>
    scope.temporary(async () => {
      const smoothed = await smooth(scope, links, x, 1 / x.rows, [from, to]);
      await addSymmetric(scope, result, [block(x, [from, to], [0, x.columns]), smoothed]);
    }),
  );
  return result;
}

export const squaresOf = (scope: Scope, x: Dense) => multiply(scope, transposed(x), x);

/** How many eigenvalues are above rounding. */
export function rankOf({ values }: Eigen): number {
  const all = values.view();
  return all.filter((value) => value > NEGLIGIBLE * all[0]).length;
}

export function scaleRows(scope: Scope, { values, rows, columns }: Dense, factorOf: (row: number) => number): void {
  for (let row = 0; row < rows; row++)
    scope.call("scale", { x: values.slice(row * columns), factor: factorOf(row), length: columns });
}

/** X G^(-1/2), up to a rotation, and without the directions in which G vanishes. With G = X'X it is orthonormal. */
export async function whitenBy(scope: Scope, x: Dense, gram: Dense): Promise<Dense> {
  const eigen = await symmetricEigen(scope, gram);
  const kept = block(eigen.vectors, [0, rankOf(eigen)], [0, gram.rows]);
  scaleRows(scope, kept, (row) => 1 / Math.sqrt(eigen.values.view()[row]));
  return multiply(scope, x, transposed(kept));
}

/** In place. */
export function center(scope: Scope, x: Dense): Dense {
  scope.call("centerSpotColumns", { x: x.values, nSpots: x.rows, width: x.columns, means: scope.f64(x.columns) });
  return x;
}
