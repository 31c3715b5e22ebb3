import { membersOf, range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { nounTitle } from "../../data/noun.ts";
import { flag, number, type Rules, resolveOptions } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { rampCodes, shuffled } from "../coloring.ts";
import { nameAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, type Layout } from "../draw/compose.ts";
import { type Crosstab, crosstab, crosstabWidth, type Pair, tileEdges } from "../draw/crosstab.ts";
import { colorBar } from "../draw/legend.ts";
import { type Frame, NAME_STEP } from "../draw/margins.ts";
import { element, type Markup } from "../draw/svg.ts";
import { textAt, textWidth } from "../draw/text.ts";
import { drawTiles } from "../draw/tiles.ts";
import type { Figure } from "../figure.ts";
import { type GeneSummary, type GenesByGroupOptions, genesByGroupRules, summarizeGenes } from "../group-means.ts";
import { cellGroups, type Groups, groupLegend } from "../groups.ts";
import { type GroupColorOptions, groupColorRules } from "../options.ts";
import { rampPalette } from "../palette.ts";

export interface PlotHeatmapOptions extends GenesByGroupOptions, GroupColorOptions {
  /** Whether a column is a group's mean, and not a cell. Default false. */
  average?: boolean;
  /** The colours run from minus to plus this many standard deviations. Default 2.5. */
  clip?: number;
}

const rules = {
  ...genesByGroupRules,
  ...groupColorRules,
  average: flag().or(false),
  clip: number({ above: 0 }).or(2.5),
} satisfies Rules<PlotHeatmapOptions>;

/** With more cells than this, a column is the mean of a few. */
const COLUMNS = 600;
const STRIP_HEIGHT = 7;

/** Cuts each group into columns of about equal size. `starts` has each group's first column, and then their number. */
function binCells({ codes, names }: Groups): { codes: Int32Array; nGroups: number; starts: number[] } {
  const [bins, starts] = [new Int32Array(codes.length), [0]];
  for (const [group, cells] of membersOf(codes, names.length, shuffled(range(0, codes.length))).entries()) {
    const count = Math.ceil(cells.length / Math.max(1, codes.length / COLUMNS));
    for (let at = 0; at < cells.length; at++) bins[cells[at]] = starts[group] + (at % count);
    starts.push(starts[group] + count);
  }
  return { codes: bins, nGroups: starts[names.length], starts };
}

/** A constant gene scores 0. */
function zScores({ means, mean, deviation }: GeneSummary): Float64Array {
  return means.map((value) => (deviation > 1e-9 * Math.abs(mean) ? (value - mean) / deviation : 0));
}

/** A strip of colour over each group, with its name where that fits, and a white line between groups. */
function groupStrip(frame: Frame, { names, colors }: Groups, starts: number[]): Markup {
  const y = frame.top - STRIP_HEIGHT - 2;
  return names.map((name, group) => {
    const x = frame.x(starts[group]);
    const width = frame.x(starts[group + 1]) - x;
    const divides = group > 0 && frame.width > 12 * names.length;
    return [
      element("rect", { x, y, width, height: STRIP_HEIGHT, fill: colors[group] }),
      divides && element("rect", { x: x - 0.5, y, width: 1, height: frame.top + frame.height - y, fill: "#fff" }),
      textWidth(name) + 2 <= width && textAt(name, x + width / 2, y - 7, { anchor: "middle" }),
    ];
  });
}

function cellLayout(symbols: string[], rows: Int32Array[], groups: Groups, starts: number[], label: string): Layout {
  return chart({
    x: { label, domain: [0, rows[0].length], ticks: false },
    y: nameAxis(symbols, { down: true }),
    bare: true,
    above: STRIP_HEIGHT + 16,
    height: () => Math.max(NAME_STEP * symbols.length, Math.min(200, 24 * symbols.length)),
    under: (frame) => [drawTiles(frame, rows, rampPalette("diverging")), groupStrip(frame, groups, starts)],
  });
}

function groupTable(symbols: string[], rows: Int32Array[], groups: Groups): Crosstab {
  const palette = rampPalette("diverging");
  return {
    columns: groups,
    rows: { names: symbols },
    marks: (Plot, pairs) => [
      Plot.rect(pairs, { ...tileEdges, fill: ({ column, row }: Pair) => palette[rows[row][column]] }),
    ],
  };
}

/** Genes by cells in their groups, each gene standardised over all cells. */
export async function plotHeatmap(data: Dataset, options: PlotHeatmapOptions): Promise<Figure> {
  const { average, clip, ...settings } = resolveOptions("plotHeatmap", options ?? {}, rules);
  requireDataset("plotHeatmap", data);
  const groups = cellGroups("plotHeatmap", data, settings.groupBy, settings.colors);
  const bins = average ? undefined : binCells(groups);
  const genes = await summarizeGenes(data, bins ?? { codes: groups.codes, nGroups: groups.names.length }, settings);
  const symbols = genes.map(({ symbol }) => symbol);
  const rows = genes.map((gene) => rampCodes(zScores(gene), [-clip, clip]));
  const description = `Heatmap of genes by ${groups.label}`;
  const bar = colorBar(average ? "Mean z-score" : "z-score", "diverging", [-clip, clip]);
  if (bins) {
    const layout = cellLayout(symbols, rows, groups, bins.starts, `${nounTitle(data)} by ${groups.label}`);
    return compose(settings, { description, layout, legends: [bar, groupLegend(groups)], width: 620 });
  }
  const table = groupTable(symbols, rows, groups);
  return compose(settings, { description, layout: crosstab(table), legends: [bar], width: crosstabWidth(table) });
}
