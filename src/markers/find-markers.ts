import { indicesWhere } from "../data/arrays.ts";
import type { Column } from "../data/column.ts";
import type { Control } from "../data/control.ts";
import { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor } from "../data/factor.ts";
import { describe, plural } from "../data/format.ts";
import { findDistinctGenes } from "../data/lookup.ts";
import { Matrix } from "../data/matrix.ts";
import { type Resolved, resolveOptions } from "../data/options.ts";
import { Key, requireLayer } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { adjustPValues } from "../engine/numerics/p-adjust.ts";
import { withLeadingColumns } from "./columns.ts";
import { planComparisons } from "./comparisons.ts";
import { type Filters, type FoldChange, pctDifference } from "./effects.ts";
import { testGroups } from "./group-tests.ts";
import { namedGenes, requireFewTests, requireLabels } from "./groups.ts";
import {
  datasetRules,
  type FindMarkersMatrixOptions,
  type FindMarkersOptions,
  type MarkerRow,
  type markerRules,
  matrixRules,
} from "./marker-options.ts";

const STEP = "findMarkers";

const THRESHOLDS: Record<FoldChange, { minPct: number; minLogFC: number }> = {
  seurat4: { minPct: 10, minLogFC: 0.25 },
  seurat5: { minPct: 1, minLogFC: 0.1 },
  meanDifference: { minPct: 10, minLogFC: 0 },
};
const DEFAULT_MAX_PVAL = 0.01;

type Settings = Resolved<typeof markerRules> & { control: Control; covariates: readonly string[] };

interface Input {
  matrix: Matrix;
  labels: Column;
  cells: Table;
  /** Those of the matrix. */
  genes: Table;
  /** The genes that `padj` counts. */
  nTests: number;
}

function chooseFoldChange({ kind }: Matrix, { test, foldChange, covariates }: Settings): FoldChange {
  if (test !== "mast" && covariates.length > 0)
    throw new CytosolError("BAD_OPTION", `${STEP}: the Wilcoxon test cannot adjust for covariates. Use "mast".`);
  if (kind === "log") return foldChange ?? "seurat4";
  if (test !== "mast" && (foldChange ?? "meanDifference") === "meanDifference") return "meanDifference";
  throw new CytosolError(
    "WRONG_LAYER",
    `${STEP}: ${describe(test === "mast" ? test : foldChange)} needs log-normalised values, but the matrix is of the kind ${describe(kind)}. ` +
      'Call normalize and use the layer that it adds, or make a matrix of logs with kind: "log".',
  );
}

function chooseFilters(settings: Settings, foldChange: FoldChange): Filters {
  const defaults = settings.filter ? THRESHOLDS[foldChange] : { minPct: 0, minLogFC: 0 };
  const { minPct = defaults.minPct, minDiffPct = 0, minLogFC = defaults.minLogFC, onlyPositive } = settings;
  for (const value of [minPct, minDiffPct].filter((value) => value > 0 && value < 1)) {
    settings.control.warn(
      `A threshold of ${value}% of cells is very low. Percentages run from 0 to 100, so Seurat's 0.25 is 25 here.`,
    );
  }
  return { minPct, minDiffPct, minLogFC, onlyPositive };
}

/** The rows up to `maxPval`, from the smallest p-value. Ties go as in the version of Seurat that the formula is from. */
function orderRows(table: Table, foldChange: FoldChange, maxPval: number): Int32Array {
  const [pval, logFC, pctIn, pctOut] = ["pval", "logFC", "pctIn", "pctOut"].map((name) => table.numbers(name));
  const size = foldChange === "seurat5" ? pctIn.map((pct, row) => pctDifference(pct, pctOut[row])) : logFC;
  const kept = indicesWhere(table.length, (row) => pval[row] <= maxPval);
  return kept.sort((a, b) => pval[a] - pval[b] || size[b] - size[a] || a - b);
}

