import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import { oneOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import type { Platform } from "../../data/spatial.ts";
import type { Table } from "../../data/table.ts";
import { badFile } from "../problems.ts";
import type { Source } from "../source.ts";
import { isBinBarcode } from "../spellings.ts";
import { findName } from "../table/fields.ts";
import { ARRAY_NAMES, findPair, type Pair, PIXEL_NAMES } from "../table/position-names.ts";
import { type CellMatchOptions, matchCells, matchRules } from "./cells.ts";
import { dataColumns } from "./columns.ts";
import type { Join } from "./match.ts";
import { requireColumn } from "./side-table.ts";

export interface JoinPositionsOptions extends CellMatchOptions {
  /** The column of x, where its name is not among the usual ones. */
  x?: string;
  /** The same for y. */
  y?: string;
  /** Default: what the columns and the grid suggest. */
  platform?: Platform;
}

const rules = {
  ...matchRules,
  x: optional(text()),
  y: optional(text()),
  platform: optional(oneOf("visium", "visium-hd", "xenium", "other")),
} satisfies Rules<JoinPositionsOptions>;

/** After the barcode, Space Ranger has in_tissue, the array's row and column, and then y and x. */
const SPACE_RANGER_COLUMNS = 5;

function chooseColumns(
  join: Join,
  given: Partial<Pair>,
  warn: (message: string) => void,
): { pixel?: Pair; array?: Pair } {
  const { table } = join;
  const names = dataColumns(join);
  const array = findPair(names, ARRAY_NAMES);
  if (given.some(Boolean))
    return { pixel: [requireColumn(table, given[0] ?? "x"), requireColumn(table, given[1] ?? "y")], array };
  if (!table.hasHeader && names.length === SPACE_RANGER_COLUMNS)
    return { pixel: [names[4], names[3]], array: [names[1], names[2]] };
  const pixel = findPair(names, PIXEL_NAMES);
  if (pixel || array) return { pixel, array };
  if (names.length === 2) {
    if (table.hasHeader)
      warn(
        `${table.name} has no columns x and y, so ${describe(names[0])} was taken for x and ${describe(names[1])} for y.`,
      );
    return { pixel: [names[0], names[1]] };
  }
  throw badFile(table.name, `has no columns of coordinates among ${listSome(table.names)}. Name two of them x and y.`);
}

function guessPlatform(data: Dataset, pixel: Pair | undefined, array: Embedding | undefined): Platform {
  if (!array) return pixel && findName(pixel, "x_centroid") ? "xenium" : "other";
  if (isBinBarcode(data.cells.row(0).barcode)) return "visium-hd";
  // Visium's spots lie where the row and the column are both even or both odd.
  const [rows, columns] = [array.dimension(0), array.dimension(1)];
  const isSpot = (row: number, at: number) =>
    Number.isNaN(row) || (Number.isInteger(row) && (row + columns[at]) % 2 === 0);
  return rows.every(isSpot) ? "visium" : "other";
}

/**
 * Sets `data.spatial` from a table of positions, matched as by `joinCells`. It knows Space Ranger's columns, with or
 * without their header, and the usual names for x and y. A cell that is not listed gets NaN. Images stay as they are.
 */
export async function joinPositions(
  data: Dataset,
  source: Source | Table<object>,
  options: JoinPositionsOptions = {},
): Promise<Dataset> {
  const settings = resolveOptions("joinPositions", options, rules);
  const { control } = settings;
  requireDataset("joinPositions", data);
  const join = await matchCells(data, source, settings);
  const { table } = join;
  const columns = chooseColumns(join, [settings.x, settings.y], (message) => control.warn(message));
  const points = (pair: Pair) => {
    const [first, second] = pair.map((name) => join.align(name, table.numbers(name)));
    const values = new Float64Array(2 * data.nCells).fill(Number.NaN);
    for (let cell = 0; cell < data.nCells; cell++) {
      if (!Number.isFinite(first[cell] + second[cell])) continue;
      values[2 * cell] = first[cell];
      values[2 * cell + 1] = second[cell];
    }
    return new Embedding(values, 2);
  };
  const [x, y] = columns.pixel ?? (columns.array as Pair).toReversed();
  const pixel = points([x, y]);
  const array = columns.array ? points(columns.array) : data.spatial?.array;

  const unplaced = data.cells.strings("barcode").filter((_, cell) => Number.isNaN(pixel.values[2 * cell]));
  if (unplaced.length > 0) {
    control.warn(
      `${table.name} has no position for ${plural(unplaced.length, "cell")}, which get NaN: ${listSome(unplaced, 3)}.`,
    );
  }
  const known = data.spatial?.platform === "other" ? undefined : data.spatial?.platform;
  const platform = settings.platform ?? known ?? guessPlatform(data, columns.pixel, array);
  const spatial = { platform, pixel, array, sections: data.spatial?.sections ?? {} };
  control.progress(1);
  return data.with({ spatial }).withStep("joinPositions", { on: join.match.key, x, y, platform });
}
