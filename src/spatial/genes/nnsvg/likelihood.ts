import { range } from "../../../data/arrays.ts";
import type { Matrix } from "../../../data/matrix.ts";
import { forEachGeneBlock } from "../../../engine/gene-blocks.ts";
import { rangeOf } from "../../../engine/numerics/steps.ts";
import type { Scope } from "../../../engine/scope.ts";
import type { Process } from "./process.ts";

/** A gene without the process. A deviance is -2 × a log-likelihood. */
export interface LinearFit {
  mean: number;
  totalSquares: number;
  residualSquares: number;
  deviance: number;
}

export interface Likelihoods {
  linear: LinearFit[];
  /**
   * For each (α, φ) in `parameters`, and `nGenes` genes from that point's first on: the deviance, and then σ².
   * Both are NaN where a Cholesky factorisation fails.
   */
  at(parameters: Float64Array, firstGenes: readonly number[], nGenes?: number): Promise<Float64Array>;
}

/** Loads the matrix's genes densely. `design` has orthonormal rows, with a value for each spot of the process. */
export async function loadLikelihoods(
  scope: Scope,
  matrix: Matrix,
  { cells, size, sets, pairs, distances }: Process,
  design: Float64Array,
): Promise<Likelihoods> {
  const [nSpots, nDistances] = [cells.length, distances.length];
  const rank = design.length / nSpots;
  const genes = { nSpots, rank, basis: scope.put(design), residuals: scope.f64(matrix.nGenes * nSpots) };
  const places = new Int32Array(matrix.nCells).fill(-1);
  for (const [place, cell] of cells.entries()) places[cell] = place;
  const summaries = scope.f64(4 * matrix.nGenes);
  await forEachGeneBlock(scope, matrix, "nnSvgResiduals", { ...genes, summaries, places: scope.put(places) });
  const linear = Array.from(range(0, matrix.nGenes), (gene) => {
    const [mean, totalSquares, residualSquares, deviance] = summaries.view().subarray(4 * gene, 4 * gene + 4);
    return { mean, totalSquares, residualSquares, deviance };
  });

  const process = { size, nDistances, sets: scope.put(sets), pairs: scope.put(pairs), distances: scope.put(distances) };
  const scratch = scope.perThread(Float64Array, scope.call("nnSvgScratchLength", { nSpots, size, nDistances, rank }));
  const at: Likelihoods["at"] = (parameters, firstGenes, nGenes = 1) =>
    scope.temporary(async () => {
      const out = scope.f64(2 * firstGenes.length * nGenes);
      const points = { parameters: scope.put(parameters), firstGenes: scope.putAs(Int32Array, firstGenes) };
      const chunks = rangeOf(firstGenes.length, nSpots * size * (2 * size + nGenes));
      await scope.parallel("nnSvgDeviances", chunks, { ...genes, ...process, ...points, nGenes, scratch, out });
      return scope.take(out);
    });
  return { linear, at };
}
