// What AnnData has no place for is noted as JSON in the attribute "cytosol" of the element that it concerns. anndata
// drops such attributes when it saves, so a note never describes data that scanpy has changed since.
import type { Value } from "../../data/column.ts";
import type { GraphKind } from "../../data/graph.ts";
import type { MatrixKind } from "../../data/matrix.ts";
import { Key } from "../../data/require.ts";
import type { Hdf5Node } from "../hdf5/node.ts";
import type { NewObject } from "../hdf5/writer.ts";

/** Under uns/cytosol/version. Every later release must read each version that was ever released. */
export const FORMAT_VERSION = 1;

export interface Note {
  /** The element's name in the Dataset, where it is stored under another. */
  name?: string;
  kind?: MatrixKind | GraphKind;
  /** The matrix is the counts, log-normalised with the totals under this name in uns/cytosol/totals. */
  logOfCounts?: { totals: string; scaleFactor: number };
  /** What a dict stands for. */
  dict?: "list" | "null" | "undefined";
  /** The numbers are a plain array, with NaN for null. */
  plain?: boolean;
  /** The values, where HDF5 can hold only a likeness of them. Numbers are text in an array of one. */
  exact?: (Exclude<Value, number> | [string])[];
  /** The column that a data frame's index is, or `null` if the index is only there for AnnData. */
  index?: { name: string; position: number } | null;
  /** The element is only there for scanpy. */
  derived?: boolean;
}

export function withNote<Target extends NewObject>(target: Target, note: Note): Target {
  const earlier = JSON.parse((target.attributes.cytosol as string | undefined) ?? "{}");
  target.attributes.cytosol = JSON.stringify({ ...earlier, ...note });
  return target;
}

export function noteOf(node: Hdf5Node): Note {
  const text = node.attribute("cytosol");
  return text === undefined ? {} : node.file.guard(node.path, () => ({ ...JSON.parse(String(text)) }));
}

/** An element's name in the Dataset. */
export function nameOf(node: Hdf5Node, usual = node.name): string {
  return noteOf(node).name ?? usual;
}

export function toExact(values: readonly Value[]): Note["exact"] {
  return Array.from(values, (value) =>
    typeof value === "number" ? [Object.is(value, -0) ? "-0" : String(value)] : (value ?? null),
  );
}

export function fromExact(exact: NonNullable<Note["exact"]>): Value[] {
  return exact.map((value) => (Array.isArray(value) ? Number(value[0]) : value));
}

/** `name`, or if that is taken, the first of name + separator + 1, 2 and so on that is not. */
export function freeName(name: string, isTaken: (name: string) => boolean, separator = "_"): string {
  let free = name;
  for (let suffix = 1; isTaken(free); suffix++) free = `${name}${separator}${suffix}`;
  return free;
}

export const MAX_NESTING = 64;

/** scanpy's names for the graphs. */
export const GRAPH_NAMES = new Map<string, string>([
  [Key.knn, "distances"],
  [Key.snn, "connectivities"],
]);

/** In obsm. */
export const POSITIONS = { pixel: "spatial", array: "spatial_array" } as const;

/** Whether cytosol wrote the file, and anndata has not saved it since. */
export function isUnchanged(root: Hdf5Node): boolean {
  return root.attribute("cytosol") !== undefined;
}
