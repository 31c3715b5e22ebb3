import { CytosolError } from "../../data/errors.ts";
import { checkOptions, integer, number, type Rules } from "../../data/options.ts";
import { Table } from "../../data/table.ts";

export interface PixelNeighborsOptions {
  /** The image's height. */
  rows: number;
  /** Its width. */
  columns: number;
  /** The pixel's row, from 0. */
  row: number;
  /** Its column. */
  column: number;
  /** Inclusive, and at least 1. */
  radius: number;
}

export interface PixelNeighborRow {
  /** The pixel's row, from 0. */
  row: number;
  /** Its column. */
  column: number;
  /** The larger of the distances in rows and in columns. */
  ring: number;
}

const rules = {
  rows: integer({ min: 1 }),
  columns: integer({ min: 1 }),
  row: integer({ min: 0 }),
  column: integer({ min: 0 }),
  radius: number({ min: 1 }),
} satisfies Rules<PixelNeighborsOptions>;

/** The steps to a ring's pixels: the first ring in reading order, and later ones by top, bottom, left and right edge. */
function* ringSteps(ring: number): Generator<[number, number]> {
  for (let across = -ring; across <= ring; across++) yield [-ring, across];
  if (ring === 1) for (const across of [-1, 1]) yield [0, across];
  for (let across = -ring; across <= ring; across++) yield [ring, across];
  if (ring === 1) return;
  for (const across of [-ring, ring]) for (let down = 1 - ring; down < ring; down++) yield [down, across];
}

/** The other pixels of an image within a radius of one, ring by ring. */
export function pixelNeighbors(options: PixelNeighborsOptions): Table<PixelNeighborRow> {
  const { rows, columns, row, column, radius } = checkOptions("pixelNeighbors", options, rules);
  const isInside = (down: number, across: number) => down >= 0 && down < rows && across >= 0 && across < columns;
  if (!isInside(row, column)) {
    throw new CytosolError(
      "BAD_OPTION",
      `pixelNeighbors: row ${row}, column ${column} is outside an image of ${rows} × ${columns}. Both count from 0.`,
    );
  }
  const found: Record<keyof PixelNeighborRow, number[]> = { row: [], column: [], ring: [] };
  for (let ring = 1; ring <= Math.min(radius, Math.max(rows, columns)); ring++) {
    for (const [down, across] of ringSteps(ring)) {
      if (Math.sqrt(down * down + across * across) > radius || !isInside(row + down, column + across)) continue;
      found.row.push(row + down);
      found.column.push(column + across);
      found.ring.push(ring);
    }
  }
  return new Table(Object.entries(found).map(([name, values]) => [name, Int32Array.from(values)] as const));
}
