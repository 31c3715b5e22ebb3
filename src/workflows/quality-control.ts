import { indicesWhere } from "../data/arrays.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { formatCount, plural } from "../data/format.ts";
import { Key } from "../data/require.ts";
import { doubletFinder } from "../droplets/doublets/doublet-finder.ts";
import { findDoublets } from "../droplets/doublets/find-doublets.ts";
import { qcMetrics } from "../preprocess/qc-metrics.ts";
import { batchColumns, warnOfLostBatches } from "./integration.ts";
import { RemovalLog, withThreshold } from "./removal-log.ts";
import { DEFAULT_DIMS, type Settings } from "./settings.ts";

function extreme(data: Dataset, column: string, pick: (a: number, b: number) => number): string {
  const value = data.cells.numbers(column).reduce((a, b) => pick(a, b));
  return Number.isInteger(value) ? formatCount(value) : value.toPrecision(3);
}

const removal = (option: string, limit: number, count: number, note?: string) =>
  count > 0 ? [`the option ${option} (${limit}) removed ${formatCount(count)}${note ? ` (${note})` : ""}`] : [];

function noCellsLeft(nCells: number, removals: string[]): CytosolError {
  return new CytosolError(
    "BAD_DATA",
    `No cells left after QC. Of ${plural(nCells, "cell")}, ${removals.join(", and ")}. Loosen ${removals.length > 1 ? "these thresholds" : "this threshold"}.`,
  );
}

/**
 * Drops cells with few genes, then rare genes, and then, measured on the genes that remain, cells with too many genes
 * or mitochondrial counts. This is Seurat's order. The metadata keeps the metrics of all cells, as they came.
 */
export async function qualityControl(input: Dataset, settings: Settings, log = new RemovalLog()): Promise<Dataset> {
  const { control, minGenes, minCells, maxGenes = Infinity, maxMito } = settings;
  // Only the last measurement warns, or each warning would come three times.
  const quietly = { ...control.options, onWarning() {} };

  const measured = await qcMetrics(input, quietly);
  let data = log.keep(measured, "minGenes", { minGenes }, (cell) => cell.nGenes >= minGenes);
  const shallow = input.nCells - data.nCells;
  if (data.nCells === 0) {
    const most = `the most genes in a cell is ${extreme(measured, "nGenes", Math.max)}`;
    throw noCellsLeft(input.nCells, removal("minGenes", minGenes, shallow, most));
  }

  // Counting the dropped cells' few genes is quicker than counting the others' again.
  const detected = measured.cells.numbers("nGenes");
  const dropped = measured.selectCells(indicesWhere(input.nCells, (cell) => detected[cell] < minGenes));
  const lost = shallow > 0 ? (await qcMetrics(dropped, quietly)).genes.numbers("nCells") : undefined;
  data = withThreshold(
    data.filterGenes((gene, at) => gene.nCells - (lost?.[at] ?? 0) >= minCells),
    { minCells },
  );
  if (data.nGenes === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `No genes left after QC: none is seen in ${minCells} of the ${plural(data.nCells, "cell")} that the option minGenes (${minGenes}) kept. Lower that, or the option minCells.`,
    );
  }

  data = await qcMetrics(data, control.options);
  const uncrowded =
    maxGenes < Infinity ? log.keep(data, "maxGenes", { maxGenes }, (cell) => cell.nGenes <= maxGenes) : data;
  const kept =
    maxMito < 100 ? log.keep(uncrowded, "maxMito", { maxMito }, (cell) => cell.percentMito <= maxMito) : uncrowded;
  const least = `the least in a cell is ${extreme(data, "percentMito", Math.min)}%`;
  const removals = [
    ...removal("minGenes", minGenes, shallow),
    ...removal("maxGenes", maxGenes, data.nCells - uncrowded.nCells),
    ...removal("maxMito", maxMito, uncrowded.nCells - kept.nCells, least),
  ];
  if (kept.nCells === 0) throw noCellsLeft(input.nCells, removals);
  if (kept.nCells < input.nCells / 2) {
    control.warn(
      `QC kept only ${formatCount(kept.nCells)} of ${plural(input.nCells, "cell")}: ${removals.join(", and ")}. ` +
        "If this is a raw, unfiltered matrix, first tell its cells from empty droplets with cytosol qc (runQc in code), " +
        "which a threshold does badly. Tissue spots and gene panels need looser thresholds.",
    );
  }
  warnOfLostBatches(input, kept, settings);
  return kept.with({
    metadata: {
      ...kept.metadata,
      [Key.beforeQc]: measured.cells.select("nCounts", "nGenes", "percentMito", ...batchColumns(settings)),
    },
  });
}

/** The singlets, if `removeDoublets` is set. */
export async function dropDoublets(data: Dataset, settings: Settings, log = new RemovalLog()): Promise<Dataset> {
  const { control, removeDoublets, doubletRate: rate, sample, seed } = settings;
  if (!removeDoublets) return data;
  const options = { ...control.options, rate, sample, seed };
  const called = await (settings.adaptive
    ? doubletFinder(data, { ...options, normalization: "sctransform", dims: DEFAULT_DIMS })
    : findDoublets(data, options));
  return log.keep(called, "doublet", { removeDoublets }, (cell) => cell.doubletClass === "singlet");
}
