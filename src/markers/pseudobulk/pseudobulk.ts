import type { Column } from "../../data/column.ts";
import type { ControlOptions } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { type Block, Matrix, Storage } from "../../data/matrix.ts";
import { denseMatrix } from "../../data/matrix-input.ts";
import { either, listOf, oneOf, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireLayer } from "../../data/require.ts";
import { SAMPLE_COLUMN } from "../../data/samples.ts";
import type { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { copyOf, transposed } from "../../engine/numerics/dense.ts";
import { inSteps } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { requireLabels } from "../groups.ts";
import { findBulks, firstRows, isConstantWithin, requireSamples, sumBulks } from "./bulks.ts";

export interface PseudobulkOptions extends ControlOptions {
  /** The column of `cells` that holds the samples. Default "sample". */
  sample?: string;
  /** One or more columns that divide each sample, or `false` for whole samples. Default "cluster". */
  groupBy?: string | readonly string[] | false;
  /** Default "counts". */
  layer?: string;
}

const STEP = "pseudobulk";
/** Sums that the workspace holds at once. */
const VALUES_PER_BATCH = 1 << 23;

const rules = {
  sample: text().or(SAMPLE_COLUMN),
  groupBy: either(either(text(), listOf(text())), oneOf(false)).or(Key.cluster),
  layer: text().or("counts"),
} satisfies Rules<PseudobulkOptions>;

async function sumCounts(scope: Scope, matrix: Matrix, bulks: readonly Int32Array[]): Promise<Matrix> {
  const { nGenes } = matrix;
  const blocks: Block[] = [];
  await inSteps(scope, bulks.length, VALUES_PER_BATCH / nGenes, (from, to) =>
    scope.temporary(async () => {
      const { sums } = await sumBulks(scope, matrix, bulks.slice(from, to));
      const { values } = await copyOf(scope, transposed(sums));
      blocks.push(...denseMatrix({ nCells: to - from, nGenes, values: values.view() }).storage.blocks);
    }),
  );
  return new Matrix(new Storage(blocks, nGenes), { kind: "counts" });
}

/** Each row's labels joined by "_", with more of them after a name that is taken. */
function nameBulks(rows: Table, columns: readonly string[]): string[] {
  const labels = columns.map((name) => rows.strings(name));
  const names = new Set<string>();
  for (let row = 0; row < rows.length; row++) {
    let name = labels.map((own) => own[row]).join("_");
    while (names.has(name)) name += "_";
    names.add(name);
  }
  return [...names];
}

/**
 * A Dataset whose cells are the summed counts of each sample's groups. It has `nCells`, and every column that is constant
 * within each sum. A sample has no sum for a group that it lacks.
 */
export async function pseudobulk(data: Dataset, options: PseudobulkOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, rules);
  const matrix = requireLayer(STEP, data, settings.layer, "counts");
  const groups = [settings.groupBy || []].flat();
  requireSamples(STEP, data, settings.sample);
  for (const name of groups) requireLabels(STEP, data, name);
  const columns = [...new Set([settings.sample, ...groups])];
  const bulks = findBulks(control, data.cells, columns);

  const counts = await compute(control, (scope) => sumCounts(scope, matrix, bulks));
  const rows = firstRows(data.cells, bulks);
  const cells: [string, Column][] = [
    ["barcode", nameBulks(rows, columns)],
    ...[...rows.columns].filter(([name]) => name !== "barcode" && isConstantWithin(data.cells.column(name), bulks)),
    ["nCells", Int32Array.from(bulks, (bulk) => bulk.length)],
  ];
  return new Dataset({ counts, cells, genes: data.genes, history: data.history }).withStep(STEP, settings);
}
