// The figures of `regionQc`.
import { membersOf, range } from "../../data/arrays.ts";
import { concatColumns } from "../../data/column.ts";
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { integer, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { REMOVED_GENES } from "../../geomx/qc.ts";
import { findName } from "../../io/table/fields.ts";
import { expression } from "../../preprocess/expression.ts";
import { type Axis, numberAxis, scaleOf } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { arrange, compose, type Layout, wrap } from "../draw/compose.ts";
import { element } from "../draw/svg.ts";
import type { Figure } from "../figure.ts";
import { cellGroups, type Groups, groupLegend, oneGroup } from "../groups.ts";
import {
  type FigureOptions,
  figureRules,
  type GroupColorOptions,
  groupColorRules,
  type ValueAxisOptions,
  valueAxisRules,
} from "../options.ts";
import { findVariables, valueAxes } from "../variables.ts";
import { regionSymbols, type SymbolOptions, symbolRules } from "./symbols.ts";

export interface PlotGeneQcOptions extends FigureOptions, GroupColorOptions {
  /** How many of the removed genes to show, the highest first. Default 6. */
  count?: number;
  /** A column of labels by which to order and colour the regions. */
  groupBy?: string;
}

export interface PlotRegionQcOptions extends FigureOptions, SymbolOptions, ValueAxisOptions {
  /** Default: the first there is of the nuclei's count, the area and `percentLowGenes`. */
  x?: string;
  /** The column to draw against it. Default "nCounts". */
  y?: string;
}

const geneRules = {
  ...figureRules,
  ...groupColorRules,
  count: integer({ min: 0, max: 60 }).or(6),
  groupBy: optional(text()),
} satisfies Rules<PlotGeneQcOptions>;

const regionRules = {
  ...figureRules,
  ...symbolRules,
  ...valueAxisRules,
  x: optional(text()),
  y: text().or("nCounts"),
} satisfies Rules<PlotRegionQcOptions>;

const BINS = 30;
const GAP = 16;
const LOW_GENES = "Low genes in a region (%)";

/** The regions group by group. */
export function inGroupOrder({ codes, names }: Groups): Int32Array {
  return concatColumns(membersOf(codes, names.length)) as Int32Array;
}

/** A row of regions, whose places mean nothing. */
export function regionAxis(count: number, { label }: Groups): Axis {
  return { label: label ? `Regions, by ${label}` : "Regions", domain: [-1, count], ticks: false };
}

function histogram(values: Float64Array, axis: Axis, noun: string, aspect: number): Layout {
  const binOf = scaleOf(axis, 0, BINS);
  const counts = new Int32Array(BINS);
  for (const value of values) counts[Math.min(BINS - 1, Math.floor(binOf(value)))]++;
  return chart({
    x: axis,
    y: numberAxis(counts, { label: noun, fromZero: true, ticks: "whole" }),
    height: (width) => aspect * width,
    under: ({ left, width, y }) =>
      Array.from(counts, (count, bin) => {
        const bar = { x: left + (bin * width) / BINS, y: y(count), width: width / BINS - 0.5, height: y(0) - y(count) };
        return count > 0 && element("rect", { ...bar, fill: "#8fa3b3" });
      }),
  });
}

function requireQc(step: string, data: Dataset) {
  requireDataset(step, data);
  const entry = data.history.findLast(({ step }) => step === "regionQc");
  if (entry) return entry.options as { threshold: number; lowShare: number; design?: unknown };
  throw new CytosolError("MISSING_STEP", `${step} needs the measures of QC: call regionQc first.`);
}

/**
 * The highest of the genes that `regionQc` removed, region by region against its threshold. Below are how many regions
 * each gene is low in, and how many genes are low in each region.
 */
export async function plotGeneQc(data: Dataset, options: PlotGeneQcOptions = {}): Promise<Figure> {
  const { count, groupBy, colors, ...settings } = resolveOptions("plotGeneQc", options, geneRules);
  const { threshold, lowShare, design } = requireQc("plotGeneQc", data);
  const groups = groupBy === undefined ? oneGroup(data) : cellGroups("plotGeneQc", data, groupBy, colors);
  const order = inGroupOrder(groups);
  const removed = data.assays[REMOVED_GENES];
  const panels: Layout[] = [];
  if (removed) {
    const means = removed.genes.numbers("meanLogCpm");
    const highest = range(0, means.length).sort((a, b) => means[b] - means[a] || a - b);
    const shown = new Dataset({ layers: { removed: removed.matrix }, genes: removed.genes }).selectGenes(
      highest.slice(0, count),
    );
    const table = await expression(shown, range(0, shown.nGenes), { layer: "removed" });
    const all = concatColumns([...table.columns.values()]) as Float64Array;
    for (const { id, symbol } of shown.genes) {
      const values = table.numbers(id);
      panels.push(
        chart({
          title: `${symbol}, removed`,
          x: regionAxis(data.nCells, groups),
          y: numberAxis(all, { label: "log2 CPM", thresholds: threshold }),
          height: (width) => 0.55 * width,
          under: ({ x, y }) =>
            Array.from(order, (region, at) =>
              element("circle", {
                cx: x(at),
                cy: y(values[region]),
                r: 1.8,
                fill: groups.colors[groups.codes[region]],
              }),
            ),
        }),
      );
    }
  }
  const byGene = concatColumns(
    [data, ...(removed ? [removed] : [])].map(({ genes }) => genes.numbers("percentLowRegions")),
  );
  const byRegion = data.cells.numbers("percentLowGenes");
  const limit = design === undefined ? 100 * lowShare : [];
  const histograms = [
    histogram(
      byGene as Float64Array,
      numberAxis([0, 100], { label: "Regions in which a gene is low (%)", thresholds: limit, padding: 0 }),
      "Genes",
      0.45,
    ),
    histogram(byRegion, numberAxis(byRegion, { label: LOW_GENES, fromZero: true }), "Regions", 0.45),
  ];
  const rows = [panels, histograms].filter((own) => own.length > 0).map((own) => wrap(own, { minWidth: 210 }));
  return compose(settings, {
    description: "The genes that QC removed, and how low genes and regions are",
    layout: ({ width, height }) =>
      arrange(
        rows.map((row) => [row({ width, height: height && height / rows.length })]),
        GAP,
      ),
    legends: groupBy !== undefined && panels.length > 0 ? [groupLegend(groups)] : [],
    width: 760,
  });
}

/** Two measures of the regions against each other, with a histogram of each and the `thresholds` that you consider. */
export async function plotRegionQc(data: Dataset, options: PlotRegionQcOptions = {}): Promise<Figure> {
  const { x: given, y: up, ...settings } = resolveOptions("plotRegionQc", options, regionRules);
  requireDataset("plotRegionQc", data);
  const { cells } = data;
  if (!cells.has("nCounts") && up === "nCounts") requireQc("plotRegionQc", data);
  const measured = cells.names.filter(
    (name) => cells.column(name) instanceof Float64Array && cells.numbers(name).some((value) => value > 0),
  );
  const across = given ?? findName(measured, "AOINucleiCount", "nuclei", "AOISurfaceArea", "area") ?? "percentLowGenes";
  const variables = (await findVariables(data, [across, up], settings)).map((variable) =>
    variable.name === "percentLowGenes" ? { ...variable, label: LOW_GENES } : variable,
  );
  const axes = valueAxes(data, variables, settings);
  const symbols = await regionSymbols(data, settings);
  const scatter = chart({
    x: axes[0],
    y: axes[1],
    height: (width) => 0.85 * width,
    over: (frame) => symbols.draw(frame, variables[0].values, variables[1].values),
  });
  const margins = [1, 0].map((at) => histogram(variables[at].values, axes[at], "Regions", 0.5));
  const layout: Layout = ({ width, height }) => {
    const main = scatter({ width: 0.58 * width, height });
    const side = wrap(margins, { columns: 1, minWidth: 0 })({ width: 0.42 * width - GAP, height: main.height });
    return arrange([[main, side]], GAP);
  };
  const description = `The regions' ${variables[1].label} against ${variables[0].label}`;
  return compose(settings, { description, layout, legends: symbols.legends, width: 760 });
}
