import { range } from "../../data/arrays.ts";
import type { Embedding } from "../../data/embedding.ts";
import { none } from "../../engine/arguments.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Links } from "./algebra.ts";
import { pearsonOf, type Values } from "./values.ts";

const GENES_PER_CALL = 16;

export const putPoints = (scope: Scope, { values, length, dims }: Embedding): Dense =>
  dense(scope.putAs(Float64Array, values), length, dims);

/** For each centred gene g: a row B'g of `products`, and (g'g, g'Ag, |U'g|²) in `squares`. B and U must be centred. */
export async function geneProducts(
  scope: Scope,
  values: Values,
  links: Links,
  basis: Dense,
  whitened?: Dense<Float32Array>,
) {
  const { nCells, nGenes } = values.matrix;
  const [products, squares] = [scope.f64(nGenes * basis.columns), scope.f64(3 * nGenes)];
  const width = whitened?.columns ?? 0;
  const args = {
    ...links,
    pearson: await pearsonOf(scope, values),
    everySpot: scope.put(range(0, nCells)),
    basis: basis.values,
    nColumns: basis.columns,
    whitened: whitened?.values ?? none,
    width,
    dense: scope.perThread(Float64Array, nCells),
    sums: scope.perThread(Float32Array, width),
    products,
    squares,
  };
  await forEachGeneBlock(scope, values.matrix, "spacoGeneProducts", args, { genesPerCall: GENES_PER_CALL });
  return { products: dense(products, nGenes, basis.columns), squares: scope.take(squares) };
}