async function findIn({ genes, nTests, ...input }: Input, settings: Settings): Promise<Table<MarkerRow>> {
  const { control, test, maxCells, seed, adjust, backend, checkpoint, retries, timeout } = settings;
  const { maxPval = settings.filter && settings.group === undefined ? DEFAULT_MAX_PVAL : 1 } = settings;
  const foldChange = chooseFoldChange(input.matrix, settings);
  const filters = chooseFilters(settings, foldChange);
  const comparisons = await planComparisons(control, input, settings);
  const { labels, tested } = comparisons;
  requireFewTests(STEP, labels.levels.length, genes.length);

  const study = { ...comparisons, test, foldChange, filters, maxCells, seed };
  const tables = await testGroups(control, study, { backend, checkpoint, retries, timeout });
  if (tables.every(({ length }) => length === 0))
    control.warn("No gene passes the filters. Lower the least fold change or the least percentage of cells.");
  const levels = tested.map((code) => labels.levels[code]);
  const finished: Table[] = [];
  for (const [index, table] of tables.entries()) {
    const padj = await adjustPValues(table.numbers("pval"), {
      method: adjust,
      tests: nTests,
      signal: control.options.signal,
    });
    const group = new Factor(new Int32Array(table.length).fill(index), levels, labels);
    finished.push(table.with({ padj, group }).pick(orderRows(table, foldChange, maxPval)));
  }
  const rows = Table.concat(finished);
  const names = genes.select("symbol", "id").pick(rows.numbers("gene"));
  return withLeadingColumns(rows.with<MarkerRow>({ gene: names.strings("symbol"), geneId: names.strings("id") }));
}

function chooseGenes(data: Dataset, names: readonly string[]): Int32Array {
  if (names.length === 0)
    throw new CytosolError("BAD_OPTION", `${STEP}: genes is empty. Name a gene, or leave it out.`);
  return findDistinctGenes(data.genes, names);
}

/**
 * Seurat's FindAllMarkers, or with `group` its FindMarkers: genes are filtered by fold change and detection, then tested
 * by Wilcoxon's rank sums or MAST's hurdle model. Rows go group by group, from the smallest p-value. Cells without a
 * label, and groups that cannot be tested, are counted in a warning. Each group is one task of a back end or checkpoint.
 */
export function findMarkers(data: Dataset, options?: FindMarkersOptions): Promise<Table<MarkerRow>>;
export function findMarkers(
  matrix: Matrix,
  labels: Column,
  options?: FindMarkersMatrixOptions,
): Promise<Table<MarkerRow>>;
export async function findMarkers(
  input: Dataset | Matrix,
  second?: FindMarkersOptions | Column,
  matrixOptions: FindMarkersMatrixOptions = {},
): Promise<Table<MarkerRow>> {
  if (input instanceof Dataset) {
    const { groupBy, layer, genes: names, ...settings } = resolveOptions(STEP, second ?? {}, datasetRules);
    const data = names ? input.selectGenes(chooseGenes(input, names)) : input;
    const matrix = requireLayer(STEP, data, layer ?? Key.normalized, layer ? undefined : "log");
    const labels = requireLabels(STEP, data, groupBy);
    return findIn({ matrix, labels, cells: data.cells, genes: data.genes, nTests: input.nGenes }, settings);
  }
  if (!(input instanceof Matrix))
    throw new CytosolError("BAD_DATA", `${STEP} takes a Dataset, or a Matrix and labels, but got ${describe(input)}.`);

  const { geneNames, covariates, ...settings } = resolveOptions(STEP, matrixOptions, matrixRules);
  const cells = covariates ?? new Table([], input.nCells);
  if (cells.length !== input.nCells) {
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: covariates has ${plural(cells.length, "row")}, but the matrix has ${plural(input.nCells, "cell")}.`,
    );
  }
  const genes = namedGenes(STEP, input, geneNames);
  return findIn(
    { matrix: input, labels: second as Column, cells, genes, nTests: input.nGenes },
    { ...settings, covariates: cells.names },
  );
}
