// Fits a plotting area inside a panel, so that every label around it has room.
import { type Axis, type Scale, scaleOf, ticksOf } from "./axis.ts";
import type { Room } from "./compose.ts";
import type { Box, Drawing } from "./svg.ts";
import { LINE_HEIGHT, paragraph, TITLE_FONT, textWidth, widest } from "./text.ts";
import { formatNumber } from "./ticks.ts";

/** From an axis to the near edge of its ticks' labels. */
export const TICK_ROOM = 7;
export const AXIS_LABEL_ROOM = 20;
/** The least distance between neighbouring names. */
export const NAME_STEP = 13;
const MAX_NAME_WIDTH = 220;
const MIN_HEIGHT = 48;

export interface Shape {
  title?: string;
  x: Axis;
  y: Axis;
  /** The plotting area's height for its width, unless the figure has one. */
  height: (width: number) => number;
  /** One unit is as long on both axes: the area narrows or shortens until it is so. */
  equal?: boolean;
  /** The plotting area is no wider than this. */
  maxWidth?: number;
  /** Room for what the layers draw above the area, and below it. */
  above?: number;
  below?: number;
}

export interface Frame extends Box {
  x: Scale;
  y: Scale;
}

export interface Fit {
  frame: Frame;
  title: Drawing;
  xTicks: number[];
  yTicks: number[];
  /** How the names under the x axis are turned, and the most that a name on each axis may take. */
  turn: 0 | -45 | -90;
  xNameWidth: number;
  yNameWidth: number;
  /** Around the area, to the outer edges of the axes' labels. */
  margin: { left: number; right: number; bottom: number };
}

export const thresholdLabel = (value: number) => formatNumber(value, Math.abs(value) < 100 ? 3 : 4);

const maxNameWidth = (width: number) => Math.min(MAX_NAME_WIDTH, Math.floor(0.42 * width));

/** The room that names take at the left of a panel of this width. */
export function nameMargin(names: readonly string[], width: number): number {
  return Math.min(widest(names), maxNameWidth(width)) + TICK_ROOM;
}

function turnNames(names: readonly string[], left: number, width: number): Fit["turn"] {
  const step = width / names.length;
  if (widest(names) <= step - 4) return 0;
  const staysInside = (name: string, at: number) =>
    Math.SQRT1_2 * Math.min(textWidth(name), MAX_NAME_WIDTH) + 4 <= left + (at + 0.5) * step;
  return step >= 1.3 * NAME_STEP && names.every(staysInside) ? -45 : -90;
}

/** The most ticks whose labels stay apart. */
function horizontalTicks(axis: Axis, width: number): number[] {
  const scale = scaleOf(axis, 0, width);
  const half = (tick: number) => textWidth(formatNumber(tick)) / 2 + 4;
  const clear = (ticks: number[]) =>
    ticks.every((tick, at) => at === 0 || scale(tick) - half(tick) >= scale(ticks[at - 1]) + half(ticks[at - 1]));
  for (let count = Math.min(9, Math.ceil(width / 50)); count > 2; count--) {
    const ticks = ticksOf(axis, count);
    if (clear(ticks)) return ticks;
  }
  const fewest = ticksOf(axis, 2);
  return clear(fewest) ? fewest : fewest.filter((_, at) => at === 0 || at === fewest.length - 1);
}

export function fitFrame(shape: Shape, room: Room): Fit {
  const { x, y } = shape;
  const labelRoom = (axis: Axis) => (axis.label ? AXIS_LABEL_ROOM : 0);
  const roughHeight = room.height ? room.height - 60 : shape.height(room.width - 50);
  const yTicks = y.names ? [] : ticksOf(y, Math.min(8, Math.ceil(roughHeight / 36)));
  const yLabels = y.names ?? yTicks.map((tick) => formatNumber(tick));
  const ownLeft = labelRoom(y) + (yLabels.length > 0 ? nameMargin(yLabels, room.width) : 0);
  // Slanted names read better than upright ones, and are worth a slightly wider margin.
  const fullWidth = (left: number) => Math.min(room.width - left, shape.maxWidth ?? Infinity);
  const isSlanted = (left: number) => x.names && turnNames(x.names, left, fullWidth(left) - 2) !== -90;
  const left = [0, 10, 20, 30, 40].map((extra) => ownLeft + extra).find(isSlanted) ?? ownLeft;

  const lastTick = x.names ? undefined : horizontalTicks(x, room.width - left).at(-1);
  const overhang = (value: number, label: string) => textWidth(label) / 2 + scaleOf(x, left - room.width, 0)(value) + 2;
  const right = Math.ceil(
    Math.max(
      lastTick === undefined ? 0 : overhang(lastTick, formatNumber(lastTick)),
      ...(x.thresholds ?? []).map((value) => overhang(value, thresholdLabel(value))),
      y.thresholds?.length ? widest(y.thresholds.map(thresholdLabel)) + 4 : 0,
    ),
  );
  let width = Math.floor(Math.max(20, Math.min(room.width - left - right, shape.maxWidth ?? Infinity)));

  const turn = x.names ? turnNames(x.names, left, width) : 0;
  const nameDepth = Math.min(widest(x.names ?? []), MAX_NAME_WIDTH);
  const depth = { 0: LINE_HEIGHT - 2, "-45": Math.SQRT1_2 * nameDepth + 8, "-90": nameDepth + 1 }[turn];
  const bottom = (shape.below ?? 0) + labelRoom(x) + (x.ticks === false ? 0 : TICK_ROOM + Math.ceil(depth));
  const title = paragraph(shape.title, room.width - left, TITLE_FONT);
  const above = (shape.above ?? 0) + (x.thresholds?.length ? LINE_HEIGHT : 0);
  const top = title.height + Math.max(above, title.height > 0 || yTicks.length > 0 ? 5 : 0);

  const least = Math.max(MIN_HEIGHT, NAME_STEP * (y.names?.length ?? 0));
  // Panels of one width get one height, whatever their margins.
  const usual = shape.equal ? shape.height(width) : roughHeight;
  let height = Math.round(Math.max(least, room.height ? room.height - top - bottom : usual));
  if (shape.equal) {
    const ratio = Math.abs((y.domain[1] - y.domain[0]) / (x.domain[1] - x.domain[0]));
    [width, height] = [Math.min(width, height / ratio), Math.min(height, width * ratio)].map(Math.round);
  }
  const frame = { left, top, width, height, x: scaleOf(x, left, left + width), y: scaleOf(y, top + height, top) };
  const xTicks = x.names ? [] : horizontalTicks(x, width).filter((tick) => tick <= (lastTick ?? 0));
  const names = { turn, xNameWidth: MAX_NAME_WIDTH, yNameWidth: maxNameWidth(room.width) };
  return { frame, title, xTicks, yTicks, ...names, margin: { left, right, bottom } };
}
