// What one map draws, in order: worked out when the colours change, and not on every move.
import { indicesWhere } from "../../data/arrays.ts";
import { MISSING_COLOR } from "../../plot/palette.ts";
import type { Coloring } from "./coloring.ts";
import { ABSENT, type MapView } from "./payload.ts";
import { unpack } from "./unpack.ts";
import type { Point } from "./viewport.ts";

/** Groups are drawn in turns, a share of their cells at a time, so that the last group does not hide the others. */
const TURNS = 16;
/** A label would hide a group with less than this share of the cells, so it stands above. */
const SMALL_SHARE = 0.02;

export interface Points {
  x: Uint16Array;
  y: Uint16Array;
  /** The cells that have a position. */
  cells: Int32Array;
}

export interface Scene {
  layers: { color: string; cells: number[] }[];
  labels: (Point & { text: string; isAbove: boolean })[];
}

export async function unpackPoints({ positions }: MapView): Promise<Points> {
  const both = new Uint16Array(await unpack(positions));
  const [x, y] = [both.subarray(0, both.length / 2), both.subarray(both.length / 2)];
  return { x, y, cells: indicesWhere(x.length, (cell) => x[cell] !== ABSENT) };
}

export function nearestCell({ x, y }: Points, cells: Iterable<number>, point: Point, reach = Infinity) {
  let nearest: number | undefined;
  let least = reach ** 2;
  for (const cell of cells) {
    const squared = (x[cell] - point.x) ** 2 + (y[cell] - point.y) ** 2;
    if (squared < least) [nearest, least] = [cell, squared];
  }
  return nearest;
}

/** The group's cell that is nearest to its median, which itself may lie between two islands. */
function labelPoint(points: Points, cells: number[]): Point {
  const median = (values: Uint16Array) => Uint16Array.from(cells, (cell) => values[cell]).sort()[cells.length >> 1];
  const cell = nearestCell(points, cells, { x: median(points.x), y: median(points.y) }) as number;
  return { x: points.x[cell], y: points.y[cell] };
}

/** High values lie on top. Groups that are not among the `chosen` are grey, or left out where an image shows instead. */
export function buildScene(view: MapView, points: Points, coloring: Coloring, chosen: ReadonlySet<number>): Scene {
  const { colors, codes, group } = coloring;
  const members = colors.map((): number[] => []);
  const rest: number[] = [];
  for (const cell of points.cells) {
    const isShown = codes[cell] >= 0 && (chosen.size === 0 || chosen.has(codes[cell]));
    (isShown ? members[codes[cell]] : rest).push(cell);
  }
  const turns = group && !view.spot ? TURNS : 1;
  const layers = view.image || coloring.hidesMissing ? [] : [{ color: MISSING_COLOR, cells: rest }];
  for (let turn = 0; turn < turns; turn++) {
    for (const [code, cells] of members.entries()) {
      layers.push({ color: colors[code], cells: cells.filter((_, at) => at % turns === turn) });
    }
  }
  const labels = (view.axes && group ? group.levels : [])
    .map((text, code) => ({ text, cells: members[code] }))
    .filter(({ cells }) => cells.length > 0)
    .sort((a, b) => b.cells.length - a.cells.length)
    .map(({ text, cells }) => ({
      text,
      isAbove: cells.length < SMALL_SHARE * points.cells.length,
      ...labelPoint(points, cells),
    }));
  return { layers, labels };
}
