// silhouetteRank's two files: genes × cells, and each cell's id, x and y.
import { Control, type ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { describe, formatCount, plural } from "../../data/format.ts";
import { badFile } from "../../io/problems.ts";
import { read } from "../../io/read.ts";
import { openTable, readGrid } from "../../io/table/grid.ts";
import { findHeader, withHeader, withoutHeader } from "../../io/table/header.ts";
import { isNumber, surveyNumbers, toNumber, usualDecimal } from "../../io/table/numbers.ts";
import { findPair, PIXEL_NAMES } from "../../io/table/position-names.ts";

const LAYOUT = "It should have a header, and then an id, x and y for each cell.";

async function readCentroids(path: string, nCells: number, control: Control) {
  const { file, ...settings } = await openTable(path, control);
  const grid = await readGrid(file, settings);
  const first = findHeader(grid);
  const hasHeader = grid.rows.length - first === nCells + 1 || !grid.rows[first].slice(1, 3).every(isNumber);
  const { name, columns, places } = hasHeader ? withHeader(grid, first) : withoutHeader(grid, first);
  const names = [...columns.keys()];
  const axes = findPair(names, PIXEL_NAMES) ?? names.slice(1, 3);
  if (axes.length < 2) throw badFile(name, `has only ${plural(names.length, "column")}. ${LAYOUT}`);
  const fields = axes.map((axis) => columns.get(axis) as string[]);
  const { decimals } = surveyNumbers(fields.flat());
  const decimal = decimals.length === 1 ? decimals[0] : usualDecimal(grid.delimiter);
  const points = places.map((place, row) =>
    fields.map((own) => {
      const value = isNumber(own[row]) ? toNumber(own[row], decimal) : Number.NaN;
      if (Number.isFinite(value)) return value;
      throw badFile(name, `has ${describe(own[row])} as a position in row ${formatCount(place)}. ${LAYOUT}`);
    }),
  );
  return { name, ids: columns.get(names[0]) as string[], points };
}

/** The original matches cells by order alone. That stays, unless the ids show that the orders differ. */
export async function readSilhouetteInput(
  expression: string,
  centroids: string,
  options: ControlOptions,
): Promise<Dataset> {
  const data = await read(expression, { ...options, rows: "genes" });
  const control = new Control("silhouetteRank", { ...options, onProgress: undefined });
  const { name, ids, points } = await readCentroids(centroids, data.nCells, control);
  const rowOf = new Map(ids.map((id, row) => [id, row]));
  const rows = data.cells.strings("barcode").map((barcode) => rowOf.get(barcode) ?? -1);
  const isNamed = rowOf.size === ids.length && !rows.includes(-1);
  if (!isNamed && ids.length !== data.nCells) {
    throw badFile(
      name,
      `has ${plural(ids.length, "position")}, but ${expression} has ${plural(data.nCells, "cell")}. List the same cells in both, in the same order.`,
    );
  }
  if (isNamed && rows.some((row, cell) => row !== cell))
    control.warn(`${name} does not list the cells in the order of ${expression}, so they were matched by id.`);
  const pixel = new Embedding((isNamed ? rows.map((row) => points[row]) : points).flat(), 2);
  return data.with({ spatial: { platform: "other", pixel, sections: {} } });
}
