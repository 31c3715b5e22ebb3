// A marker list from the results of a test: ours, Seurat's, presto's or scanpy's.
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome } from "../../data/format.ts";
import { indexBy } from "../../data/lookup.ts";
import type { MarkerList } from "../../data/marker-list.ts";
import { checkOptions, either, integer, oneOf, optional, type Rules } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { findName } from "../table/fields.ts";
import { buildList, findTypeColumn, guessGeneColumn } from "./columns.ts";

export interface MarkersFromTableOptions {
  /** Default "fss": the log2 fold change times the share of the group's cells that have the gene. */
  rankBy?: "fss" | "logFC" | "padj";
  /** Genes for each type. Default 20. */
  count?: number;
}

export const rankingRules = {
  rankBy: optional(oneOf("fss", "logFC", "padj")),
  count: optional(either(integer({ min: 1 }), oneOf(Infinity))),
} satisfies Rules<MarkersFromTableOptions>;

const STEP = "markersFromTable";
const USUAL_COUNT = 20;

/** Each measure's columns, with the factor that gives log2 units or a share. */
const MEASURES = {
  logFC: { avg_log2FC: 1, log2FC: 1, logfoldchanges: 1, avg_logFC: Math.LOG2E, logFC: Math.LOG2E },
  share: { "pct.1": 1, pct_nz_group: 1, pctIn: 0.01 },
  padj: { p_val_adj: 1, padj: 1, pvals_adj: 1, FDR: 1 },
};

function findMeasure(table: Table<object>, measure: keyof typeof MEASURES): Float64Array | undefined {
  for (const [wanted, factor] of Object.entries(MEASURES[measure])) {
    const name = findName(table.names, wanted);
    if (name !== undefined) return table.numbers(name).map((value) => value * factor);
  }
}

function requireMeasure(table: Table<object>, measure: keyof typeof MEASURES): Float64Array {
  const values = findMeasure(table, measure);
  if (values) return values;
  throw new CytosolError(
    "NOT_FOUND",
    `Ranking these markers needs one of the columns ${listSome(Object.keys(MEASURES[measure]))}, but the table has ${listSome(table.names)}. Choose another rankBy.`,
  );
}

export const hasFoldChanges = (table: Table<object>) => findMeasure(table, "logFC") !== undefined;
export const hasFalls = (table: Table<object>) => findMeasure(table, "logFC")?.some((logFC) => logFC < 0) === true;

/** The best `count` rows of each type, among those that do not fall. Without shares of cells, the default is the fold change alone. */
export function keepBest(list: MarkerList, options: MarkersFromTableOptions): MarkerList {
  const { rankBy = findMeasure(list, "share") ? "fss" : "logFC", count = USUAL_COUNT } = options;
  const shares = rankBy === "fss" ? requireMeasure(list, "share") : undefined;
  const merits =
    rankBy === "padj"
      ? requireMeasure(list, "padj").map((padj) => -padj)
      : requireMeasure(list, "logFC").map((logFC, row) => logFC * (shares?.[row] ?? 1));
  const order = merits.map((merit) => (Number.isNaN(merit) ? -Infinity : merit));
  const changes = findMeasure(list, "logFC");
  const best = [...indexBy(list.strings("cellType")).values()].flatMap((rows) =>
    rows
      .filter((row) => !(changes && changes[row] < 0))
      .sort((a, b) => order[b] - order[a] || a - b)
      .slice(0, count),
  );
  return (shares ? list.with<never>({ fss: merits }) : list).pick(best);
}

/** Each group's best markers, from the results of `wilcoxonAuc`, `findMarkers`, Seurat, presto or scanpy. */
export function markersFromTable(table: Table<object>, options: MarkersFromTableOptions = {}): MarkerList {
  const settings = checkOptions(STEP, options, rankingRules);
  if (!(table instanceof Table))
    throw new CytosolError("BAD_DATA", `${STEP} takes a Table, but got ${describe(table)}.`);
  const [type, gene] = [findTypeColumn(table.names), guessGeneColumn(table)];
  if (type === undefined || gene === undefined) {
    throw new CytosolError(
      "NOT_FOUND",
      `${STEP} needs the columns gene and group (or cluster), but the table has ${listSome(table.names)}.`,
    );
  }
  return keepBest(buildList(table, table.strings(type), gene, [type]), settings);
}
