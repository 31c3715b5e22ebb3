// A mark for each pair of names from two lists, such as genes and groups.
import { nameAxis } from "./axis.ts";
import { chart } from "./chart.ts";
import { evenColumns, inRows, type Layout, wrap } from "./compose.ts";
import { AXIS_LABEL_ROOM, NAME_STEP, nameMargin } from "./margins.ts";
import type { Mark, Plot } from "./observable.ts";

export interface Side {
  label?: string;
  names: readonly string[];
}

/** `column` and `row` index the two lists, and `x` and `y` say where the pair is drawn. */
export type Pair = { column: number; row: number; x: number; y: number };

export interface Crosstab {
  columns: Side;
  rows: Side;
  marks: (Plot: Plot, pairs: Pair[]) => Mark[];
}

const edge = (axis: "x" | "y", by: number) => (pair: Pair) => pair[axis] + by;
/** For `Plot.rect`: a tile that fills a pair's place. */
export const tileEdges = {
  x1: edge("x", -0.5),
  x2: edge("x", 0.5),
  y1: edge("y", -0.5),
  y2: edge("y", 0.5),
  inset: 0.25,
};

const USUAL_STEP = 18;
const MAX_STEP = 40;

const margin = (side: Side, width: number) => nameMargin(side.names, width) + (side.label ? AXIS_LABEL_ROOM : 0);

/** A width at which the columns have their usual room. */
export function crosstabWidth({ columns, rows }: Crosstab): number {
  return Math.min(1000, margin(rows, 1000) + Math.max(120, USUAL_STEP * columns.names.length));
}

/** The lists change places if only the rows fit across. If neither does, the columns go on in blocks further down. */
export function crosstab({ columns, rows, marks }: Crosstab): Layout {
  return (room) => {
    const capacity = (down: Side) => Math.floor((room.width - margin(down, room.width)) / NAME_STEP);
    const swapped = columns.names.length > capacity(rows) && rows.names.length <= capacity(columns);
    const [across, down] = swapped ? [rows, columns] : [columns, rows];
    const size = evenColumns(across.names.length, capacity(down));
    const blocks = inRows([...across.names.keys()], size).map((block): Layout => {
      const pairs = block.flatMap((own, x) =>
        down.names.map((_, y) => (swapped ? { row: own, column: y, x, y } : { column: own, row: y, x, y })),
      );
      const step = Math.min(MAX_STEP, (room.width - margin(down, room.width)) / size);
      return chart({
        x: nameAxis(
          block.map((at) => across.names[at]),
          across,
        ),
        y: nameAxis(down.names, { ...down, down: true }),
        maxWidth: step * block.length,
        height: () => Math.min(USUAL_STEP, step) * down.names.length,
        marks: (Plot) => marks(Plot, pairs),
      });
    });
    return wrap(blocks, { columns: 1, minWidth: 0 })(room);
  };
}
