import { pickColumn } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Factor } from "../../data/factor.ts";
import { optional, resolveOptions, text } from "../../data/options.ts";
import type { Table } from "../../data/table.ts";
import { lastRows } from "../../spatial/borders/mark-spots.ts";
import type { Figure } from "../figure.ts";
import { levelColors, MISSING_COLOR } from "../palette.ts";
import { type PlotSpatialOptions, plotSpatial, tissueRules } from "./spatial.ts";

export interface PlotBordersOptions extends PlotSpatialOptions {
  /** A column of labels in the table, such as "border" or "adjacent". Default "line" for lines, and otherwise "group". */
  colorBy?: string;
}

const ELSEWHERE = "other spots";

/** The spots of a table of borders, cores, neighbourhoods or lines, in a tissue that is otherwise grey. */
export async function plotBorders(
  data: Dataset,
  spots: Table<object>,
  options: PlotBordersOptions = {},
): Promise<Figure> {
  const given = resolveOptions("plotBorders", options, { ...tissueRules, colorBy: optional(text()) });
  const rows = lastRows("plotBorders", data, spots);
  const colorBy = given.colorBy ?? (spots.has("line") ? "line" : "group");
  const { codes, levels } = pickColumn(spots.factor(colorBy), rows) as Factor;
  const palette = levelColors(levels.map(String));
  const colors = Object.fromEntries([
    ...levels.map((level, code) => [level, palette[code]]),
    [ELSEWHERE, MISSING_COLOR],
  ]);
  const shown = new Factor(
    codes.map((code) => (code < 0 ? levels.length : code)),
    [...levels, ELSEWHERE],
  );
  return plotSpatial(data.withCellColumns([[colorBy, shown]]), {
    ...options,
    colorBy,
    colors: { ...colors, ...options.colors },
  });
}
