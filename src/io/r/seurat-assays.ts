// The matrices of a Seurat assay, in each of its three layouts.
import { indicesWhere } from "../../data/arrays.ts";
import { type Axis, named } from "./axes.ts";
import type { Frame } from "./expression.ts";
import { inconsistent } from "./limits.ts";
import { columnAxis, describeMatrix, isEmpty, type RMatrix, rowAxis } from "./matrices.ts";
import { entriesOf, numbersOf, type RValue, textOf } from "./values.ts";

export interface Layer {
  readonly name: string;
  readonly label: string;
  /** The cells in it, where the assay lists them. */
  readonly cells?: readonly string[];
  describe(): RMatrix;
}

/** Seurat 5 has a logical matrix with a row for each cell (or gene) and a column for each layer. */
function membersOf(map: RValue, label: string): (layer: string) => string[] {
  const [names = [], layers = []] = entriesOf(map?.get("dimnames")).map(([, axis]) => textOf(axis));
  const marks = numbersOf(map);
  return (layer) => {
    const column = layers.indexOf(layer);
    if (column < 0 || marks?.length !== names.length * layers.length) {
      throw inconsistent(`${label} does not say which cells and genes its layer ${layer} has`);
    }
    return Array.from(
      indicesWhere(names.length, (row) => marks[column * names.length + row]),
      (row) => names[row],
    );
  };
}

/** Those that are not empty. Seurat 2's `raw.data` goes by the name "counts". */
export function layersOf(assay: RValue, assayName: string): Layer[] {
  const labelOf = (name: string) => (assayName ? `${assayName}/${name}` : name);
  if (!assay?.get("layers")) {
    return ["raw.data", "counts", "data", "scale.data"]
      .filter((slot) => !isEmpty(assay?.get(slot)))
      .map((slot) => ({
        name: slot === "raw.data" ? "counts" : slot,
        label: labelOf(slot),
        describe: () => describeMatrix(assay?.get(slot), labelOf(slot)),
      }));
  }
  const [cellsOf, genesOf] = ["cells", "features"].map((slot) => membersOf(assay.get(slot), assayName));
  return entriesOf(assay.get("layers"))
    .filter(([, value]) => !isEmpty(value))
    .map(([name, value]) => {
      const [label, cells] = [labelOf(name), cellsOf(name)];
      return { name, label, cells, describe: () => describeMatrix(value, label, [genesOf(name), cells]) };
    });
}

/**
 * The layers "counts", "counts.a" and so on, in groups that share no cell. Samples that were split make one group.
 * Feature types, as in "counts.Antibody Capture", make one each.
 */
export function groupsOf(layers: readonly Layer[], stem: string): Layer[][] {
  const groups: { layers: Layer[]; cells: Set<string> }[] = [];
  const isFirst = ({ name }: Layer) => Number(name === stem || name.includes("Gene Expression"));
  const own = layers.filter(({ name }) => name === stem || name.startsWith(`${stem}.`));
  if (own.length === 1) return [own];
  for (const layer of own.sort((a, b) => isFirst(b) - isFirst(a))) {
    let group = groups.find(({ cells }) => !layer.cells?.some((cell) => cells.has(cell)));
    if (!group) {
      group = { layers: [], cells: new Set() };
      groups.push(group);
    }
    group.layers.push(layer);
    for (const cell of layer.cells ?? []) group.cells.add(cell);
  }
  return groups.map((group) => group.layers);
}

/** The names of all the assay's cells or genes, in Seurat 5. */
export function listedIn(assay: RValue, slot: "cells" | "features"): string[] | undefined {
  return textOf(entriesOf(assay?.get(slot, "dimnames"))[0]?.[1]);
}

/** The cells and genes that any of the parts has, in the assay's order. */
export function frameOf(assay: RValue, parts: readonly RMatrix[]): Frame {
  const union = (axisOf: (part: RMatrix) => Axis, slot: "cells" | "features") => {
    if (parts.length === 1) return axisOf(parts[0]);
    const present = new Set(parts.flatMap((part) => axisOf(part).names ?? []));
    return named(listedIn(assay, slot)?.filter((name) => present.has(name)) ?? [...present]);
  };
  return { cells: union(columnAxis, "cells"), genes: union(rowAxis, "features") };
}
