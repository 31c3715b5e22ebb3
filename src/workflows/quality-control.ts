import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { formatCount, plural } from "../data/format.ts";
import type { Metadata } from "../data/metadata.ts";
import { Key } from "../data/require.ts";
import { qcMetrics } from "../preprocess/qc-metrics.ts";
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

/** Puts a filter's threshold in the history's last step, which cannot tell it from the function that it was given. */
function noting(threshold: Metadata, data: Dataset): Dataset {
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
  let data = noting(
    { minGenes },
    measured.filterCells((cell) => cell.nGenes >= minGenes),
  );
  const shallow = input.nCells - data.nCells;
  if (data.nCells === 0) {
    const most = `the most genes in a cell is ${extreme(measured, "nGenes", Math.max)}`;
    throw noCellsLeft(input.nCells, removal("minGenes", minGenes, shallow, most));
  }

  if (shallow > 0) data = await qcMetrics(data, quietly);
  data = noting(
    { minCells },
    data.filterGenes((gene) => gene.nCells >= minCells),
  );
  if (data.nGenes === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `No genes left after QC: none is seen in ${minCells} of the ${plural(data.nCells, "cell")} that the option minGenes (${minGenes}) kept. Lower that, or the option minCells.`,
    );
  }

  data = await qcMetrics(data, control.options);
  const uncrowded =
    maxGenes < Infinity
      ? noting(
          { maxGenes },
          data.filterCells((cell) => cell.nGenes <= maxGenes),
        )
      : data;
  const kept = noting(
    { maxMito },
    uncrowded.filterCells((cell) => cell.percentMito <= maxMito),
  );
  const before = measured.cells.select("nCounts", "nGenes", "percentMito");
  if (kept.nCells > 0) return kept.with({ metadata: { ...kept.metadata, [Key.beforeQc]: before } });
  const crowded = data.nCells - uncrowded.nCells;
  const least = `the least in a cell is ${extreme(data, "percentMito", Math.min)}%`;
  throw noCellsLeft(input.nCells, [
    ...removal("minGenes", minGenes, shallow),
    ...removal("maxGenes", maxGenes, crowded),
    ...removal("maxMito", maxMito, data.nCells - crowded, least),
  ]);
}
