// What Seurat's and Bioconductor's spatial data have in common.
import type { Cell, DatasetInput } from "../../data/dataset-parts.ts";
import { Factor } from "../../data/factor.ts";
import type { Section, Spatial } from "../../data/spatial.ts";
import type { Table } from "../../data/table.ts";
import { freeName } from "../h5ad/notes.ts";
import type { Context } from "./context.ts";

export function interleave(first: ArrayLike<number>, second: ArrayLike<number>): Float64Array {
  return Float64Array.from({ length: 2 * first.length }, (_, at) => (at % 2 ? second : first)[at >> 1]);
}

interface Slide {
  cells: Table<Cell>;
  spatial: Omit<Spatial, "sections">;
  sections: [string, Section][];
  /** Each cell's section, or -1. */
  owners: Int32Array;
}

/** With several sections, the column `sample` names them. One that tells them apart already keeps its labels. */
export function withSections(context: Context, { cells, spatial, sections, owners }: Slide): DatasetInput {
  const result = (table: Table<Cell>, names: string[]) => ({
    cells: table,
    spatial: { ...spatial, sections: Object.fromEntries(sections.map(([, section], at) => [names[at], section])) },
  });
  const names = sections.map(([name]) => name);
  if (sections.length < 2) return result(cells, names);
  const sample = new Factor(owners, names);
  if (!cells.has("sample")) return result(cells.with({ sample }), names);
  const samples = cells.strings("sample");
  const labels = names.map((_, section) => samples[owners.indexOf(section)]);
  const agree = owners.every((section, cell) => section < 0 || labels[section] === samples[cell]);
  if (agree && new Set(labels).size === labels.length) return result(cells, labels);
  const moved = freeName("sample", (name) => cells.has(name));
  context.warn(`The column "sample" names the tissue sections, so the object's own column of that name is "${moved}".`);
  return result(cells.with({ sample, [moved]: cells.column("sample") }), names);
}
