// Regions are few, so their values are held densely as 64-bit floats: regions × genes, stored by rows.
import { range } from "../data/arrays.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { plural } from "../data/format.ts";
import { type Block, Matrix, type MatrixKind, Storage } from "../data/matrix.ts";
import { Key, requireDataset, requireLayer } from "../data/require.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { copyOf, type Dense, dense } from "../engine/numerics/dense.ts";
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

/** Layers of regions are dense as a rule, and then their rows need no decoding. */
function copyRows({ storage, cellPicks, genePicks, nCells, nGenes }: Matrix, out: Float64Array): void {
  for (let region = 0; region < nCells; region++) {
    const stored = cellPicks?.[region] ?? region;
    const block = storage.blockOf(stored);
    const start = (stored - storage.starts[block]) * storage.nGenes;
    const row = storage.blocks[block].values.subarray(start, start + storage.nGenes);
    if (!genePicks) out.set(row, region * nGenes);
    else for (let gene = 0; gene < nGenes; gene++) out[region * nGenes + gene] = row[genePicks[gene]] ?? 0;
  }
}

export async function putValues(scope: Scope, matrix: Matrix): Promise<Dense> {
  const { nCells, nGenes, storage, logNormalization } = matrix;
  const isPlain = !logNormalization && storage.blocks.every((block) => !block.genes);
  const out = isPlain ? scope.reserve(Float64Array, nCells * nGenes) : scope.f64(nCells * nGenes);
  if (isPlain) copyRows(matrix, out.view());
  else await aside(scope, () => forEachCellBlock(scope, matrix, "densifyRegions", { out }));
  return dense(out, nCells, nGenes);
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

function toVariances(squares: Float64Array, means: Float64Array, count: number): Float64Array {
  return means.map((mean, gene) => {
    const noise = ROUNDING * Math.max(1, Math.abs(mean));
    return squares[gene] > count * noise * noise ? squares[gene] / (count - 1) : 0;
  });
}

/** Of each gene, over some of the regions or all. */
export function momentsOf(scope: Scope, matrix: Dense, regions = range(0, matrix.rows)): Promise<Moments> {
  const { values, columns: nGenes } = matrix;
  const count = regions.length;
  return scope.temporary(async () => {
    const [sums, squares] = [scope.f64(nGenes + 1), scope.f64(nGenes + 1)];
    const args = { values, nGenes, members: scope.put(regions), count, means: sums, squares };
    await aside(scope, () => scope.parallel("regionMoments", rangeOf(Math.ceil(nGenes / 2), 8 * count), args));
    const means = scope.take(sums.slice(0, nGenes));
    return { means, variances: toVariances(squares.view(), means, count) };
  });
}

/** The corrected values are Y - factors × effects. */
export interface Unwanted {
  /** W, regions × k. */
  factors: Dense;
  /** α, k × genes. */
  effects: Dense;
}

export function subtract(scope: Scope, values: Dense, { factors, effects }: Unwanted): Promise<void> {
  return addProduct(scope, values, [factors, effects], -1);
}

/** The genes' variances after a correction that is not carried out. `means` are those before it. */
export function correctedVariances(scope: Scope, matrix: Dense, means: Float64Array, unwanted: Unwanted) {
  const { values, rows: nRegions, columns: nGenes } = matrix;
  return scope.temporary(async () => {
    const [factors, effects] = [await copyOf(scope, unwanted.factors), await copyOf(scope, unwanted.effects)];
    await center(scope, factors);
    const { columns: k } = factors;
    const squares = scope.f64(nGenes + 8);
    const args = {
      values,
      nRegions,
      nGenes,
      centers: scope.put(means),
      factors: factors.values,
      effects: effects.values,
    };
    const blocks = { count: Math.ceil(nGenes / 8), chunkSize: 128 };
    await aside(scope, () => scope.parallel("correctedSquares", blocks, { ...args, k, squares }));
    return toVariances(squares.view(), means, nRegions);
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

/** The relative log expression, each value less its gene's median, as five numbers a region: see `regionBoxes`. */
export async function relativeLogBoxes(scope: Scope, matrix: Matrix): Promise<Float64Array> {
  const { values, rows: nRegions, columns: nGenes } = await putValues(scope, matrix);
  const [centers, out] = [scope.f64(nGenes), scope.f64(5 * nRegions)];
  const args = { values, nGenes, scratch: scope.perThread(Float64Array, Math.max(nRegions, nGenes)) };
  await scope.control.part(0, 0.4, () =>
    scope.parallel("geneMedians", rangeOf(nGenes, 10 * nRegions), { ...args, nRegions, out: centers }),
  );
  await scope.control.part(0.4, 1, () =>
    scope.parallel("regionBoxes", rangeOf(nRegions, 30 * nGenes), { ...args, centers, out }),
  );
  return scope.take(out);
}
