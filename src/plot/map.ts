// What embeddings and tissue plots share: panels of cells for each variable, part of the data, and highlighted group.
import { membersOf } from "../data/arrays.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import type { Level } from "../data/factor.ts";
import { describe } from "../data/format.ts";
import { either, flag, oneOf, optional, type Rules, text } from "../data/options.ts";
import { Key } from "../data/require.ts";
import { notFound } from "../data/suggest.ts";
import { groupList } from "../markers/groups.ts";
import { type Coloring, drawingOrder, findColorings, oneColor } from "./coloring.ts";
import { type Chart, chart } from "./draw/chart.ts";
import { compose, type FigureSettings, type Layout, withLegends, wrap, wrappedWidth } from "./draw/compose.ts";
import { drawLabels, type Label } from "./draw/labels.ts";
import type { Frame } from "./draw/margins.ts";
import { drawPoints, type Points } from "./draw/points.ts";
import { textWidth, widest } from "./draw/text.ts";
import type { Figure } from "./figure.ts";
import { type Groups, groupLegend } from "./groups.ts";
import {
  type ColorOptions,
  colorRules,
  type PanelOptions,
  type PointOptions,
  panelRules,
  pointRules,
  someOf,
} from "./options.ts";

export interface MapOptions extends PanelOptions, ColorOptions, PointOptions {
  /** A column of the cells or a gene, or a list for a panel each. Default "cluster", if there is one. */
  colorBy?: string | readonly string[];
  /** Groups of `colorBy` to show side by side, each against the rest in grey. `true` means all. */
  highlight?: boolean | readonly Level[];
  /**
   * Marks groups where they lie, by their "names" or by "numbers" that the legend explains. `true` takes numbers if the
   * names would hide the cells. Default: true on embeddings, false on tissue.
   */
  labels?: boolean | "names" | "numbers";
}

export const mapRules = {
  ...panelRules,
  ...colorRules,
  ...pointRules,
  colorBy: optional(someOf(text())),
  highlight: either(flag(), groupList()).or(false),
  labels: optional(either(flag(), oneOf("names", "numbers"))),
} satisfies Rules<MapOptions>;

/** Some of the cells, and how their panel looks. */
export interface View {
  name?: string;
  cells: Int32Array;
  chart: Chart;
  look?: (frame: Frame) => Pick<Points, "pointSize" | "shape" | "angle">;
  /** Default: `drawPoints`. */
  draw?: typeof drawPoints;
}

export interface CellMap {
  noun: string;
  x: ArrayLike<number>;
  y: ArrayLike<number>;
  views: readonly View[];
}

type Settings = MapOptions & FigureSettings;

const CELLS_PER_CENTRE = 200;
/** Names hide the cells if one is wider than this, or all of them together are wider than that. */
const MAX_NAME_WIDTH = 125;
const MAX_TOTAL_WIDTH = 1000;

/** The same colouring with its groups called 1, 2, 3, where the options ask for that. */
function keyed(coloring: Coloring, { labels, highlight }: Settings): Coloring {
  const { groups, legends } = coloring;
  if (!groups || !labels || labels === "names" || highlight) return coloring;
  const { names, missing } = groups;
  const isLong = widest(names) > MAX_NAME_WIDTH || (textWidth(names.join("")) > MAX_TOTAL_WIDTH && widest(names) > 30);
  if (labels === true && (!isLong || legends.length === 0)) return coloring;
  const keys = names.map((_, group) => String(group + 1));
  const explained = {
    ...groups,
    names: names.map((name, group) => (group === missing ? name : `${keys[group]}: ${name}`)),
  };
  return { ...coloring, groups: { ...groups, names: keys }, legends: legends.map(() => groupLegend(explained)) };
}

