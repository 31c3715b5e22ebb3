// The expression of a list's markers, to judge a label by eye.
import { layerRule } from "../../annotate/annotation.ts";
import { meanOfMarkers } from "../../annotate/cell-scores.ts";
import { minMaxScaled } from "../../annotate/group-sums.ts";
import { matchMarkers } from "../../annotate/match.ts";
import { type VerifyAnnotationOptions, verifyAnnotation, verifyRules } from "../../annotate/verify.ts";
import { gather, isNumberArray, membersOf } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { type MarkersInput, toMarkerList } from "../../data/marker-list.ts";
import { integer, listOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { quantiles } from "../../data/order-statistics.ts";
import { Key, requireDataset, requireLayer } from "../../data/require.ts";
import { notFound } from "../../data/suggest.ts";
import { nameAxis, numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import { type Crosstab, crosstab, crosstabWidth, type Pair, tileEdges } from "../draw/crosstab.ts";
import { colorBar } from "../draw/legend.ts";
import { INK } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { grid } from "../grid.ts";
import { cellGroups } from "../groups.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { MISSING_COLOR, rampColor } from "../palette.ts";
import { plotDots } from "./dots.ts";

export interface PlotVerificationOptions extends FigureOptions, VerifyAnnotationOptions {}

/** A dot plot, by label, of the genes that `verifyAnnotation` picks. */
export async function plotVerification(
  data: Dataset,
  markers: MarkersInput,
  options: PlotVerificationOptions = {},
): Promise<Figure> {
  const { control, width, height, title, ...settings } = resolveOptions("plotVerification", options, {
    ...figureRules,
    ...verifyRules,
  });
  const genes = (await verifyAnnotation(data, markers, { ...control.options, ...settings })).strings("geneId");
  return plotDots(data, {
    ...control.options,
    width,
    height,
    title,
    genes,
    groupBy: settings.key,
    layer: settings.layer,
  });
}

export interface PlotTypeBoxesOptions extends FigureOptions {
  /** A type of the list. */
  cellType: string;
  /** Default "cluster". */
  groupBy?: string;
  /** Default "normalized". */
  layer?: string;
}

export interface PlotTypeMarkersOptions extends Omit<PlotTypeBoxesOptions, "height"> {
  /** The most genes to show, from the top of the list. Default 40. */
  count?: number;
  /** The list's columns to show below the dots. Default: all that hold numbers. */
  metrics?: readonly string[];
}

const boxRules = {
  ...figureRules,
  cellType: text(),
  groupBy: text().or(Key.cluster),
  layer: layerRule,
} satisfies Rules<PlotTypeBoxesOptions>;
const { height: _height, ...sharedRules } = boxRules;
const dotRules = {
  ...sharedRules,
  count: integer({ min: 1 }).or(40),
  metrics: optional(listOf(text())),
} satisfies Rules<PlotTypeMarkersOptions>;

function markersOfType(
  data: Dataset,
  markers: MarkersInput,
  { control, cellType }: { control: Control; cellType: string },
) {
  requireDataset(control.step, data);
  const list = toMarkerList(control.step, markers);
  const types = list.strings("cellType");
  if (!types.includes(cellType)) throw notFound("cell type", cellType, [...new Set(types)]);
  return list.filter((_, row) => types[row] === cellType);
}

/** One type's markers as a dot plot, above what the list says of each, such as its fold change or number of reports. */
export async function plotTypeMarkers(
  data: Dataset,
  markers: MarkersInput,
  options: PlotTypeMarkersOptions,
): Promise<Figure> {
  const settings = resolveOptions("plotTypeMarkers", options ?? {}, dotRules);
  const { control, cellType, groupBy, layer, count, width, title = cellType } = settings;
  const list = markersOfType(data, markers, settings);
  const [type] = matchMarkers(control, data.genes, list).types;
  const [genes, rows] = [data.genes.pick(type.genes.slice(0, count)), list.pick(type.rows.slice(0, count))];
  const dots = await plotDots(data, { ...control.options, genes: genes.strings("id"), groupBy, layer, width, title });
  const metrics = settings.metrics ?? list.names.filter((name) => isNumberArray(list.column(name)));
  if (metrics.length === 0) return dots;

  const values = metrics.map((name) => rows.numbers(name));
  const scaled = values.map((own) => minMaxScaled([...own]));
  const fill = ({ column, row }: Pair) =>
    Number.isNaN(values[row][column]) ? MISSING_COLOR : rampColor("viridis", scaled[row][column]);
  const table: Crosstab = {
    columns: { names: genes.strings("symbol") },
    rows: { names: metrics },
    marks: (Plot, pairs) => [Plot.rect(pairs, { ...tileEdges, fill })],
  };
  const tiles = await compose(
    { control, width: dots.width },
    {
      description: `What the list says of the markers of ${cellType}`,
      layout: crosstab(table),
      legends: [colorBar("Lowest to highest", "viridis", [0, 1])],
      width: crosstabWidth(table),
    },
  );
  return grid([dots, tiles], { columns: 1 });
}

/** Each cell's mean of one type's markers, by group: quartiles, with whiskers to the 5th and 95th percentiles. */
export async function plotTypeBoxes(
  data: Dataset,
  markers: MarkersInput,
  options: PlotTypeBoxesOptions,
): Promise<Figure> {
  const settings = resolveOptions("plotTypeBoxes", options ?? {}, boxRules);
  const { control, cellType, groupBy, layer } = settings;
  const list = markersOfType(data, markers, settings);
  const { codes, names, colors } = cellGroups("plotTypeBoxes", data, groupBy);
  const means = await meanOfMarkers(
    control,
    requireLayer(control.step, data, layer),
    matchMarkers(control, data.genes, list).types[0],
  );
  const boxes = membersOf(codes, names.length).map((cells, at) => {
    const [low, lower, median, upper, high] = quantiles(gather(means, cells), [0.05, 0.25, 0.5, 0.75, 0.95]);
    return { at, from: at - 0.35, to: at + 0.35, low, lower, median, upper, high, color: colors[at] };
  });
  const layout = chart({
    title: settings.title === undefined ? cellType : undefined,
    x: numberAxis(
      boxes.flatMap(({ low, high }) => [low, high]),
      { label: "Mean log expression of the markers", fromZero: true },
    ),
    y: nameAxis(names, { label: groupBy, down: true }),
    height: () => 20 * names.length,
    marks: (Plot) => [
      Plot.ruleY(boxes, { y: "at", x1: "low", x2: "high", stroke: INK }),
      Plot.rect(boxes, {
        y1: "from",
        y2: "to",
        x1: "lower",
        x2: "upper",
        fill: "color",
        stroke: INK,
        strokeWidth: 0.5,
      }),
      Plot.ruleX(boxes, { x: "median", y1: "from", y2: "to", stroke: INK, strokeWidth: 1.5 }),
    ],
  });
  return compose(settings, { description: `The markers of ${cellType} by ${groupBy}`, layout, width: 420 });
}
