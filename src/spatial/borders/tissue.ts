// What the border methods share: labelled spots in the plane, who touches whom, and the first columns of their tables.
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Factor, type Level } from "../../data/factor.ts";
import { integer, number, optional, text } from "../../data/options.ts";
import { Key, requireDataset } from "../../data/require.ts";
import { notFound } from "../../data/suggest.ts";
import type { Columns, Table } from "../../data/table.ts";
import type { Scope } from "../../engine/scope.ts";
import { requireLabels } from "../../markers/groups.ts";
import { searchSites } from "../graph/search.ts";
import { findSites, requireSpatial, type SiteOptions, type Sites, siteRules } from "../graph/sites.ts";

export interface TissueOptions extends Pick<SiteOptions, "sample"> {
  /** The column of domains. Default "domain" if there is one, and otherwise "cluster". */
  groupBy?: string;
}

export interface ContactOptions extends TissueOptions {
  /** A spot touches its k nearest. Default 6. */
  k?: number;
  /** But none further away than this, in pixels. Without it, spots at the tissue's edge reach across holes. */
  radius?: number;
}

export const tissueRules = { groupBy: optional(text()), sample: siteRules.sample };
export const contactRules = {
  ...tissueRules,
  k: integer({ min: 1, max: 5000 }).or(6),
  radius: optional(number({ above: 0 })),
};

export interface Spot {
  barcode: string;
  /** The position, in pixels. */
  x: number;
  /** Likewise. */
  y: number;
  group: Level;
}

export interface Tissue extends Sites {
  groups: Factor;
}

/** A column of labels in which empty text is no label, and every level has a cell. */
export function requireGroups(step: string, data: Dataset, groupBy: string | undefined): Factor {
  requireDataset(step, data);
  const column = groupBy ?? (data.cells.has(Key.domain) ? Key.domain : Key.cluster);
  requireLabels(step, data, column);
  const { codes, levels } = data.cells.factor(column);
  return new Factor(
    codes.map((code) => (levels[code] === "" ? -1 : code)),
    levels,
  ).withoutEmptyLevels();
}

export function requireTissue(control: Control, data: Dataset, { groupBy, sample }: TissueOptions): Tissue {
  return { groups: requireGroups(control.step, data, groupBy), ...findSites(control, data, { sample }) };
}

/** 3 and "3" name the same group. */
export function codeOf({ levels }: Factor, group: Level): number {
  const names = levels.map(String);
  if (names.includes(String(group))) return names.indexOf(String(group));
  throw notFound("spot in the group", String(group), names);
}

/** A function that gives the codes of the other groups that a spot touches, ascending. */
export async function findContacts(
  scope: Scope,
  { positions, samples, groups }: Tissue,
  { k, radius }: ContactOptions,
): Promise<(cell: number) => Int32Array> {
  const edges = await searchSites(
    scope,
    positions,
    samples.map(({ cells }) => ({ cells, k, radius })),
  );
  const out = { counts: scope.i32(groups.length), adjacent: scope.i32(edges.targets.length) };
  const spots = { count: groups.length, chunkSize: 2 ** 12 };
  await scope.parallel("listAdjacentGroups", spots, { ...edges, ...out, codes: scope.put(groups.codes) });
  const [offsets, counts, adjacent] = [edges.offsets, out.counts, out.adjacent].map((span) => scope.take(span));
  return (cell) => adjacent.subarray(offsets[cell], offsets[cell] + counts[cell]);
}

/** A row for each of `cells`: its barcode and position, and then `columns`. */
export function spotTable<Fields extends object>(
  step: string,
  data: Dataset,
  cells: ArrayLike<number>,
  columns: Columns,
): Table<Fields> {
  const positions = requireSpatial(step, data).pixel.pick(cells);
  const position = { x: positions.dimension(0), y: positions.dimension(1) };
  return data.cells.select("barcode").pick(cells).with(position).with(columns);
}

/** Codes of `groups` as a column. */
export function groupColumn({ levels }: Factor, codes: Iterable<number>): Factor {
  return new Factor(Int32Array.from(codes), levels);
}
