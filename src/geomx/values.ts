// Regions are few, so their values are held densely as 64-bit floats: regions × genes, stored by rows.
import { range } from "../data/arrays.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { plural } from "../data/format.ts";
import { type Block, Matrix, type MatrixKind, Storage } from "../data/matrix.ts";
import { Key, requireDataset, requireLayer } from "../data/require.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { type Dense, dense } from "../engine/numerics/dense.ts";
import { addProduct } from "../engine/numerics/product.ts";
import { aside, rangeOf } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";

/** The layers that `readGeoMx` and `removeBatchEffects` add. */
export const LOG_CPM = "logCpm";
export const CORRECTED = "corrected";

/** Several copies of this many values fit into the workspace, and so do several of regions × regions. */
const MAX_VALUES = 100_000_000;
const MAX_REGIONS = 8000;
const VALUES_PER_BLOCK = 1 << 20;

/** The layer that a step starts from when it is given none. */
export function defaultLayer(step: string, data: Dataset, { corrected = false } = {}): string {
  requireDataset(step, data);
  const name = [...(corrected ? [CORRECTED] : []), Key.normalized, LOG_CPM].find((own) => own in data.layers);
  if (name) return name;
  throw new CytosolError("MISSING_STEP", `${step} needs log expression: call normalizeRegions first.`);
}

export function requireRegions(step: string, data: Dataset, layer: string, kind: MatrixKind, least = 1): Matrix {
  const matrix = requireLayer(step, data, layer, kind);
  const { nCells, nGenes } = matrix;
  if (nCells < least) {
    throw new CytosolError(
      "BAD_DATA",
      `${step} needs at least ${plural(least, "region")}, but the data has ${nCells}. Keep more regions.`,
    );
  }
  if (nCells <= MAX_REGIONS && nCells * nGenes <= MAX_VALUES) return matrix;
  throw new CytosolError(
    "BAD_DATA",
    `${step} is for regions or samples, and ${plural(nCells, "cell")} × ${plural(nGenes, "gene")} are too many. Sum the cells with pseudobulk first, or select fewer genes.`,
  );
}

export async function putValues(scope: Scope, matrix: Matrix): Promise<Dense> {
  const out = scope.f64(matrix.nCells * matrix.nGenes);
  await aside(scope, () => forEachCellBlock(scope, matrix, "densifyRegions", { out }));
  return dense(out, matrix.nCells, matrix.nGenes);
}

/** The values must be finite. */
export function takeValues(scope: Scope, { values, rows, columns }: Dense, kind: MatrixKind): Matrix {
  const step = Math.ceil(VALUES_PER_BLOCK / columns);
  const blocks: Block[] = [];
  for (let first = 0; first < rows; first += step) {
    const nCells = Math.min(step, rows - first);
    blocks.push({ nCells, values: scope.take(values.slice(first * columns, (first + nCells) * columns)) });
  }
  return new Matrix(new Storage(blocks, columns), { kind });
}

export async function pickGenes(scope: Scope, { values, rows, columns }: Dense, genes: Int32Array): Promise<Dense> {
  const count = genes.length;
  const out = scope.reserve(Float64Array, rows * count);
  const args = { values, nGenes: columns, picks: scope.put(genes), count, out };
  await aside(scope, () => scope.parallel("pickRegionGenes", rangeOf(rows, count), args));
  return dense(out, rows, count);
}

export interface Moments {
  means: Float64Array;
  /** Exactly 0 for a gene that is constant but for rounding. */
  variances: Float64Array;
}

/** A deviation below this share of a gene's mean, or of 1, is rounding. */
const ROUNDING = 1e-10;

/** Of each gene, over some of the regions or all. */
export function momentsOf(scope: Scope, matrix: Dense, regions = range(0, matrix.rows)): Promise<Moments> {
  const { values, columns: nGenes } = matrix;
  const count = regions.length;
  return scope.temporary(async () => {
    const [sums, squares] = [scope.f64(nGenes + 1), scope.f64(nGenes + 1)];
    const args = { values, nGenes, members: scope.put(regions), count, means: sums, squares };
    await aside(scope, () => scope.parallel("regionMoments", rangeOf(Math.ceil(nGenes / 2), 8 * count), args));
    const means = scope.take(sums.slice(0, nGenes));
    const variances = scope.take(squares.slice(0, nGenes)).map((square, gene) => {
      const noise = ROUNDING * Math.max(1, Math.abs(means[gene]));
      return square > count * noise * noise ? square / (count - 1) : 0;
    });
    return { means, variances };
  });
}

/** Subtracts each gene's mean. */
export async function center(scope: Scope, matrix: Dense): Promise<Moments> {
  const { rows, columns } = matrix;
  const moments = await momentsOf(scope, matrix);
  const ones = dense(scope.put(new Float64Array(rows).fill(1)), rows, 1);
  await aside(scope, () => addProduct(scope, matrix, [ones, dense(scope.put(moments.means), 1, columns)], -1));
  return moments;
}

/** Five numbers a region, of its values less their genes' `centers`: whisker, hinge, median, hinge and whisker. */
export async function boxesOf(scope: Scope, { values, rows, columns: nGenes }: Dense, centers: Float64Array) {
  const out = scope.f64(5 * rows);
  const args = { values, nGenes, centers: scope.put(centers), scratch: scope.perThread(Float64Array, nGenes), out };
  await scope.parallel("regionBoxes", rangeOf(rows, 30 * nGenes), args);
  return scope.take(out);
}

/** The boxes of the relative log expression: each value less its gene's median. */
export async function relativeLogBoxes(scope: Scope, matrix: Matrix): Promise<Float64Array> {
  const logs = await putValues(scope, matrix);
  const { values, rows: nRegions, columns: nGenes } = logs;
  const out = scope.f64(nGenes);
  const args = { values, nRegions, nGenes, scratch: scope.perThread(Float64Array, nRegions), out };
  await scope.control.part(0, 0.4, () => scope.parallel("geneMedians", rangeOf(nGenes, 10 * nRegions), args));
  return scope.control.part(0.4, 1, () => boxesOf(scope, logs, scope.take(out)));
}
