import { CytosolError } from "../data/errors.ts";
import { describe, plural } from "../data/format.ts";
import { checkOptions, either, flag, integer, listOf, optional, type Rules, text } from "../data/options.ts";
import { arrange, heading, inRows, PADDING } from "./draw/compose.ts";
import { type Drawing, place } from "./draw/svg.ts";
import { textAt, textWidth } from "./draw/text.ts";
import { Figure } from "./figure.ts";
import { titleRule } from "./options.ts";

export interface GridOptions {
  /** Figures in a row. Default: as near a square as can be. */
  columns?: number;
  /** Marks the panels a, b, c, or with the marks given. */
  letters?: boolean | readonly string[];
  /** A heading above all figures. */
  title?: string;
}

const rules = {
  columns: optional(integer({ min: 1 })),
  letters: either(flag(), listOf(text())).or(false),
  title: titleRule,
} satisfies Rules<GridOptions>;

const LETTER_FONT = { size: 16, bold: true };
const LETTER_HEIGHT = 14;

/** a to z, then aa, ab and so on. */
function letter(index: number): string {
  return (index >= 26 ? letter(Math.floor(index / 26) - 1) : "") + String.fromCharCode(97 + (index % 26));
}

function lettered({ width, height, content }: Figure, mark: string): Drawing {
  return {
    width: Math.max(width, PADDING + textWidth(mark, LETTER_FONT)),
    height: height + LETTER_HEIGHT,
    content: [place(content, 0, LETTER_HEIGHT), textAt(mark, PADDING, LETTER_HEIGHT, LETTER_FONT)],
  };
}

/** Sets figures in rows, each at its own size, so that their text stays one size. A grid can hold other grids. */
export function grid(figures: readonly Figure[], options: GridOptions = {}): Figure {
  const { columns, letters, title } = checkOptions("grid", options, rules);
  if (!Array.isArray(figures) || figures.length === 0 || !figures.every((figure) => figure instanceof Figure))
    throw new CytosolError("BAD_DATA", `grid takes an array of one Figure or more, but got ${describe(figures)}.`);
  const marks = letters === true ? figures.map((_, index) => letter(index)) : letters;
  if (marks && marks.length !== figures.length) {
    throw new CytosolError(
      "BAD_OPTION",
      `grid has ${plural(figures.length, "figure")}, but ${plural(marks.length, "letter")}. Give one for each.`,
    );
  }
  const panels: Drawing[] = figures.map((figure, index) => (marks ? lettered(figure, marks[index]) : figure));
  const rows = inRows(panels, columns ?? Math.ceil(Math.sqrt(figures.length)));
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column]?.width ?? 0)));
  const body = arrange(rows, 0, widths);
  const head = heading(title, body.width - 2 * PADDING);
  const top = head.height && head.height + PADDING / 2;
  const content = [place(head.content, PADDING, PADDING), place(body.content, 0, top)];
  const description = title || figures.map((figure) => figure.description).join("; ");
  return new Figure({ width: body.width, height: top + body.height, content }, description);
}
