import { pickColumn } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { findCells } from "../../data/lookup.ts";
import { checkOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { Table } from "../../data/table.ts";

export interface MarkSpotsOptions {
  /** The name of the column that says whether a spot is listed, and the start of the other columns' names. */
  key: string;
}

/** For each cell, the last row of `spots` that has its barcode, or -1. */
export function lastRows(step: string, data: Dataset, spots: Table<object>): Int32Array {
  requireDataset(step, data);
  if (!(spots instanceof Table)) {
    const message = `${step} takes a table of spots after the Dataset, such as that of findBorders, but got ${describe(spots)}.`;
    throw new CytosolError("BAD_DATA", message);
  }
  const rows = new Int32Array(data.nCells).fill(-1);
  for (const [row, cell] of findCells(data.cells, spots.strings("barcode")).entries()) rows[cell] = row;
  return rows;
}

/**
 * Writes a table of borders, cores, neighbourhoods or lines back to the cells. The key "border" gives `border` (true or
 * false), `borderAdjacent`, `borderSide` and so on. Of a spot's several rows the last counts.
 */
export function markSpots(data: Dataset, spots: Table<object>, options: MarkSpotsOptions): Dataset {
  const { key } = checkOptions("markSpots", options, { key: text() });
  const rows = lastRows("markSpots", data, spots);
  const details = [...spots.without("barcode", "x", "y", "group").columns].map(
    ([name, column]) => [`${key}${name.charAt(0).toUpperCase()}${name.slice(1)}`, pickColumn(column, rows)] as const,
  );
  return data.withCellColumns([[key, Array.from(rows, (row) => row >= 0)], ...details]).withStep("markSpots", { key });
}
