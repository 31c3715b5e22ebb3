// The tables of CellMarker 2.0 (Hu et al. 2023) and PanglaoDB (Franzén et al. 2019), and their filters.
import { indicesWhere } from "../../data/arrays.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome } from "../../data/format.ts";
import { indexBy } from "../../data/lookup.ts";
import type { MarkerList } from "../../data/marker-list.ts";
import { either, listOf, matching, oneOf, optional, type Rules, text } from "../../data/options.ts";
import { suggest } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { findName, simpleName } from "../table/fields.ts";
import { buildList } from "./columns.ts";

type Values = string | readonly string[];

/** Values match in any letter case. `browseMarkers` lists them. */
export interface MarkerFilters {
  /** "human" or "mouse". */
  species?: string;
  /** CellMarker's tissue class, such as "Blood", or PanglaoDB's organ, such as "Immune system". */
  tissue?: Values;
  /** The same as `tissue`. */
  organ?: Values;
  /** CellMarker's finer tissue, such as "Peripheral blood". */
  tissueType?: Values;
  /** CellMarker's cancer type, or "Normal". */
  cancer?: Values;
  /** CellMarker's "Normal cell" or "Cancer cell". */
  cellClass?: Values;
  /** Only these types. */
  cellType?: Values;
}

export interface DatabaseOptions extends MarkerFilters {
  /** CellMarker's genes: "symbol" (the default) has FCGR3A where "marker", the papers' own word, has CD16. */
  geneColumn?: "symbol" | "marker";
}

const values = optional(either(text(), listOf(text())));
const filterRules = {
  species: optional(matching('"human" or "mouse"', /^(human|mouse)$/i)),
  ...{ tissue: values, organ: values, tissueType: values, cancer: values, cellClass: values, cellType: values },
} satisfies Rules<MarkerFilters>;
export const databaseRules = { ...filterRules, geneColumn: oneOf("symbol", "marker").or("symbol") };

export type Filter = keyof MarkerFilters;
export const FILTERS = Object.keys(filterRules) as Filter[];

/** A table of markers, with the column behind each filter that it has. */
export interface Catalog {
  name: string;
  table: Table<object>;
  columns: Partial<Record<Filter, string>>;
  toList(rows: Table<object>, options: DatabaseOptions): MarkerList;
}

/** The order of types breaks ties, so it is R's in an English locale, whatever the machine's. */
const alphabetically = (a: string, b: string) => a.localeCompare(b, "en");

/** As the species' symbols are mostly written. Matching ignores case, so this only joins spellings of one gene. */
function spell(gene: string, species: string | undefined): string {
  if (species === undefined) return gene;
  return /human/i.test(species) ? gene.toUpperCase() : gene.slice(0, 1).toUpperCase() + gene.slice(1).toLowerCase();
}

/** `counts` is the number of records of a marker for a type. */
function cellMarkerList(rows: Table<object>, { species, geneColumn }: DatabaseOptions): MarkerList {
  const symbols = geneColumn !== "marker" && rows.has("symbol") ? rows.strings("symbol") : [];
  const genes = rows.strings("marker").map((marker, row) => spell(symbols[row] || marker, species));
  const types = rows.strings("cellname");
  const counts = rows.has("counts") ? rows.numbers("counts") : undefined;
  const entries = [...indexBy(genes.map((gene, row) => `${types[row]}\n${gene}`)).values()]
    .map((same) => ({
      cellType: types[same[0]],
      gene: genes[same[0]],
      counts: same.reduce((total, row) => total + (counts?.[row] ?? 1), 0),
    }))
    .filter(({ cellType, gene }) => cellType && gene);
  return Table.fromRows(
    entries.sort((a, b) => alphabetically(a.cellType, b.cellType) || alphabetically(a.gene, b.gene)),
  );
}

function panglaoList(rows: Table<object>, { species }: DatabaseOptions): MarkerList {
  const types = rows.strings("celltype");
  const own = species?.toLowerCase();
  const metrics = {
    ubiquitousness: "ubiquitousnessindex",
    sensitivity: `sensitivity${own}`,
    specificity: `specificity${own}`,
  };
  const table = new Table([
    ["gene", rows.strings("officialgenesymbol").map((gene) => spell(gene, species))],
    ...Object.entries(metrics).flatMap(([name, column]) =>
      rows.has(column) ? [[name, rows.column(column)] as const] : [],
    ),
  ]);
  const order = [...types.keys()].sort((a, b) => alphabetically(types[a], types[b]));
  return buildList(
    table.pick(order),
    order.map((row) => types[row]),
    "gene",
  );
}

/** The database that a table is, by its columns. */
export function asDatabase(given: Table<object>): Catalog | undefined {
  const has = (...names: string[]) => names.every((name) => findName(given.names, name) !== undefined);
  const simplified = () => new Table([...given.columns].map(([name, column]) => [simpleName(name), column] as const));
  if (has("species", "tissueClass", "tissueType", "cancerType", "cellType", "cellName", "marker")) {
    const places = { tissue: "tissueclass", organ: "tissueclass", tissueType: "tissuetype" };
    const columns = {
      species: "species",
      ...places,
      cancer: "cancertype",
      cellClass: "celltype",
      cellType: "cellname",
    };
    return { name: "CellMarker", table: simplified(), columns, toList: cellMarkerList };
  }
  if (!has("species", "officialGeneSymbol", "cellType", "organ")) return undefined;
  const table = simplified();
  const codes = table.strings("species");
  const [human, mouse] = ["Hs", "Mm"].map((code) => indicesWhere(codes.length, (row) => codes[row].includes(code)));
  const species = [...Array.from(human, () => "Human"), ...Array.from(mouse, () => "Mouse")];
  const columns = { species: "species", tissue: "organ", organ: "organ", cellType: "celltype" };
  return { name: "PanglaoDB", table: table.pick([...human, ...mouse]).with({ species }), columns, toList: panglaoList };
}

export function filterColumn({ name, columns }: Catalog, filter: Filter): string {
  const column = columns[filter];
  if (column !== undefined) return column;
  throw new CytosolError(
    "BAD_OPTION",
    `${name} has no ${filter} to filter by, only ${listSome(Object.keys(columns))}. Leave ${filter} out.`,
  );
}

/** The rows that pass. A value that leaves no row is an error, which lists those that would. */
export function applyFilters(catalog: Catalog, filters: MarkerFilters): Table<object> {
  let { table } = catalog;
  const applied: string[] = [];
  for (const filter of FILTERS) {
    const wanted = [filters[filter] ?? []].flat();
    if (wanted.length === 0 || (filter === "species" && !catalog.columns.species)) continue;
    const fields = table.strings(filterColumn(catalog, filter));
    const known = [...new Set(fields)].filter(Boolean).sort();
    const absent = wanted.find((value) => !known.some((own) => own.toLowerCase() === value.toLowerCase()));
    if (absent !== undefined) {
      const among = applied.length > 0 ? ` with ${applied.join(" and ")}` : "";
      throw new CytosolError(
        "NOT_FOUND",
        `${catalog.name} has no markers for the ${filter} ${describe(absent)}${among}. ${suggest(absent, known)} ` +
          `browseMarkers, or cytosol annotate --browse ${filter}, lists all values.`,
      );
    }
    const keys = new Set(wanted.map((value) => value.toLowerCase()));
    table = table.pick(indicesWhere(fields.length, (row) => keys.has(fields[row].toLowerCase())));
    applied.push(`${filter} ${listSome(wanted, 3)}`);
  }
  return table;
}
