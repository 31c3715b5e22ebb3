import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { listOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { compose, type Layout } from "../draw/compose.ts";
import { element, round } from "../draw/svg.ts";
import { LINE_HEIGHT, TITLE_FONT, textAt, widest } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { cellGroups, type Groups, groupLegend } from "../groups.ts";
import { type FigureOptions, figureRules, type GroupColorOptions, groupColorRules } from "../options.ts";

export interface PlotRegionFlowOptions extends FigureOptions, GroupColorOptions {
  /** Two or more columns of labels, from left to right. */
  groupBy: readonly string[];
  /** Default: the first of them. */
  colorBy?: string;
}

const STEP = "plotRegionFlow";

const rules = {
  ...figureRules,
  ...groupColorRules,
  groupBy: listOf(text()),
  colorBy: optional(text()),
} satisfies Rules<PlotRegionFlowOptions>;

const GAP = 5;
const HEADER = 22;
const BAND_WIDTH = 95;
const MAX_BOX_WIDTH = 170;

/** The regions that agree in every column. `path` has their group in each, and then their colour's. */
interface Band {
  path: number[];
  size: number;
}

function bandsOf(columns: Groups[]): Band[] {
  const bands = new Map<string, Band>();
  for (const region of columns[0].codes.keys()) {
    const path = columns.map(({ codes }) => codes[region]);
    bands.set(path.join(), { path, size: (bands.get(path.join())?.size ?? 0) + 1 });
  }
  return [...bands.values()];
}

function labelsOf({ names, codes }: Groups): string[] {
  return names.map((name, group) => `${name} (${codes.filter((code) => code === group).length})`);
}

/** A column's boxes, each with room for its label, and the top of each band in them. */
function stack(bands: Band[], column: number, count: number, unit: number) {
  const nearestFirst = [...bands[0].path.keys()].sort((a, b) => Math.abs(a - column) - Math.abs(b - column) || a - b);
  const compare = (a: Band, b: Band) => nearestFirst.map((at) => a.path[at] - b.path[at]).find(Boolean) ?? 0;
  const tops = new Map<Band, number>();
  let height = 0;
  const boxes = Array.from({ length: count }, (_, group) => {
    const own = bands.filter(({ path }) => path[column] === group).sort(compare);
    const size = unit * own.reduce((total, band) => total + band.size, 0);
    const box = { top: height, height: Math.max(size, LINE_HEIGHT) };
    let top = height + (box.height - size) / 2;
    for (const band of own) {
      tops.set(band, top);
      top += unit * band.size;
    }
    height += box.height + GAP;
    return box;
  });
  return { boxes, tops, height: height - GAP };
}

function ribbon(left: number, right: number, from: number, to: number, thickness: number): string {
  const [x0, x1, middle] = [left, right, (left + right) / 2].map(round);
  const [y0, y1, y2, y3] = [from, to, to + thickness, from + thickness].map(round);
  return `M${x0},${y0}C${middle},${y0} ${middle},${y1} ${x1},${y1}V${y2}C${middle},${y2} ${middle},${y3} ${x0},${y3}Z`;
}

/** How the regions divide among the labels of several columns, as an alluvial diagram. Boxes give their counts. */
export async function plotRegionFlow(data: Dataset, options: PlotRegionFlowOptions): Promise<Figure> {
  const { groupBy, colorBy = groupBy[0], colors, ...settings } = resolveOptions(STEP, options ?? {}, rules);
  requireDataset(STEP, data);
  if (groupBy.length < 2) throw new CytosolError("BAD_OPTION", `${STEP}: groupBy must name two columns or more.`);
  const columns = groupBy.map((name) => cellGroups(STEP, data, name));
  const colored = cellGroups(STEP, data, colorBy, colors);
  const bands = bandsOf([...columns, colored]);
  const labels = columns.map(labelsOf);
  const wanted = columns.map(({ label }, at) =>
    Math.min(MAX_BOX_WIDTH, 10 + Math.max(widest(labels[at]), widest([label], TITLE_FONT))),
  );
  const boxesWidth = wanted.reduce((total, width) => total + width, 0);

  const layout: Layout = ({ width, height = 400 }) => {
    const shrink = Math.min(1, (0.7 * width) / boxesWidth);
    const widths = wanted.map((own) => own * shrink);
    const between = (width - boxesWidth * shrink) / (columns.length - 1);
    const lefts = widths.map((_, at) => widths.slice(0, at).reduce((total, own) => total + own + between, 0));
    const gaps = GAP * (Math.max(...labels.map(({ length }) => length)) - 1);
    const unit = Math.max(height / 2, height - HEADER - gaps) / data.nCells;
    const stacks = columns.map(({ names }, column) => stack(bands, column, names.length, unit));
    const tallest = Math.max(...stacks.map((own) => own.height));
    const offsets = stacks.map((own) => HEADER + (tallest - own.height) / 2);
    const topOf = (band: Band, column: number) => offsets[column] + (stacks[column].tops.get(band) ?? 0);
    const ribbons = bands.map((band) => {
      const steps = lefts
        .slice(1)
        .map((right, at) =>
          ribbon(lefts[at] + widths[at], right, topOf(band, at), topOf(band, at + 1), unit * band.size),
        );
      return element("path", { d: steps.join(""), fill: colored.colors[band.path[columns.length]] });
    });
    const boxes = stacks.map((own, column) => {
      const [x, width] = [lefts[column], widths[column]];
      const centered = { anchor: "middle", maxWidth: width - 6 } as const;
      return [
        textAt(columns[column].label, x + width / 2, 8, { ...TITLE_FONT, ...centered }),
        own.boxes.map(({ top, height }, group) => [
          element("rect", { x, y: offsets[column] + top, width, height, fill: "#f4f4f4", stroke: "#8c8c8c" }),
          textAt(labels[column][group], x + width / 2, offsets[column] + top + height / 2, centered),
        ]),
      ];
    });
    const content = [element("g", { "fill-opacity": 0.7 }, ribbons), boxes];
    return { width, height: HEADER + tallest, top: HEADER, content };
  };
  return compose(settings, {
    description: `How the regions divide by ${groupBy.join(", ")}`,
    layout,
    legends: colorBy === groupBy[0] ? [] : [groupLegend(colored)],
    width: boxesWidth + BAND_WIDTH * (columns.length - 1),
  });
}
