// Published collections of markers. They have their own terms, and so are downloaded and not part of this package.

import type { Control } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { indexBy } from "../../data/lookup.ts";
import type { MarkerList } from "../../data/marker-list.ts";
import { matching, oneOf, optional, type Resolved, type Rules, resolveOptions } from "../../data/options.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { environmentVariable } from "../../platform/runtime.ts";
import { type DownloadOptions, download, downloadRules, type Resource } from "../download.ts";
import type { Source } from "../source.ts";
import { simpleName } from "../table/fields.ts";
import { applyFilters, type Catalog, FILTERS, type Filter, filterColumn } from "./databases.ts";
import { type ListOptions, listRules, readCatalog, selectMarkers } from "./read.ts";

export interface MarkerCollectionOptions extends ListOptions, DownloadOptions {
  /** The address of a folder that has the files, in place of their publishers. Default: CYTOSOL_MARKERS, if that is set. */
  mirror?: string;
}

export interface BrowseMarkersOptions extends MarkerCollectionOptions {
  /** The filter whose values to list. Default "cellType". */
  by?: Filter;
}

const SLIMR = "https://raw.githubusercontent.com/zhaoqing-wang/SlimR/e94d1afad20770f71548bb32ae15f688cb2c1340/data";
const CELLMARKER = [
  "http://bio-bigdata.hrbmu.edu.cn/CellMarker/CellMarker_download_files/file",
  "http://www.bio-bigdata.center/CellMarker_download_files/file",
];

function resource(name: string, folders: string[], sha256?: string): Resource {
  return { name, urls: folders.map((folder) => `${folder}/${name}`), sha256 };
}

function cellMarker(species = "all"): Resource {
  if (/human/i.test(species)) return resource("Cell_marker_Human.xlsx", CELLMARKER);
  if (!/mouse/i.test(species)) return resource("Cell_marker_All.xlsx", CELLMARKER);
  return resource(
    "Cell_marker_Mouse.xlsx",
    CELLMARKER,
    "e66bc8e13f0287098f02c2d8636a1988ee34085a8360aa36e77025190f9559eb",
  );
}

const fromSlimR = (name: string, sha256: string) => () => resource(`Markers_list_${name}.rda`, [SLIMR], sha256);

const COLLECTIONS = {
  CellMarker: cellMarker,
  PanglaoDB: () =>
    resource(
      "PanglaoDB_markers_27_Mar_2020.tsv.gz",
      ["https://panglaodb.se/markers"],
      "6779952ad40aa5a124de7bd0e18975c6630bd6006d6b3ef210a916caaa6b53c9",
    ),
  scIBD: fromSlimR("scIBD", "8eda6ab9b6b9def5b176f535c3cb30c6e9f2fd2e3c980b5fa05d5b56ea54cfc3"),
  TCellSI: fromSlimR("TCellSI", "9c5c2fe3a22f668d13e35d1d9bfe59abc159fc2e4e21f672e4956d1c615952a4"),
  PCTIT: fromSlimR("PCTIT", "f2c7a3d09f58b0d5080ed90e86e3ba5575f03e2a1b9b983493019a982c6eda81"),
  PCTAM: fromSlimR("PCTAM", "a8cfeae8b75c3b7f507c3d3d0c2915c02b71659cb03a5c679febc9da5028b2ac"),
};

/** The published collections of markers: see docs/annotation.md. */
export type MarkerCollectionName = keyof typeof COLLECTIONS;
export const COLLECTION_NAMES = Object.keys(COLLECTIONS) as MarkerCollectionName[];

/** In any letter case, and also as "Cellmarker2" or "panglao". */
export function findCollection(given: unknown): MarkerCollectionName | undefined {
  const stem = (name: string) => simpleName(name).replace(/(db|20?)$/, "");
  return typeof given === "string" ? COLLECTION_NAMES.find((name) => stem(name) === stem(given)) : undefined;
}

const rules = {
  ...listRules,
  ...downloadRules,
  mirror: optional(matching("an http or https address", /^https?:\/\/./i)),
} satisfies Rules<MarkerCollectionOptions>;

async function fetchCatalog(
  name: MarkerCollectionName,
  settings: Resolved<typeof rules> & { control: Control },
): Promise<Catalog> {
  const { control, species, cache, offline, retries, timeout } = settings;
  const published = COLLECTIONS[name](species);
  const mirror = (settings.mirror ?? environmentVariable("CYTOSOL_MARKERS"))?.replace(/\/+$/, "");
  const wanted = mirror ? resource(published.name, [mirror], published.sha256) : published;
  const bytes = await control.part(0, 0.5, () =>
    download(wanted, {
      ...control.options,
      onProgress: ({ fraction }) => control.progress(fraction),
      cache,
      offline,
      retries,
      timeout,
    }),
  );
  return { ...(await control.part(0.5, 1, () => readCatalog(bytes, settings))), name };
}

/** A published collection, which is downloaded on first use and then kept. CellMarker and PanglaoDB need `species`. */
export async function markerCollection(
  name: MarkerCollectionName,
  options: MarkerCollectionOptions = {},
): Promise<MarkerList> {
  const settings = resolveOptions("markerCollection", options, rules);
  const found = findCollection(name);
  if (!found) throw notFound("marker collection", String(name), COLLECTION_NAMES);
  if (!settings.species && (found === "CellMarker" || found === "PanglaoDB"))
    throw new CytosolError("BAD_OPTION", `${found} has human and mouse markers. Set species to "human" or "mouse".`);
  return selectMarkers(await fetchCatalog(found, settings), settings);
}

/** The values that a filter can take in a collection or a file, given the other filters, with their numbers of types and rows. */
export async function browseMarkers(
  source: MarkerCollectionName | Source,
  options: BrowseMarkersOptions = {},
): Promise<Table<{ value: string; cellTypes: number; records: number }>> {
  const settings = resolveOptions("browseMarkers", options, { ...rules, by: oneOf(...FILTERS).or("cellType") });
  const name = findCollection(source);
  const catalog = await (name ? fetchCatalog(name, settings) : readCatalog(source, settings));
  const rows = applyFilters(catalog, settings);
  const types = rows.strings(filterColumn(catalog, "cellType"));
  const values = [...indexBy(rows.strings(filterColumn(catalog, settings.by)))].filter(([value]) => value !== "");
  return Table.fromRows(
    values.map(([value, own]) => ({
      value,
      cellTypes: new Set(own.map((row) => types[row])).size,
      records: own.length,
    })),
  ).sort("value");
}
