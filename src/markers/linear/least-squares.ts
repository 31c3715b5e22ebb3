import { indicesWhere } from "../../data/arrays.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import { copyOf, dense, transposed } from "../../engine/numerics/dense.ts";
import { orthonormalBasis, qr } from "../../engine/numerics/qr.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { contrastAxes, type FactoredDesign } from "./design.ts";

export interface GeneTests {
  means: Float64Array;
  /** Contrasts × genes. */
  effects: Float64Array;
  statistic: Float64Array;
  logP: Float64Array;
}

/** About what a p-value costs, in multiplications. */
const TAIL_WORK = 300;

/** The sums of assembly/markers/linear-model.ts. */
async function fitGenes(scope: Scope, matrix: Matrix, { basis, rank }: FactoredDesign) {
  const { control } = scope;
  const { nCells, nGenes } = matrix;
  const width = rank + (rank % 2);
  const fit = { width, sums: scope.f64(nGenes * (width + 2)), residuals: scope.f64(nGenes) };
  const padded = scope.f64(width * nCells);
  padded.view().set(basis.values.view());
  const { values: byCell } = await copyOf(scope, transposed(dense(padded, width, nCells)));
  await control.part(0, 0.9, () =>
    forEachCellBlock(scope, matrix, "sumProjections", { basis: byCell, width, sums: scope.summed(fit.sums) }),
  );
  await aside(scope, () => scope.parallel("subtractProjections", rangeOf(nGenes, width), fit));

  const residuals = fit.residuals.view();
  const which = indicesWhere(nGenes, (gene) => Number.isNaN(residuals[gene]));
  if (which.length === 0) return fit;
  const scratch = scope.perThread(Float64Array, rank + nCells);
  const args = { ...fit, which: scope.put(which), basis: basis.values, rank, scratch };
  const genesPerCall = rangeOf(which.length, rank * nCells).chunkSize;
  await control.part(0.9, 1, () =>
    forEachGeneBlock(scope, matrix.selectGenes(which), "refitGenes", args, { genesPerCall }),
  );
  return fit;
}

/** Fits every gene on a design of full rank, and tests that its contrasts are all 0. */
export async function testGenes(
  scope: Scope,
  matrix: Matrix,
  design: FactoredDesign,
  contrasts: readonly Float64Array[],
): Promise<GeneTests> {
  const { nCells, nGenes } = matrix;
  const axes = await contrastAxes(scope, design, contrasts);
  const tested = await aside(scope, async () => orthonormalBasis(scope, await qr(scope, transposed(axes))));
  const fit = await scope.control.part(0, 0.9, () => fitGenes(scope, matrix, design));
  const [means, effects, statistic, logP] = [1, axes.rows, 1, 1].map((rows) => scope.f64(rows * nGenes));
  await scope.control.part(0.9, 1, () =>
    scope.parallel("testContrasts", rangeOf(nGenes, TAIL_WORK + axes.values.length), {
      ...{ ...fit, nCells, nGenes, means, effects, statistic, logP },
      ...{ rank: design.rank, axes: axes.values, nAxes: axes.rows, tested: tested.values, nTested: tested.rows },
    }),
  );
  return {
    means: scope.take(means),
    effects: scope.take(effects),
    statistic: scope.take(statistic),
    logP: scope.take(logP),
  };
}
