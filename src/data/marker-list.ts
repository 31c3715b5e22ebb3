// The markers of cell types, from whatever source: one table with a row for each type and gene.
import type { Value } from "./column.ts";
import { CytosolError } from "./errors.ts";
import { listSome } from "./format.ts";
import { type GeneSetsInput, toGeneSets } from "./gene-sets.ts";
import { indexBy } from "./lookup.ts";
import { Table } from "./table.ts";

export interface MarkerListRow {
  /** The type that the gene marks. */
  cellType: string;
  /** A symbol or an id. */
  gene: string;
  /** Whatever else the source says about the marker, such as a fold change. A `geneId` is matched before `gene`. */
  [metric: string]: Value;
}

/** Types go in order of first appearance, which breaks ties. */
export type MarkerList = Table<MarkerListRow>;

/** A marker list, or genes by type: `{ "B cells": ["MS4A1", "CD79A"] }`. */
export type MarkersInput = Table<object> | GeneSetsInput;

/** Each type's rows, in order. */
export const rowsByType = (list: Table<object>) => indexBy(list.strings("cellType"));

export function toMarkerList(step: string, input: MarkersInput): MarkerList {
  if (!(input instanceof Table)) {
    const sets = [...toGeneSets(step, input)];
    return new Table({
      cellType: sets.flatMap(([name, genes]) => genes.map(() => name)),
      gene: sets.flatMap(([, genes]) => genes),
    });
  }
  if (input.has("cellType") && input.has("gene")) return input as MarkerList;
  throw new CytosolError(
    "BAD_DATA",
    `${step} needs a marker list, with the columns cellType and gene, but this table has ${listSome(input.names)}. markersFromTable makes one of a table of test results.`,
  );
}
