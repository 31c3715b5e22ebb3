// Markers under keys: JSON, YAML, and lines such as "B cells: MS4A1, CD79A", which are YAML too.
import { describe } from "../../data/format.ts";
import type { GeneSetsInput } from "../../data/gene-sets.ts";
import { toMarkerList } from "../../data/marker-list.ts";
import { Table } from "../../data/table.ts";
import { badFile } from "../problems.ts";
import { type CatalogSettings, fromTable, plain } from "./catalogs.ts";
import { findGeneColumn, findTypeColumn } from "./columns.ts";
import type { Catalog } from "./databases.ts";
import { splitGenes } from "./gene-fields.ts";

const EXAMPLE = 'It should be like {"B cells": ["MS4A1"]}.';
const KEYED_LINE = /^(\s*(#.*|-( .*|--))?|[^,;\t]+:(\s.*)?)$/;

export const isJson = (name: string, head: string) => /\.json(\.gz)?$/i.test(name) || /^\s*(\{|\[\s*\{)/.test(head);

/** `head` may end within a line. */
export function isYaml(name: string, head: string): boolean {
  const lines = head.split(/\r\n?|\n/).slice(0, -1);
  const isKeyed = lines.some((line) => /^[^#].*:/.test(line)) && lines.every((line) => KEYED_LINE.test(line));
  return isKeyed || /\.ya?ml(\.gz)?$/i.test(name);
}

export function parseJson(name: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw badFile(name, `is not valid JSON (${(error as Error).message}). ${EXAMPLE}`, error);
  }
}

/** R writes a vector of one gene as a string. */
const genesOf = (given: unknown): unknown => (typeof given === "string" ? splitGenes(given) : (given ?? []));
const asField = (value: unknown) => (Array.isArray(value) ? value.join() : value);

/** Genes by type, or a table by rows or by columns. */
export function fromKeyed(name: string, content: unknown, settings: CatalogSettings): Catalog {
  const entries = typeof content === "object" ? Object.entries(content ?? {}) : [];
  if (entries.length === 0) throw badFile(name, `has no markers. ${EXAMPLE}`);
  if (Array.isArray(content)) {
    const toRow = (row: object) =>
      Object.fromEntries(Object.entries(row ?? {}).map(([key, own]) => [key, asField(own)]));
    return fromTable(name, Table.fromRows(content.map(toRow)), settings);
  }
  const keys = entries.map(([key]) => key);
  if (findTypeColumn(keys) && findGeneColumn(keys)) {
    const columns = entries.map(([key, values]) => [key, Object.values(Object(values)).map(asField)] as const);
    return fromTable(name, new Table(columns as never), settings);
  }
  const sets = entries.map(
    ([type, genes]) => [type, Array.isArray(genes) ? genes.flatMap(genesOf) : genesOf(genes)] as const,
  );
  return plain(name, toMarkerList(describe(name), new Map(sets) as GeneSetsInput));
}
