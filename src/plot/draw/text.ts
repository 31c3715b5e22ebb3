// Text is measured from the font's own widths, so that a layout needs no page and is the same everywhere.
import { widths } from "../generated/font-widths.ts";
import { type Attributes, type Drawing, element, escapeXml, type Markup, printable, round } from "./svg.ts";

export const FONT_FAMILY = "Arimo, Arial, 'Liberation Sans', Helvetica, sans-serif";
export const FONT_SIZE = 11;
export const LINE_HEIGHT = 14;
export const INK = "#1a1a1a";

export interface Font {
  size?: number;
  bold?: boolean;
}

export const AXIS_FONT: Font = { size: 12 };
export const TITLE_FONT: Font = { size: 12, bold: true };

/** In thousandths of the size; `undefined` where the font lacks the character. */
export function characterWidth(character: string, bold = false): number | undefined {
  const code = character.codePointAt(0) as number;
  const run = widths[bold ? "bold" : "regular"].find(([first, own]) => code >= first && code < first + own.length);
  return run?.[1][code - run[0]];
}

export function textWidth(text: string, { size = FONT_SIZE, bold }: Font = {}): number {
  let total = 0;
  for (const character of printable(text)) total += characterWidth(character, bold) ?? 1100;
  return (total * size) / 1000;
}

export function widest(texts: readonly string[], font?: Font): number {
  return Math.ceil(texts.reduce((most, text) => Math.max(most, textWidth(text, font)), 0));
}

/** Cuts out the middle, since names often differ only at the end. */
function shorten(text: string, width: number, font?: Font): string {
  if (textWidth(text, font) <= width) return text;
  const characters = [...text];
  const keeping = (count: number) =>
    `${characters.slice(0, Math.ceil(0.6 * count)).join("")}…${characters.slice(characters.length - Math.floor(0.4 * count)).join("")}`;
  let count = 0;
  while (textWidth(keeping(count + 1), font) <= width) count++;
  return keeping(count);
}

export interface TextStyle extends Font {
  anchor?: "start" | "middle" | "end";
  /** Degrees clockwise. */
  turn?: number;
  /** Longer text is shortened, and shows whole on hover. */
  maxWidth?: number;
  /** A white edge, for text over points. */
  halo?: boolean;
  color?: string;
}

/** One line of text, with `y` at the middle of its capitals. */
export function textAt(text: string, x: number, y: number, style: TextStyle = {}): Markup {
  const { size = FONT_SIZE, anchor = "start", turn, maxWidth = Infinity } = style;
  const shown = shorten(text, maxWidth, style);
  const attributes: Attributes = {
    x,
    y: y + 0.35 * size,
    transform: turn ? `rotate(${turn},${round(x)},${round(y)})` : undefined,
    "text-anchor": anchor,
    "font-size": size !== FONT_SIZE && size,
    "font-weight": style.bold && "bold",
    fill: style.color,
  };
  // A copy underneath, because drawing programs ignore paint-order.
  const edge = { stroke: "#fff", "stroke-width": 4, "stroke-linejoin": "round", opacity: 0.95, "aria-hidden": "true" };
  const line = [
    style.halo && element("text", { ...attributes, ...edge }, escapeXml(shown)),
    element("text", attributes, escapeXml(shown)),
  ];
  return shown === text ? line : element("g", {}, element("title", {}, escapeXml(text)), line);
}

/** Text broken at spaces into lines. Empty text takes no room. */
export function paragraph(text: string | undefined, width: number, font: Font = {}): Drawing {
  const lines: string[] = [];
  for (const word of text ? printable(text).split(/(?<= )/) : []) {
    const joined = `${lines.at(-1)}${word}`;
    if (lines.length > 0 && textWidth(joined.trimEnd(), font) <= width) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  const step = (font.size ?? FONT_SIZE) + 4;
  return {
    width: Math.min(width, widest(lines, font)),
    height: lines.length * step,
    content: lines.map((line, at) => textAt(line.trimEnd(), 0, (at + 0.5) * step, { ...font, maxWidth: width })),
  };
}
