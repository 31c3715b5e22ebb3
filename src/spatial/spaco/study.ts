// What the gene test needs of the components. docs/spaco.md derives both p-values.
import { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Graph } from "../../data/graph.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import { symmetricEigen } from "../../engine/numerics/eigen.ts";
import { multiply } from "../../engine/numerics/product.ts";
import type { Scope } from "../../engine/scope.ts";
import { center, type Links, linkedSquares, putLinks, smooth, squaresOf, whitenBy } from "./algebra.ts";
import type { matchGenes, SpacoModel } from "./model.ts";
import { putPoints } from "./products.ts";
import { projectSingle, projectSpots, standardize } from "./values.ts";

export interface Study {
  graph: Graph;
  /**
   * Centred columns in groups that end at `ends`. First T, for the score. Then the patterns UP for components fitted
   * here, or for projected ones orthonormal bases of their neighbours' sums and of themselves.
   */
  basis: Embedding;
  ends: number[];
  /** The eigenvalues of T'T. */
  weights: Float64Array;
  /** For components fitted here: U, padded, and its true number of columns. */
  whitened?: Embedding;
  nPcs: number;
}

function joinColumns(parts: Dense[]) {
  const ends = parts.map((_, last) => parts.slice(0, last + 1).reduce((total, part) => total + part.columns, 0));
  const [{ rows }, width] = [parts[0], ends[parts.length - 1]];
  const joined = new Float64Array(rows * width);
  for (const [at, { values, columns }] of parts.entries()) {
    const view = values.view();
    for (let row = 0; row < rows; row++)
      joined.set(view.subarray(row * columns, (row + 1) * columns), row * width + ends[at] - columns);
  }
  return { basis: new Embedding(joined, width), ends };
}

/** T = LS, with the components S made orthonormal under L. */
async function scoreBasis(scope: Scope, links: Links, components: Dense) {
  const smoothed = await smooth(scope, links, components, 1 / components.rows);
  const basis = await whitenBy(scope, smoothed, await linkedSquares(scope, links, components));
  if (basis.columns === 0)
    throw new CytosolError(
      "BAD_DATA",
      `${scope.control.step}: the components are 0 in all these spots. Call spaco on them.`,
    );
  const weights = scope.take((await symmetricEigen(scope, await squaresOf(scope, basis))).values);
  return { weights, scoring: center(scope, basis) };
}

/** `fitted` are the model's genes, if it was fitted on these spots. */
export async function prepareStudy(
  scope: Scope,
  graph: Graph,
  embedding: Embedding,
  fitted: ReturnType<typeof matchGenes> | undefined,
): Promise<Study> {
  const { whitening, rotation } = embedding.model as SpacoModel;
  const [links, components] = [await putLinks(scope, graph), putPoints(scope, embedding)];
  const { weights, scoring } = await scoreBasis(scope, links, components);
  if (fitted && whitening && rotation) {
    const [z, axes] = [await standardize(scope, fitted.values), fitted.putRows(scope, whitening)];
    const turned = await multiply(scope, axes, dense(scope.put(rotation.values), axes.columns, embedding.dims));
    const [patterns, u] = [await projectSpots(scope, z, turned), await projectSingle(scope, z, axes)];
    const held = { whitened: new Embedding(scope.take(u.values), u.columns), nPcs: axes.columns };
    return { graph, weights, ...joinColumns([scoring, patterns]), ...held };
  }
  const orthonormal = async (x: Dense) => whitenBy(scope, center(scope, x), await squaresOf(scope, x));
  const own = await orthonormal(components);
  const around = await orthonormal(await smooth(scope, links, own, 0));
  return { graph, weights, ...joinColumns([scoring, around, own]), nPcs: 0 };
}
