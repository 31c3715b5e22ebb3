// Names beside points or on groups, placed so that none touches another.
import type { Frame } from "./margins.ts";
import { type Box, element, type Markup } from "./svg.ts";
import { type Font, textAt, textWidth } from "./text.ts";

export interface Label {
  text: string;
  /** In the axes' units. */
  x: number;
  y: number;
  /** For a group: how far it reaches along x. Its name sits on it, unless that would hide it. */
  reach?: number;
}

export interface LabelOptions extends Font {
  /** Points that labels beside their place keep off where they can. */
  avoid?: { x: ArrayLike<number>; y: ArrayLike<number> };
}

type Point = { x: number; y: number };
type Placed = { box: Box; from: Point; to: Point };

const HEIGHT = 13;
const DIRECTIONS = 16;
/** From a place to the near edge of its label. Beyond the first, a line joins them. */
const DISTANCES = [4, 11, 17, 25, 35, 47, 62, 80, 105];
const CELL = 4;
const NEAR = 7;

const overlap = (a: Box, b: Box) =>
  a.left < b.left + b.width && b.left < a.left + a.width && a.top < b.top + b.height && b.top < a.top + a.height;
const around = ({ x, y }: Point, radius: number) => ({
  left: x - radius,
  top: y - radius,
  width: 2 * radius,
  height: 2 * radius,
});
const clamp = (value: number, from: number, length: number) => Math.min(Math.max(value, from), from + length);

function runsThrough({ from, to }: Placed, box: Box): boolean {
  const steps = Math.ceil((Math.abs(to.x - from.x) + Math.abs(to.y - from.y)) / CELL);
  for (let step = 1; step < steps; step++) {
    const at = { x: from.x + ((to.x - from.x) * step) / steps, y: from.y + ((to.y - from.y) * step) / steps };
    if (overlap(around(at, 1), box)) return true;
  }
  return false;
}

function linesCross(a: Placed, b: Placed): boolean {
  const side = ({ from, to }: Placed, at: Point) =>
    (to.x - from.x) * (at.y - from.y) - (to.y - from.y) * (at.x - from.x);
  return side(a, b.from) * side(a, b.to) < 0 && side(b, a.from) * side(b, a.to) < 0;
}

/** Counts the small squares under a box that hold a point. */
function crowding(frame: Frame, points: LabelOptions["avoid"]): (box: Box) => number {
  if (!points) return () => 0;
  const columns = Math.ceil((frame.left + frame.width) / CELL) + 1;
  const taken = new Uint8Array(columns * (Math.ceil((frame.top + frame.height) / CELL) + 1));
  for (let i = 0; i < points.x.length; i++) {
    taken[Math.floor(frame.y(points.y[i]) / CELL) * columns + Math.floor(frame.x(points.x[i]) / CELL)] = 1;
  }
  return ({ left, top, width, height }) => {
    let count = 0;
    for (let row = Math.floor(top / CELL); row * CELL < top + height; row++) {
      for (let column = Math.floor(left / CELL); column * CELL < left + width; column++)
        count += taken[row * columns + column] ?? 0;
    }
    return count;
  };
}

function* candidates(
  from: Point,
  width: number,
  frame: Frame,
  centred?: boolean,
): Generator<Placed & { distance: number }> {
  const at = (x: number, y: number, distance: number) => {
    const left = clamp(x - width / 2, frame.left + 2, frame.width - width - 2);
    const top = clamp(y - HEIGHT / 2, frame.top, frame.height - HEIGHT - 1);
    const to = { x: clamp(from.x, left, width), y: clamp(from.y, top, HEIGHT) };
    return { box: { left, top, width, height: HEIGHT }, from, to, distance };
  };
  if (centred) yield at(from.x, from.y, -10);
  for (const distance of centred ? [-4, ...DISTANCES.slice(0, 4)] : DISTANCES) {
    for (let direction = 0; direction < DIRECTIONS; direction++) {
      const angle = (2 * Math.PI * direction) / DIRECTIONS;
      const [across, down] = [Math.cos(angle), Math.sin(angle)].map((part) => Math.round(64 * part) / 64);
      const edge = (part: number) => clamp(1.5 * part, -1, 2) / 2;
      yield at(
        from.x + distance * across + width * edge(across),
        from.y + distance * down + HEIGHT * edge(down),
        distance,
      );
    }
  }
}

/** Each label in turn takes the nearest, emptiest free place, so give the important ones first. One with no room is left out. */
export function drawLabels(frame: Frame, labels: readonly Label[], options: LabelOptions = {}): Markup {
  const { avoid, ...font } = options;
  const maxWidth = 0.7 * frame.width;
  const wanted = labels
    .map(({ text, x, y, reach = 0 }) => {
      const width = Math.min(textWidth(text, font), maxWidth) + 3;
      return {
        text,
        x: frame.x(x),
        y: frame.y(y),
        width,
        centred: frame.x(x + reach) - frame.x(x) > Math.max(HEIGHT / 2, width / 3),
      };
    })
    .filter(({ x, y }) => Number.isFinite(x + y));
  const covered = crowding(frame, wanted.every(({ centred }) => centred) ? undefined : avoid);
  const placed: Placed[] = [];
  const drawn = wanted.map((label) => {
    const { centred } = label;
    let [best, lowest]: [Placed | undefined, number] = [undefined, Infinity];
    for (const candidate of candidates(label, label.width, frame, centred)) {
      const { box, distance } = candidate;
      if (distance >= lowest) break;
      const blocks = (other: Placed) =>
        overlap(box, other.box) || runsThrough(other, box) || runsThrough(candidate, other.box);
      if (placed.some(blocks)) continue;
      const hidden = wanted.filter((other) => (!centred || other !== label) && overlap(around(other, 2), box)).length;
      const crossings = placed.filter((other) => linesCross(candidate, other)).length;
      // With other points just outside a label, only a line makes clear which one it names.
      const near = covered({
        left: box.left - NEAR,
        top: box.top - NEAR,
        width: box.width + 2 * NEAR,
        height: HEIGHT + 2 * NEAR,
      });
      const doubt = distance === DISTANCES[0] && near > 1 ? 30 : 0;
      const cost = distance + 40 * crossings + (centred ? 4 * hidden : 200 * hidden + 5 * covered(box) + near + doubt);
      if (cost < lowest) [best, lowest] = [candidate, cost];
    }
    if (!best) return {};
    placed.push(best);
    const { box, from, to } = best;
    const isFar = (to.x - from.x) ** 2 + (to.y - from.y) ** 2 > 36;
    const style = { ...font, anchor: "middle", halo: true, maxWidth } as const;
    return {
      line:
        isFar && element("line", { x1: from.x, y1: from.y, x2: to.x, y2: to.y, stroke: "#555", "stroke-width": 0.6 }),
      text: textAt(label.text, box.left + box.width / 2, box.top + HEIGHT / 2, style),
    };
  });
  return [drawn.map(({ line }) => line), drawn.map(({ text }) => text)];
}
