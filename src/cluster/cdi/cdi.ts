import { isNumberArray } from "../../data/arrays.ts";
import { type Column, isColumn } from "../../data/column.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome } from "../../data/format.ts";
import { findGenes, type Selection } from "../../data/lookup.ts";
import { Matrix } from "../../data/matrix.ts";
import {
  checkOptions,
  integer,
  listOf,
  number,
  optional,
  Rule,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { median } from "../../data/order-statistics.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { chooseGenes, geneRules } from "./genes.ts";
import { groupCells, warnOfOddLabelings } from "./groups.ts";
import { batchesOf, cellColumn, columnRule, countsOf } from "./input.ts";
import { fitLabelings } from "./likelihoods.ts";
import { medianRatios } from "./size-factors.ts";

export interface CdiMatrixOptions extends ControlOptions {
  /** Ids, symbols or indices of the genes to fit. Default: the 500 that `cdiGenes` chooses. */
  genes?: Selection;
  /** A column of the cells, such as "nCounts", or a positive number for each. Default: those of `cdiSizeFactors`. */
  sizeFactors?: string | Column;
  /** A column of the cells, or a label for each. A gene that differs between a cluster's batches is fitted in each. */
  batch?: string | Column;
  /** It differs if the likelihood-ratio test's p-value is below this. Default 0.01. */
  maxPval?: number;
  /** Smaller groups of one cluster and batch are left out. Default 3; 1 scores every labeling on all cells. */
  minCells?: number;
}

export interface CdiOptions extends CdiMatrixOptions {
  /** The columns of the cells to compare. Default: those that `findClusters` added. */
  labelings?: readonly string[];
  /** Default "counts". */
  layer?: string;
}

/** One labeling's scores. Lower is better. */
export interface CdiRow {
  /** The labeling's name. */
  labeling: string;
  /** What comes before the number in a name such as "KMeans_k5" or "cluster_0.5", or else "". */
  method: string;
  /** Its number of clusters. */
  nClusters: number;
  /** Favours subtypes. */
  aic: number;
  /** Favours main types. */
  bic: number;
  /** The misfit, without a penalty. */
  negLogLikelihood: number;
  /** The pairs of gene and cluster in which batches were fitted apart. */
  rejections: number;
  /** The cells that were scored. */
  nCells: number;
  /** The genes that were scored. */
  nGenes: number;
}

const STEP = "cdi";

const matrixRules = {
  genes: optional(
    new Rule<Selection>(
      "a non-empty array of ids, symbols or indices",
      (value) => (Array.isArray(value) || isNumberArray(value)) && value.length > 0,
    ),
  ),
  sizeFactors: optional(columnRule()),
  batch: optional(columnRule()),
  maxPval: number({ min: 0, max: 1 }).or(0.01),
  minCells: integer({ min: 1 }).or(3),
} satisfies Rules<CdiMatrixOptions>;

const datasetRules = {
  ...matrixRules,
  labelings: optional(listOf(text())),
  layer: text().or("counts"),
} satisfies Rules<CdiOptions>;

/** A label for each cell, or several such labelings by name. */
export type Labelings = Column | Readonly<Record<string, Column>>;

function namedColumns(data: Dataset, names: readonly string[] | undefined): [string, Column][] {
  const found = data.history.filter(({ step }) => step === "findClusters").map(({ options }) => String(options.key));
  const used = [...new Set(names ?? found.filter((name) => data.cells.has(name)))];
  if (used.length > 0) return used.map((name) => [name, data.cells.column(name)]);
  throw new CytosolError(
    "MISSING_STEP",
    `${STEP} needs labelings to compare: call findClusters with several resolutions first, or name columns with labelings: ${listSome(data.cells.names)}.`,
  );
}

function givenColumns(data: Dataset, labelings: unknown): [string, Column][] {
  const named = isColumn(labelings) ? { labels: labelings } : labelings;
  const entries = typeof named === "object" && named !== null ? Object.entries(named) : [];
  if (entries.length === 0 || !entries.every(([, labels]) => isColumn(labels))) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP} takes a matrix with an array of labels, or an object of such arrays, but got ${describe(labelings)}.`,
    );
  }
  return entries.map(([name, labels]) => [name, cellColumn(STEP, data, `the labeling ${describe(name)}`, labels)]);
}

/** Scaled to a median of 1, since a gene without counts in a cluster is scored at a fixed mean. */
function givenSizeFactors(data: Dataset, given: string | Column): Float64Array {
  const values = new Table({ sizeFactors: cellColumn(STEP, data, "sizeFactors", given) }).numbers("sizeFactors");
  const bad = values.findIndex((value) => !(value > 0 && value < Infinity));
  if (bad >= 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP}: size factors must be positive, but the cell ${describe(data.cells.strings("barcode")[bad])} has ${values[bad]}. Filter out such cells.`,
    );
  }
  const middle = median(values);
  return values.map((value) => value / middle);
}

