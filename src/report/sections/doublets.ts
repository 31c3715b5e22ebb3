import { formatCount, plural } from "../../data/format.ts";
import { Table } from "../../data/table.ts";
import { doubletSummary } from "../../droplets/doublets/calls.ts";
import { plotDoubletScores, plotPkSweep } from "../../plot/figures/doublets.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";

const COLUMNS = {
  sample: "Sample",
  nCells: "Cells",
  doublets: "Doublets",
  percent: "Called (%)",
  expected: "Expected (%)",
  threshold: "Threshold",
};

async function doubletBlocks({ data, control }: ReportContext): Promise<ReportBlock[]> {
  const key = data.history.findLast(({ step }) => step === "findDoublets" || step === "doubletFinder")?.options.key;
  const summary = typeof key === "string" && doubletSummary(data, key);
  if (!summary) return [];
  const rows = [...summary.samples].map(({ sample, nCells, doublets, expectedRate, threshold }) => {
    return { sample, nCells, doublets, percent: (100 * doublets) / nCells, expected: 100 * expectedRate, threshold };
  });
  const total = (column: "nCells" | "doublets") => rows.reduce((sum, row) => sum + row[column], 0);
  const isRemoved = data.history.some(({ options }) => options.removeDoublets === true);
  const options = { ...control, key };
  return [
    {
      text:
        `Of ${plural(total("nCells"), "cell")}, ${formatCount(total("doublets"))} were called doublets${isRemoved ? " and removed" : ""}. ` +
        "Doublets of two like cells cannot be told from single cells.",
    },
    { figure: await plotDoubletScores(data, options), caption: "Each cell's likeness to artificial doublets." },
    ...(summary.sweep
      ? [{ figure: await plotPkSweep(data, options), caption: "The choice of the neighbourhood's size." }]
      : []),
    { table: Table.fromRows(rows), columns: COLUMNS },
  ];
}

export const doubletsSection: ReportSection = { id: "doublets", title: "Doublets", blocks: doubletBlocks };
