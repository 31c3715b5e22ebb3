import { indicesWhere, range } from "../../data/arrays.ts";
import type { Value } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { formatCount, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import type { Metadata } from "../../data/metadata.ts";
import { Key, requireLayer } from "../../data/require.ts";
import { SAMPLE_COLUMN, sampleColumn } from "../../data/samples.ts";
import { Table } from "../../data/table.ts";
import { countExpressingCells } from "../../droplets/expressing-cells.ts";
import { QC_KEY, type QcLimitRow, type QcRecord, type QcStageRow, VERDICT_COLUMNS } from "../../droplets/qc-record.ts";
import { version } from "../../engine/generated/version.ts";
import { qcMetrics } from "../../preprocess/qc-metrics.ts";
import { markEmptyDroplets, markOffTissue, markSubset } from "./candidates.ts";
import { judgeCells, type Verdict } from "./cell-filters.ts";
import { Ledger } from "./ledger.ts";
import { type QcSettings, type RunQcOptions, resolveQcSettings } from "./options.ts";

/** Also `emptyPadj` if emptyDrops ran, `failsMad` and `failsFixed` for each filter in use, `sample`, and each gene set's percentage. */
export interface QcCellRow extends Record<string, Value> {
  barcode: string;
  /** Whether it passed every stage. */
  keep: boolean;
  /** Why it was dropped, such as "lowCounts+highMito". `null` if it was kept. */
  reasons: string | null;
  /** Its total count. */
  nCounts: number;
  /** Its detected genes. */
  nGenes: number;
  /** Its percentage of mitochondrial counts. */
  percentMito: number;
}

export interface QcResult {
  /** The cells and genes that were kept, with their metrics. `report` shows what became of the rest. */
  data: Dataset;
  /** A row for every barcode of the input, in its order. */
  cells: Table<QcCellRow>;
  /** The numbers of cells and genes after each stage. */
  stages: Table<QcStageRow>;
  /** Every limit, with the number of cells beyond it. */
  limits: Table<QcLimitRow>;
  /** What was skipped, and why. */
  notes: readonly string[];
}

const LIMIT_COLUMNS = ["filter", "reason", "sample", "metric", "limit", "failed"];

/** The genes that the gene filter keeps, given these cells. */
async function expressedGenes(counts: Matrix, cells: Int32Array, settings: QcSettings): Promise<Int32Array> {
  const { control, minCells, minCellShare, expressedAt } = settings;
  const least = Math.max(minCells, minCellShare * cells.length);
  if (least === 0) return range(0, counts.nGenes);
  const nCells = await control.part(0, 0, () => countExpressingCells(counts.selectCells(cells), expressedAt, control));
  return indicesWhere(counts.nGenes, (gene) => nCells[gene] >= least);
}

/** True or false for the `candidates`, and missing for barcodes that never reached the filter. */
function verdictColumn({ filter, failures }: Verdict, candidates: Int32Array, nCells: number): [string, Factor] {
  const codes = new Int32Array(nCells).fill(-1);
  for (let at = 0; at < candidates.length; at++) codes[candidates[at]] = Number(failures[at] > 0);
  return [VERDICT_COLUMNS[filter], new Factor(codes, [false, true])];
}

function warnOfLosses(judged: Dataset, nKept: number, ledger: Ledger, { control }: QcSettings): void {
  const blank = judged.cells.numbers("nCounts").filter((total) => total === 0).length;
  if (blank > 0)
    control.warn(`There are no counts at all in ${plural(blank, "cell")}. Their percentages are given as 0.`);
  if (nKept < judged.nCells / 2) {
    control.warn(
      `The cell filters kept only ${formatCount(nKept)} of ${plural(judged.nCells, "cell")} (${ledger.summary()}). Check their limits against the report.`,
    );
  }
}

function positionsOf({ spatial, cells }: Dataset): Table | undefined {
  if (!spatial) return undefined;
  const { pixel, array } = spatial;
  const positions = cells.select(...cells.names.filter((name) => name === SAMPLE_COLUMN));
  return positions
    .with({ x: pixel.dimension(0), y: pixel.dimension(1) })
    .with(array ? { row: array.dimension(0), column: array.dimension(1) } : {});
}

/** The kept cells and genes. The genes are measured again on those cells, and the cells keep the metrics of all genes. */
async function keepOnly(judged: Dataset, cells: Int32Array, genes: Int32Array, settings: QcSettings): Promise<Dataset> {
  if (genes.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `No genes left after QC: none is expressed in enough of the ${plural(cells.length, "cell")}. Lower the option minCells or the option minCellShare.`,
    );
  }
  const kept = judged.selectCells(cells).selectGenes(genes);
  const measured = await qcMetrics(kept, { signal: settings.control.options.signal, mito: [] });
  return kept.with({ genes: measured.genes });
}