/** The cell with the least sum of root distances to its group. Unlike a median, it lies inside the largest island. */
function groupCentres({ x, y }: CellMap, groups: Groups, cells: Int32Array): Label[] {
  const spaced = (members: Int32Array, count: number) =>
    Array.from({ length: count }, (_, at) => members[Math.floor((at * members.length) / count)]).filter((cell) =>
      Number.isFinite(x[cell] + y[cell]),
    );
  return membersOf(groups.codes, groups.names.length, cells)
    .map((members, group) => ({
      group,
      size: members.length,
      sample: spaced(members, Math.min(members.length, CELLS_PER_CENTRE)),
    }))
    .filter(({ group, sample }) => sample.length > 0 && group !== groups.missing)
    .sort((a, b) => b.size - a.size)
    .map(({ group, sample }) => {
      const spread = sample.map((a) =>
        sample.reduce((sum, b) => sum + Math.sqrt(Math.sqrt((x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2)), 0),
      );
      const centre = sample[spread.indexOf(Math.min(...spread))];
      const gaps = Float64Array.from(
        sample,
        (cell) => Math.abs(x[cell] - x[centre]) + Math.abs(y[cell] - y[centre]),
      ).sort();
      return { text: groups.names[group], x: x[centre], y: y[centre], reach: gaps[Math.floor(0.75 * gaps.length)] };
    });
}

/** A colouring for each highlighted group. One that filtering has emptied is all grey. */
function highlights(data: Dataset, coloring: Coloring, { control, highlight }: Settings): Coloring[] {
  if (!highlight || (highlight !== true && highlight.length === 0)) return [coloring];
  const { groups } = coloring;
  if (!groups) {
    throw new CytosolError(
      "BAD_OPTION",
      `${control.step}: highlight picks groups, so colorBy must name a column of labels, not ${describe(coloring.title)}.`,
    );
  }
  const levels = data.cells.factor(groups.label).levels.map(String);
  const names = highlight === true ? groups.names : highlight.map(String);
  return names.map((name) => {
    const group = groups.names.indexOf(name);
    if (group < 0 && !levels.includes(name)) throw notFound("group", name, groups.names);
    return {
      title: /^\d+$/.test(name) ? `${groups.label} ${name}` : name,
      needsTitle: true,
      palette: group === groups.missing ? ["#555555"] : groups.colors.slice(group, group + 1),
      codes: groups.codes.map((code) => (code === group ? 0 : -1)),
      level: (code) => code + 1,
      legends: [],
    };
  });
}

function panel(map: CellMap, view: View, coloring: Coloring, settings: Settings): Layout {
  const { pointSize, opacity, rasterize } = settings;
  const { codes, palette, groups } = coloring;
  const labels = settings.labels && groups ? groupCentres(map, groups, view.cells) : [];
  return chart({
    ...view.chart,
    title: [view.name, coloring.needsTitle && coloring.title].filter(Boolean).join(": "),
    under: (frame) => {
      const look = { ...view.look?.(frame), ...(pointSize && { pointSize }), opacity, rasterize };
      const order = drawingOrder(coloring, view.cells);
      const { draw = drawPoints } = view;
      return [view.chart.under?.(frame), draw(frame, { x: map.x, y: map.y, codes, palette, order, ...look })];
    },
    over: (frame) => [view.chart.over?.(frame), drawLabels(frame, labels, { bold: true, avoid: map })],
  });
}

export async function drawMap(data: Dataset, map: CellMap, settings: Settings): Promise<Figure> {
  const { columns } = settings;
  const names = [settings.colorBy ?? (data.cells.has(Key.cluster) ? Key.cluster : [])].flat();
  const colorings = names.length > 0 ? await findColorings(data, names, settings) : [oneColor(data.nCells)];
  const blocks = colorings.map((coloring) => {
    const shown = highlights(
      data,
      { ...keyed(coloring, settings), needsTitle: coloring.needsTitle || names.length > 1 },
      settings,
    );
    const panels = map.views.flatMap((view) => shown.map((one) => panel(map, view, one, settings)));
    return { panels, legends: shown[0].legends };
  });
  const description = names.length > 0 ? `${map.noun}, coloured by ${names.join(", ")}` : map.noun;
  const [{ panels, legends }] = blocks;
  const width = wrappedWidth(panels.length, { single: 440, each: 240, columns });
  if (blocks.length === 1) {
    return compose(settings, { description, layout: wrap(panels, { columns, minWidth: 150 }), legends, width });
  }
  // Each variable has its own legend: beside its one panel, or beside its rows of them.
  const isSingle = blocks.every((block) => block.panels.length === 1);
  const layouts = blocks.map((block) =>
    withLegends(wrap(block.panels, { columns: isSingle ? 1 : columns, minWidth: 150 }), block.legends),
  );
  return compose(settings, {
    description,
    layout: wrap(layouts, { columns: isSingle ? columns : 1, minWidth: 250 }),
    width: isSingle ? wrappedWidth(blocks.length, { single: 440, each: 330, columns }) : width + 90,
  });
}
