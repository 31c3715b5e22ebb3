// Points as vectors, or as one image when there are many.
import type { Control } from "../../data/control.ts";
import { compute } from "../../engine/compute.ts";
import type { PointOptions } from "../options.ts";
import { MISSING_COLOR } from "../palette.ts";
import { packColors } from "./color.ts";
import type { Frame } from "./margins.ts";
import { picture } from "./picture.ts";
import { element, type Markup, round, type Size } from "./svg.ts";

const MAX_VECTOR_POINTS = 5000;
const ROWS_PER_BAND = 16;
const SIDES = { circle: 0, square: 4, hexagon: 6 } as const;

export type PointShape = keyof typeof SIDES;

export interface Points extends PointOptions {
  /** In the axes' units. A point with a missing coordinate is left out. */
  x: ArrayLike<number>;
  y: ArrayLike<number>;
  /** Each point's place in `palette`, or -1 for grey. */
  codes: Int32Array;
  palette: readonly string[];
  /** The points to draw, from the bottom up. */
  order: Int32Array;
  /** A polygon's `pointSize` is between opposite sides, and `angle` (clockwise, in radians) points at one of them. */
  shape?: PointShape;
  angle?: number;
}

/** A diameter at which `count` points cover some of an area, but stay visible and never turn into blobs. */
export function usualPointSize(count: number, { width, height }: Size): number {
  return Math.min(6, Math.max(0.8, 0.42 * Math.sqrt((width * height) / count)));
}

/** Offsets from the centre. A circle has none. */
export function cornersOf(shape: PointShape, size: number, angle = 0): [number, number][] {
  const sides = SIDES[shape];
  return Array.from({ length: sides }, (_, corner) => {
    const [turn, radius] = [angle + ((2 * corner + 1) * Math.PI) / sides, size / 2 / Math.cos(Math.PI / sides)];
    return [radius * Math.cos(turn), radius * Math.sin(turn)];
  });
}

function vectorPoints(frame: Frame, points: Points, size: number): Markup {
  const { x, y, codes, palette, shape = "circle", angle = 0, opacity } = points;
  const sides = SIDES[shape];
  const corners = cornersOf(shape, size, angle);
  const outline = corners.slice(1).map(([u, v], at) => `${round(u - corners[at][0])},${round(v - corners[at][1])}`);
  let svg = "";
  for (const point of points.order) {
    const [u, v, fill] = [frame.x(x[point]), frame.y(y[point]), palette[codes[point]] ?? MISSING_COLOR];
    if (!Number.isFinite(u + v)) continue;
    svg +=
      sides === 0
        ? `<circle cx="${round(u)}" cy="${round(v)}" r="${round(size / 2)}" fill="${fill}"/>`
        : `<path d="m${round(u + corners[0][0])},${round(v + corners[0][1])} ${outline.join(" ")}z" fill="${fill}"/>`;
  }
  return element("g", { "aria-label": "points", "fill-opacity": opacity !== 1 && opacity }, svg);
}

function paintPoints(frame: Frame, points: Points, size: number, { width, height }: Size, control: Control) {
  const { x, y, codes, order, shape = "circle", angle = 0, opacity = 1 } = points;
  const [across, down] = [width / frame.width, height / frame.height];
  const packed = packColors([MISSING_COLOR, ...points.palette]);
  return compute(control, async (scope) => {
    const count = order.length;
    const [xs, ys, colors] = [scope.f32(count), scope.f32(count), scope.reserve(Uint32Array, count)];
    const pixels = scope.reserve(Uint8Array, 4 * width * height);
    const band = scope.perThread(Float32Array, 4 * width * ROWS_PER_BAND);
    const [us, vs, fills] = [xs.view(), ys.view(), colors.view()];
    for (let at = 0; at < count; at++) {
      const point = order[at];
      us[at] = (frame.x(x[point]) - frame.left) * across;
      vs[at] = (frame.y(y[point]) - frame.top) * down;
      fills[at] = packed[codes[point] + 1];
    }
    const look = {
      radius: (size / 2) * across,
      sides: SIDES[shape],
      cos: Math.cos(angle),
      sin: Math.sin(angle),
      opacity,
    };
    const args = { ...look, xs, ys, colors, count, width, band, pixels };
    await scope.parallel("paintPoints", { count: height, chunkSize: ROWS_PER_BAND }, args);
    return { width, height, channels: 4, pixels: scope.take(pixels) };
  });
}

export function drawPoints(frame: Frame, points: Points): Markup {
  const size = points.pointSize ?? usualPointSize(points.x.length, frame);
  if (!(points.rasterize ?? points.order.length > MAX_VECTOR_POINTS)) return vectorPoints(frame, points, size);
  return picture(frame, (pixels, control) => paintPoints(frame, points, size, pixels, control));
}
