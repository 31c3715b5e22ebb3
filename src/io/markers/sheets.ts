// Which of a workbook's sheets hold the markers, and how. Delimited text is one sheet without a name.
import { describe, listSome } from "../../data/format.ts";
import type { MarkerList } from "../../data/marker-list.ts";
import { notFound } from "../../data/suggest.ts";
import { badFile } from "../problems.ts";
import { simpleName } from "../table/fields.ts";
import type { Grid } from "../table/grid.ts";
import { type CatalogSettings, fromParts, fromTable, plain } from "./catalogs.ts";
import { findGeneColumn, isSureTypeName, MAX_TITLE_ROWS } from "./columns.ts";
import type { Catalog } from "./databases.ts";
import { sheetList, unnamedList } from "./layouts.ts";
import { type LongTable, longTable, unusedNegatives, withoutNumber } from "./long-table.ts";

const UNNAMED = /^(sheet|tabelle|feuil|hoja)\s*\d*$/i;
const NOTES = /^(readme|notes?|info|about|legend|contents|index|metadata|sources?|references?)$/;
const CHOOSE = "To read one sheet alone, name it with the sheet option.";

const nameOf = (grid: Grid) => grid.sheet ?? grid.name;
const typesIn = ({ table, type }: LongTable) => new Set(table.strings(type).filter(Boolean).map(simpleName));

function fromLong(name: string, long: LongTable, settings: CatalogSettings): Catalog {
  if (long.negative.length > 0) settings.control.warn(unusedNegatives(name, long));
  return fromTable(name, long.table, settings, long);
}

function fromTypeSheets(name: string, grids: Grid[], settings: CatalogSettings): Catalog {
  const parts = grids.map((grid): [string, MarkerList | undefined] => {
    const found = sheetList(grid, nameOf(grid));
    if (found?.others)
      settings.control.warn(`${grid.name} has genes in several columns, of which only one is read. ${CHOOSE}`);
    return [nameOf(grid), found?.list];
  });
  return fromParts(name, parts, settings);
}

function fromOneSheet(name: string, grid: Grid, settings: CatalogSettings): Catalog {
  const long = longTable(grid);
  if (long) return fromLong(name, long, settings);
  const header = grid.rows.slice(0, MAX_TITLE_ROWS).find((row) => findGeneColumn(row.map(withoutNumber)));
  const isNamed = grid.sheet !== undefined && !UNNAMED.test(grid.sheet);
  if (isNamed && (header || grid.width === 1 || grid.rows.length === 1)) return fromTypeSheets(name, [grid], settings);
  if (!header) return plain(name, unnamedList(grid));
  throw badFile(name, `has no column of types among ${listSome(header.filter(Boolean))}. Name that column cellType.`);
}

export function fromSheets(name: string, all: Grid[], settings: CatalogSettings & { sheet?: string }): Catalog {
  const { sheet, control } = settings;
  if (sheet && all[0].sheet !== undefined) {
    const chosen = all.find((grid) => nameOf(grid).trim().toLowerCase() === sheet.trim().toLowerCase());
    if (!chosen) throw notFound("sheet", sheet, all.map(nameOf));
    return fromOneSheet(name, chosen, settings);
  }
  const leaveOut = (grids: Grid[], reason: string) => {
    if (grids.length > 0) control.warn(`Of ${name}, ${reason}, and not ${listSome(grids.map(nameOf))}. ${CHOOSE}`);
  };
  const notes = all.filter((grid) => NOTES.test(simpleName(nameOf(grid))) && !longTable(grid));
  const grids = notes.length < all.length ? all.filter((grid) => !notes.includes(grid)) : all;
  if (grids.length === 1) return fromOneSheet(name, grids[0], settings);

  // A sheet of one cluster's results also has a column of clusters, with a single value.
  const longs = grids.flatMap((grid) => {
    const long = longTable(grid);
    return long && typesIn(long).size > 1 ? [{ grid, long }] : [];
  });
  // In a sheet for each type, a column such as "Name" or "Type" is about the genes.
  const first = longs.find(({ long }) => isSureTypeName(long.type));
  if (!first) {
    const withGenes = grids.filter((grid) => sheetList(grid, nameOf(grid)));
    if (withGenes.length === 1) return fromOneSheet(name, withGenes[0], settings);
    return fromTypeSheets(name, grids, settings);
  }
  const rest = grids.filter((grid) => grid !== first.grid);
  const isSummary = rest.filter((grid) => typesIn(first.long).has(simpleName(nameOf(grid)))).length > 1;
  if (isSummary) {
    leaveOut([first.grid], "each type's own sheet is read");
    return fromTypeSheets(name, rest, settings);
  }
  leaveOut(rest, `only the sheet ${describe(nameOf(first.grid))} is read`);
  return fromLong(name, first.long, settings);
}