function recordedOptions({ control: _control, mito, ribo, sets, subset, ...others }: QcSettings): Metadata {
  const named = Object.entries({ percentMito: mito, percentRibo: ribo, ...sets });
  const plain = Object.fromEntries(named.map(([name, set]) => [name, set instanceof RegExp ? String(set) : set]));
  return { ...others, subset: subset && { ...subset }, sets: plain };
}

/**
 * From a raw or filtered matrix to clean cells: a subset, empty droplets, a filter by MAD and one by fixed thresholds,
 * and then rare genes. By default a cell is dropped if its counts or genes are low, or its mitochondrial share is high,
 * by more than 3 MADs of its sample.
 */
export async function runQc(input: Dataset, options: RunQcOptions = {}): Promise<QcResult> {
  const settings = resolveQcSettings(options);
  const { control, subset, mito, ribo, sets } = settings;
  const counts = requireLayer("runQc", input, "counts", "counts");
  const sample = sampleColumn(input, settings.sample);
  const ledger = new Ledger(input.nCells);
  const stages: QcStageRow[] = [{ stage: "input", nCells: input.nCells, nGenes: input.nGenes }];
  const endStage = (stage: QcStageRow["stage"]) => {
    stages.push({ stage, nCells: ledger.remaining().length, nGenes: input.nGenes });
  };

  if (subset) {
    markSubset(input, ledger, subset, settings);
    endStage("subset");
  }
  if (input.cells.has("inTissue") && input.cells.numbers("inTissue").includes(0)) {
    markOffTissue(input, ledger);
    endStage("onTissue");
  }
  const measured = await qcMetrics(input, { ...control.options, mito, ribo, sets });
  const { padj, notes, knees, curves } = await markEmptyDroplets(measured, ledger, sample, settings);
  if (padj) endStage("nonEmpty");

  const tested = padj ? measured.withCellColumns({ emptyPadj: padj }) : measured;
  const candidates = ledger.remaining();
  const judged = tested.selectCells(candidates);
  const verdicts = await judgeCells(judged, sample, settings);
  for (const { filter, failures } of verdicts) {
    const passing = candidates.filter((_, at) => failures[at] === 0);
    const genes = await expressedGenes(counts, passing, settings);
    stages.push({ stage: filter, nCells: passing.length, nGenes: genes.length });
    if (settings.filter === filter || settings.filter === "both") ledger.mark(candidates, (at) => failures[at]);
  }
  const kept = ledger.remaining();
  const genes = await expressedGenes(counts, kept, settings);
  stages.push({ stage: "kept", nCells: kept.length, nGenes: genes.length });
  warnOfLosses(judged, kept.length, ledger, settings);

  const metrics = ["nCounts", "nGenes", "percentMito", ...(ribo ? ["percentRibo"] : []), ...Object.keys(sets)];
  const cells = new Table<QcCellRow>([
    ["barcode", input.cells.column("barcode")],
    ...Object.entries(ledger.columns()),
    ...(sample === undefined ? [] : [["sample", input.cells.column(sample)] as const]),
    ...tested.cells.select(...metrics, ...(padj ? ["emptyPadj"] : [])).columns,
    ...verdicts.map((verdict) => verdictColumn(verdict, candidates, input.nCells)),
  ]);
  const limits = verdicts.flatMap((verdict) => verdict.limits);
  const record: QcRecord = {
    stages: Table.fromRows(stages),
    limits: limits.length > 0 ? Table.fromRows(limits) : new Table(LIMIT_COLUMNS.map((name) => [name, []] as const)),
    cells: cells.without("barcode").pick(candidates),
    ...(input.spatial && { positions: positionsOf(judged) }),
    ...{ knees, curves, notes },
  };
  const { [Key.beforeQc]: _outdated, ...metadata } = input.metadata;
  const data = (await keepOnly(tested, kept, genes, settings))
    .with({ history: input.history, metadata: { ...metadata, [Key.version]: version, [QC_KEY]: record } })
    .withStep("runQc", { ...recordedOptions(settings), sample });
  control.progress(1);
  return { data, cells, stages: record.stages, limits: record.limits, notes };
}
