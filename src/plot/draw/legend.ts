import { type RampName, rampColor } from "../palette.ts";
import { type Drawing, element, type Markup, place } from "./svg.ts";
import { INK, LINE_HEIGHT, paragraph, textAt, textWidth, widest } from "./text.ts";
import { formatNumber, type Interval, linearTicks } from "./ticks.ts";

/** A legend can be drawn upright, to stand beside panels of some height, or flat, to lie below them. */
export interface Legend {
  beside(height: number): Drawing;
  below(width: number): Drawing;
}

export interface Entry {
  name: string;
  color?: string;
  radius?: number;
  /** A ring, and not a dot. */
  hollow?: boolean;
  /** Another shape, drawn around a point. */
  mark?: (x: number, y: number) => Markup;
}

const HEADER_FONT = { bold: true };
const COLUMN_GAP = 12;
const BAR_THICKNESS = 10;
const BAR_STEPS = 64;

function underHeader(title: string, body: Drawing, maxWidth: number): Drawing {
  const header = paragraph(title, maxWidth, HEADER_FONT);
  const top = header.height && header.height + 2;
  return {
    width: Math.max(header.width, body.width),
    height: top + body.height,
    content: [header.content, place(body.content, 0, top)],
  };
}

/** Dots with names, read down each column. */
export function swatches(title: string, entries: readonly Entry[]): Legend {
  const diameter = Math.ceil(2 * entries.reduce((most, { radius = 4.5 }) => Math.max(most, radius), 0));
  const [step, indent] = [Math.max(LINE_HEIGHT + 1, diameter + 2), diameter + 5];
  const nameWidth = widest(entries.map(({ name }) => name));
  const draw = (mostColumns: number, maxWidth: number): Drawing => {
    const rows = Math.max(1, Math.ceil(entries.length / Math.max(1, mostColumns)));
    const columnWidth = indent + Math.min(nameWidth, maxWidth);
    const content = entries.map(({ name, color = INK, radius = 4.5, hollow, mark }, at) => {
      const [left, middle] = [Math.floor(at / rows) * (columnWidth + COLUMN_GAP), ((at % rows) + 0.5) * step];
      const paint = hollow ? { r: radius - 0.5, fill: "none", stroke: color } : { r: radius, fill: color };
      return [
        mark?.(left + diameter / 2, middle) ?? element("circle", { cx: left + diameter / 2, cy: middle, ...paint }),
        textAt(name, left + indent, middle, { maxWidth }),
      ];
    });
    const width = Math.max(0, Math.ceil(entries.length / rows) * (columnWidth + COLUMN_GAP) - COLUMN_GAP);
    return { width, height: rows * step, content };
  };
  return {
    beside(height) {
      const body = draw(Math.ceil(entries.length / Math.max(6, Math.floor((height - 18) / step))), Infinity);
      return underHeader(title, body, Math.max(body.width, widest(title.split(" "), HEADER_FONT), 70));
    },
    below(width) {
      const columns = Math.floor((width + COLUMN_GAP) / (indent + nameWidth + COLUMN_GAP));
      return underHeader(title, draw(columns, width - indent), width);
    },
  };
}

/** A bar along the x axis. Each step lies over the rest of the one before, which leaves no seams and needs no id. */
function rampBar(ramp: RampName, length: number): Markup {
  return Array.from({ length: BAR_STEPS }, (_, step) => {
    const x = (step * length) / BAR_STEPS;
    const fill = rampColor(ramp, step / (BAR_STEPS - 1));
    return element("rect", { x, width: Math.min(length - x, (2 * length) / BAR_STEPS), height: BAR_THICKNESS, fill });
  });
}

export function colorBar(title: string, ramp: RampName, [from, to]: Interval): Legend {
  const ticksAlong = (length: number, count: number) =>
    linearTicks([Math.min(from, to), Math.max(from, to)], count).map((tick) => ({
      label: formatNumber(tick),
      at: (length * (tick - from)) / (to - from),
    }));
  const marks = (ticks: { at: number }[]) =>
    ticks.map(({ at }) => element("line", { x1: at, x2: at, y1: BAR_THICKNESS, y2: BAR_THICKNESS + 3, stroke: INK }));
  return {
    beside(height) {
      const length = Math.round(Math.max(70, Math.min(140, height - 12)));
      const ticks = ticksAlong(length, length > 100 ? 5 : 4);
      const header = paragraph(title, length + 10);
      const left = BAR_THICKNESS + 10 + widest(ticks.map(({ label }) => label));
      const turned = (content: Markup, x: number, y: number) =>
        place(element("g", { transform: "rotate(-90)" }, content), x, y);
      const content = [
        turned([rampBar(ramp, length), marks(ticks)], 0, 5 + length),
        ticks.map(({ label, at }) => textAt(label, BAR_THICKNESS + 6, 5 + length - at)),
        turned(header.content, left, 5 + (length + header.width) / 2),
      ];
      return { width: left + header.height, height: length + 10, content };
    },
    below(width) {
      const inset = Math.ceil(widest(ticksAlong(1, 4).map(({ label }) => label)) / 2);
      const length = Math.min(width - 2 * inset, Math.max(120, 9 * inset));
      const ticks = ticksAlong(length, 4);
      const left = Math.ceil(Math.max(0, ...ticks.map(({ label, at }) => textWidth(label) / 2 - at)));
      const labels = ticks.map(({ label, at }) => textAt(label, at, BAR_THICKNESS + 11, { anchor: "middle" }));
      const content = place([rampBar(ramp, length), marks(ticks), labels], left, 2);
      return underHeader(title, { width: left + length + inset, height: BAR_THICKNESS + 20, content }, width);
    },
  };
}
