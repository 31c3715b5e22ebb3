// Counts of samples, which are few enough to hold densely as 64-bit floats.
import { gather, indicesWhere } from "../../data/arrays.ts";
import { CytosolError } from "../../data/errors.ts";
import { listSome, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";

export interface Counts {
  /** Genes × samples, stored by rows. */
  readonly matrix: Dense;
  readonly nGenes: number;
  readonly nSamples: number;
  /** Each sample's total: its library size. */
  readonly sizes: Float64Array;
  readonly geneTotals: Float64Array;
}

/** Counts, logs and weights of this many values fit into the workspace together. */
const MAX_VALUES = 2 ** 27;

export async function withTotals(scope: Scope, matrix: Dense): Promise<Counts> {
  const { values: counts, rows: nGenes, columns: nSamples } = matrix;
  const [geneTotals, sizes] = [scope.f64(nGenes), scope.f64(nSamples)];
  await aside(scope, async () => {
    await scope.parallel("sumEachGene", rangeOf(nGenes, nSamples), { counts, nSamples, out: geneTotals });
    await scope.parallel("librarySizes", { count: nSamples, chunkSize: 32 }, { counts, nGenes, nSamples, out: sizes });
  });
  return { matrix, nGenes, nSamples, sizes: scope.take(sizes), geneTotals: scope.take(geneTotals) };
}

/** A matrix whose cells are samples. One without counts is refused, by its name in `names`. */
export async function putCounts(scope: Scope, matrix: Matrix, names: readonly string[]): Promise<Counts> {
  const { step } = scope.control;
  const { nCells, nGenes } = matrix;
  if (nCells * nGenes > MAX_VALUES) {
    throw new CytosolError(
      "BAD_DATA",
      `${step} is for samples, and ${plural(nCells, "cell")} × ${plural(nGenes, "gene")} are too many. Sum the cells with pseudobulk first.`,
    );
  }
  const out = scope.f64(nGenes * nCells);
  await aside(scope, () => forEachGeneBlock(scope, matrix, "densifyGenes", { out }));
  const counts = await withTotals(scope, dense(out, nGenes, nCells));
  const empty = Array.from(
    indicesWhere(nCells, (sample) => counts.sizes[sample] === 0),
    (sample) => names[sample],
  );
  if (empty.length === 0) return counts;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: there are no counts in ${listSome(empty)}. Remove empty samples with filterCells.`,
  );
}

/** Only these genes, with the library sizes counted anew. */
export function pickGenes(scope: Scope, { matrix, nSamples }: Counts, genes: Int32Array): Promise<Counts> {
  return withTotals(scope, dense(scope.put(gather(matrix.values.view(), genes, nSamples)), genes.length, nSamples));
}
