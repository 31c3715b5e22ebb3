import { range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Level } from "../../data/factor.ts";
import { findCells } from "../../data/lookup.ts";
import { checkOptions, instanceOf, optional, type Rules, text } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import type { NeighborhoodRow } from "./neighborhoods.ts";
import { groupColumn, requireGroups, type TissueOptions, tissueRules } from "./tissue.ts";

export interface CompositionOptions extends Pick<TissueOptions, "groupBy"> {
  /** The column of the cells whose labels are counted. Default: that of the groups. */
  by?: string;
  /** From `findNeighborhoods`, to count what lies around each group and not inside it. */
  neighborhoods?: Table<NeighborhoodRow>;
}

export interface CompositionRow {
  group: Level;
  /** `null` for the spots that have none. */
  label: Level | null;
  /** The spots with that label. */
  count: number;
  /** Their share of the group or of its neighbourhood. */
  proportion: number;
}

const rules = {
  groupBy: tissueRules.groupBy,
  by: optional(text()),
  neighborhoods: optional(instanceOf<Table<NeighborhoodRow>>(Table)),
} satisfies Rules<CompositionOptions>;

/** How often each label occurs inside each group, or around it, from the commonest down. */
export function composition(data: Dataset, options: CompositionOptions = {}): Table<CompositionRow> {
  const { groupBy, by, neighborhoods } = checkOptions("composition", options, rules);
  const labels = requireGroups("composition", data, by ?? groupBy);
  const groups = neighborhoods?.factor("around") ?? requireGroups("composition", data, groupBy);
  const cells = neighborhoods ? findCells(data.cells, neighborhoods.strings("barcode")) : range(0, data.nCells);

  const counts = groups.levels.map(() => new Map<number, number>());
  for (const [row, group] of groups.codes.entries()) {
    const label = labels.codes[cells[row]];
    counts[group]?.set(label, (counts[group].get(label) ?? 0) + 1);
  }
  const sizes = groups.sizes();
  const rows = counts.flatMap((tally, group) =>
    [...tally]
      .map(([label, count]) => ({ group, label, count }))
      .sort((a, b) => b.count - a.count || a.label - b.label),
  );
  return new Table({
    group: groupColumn(
      groups,
      rows.map(({ group }) => group),
    ),
    label: groupColumn(
      labels,
      rows.map(({ label }) => label),
    ),
    count: Int32Array.from(rows, ({ count }) => count),
    proportion: Float64Array.from(rows, ({ group, count }) => count / sizes[group]),
  });
}
