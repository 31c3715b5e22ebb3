// MAST's hurdle test of one group against the other cells. assembly/markers/mast.ts has the formulas.
import { indicesWhere, mapRecord, range } from "../../data/arrays.ts";
import type { Column } from "../../data/column.ts";
import { Factor } from "../../data/factor.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { putHurdleDesign, sizeOf, type Terms } from "./design.ts";

/** In the order of `Status` in assembly/markers/mast.ts. */
const STATUSES = ["ok", "detection only", "not detected", "not converged"] as const;
export type HurdleStatus = (typeof STATUSES)[number];

/** Null fits grow with the square of the terms. Beyond this they are made for a band of genes at a time, and not kept. */
const MAX_NULL_BYTES = 2 ** 29;
/** Cells × numeric terms in one call of a kernel: some milliseconds. */
const WORK_PER_CALL = 1_000_000;

const PARTS = [
  "nDetected",
  "squares",
  "residual",
  "explained",
  "continuousEffect",
  "discreteEffect",
  "discreteStatistic",
] as const;
type Parts = Record<(typeof PARTS)[number], Span<Float64Array>>;

export interface HurdleModel {
  matrix: Matrix;
  terms: Terms;
  /** The fits without a group, which all groups share, of some ascending genes. */
  nulls?: { genes: Int32Array; fits: Float64Array };
}

const nullLength = (scope: Scope, terms: Terms) => scope.call("hurdleNullLength", { size: sizeOf(terms) });
const genesPerBand = (scope: Scope, terms: Terms) => Math.ceil(MAX_NULL_BYTES / (8 * nullLength(scope, terms)));

function callSize(terms: Terms) {
  const { nCells, numeric } = terms;
  const size = sizeOf(terms);
  const work = (numeric.length > 0 ? nCells * (numeric.length + 1) : 0) + size * size * size;
  return { genesPerCall: Math.min(256, Math.ceil(WORK_PER_CALL / work)) };
}

async function fitNulls(scope: Scope, { matrix, terms }: HurdleModel, genes: Int32Array): Promise<Span<Float64Array>> {
  const fits = scope.reserve(Float64Array, genes.length * nullLength(scope, terms));
  await scope.temporary(async () => {
    const { order, ...design } = putHurdleDesign(scope, terms, new Int32Array());
    const sorted = matrix.selectGenes(genes).selectCells(order);
    await forEachGeneBlock(scope, sorted, "fitHurdleNulls", { ...design, fits }, callSize(terms));
  });
  return fits;
}

/** The model with the null fits of these ascending genes, if there is room for them. */
export async function withNulls(scope: Scope, model: HurdleModel, genes: Int32Array): Promise<HurdleModel> {
  if (genes.length === 0 || genes.length > genesPerBand(scope, model.terms)) return model;
  const fits = await scope.temporary(async () => scope.take(await fitNulls(scope, model, genes)));
  return { ...model, nulls: { genes, fits } };
}

/** The null fits of these ascending genes, and each one's place among them. */
async function findNulls(scope: Scope, model: HurdleModel, genes: Int32Array) {
  const { nulls } = model;
  if (!nulls) return { fits: await fitNulls(scope, model, genes), fitOf: scope.put(range(0, genes.length)) };
  let place = 0;
  const places = genes.map((gene) => {
    place = nulls.genes.indexOf(gene, place);
    return place;
  });
  return { fits: scope.put(nulls.fits), fitOf: scope.put(places) };
}

async function fitParts(scope: Scope, model: HurdleModel, inside: Int32Array, genes: Int32Array): Promise<Parts> {
  const { control } = scope;
  const { matrix, terms } = model;
  // The fit is the same whichever side the indicator marks, and fastest if that is the smaller.
  const members = new Set(inside);
  const sign = 2 * inside.length <= terms.nCells ? 1 : -1;
  const marked = sign > 0 ? inside : indicesWhere(terms.nCells, (cell) => !members.has(cell));
  const { order, ...design } = putHurdleDesign(scope, terms, marked);
  const markedCells = matrix.selectCells(order.subarray(0, marked.length));
  const parts = Object.fromEntries(PARTS.map((name) => [name, scope.reserve(Float64Array, genes.length)])) as Parts;

  async function fitBand(from: number, to: number): Promise<void> {
    const band = genes.subarray(from, to);
    const share = model.nulls ? 0 : 0.7;
    const nulls = await control.part(0, share, () => findNulls(scope, model, band));
    const args = { ...design, ...nulls, sign, ...(mapRecord(parts, (span) => span.slice(from, to)) as Parts) };
    await control.part(share, 1, () =>
      forEachGeneBlock(scope, markedCells.selectGenes(band), "fitHurdleGroups", args, callSize(terms)),
    );
  }

  for (let from = 0, step = genesPerBand(scope, terms); from < genes.length; from += step) {
    const to = Math.min(genes.length, from + step);
    await control.part(from / genes.length, to / genes.length, () => scope.temporary(() => fitBand(from, to)));
  }
  return parts;
}

/** Tests the cells `inside` against the others. The prior of the variances is estimated from these ascending genes. */
export async function hurdleTest(
  scope: Scope,
  model: HurdleModel,
  inside: Int32Array,
  genes: Int32Array,
): Promise<Record<string, Column>> {
  const { length } = genes;
  const parts = await scope.control.part(0, 0.95, () => fitParts(scope, model, inside, genes));
  const { nDetected, squares, residual, explained, discreteStatistic, discreteEffect, continuousEffect } = parts;
  const priorSquares = await scope.submit("hurdlePriorSquares", {
    nDetected: scope.put(nDetected.view()),
    squares,
    nGenes: length,
  });
  const [statistic, pval, df, continuousStatistic] = Array.from({ length: 4 }, () => scope.f64(length));
  const status = scope.i32(length);
  const results = { statistic, pval, df, discreteStatistic, continuousStatistic };
  const args = { ...results, priorSquares, nDetected, residual, explained, status };
  await scope.control.part(0.95, 1, () => scope.parallel("hurdlePValues", { count: length, chunkSize: 4096 }, args));
  return {
    ...mapRecord({ ...results, discreteEffect, continuousEffect }, (span) => scope.take(span)),
    status: new Factor(scope.take(status), STATUSES),
  };
}
