import type { Dataset } from "../../data/dataset.ts";
import { nounTitle } from "../../data/noun.ts";
import { type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireDataset } from "../../data/require.ts";
import { SAMPLE_COLUMN } from "../../data/samples.ts";
import { nameAxis, numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, type Layout } from "../draw/compose.ts";
import type { Figure } from "../figure.ts";
import { cellGroups, type Groups, groupLegend } from "../groups.ts";
import { type FigureOptions, figureRules } from "../options.ts";

export interface PlotCompositionOptions extends FigureOptions {
  /** A bar for each of these groups. Default "cluster". */
  groupBy?: string;
  /** The labels that divide a bar. Default "sample". */
  colorBy?: string;
}

const rules = {
  ...figureRules,
  groupBy: text().or(Key.cluster),
  colorBy: text().or(SAMPLE_COLUMN),
} satisfies Rules<PlotCompositionOptions>;

const STEP = "plotComposition";
const ROW_HEIGHT = 18;
const HALF_BAR = 0.4;

/** For each group, its number of cells in each part. */
export function countParts(groups: Groups, parts: Groups): Int32Array[] {
  const counts = groups.names.map(() => new Int32Array(parts.names.length));
  for (const [cell, group] of groups.codes.entries()) counts[group][parts.codes[cell]]++;
  return counts;
}

/** A bar for each name and then one for "All", each divided in proportion to its `amounts`. */
export function dividedBars(
  amounts: (Int32Array | Float64Array)[],
  names: readonly string[],
  colors: readonly string[],
  labels: { x: string; y: string },
): Layout {
  const pieces = amounts.flatMap((own, row) => {
    const percent = 100 / [...own].reduce((total, count) => total + count, 0);
    let before = 0;
    return Array.from(own, (count, part) => {
      before += count;
      return {
        x1: percent * (before - count),
        x2: percent * before,
        y1: row - HALF_BAR,
        y2: row + HALF_BAR,
        fill: colors[part],
      };
    }).filter(({ x1, x2 }) => x2 > x1);
  });
  return chart({
    x: numberAxis([0, 100], { label: labels.x, padding: 0 }),
    y: nameAxis([...names, "All"], { label: labels.y, down: true }),
    height: () => ROW_HEIGHT * amounts.length,
    marks: (Plot) => [Plot.rect(pieces, { x1: "x1", x2: "x2", y1: "y1", y2: "y2", fill: "fill" })],
  });
}

/** Each group's make-up as a divided bar, with that of all cells last for comparison. */
export async function plotComposition(data: Dataset, options: PlotCompositionOptions = {}): Promise<Figure> {
  const settings = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data);
  const [groups, parts] = [settings.groupBy, settings.colorBy].map((column) => cellGroups(STEP, data, column));
  const counts = countParts(groups, parts);
  const overall = Int32Array.from(parts.names, (_, part) => counts.reduce((total, own) => total + own[part], 0));
  const layout = dividedBars([...counts, overall], groups.names, parts.colors, {
    x: `${nounTitle(data)} (%)`,
    y: groups.label,
  });
  const description = `The make-up of each ${groups.label} by ${parts.label}`;
  return compose(settings, { description, layout, legends: [groupLegend(parts)], width: 380 });
}