/**
 * The Clustering Deviation Index (Fang et al. 2022) of each labeling, in their order: how well one negative binomial
 * for each gene and cluster fits the raw counts, with a penalty for the number of clusters.
 */
export function cdi(data: Dataset, options?: CdiOptions): Promise<Table<CdiRow>>;
export function cdi(matrix: Matrix, labelings: Labelings, options?: CdiMatrixOptions): Promise<Table<CdiRow>>;
export async function cdi(
  input: Dataset | Matrix,
  second?: CdiOptions | Labelings,
  matrixOptions: CdiMatrixOptions = {},
): Promise<Table<CdiRow>> {
  const isBare = input instanceof Matrix;
  const { control, ...settings } = isBare
    ? { ...resolveOptions(STEP, matrixOptions, matrixRules), labelings: undefined, layer: "counts" }
    : resolveOptions(STEP, second ?? {}, datasetRules);
  const { data, counts } = countsOf(STEP, input, settings.layer);
  const batches = batchesOf(STEP, data, settings.batch);
  const columns = isBare ? givenColumns(data, second) : namedColumns(data, settings.labelings);
  const labelings = columns.map(([name, labels]) => groupCells(STEP, name, labels, batches, settings.minCells));
  const given = settings.sizeFactors === undefined ? undefined : givenSizeFactors(data, settings.sizeFactors);
  warnOfOddLabelings(control, labelings, data.nCells, settings.minCells);

  const choose = () => chooseGenes(control, data.genes, counts, batches, checkOptions(STEP, {}, geneRules));
  const genes = settings.genes ? findGenes(data.genes, settings.genes) : (await control.part(0, 0.15, choose)).chosen;
  const { fits, logCells } = await compute(control, async (scope) => {
    const sizeFactors = given ?? (await control.part(0.15, 0.5, () => medianRatios(scope, counts)));
    const fits = await control.part(0.5, 1, () =>
      fitLabelings(scope, counts.selectGenes(genes), sizeFactors, labelings, settings.maxPval),
    );
    const sizes = scope.put(Float64Array.from(labelings, ({ nCells }) => nCells));
    return { fits, logCells: scope.take(await mapF64(scope, "log", sizes)) };
  });

  const rows = labelings.map(({ name, nClusters, nCells }, at) => {
    const { negLogLikelihood, rejections } = fits[at];
    // As in the original, a rejection adds two parameters however many batches there are.
    const parameters = 2 * (genes.length * nClusters + rejections);
    const [aic, bic] = [2, logCells[at]].map((penalty) => 2 * negLogLikelihood + penalty * parameters);
    const method = /^(.+)_k?\d[\d.]*$/i.exec(name)?.[1] ?? "";
    return { labeling: name, method, nClusters, aic, bic, negLogLikelihood, rejections, nCells, nGenes: genes.length };
  });
  return Table.fromRows(rows);
}
