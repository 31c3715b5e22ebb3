// The groups that the biology's columns make, and how they lie on the batches.
import { range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Factor } from "../../data/factor.ts";
import type { Table } from "../../data/table.ts";
import { labelsOf } from "../../geomx/labels.ts";
import { freeName } from "../../io/h5ad/notes.ts";

export const MISSING_LEVEL = "NA";

/** A column's labels as text. A missing one is a level too, as a pathology is that only some regions can have. */
export function levelsOf(cells: Table<object>, column: string): string[] {
  return Array.from(labelsOf(cells, column), (level) => String(level ?? MISSING_LEVEL));
}

/** Each region's values joined by "_". Should two combinations read the same, the later one gets a number. */
export function combine(cells: Table<object>, columns: readonly string[]): Factor<string> {
  const levels = columns.map((column) => levelsOf(cells, column));
  const keys = Array.from(range(0, cells.length), (region) => JSON.stringify(levels.map((own) => own[region])));
  const names = new Map<string, string>();
  const taken = new Set<string>();
  for (const key of [...new Set(keys)].sort()) {
    const name = freeName((JSON.parse(key) as string[]).join("_"), (own) => taken.has(own));
    taken.add(name);
    names.set(key, name);
  }
  return Factor.from(keys.map((key) => names.get(key)));
}

export interface Study {
  groups: Factor;
  batches: Factor;
  /** The design that keeps the groups. */
  formula: string;
  /** For each group and each batch, its island: groups that share a batch, directly or through others, are on one. */
  islands: { ofGroup: Int32Array; ofBatch: Int32Array; count: number };
}

export function groupFormula(cells: Table<object>, groupBy: string): string {
  return labelsOf(cells, groupBy).levels.length > 1 ? `~ ${groupBy}` : "~ 1";
}

export function studyOf({ cells }: Dataset, groupBy: string, batch: string): Study {
  const [groups, batches] = [labelsOf(cells, groupBy), labelsOf(cells, batch)];
  const nGroups = groups.levels.length;
  let island = range(0, nGroups + batches.levels.length);
  for (const [region, group] of groups.codes.entries()) {
    const [own, other] = [island[group], island[nGroups + batches.codes[region]]];
    if (own !== other) island = island.map((label) => (label === other ? own : label));
  }
  const islands = { ofGroup: island.slice(0, nGroups), ofBatch: island.slice(nGroups), count: new Set(island).size };
  return { groups, batches, formula: groupFormula(cells, groupBy), islands };
}
