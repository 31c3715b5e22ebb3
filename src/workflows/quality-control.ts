import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { formatCount, plural } from "../data/format.ts";
import type { Metadata } from "../data/metadata.ts";
import { Key } from "../data/require.ts";
import { findDoublets } from "../droplets/doublets/find-doublets.ts";
import { qcMetrics } from "../preprocess/qc-metrics.ts";
import { batchColumns, warnOfLostBatches } from "./integration.ts";
import type { Settings } from "./settings.ts";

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

/** Adds the threshold to the history's last step, which cannot tell it from the function that it was given. */
function filterBy(threshold: Metadata, filter: () => Dataset): Dataset {
  const data = filter();
  const { history } = data;
  return data.with({ history: history.with(-1, { ...history[history.length - 1], options: threshold }) });
}

/**
 * Drops cells with few genes, then rare genes, and then, measured on the genes that remain, cells with too many genes
 * or mitochondrial counts. This is Seurat's order. The metadata keeps the metrics of all cells, as they came.
 */
export async function qualityControl(input: Dataset, settings: Settings): Promise<Dataset> {
  const { control, minGenes, minCells, maxGenes = Infinity, maxMito } = settings;
  // Only the last measurement warns, or each warning would come three times.
  const quietly = { ...control.options, onWarning() {} };

  const measured = await qcMetrics(input, quietly);
  let data = filterBy({ minGenes }, () => measured.filterCells((cell) => cell.nGenes >= minGenes));
  const shallow = input.nCells - data.nCells;
  if (data.nCells === 0) {
    const most = `the most genes in a cell is ${extreme(measured, "nGenes", Math.max)}`;
    throw noCellsLeft(input.nCells, removal("minGenes", minGenes, shallow, most));
  }

  if (shallow > 0) data = await qcMetrics(data, quietly);
  data = filterBy({ minCells }, () => data.filterGenes((gene) => gene.nCells >= minCells));
  if (data.nGenes === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `No genes left after QC: none is seen in ${minCells} of the ${plural(data.nCells, "cell")} that the option minGenes (${minGenes}) kept. Lower that, or the option minCells.`,
    );
  }

  data = await qcMetrics(data, control.options);
  const uncrowded =
    maxGenes < Infinity ? filterBy({ maxGenes }, () => data.filterCells((cell) => cell.nGenes <= maxGenes)) : data;
  const kept = filterBy({ maxMito }, () => uncrowded.filterCells((cell) => cell.percentMito <= maxMito));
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
        "That is usual for raw droplets. Tissue spots and gene panels need looser thresholds.",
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
export async function dropDoublets(data: Dataset, { control, removeDoublets, seed }: Settings): Promise<Dataset> {
  if (!removeDoublets) return data;
  const called = await findDoublets(data, { ...control.options, seed });
  return filterBy({ removeDoublets }, () => called.filterCells((cell) => cell.doubletClass === "singlet"));
}
