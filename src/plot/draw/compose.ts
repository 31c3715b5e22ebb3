// Puts panels, legends and a title together at a given width.
import type { Control } from "../../data/control.ts";
import { Figure } from "../figure.ts";
import type { Legend } from "./legend.ts";
import { type Drawing, type Markup, place, settle } from "./svg.ts";
import { paragraph } from "./text.ts";

export interface Room {
  width: number;
  /** Left out where the content may choose. */
  height?: number;
}

/** Something that can be drawn in whatever room there is. It may take less, and may be taller. */
export type Layout = (room: Room) => Drawing;

export const PADDING = 10;
const PANEL_GAP = 16;
const LEGEND_GAP = 14;
const MAX_LEGEND_WIDTH = 360;
/** Default widths stop here, where panels wrap. */
const MAX_DEFAULT_WIDTH = 1040;

export function heading(title: string | undefined, width: number): Drawing {
  const drawing = paragraph(title, width, { size: 14, bold: true });
  return { ...drawing, height: drawing.height && drawing.height + 6 };
}

/** Rows of drawings, each in a column of its own width. */
export function arrange(rows: readonly (readonly Drawing[])[], gap: number, columnWidths?: readonly number[]): Drawing {
  const content: Markup[] = [];
  let [width, top] = [0, 0];
  for (const row of rows) {
    let left = 0;
    for (const [column, drawing] of row.entries()) {
      content.push(place(drawing.content, left, top));
      width = Math.max(width, left + drawing.width);
      left += (columnWidths?.[column] ?? drawing.width) + gap;
    }
    top += Math.ceil(Math.max(...row.map(({ height }) => height))) + gap;
  }
  return { width, height: Math.max(0, top - gap), top: rows[0]?.[0].top, content };
}

export function inRows<Item>(items: readonly Item[], columns: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / columns) }, (_, row) =>
    items.slice(row * columns, (row + 1) * columns),
  );
}

/** As few rows as `most` columns allow, filled evenly. */
export function evenColumns(count: number, most: number): number {
  return Math.ceil(count / Math.ceil(count / Math.max(1, Math.floor(most))));
}

/** Panels of one width, in as many columns as are given or fit. */
export function wrap(panels: readonly Layout[], { columns, minWidth }: { columns?: number; minWidth: number }): Layout {
  return ({ width, height }) => {
    const fitting = evenColumns(panels.length, (width + PANEL_GAP) / (minWidth + PANEL_GAP));
    const rows = inRows(panels, columns ?? fitting);
    const share = (length: number, count: number) => Math.max(1, Math.floor((length + PANEL_GAP) / count - PANEL_GAP));
    const room = { width: share(width, rows[0].length), height: height && share(height, rows.length) };
    const drawn = rows.map((row) => row.map((panel) => panel(room)));
    const widths = drawn[0].map((_, column) => Math.max(...drawn.map((row) => row[column]?.width ?? 0)));
    return arrange(drawn, PANEL_GAP, widths);
  };
}

/** The default width for `count` panels: `single` for one, and `each` for each of a row of several. */
export function wrappedWidth(count: number, sizes: { single: number; each: number; columns?: number }): number {
  const { single, each } = sizes;
  const columns = Math.min(count, sizes.columns ?? evenColumns(count, MAX_DEFAULT_WIDTH / each));
  return count === 1 ? single : columns * (each + PANEL_GAP) - PANEL_GAP;
}

function legendColumn(legends: readonly Legend[], height: number): Drawing {
  return arrange(
    legends.map((legend) => [legend.beside(height / legends.length)]),
    LEGEND_GAP,
  );
}

/** Legends go at the right while that leaves the panels enough room, and otherwise below. */
export function withLegends(layout: Layout, legends: readonly Legend[]): Layout {
  if (legends.length === 0) return layout;
  return ({ width, height }) => {
    const least = Math.max(Math.min(0.62 * width, 400), 0.5 * width, Math.min(270, width - 80));
    const rough = layout({ width: (width + least) / 2, height });
    const side = legendColumn(legends, rough.height - (rough.top ?? 0));
    if (width - side.width - LEGEND_GAP >= least) {
      const main = layout({ width: width - side.width - LEGEND_GAP, height });
      const top = main.top ?? 0;
      const lowered = { ...side, height: top + side.height, content: place(side.content, 0, top) };
      return arrange([[main, lowered]], LEGEND_GAP);
    }
    const drawn = legends.map((legend) => legend.below(width));
    const row = arrange([drawn], 2 * LEGEND_GAP);
    const below = row.width <= width ? row : arrange(inRows(drawn, 1), LEGEND_GAP);
    return arrange(
      [[layout({ width, height: height && Math.max(0.7 * height, height - below.height - PADDING) })], [below]],
      PADDING,
    );
  };
}

export interface Composition {
  description: string;
  layout: Layout;
  legends?: readonly Legend[];
  /** The layout's width, without legends, when the user gives none. */
  width: number;
}

export interface FigureSettings extends Partial<Room> {
  control: Control;
  title?: string;
}

export async function compose(settings: FigureSettings, composition: Composition): Promise<Figure> {
  const { control, height } = settings;
  const { layout, legends = [] } = composition;
  const side = legends.length > 0 && legendColumn(legends, layout({ width: composition.width, height }).height - 60);
  const usual = composition.width + (side && side.width <= MAX_LEGEND_WIDTH ? side.width + LEGEND_GAP : 0);
  const width = settings.width === undefined ? usual : settings.width - 2 * PADDING;

  const title = heading(settings.title, width);
  const body = withLegends(
    layout,
    legends,
  )({ width, height: height && Math.max(1, height - title.height - 2 * PADDING) });
  const whole = arrange(title.height > 0 ? [[title], [body]] : [[body]], 0);
  const size = {
    width: Math.max(settings.width ?? 0, whole.width + 2 * PADDING),
    height: Math.max(height ?? 0, whole.height + 2 * PADDING),
  };
  const content = await settle(place(whole.content, (size.width - whole.width) / 2, PADDING), control);
  control.progress(1);
  return new Figure({ ...size, content }, settings.title || composition.description);
}
