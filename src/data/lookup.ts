// Finds cells and genes by name.
import { checkIndices, indicesWhere } from "./arrays.ts";
import { CytosolError } from "./errors.ts";
import { describe, listSome } from "./format.ts";
import { nearNames } from "./suggest.ts";
import type { Table } from "./table.ts";

/** Cells by barcode or index, or genes by id, symbol or index. */
export type Selection = ArrayLike<string | number>;

/** Where each name stands. */
export function indexBy(names: readonly string[]): Map<string, number[]> {
  const found = new Map<string, number[]>();
  for (const [index, name] of names.entries()) {
    const earlier = found.get(name);
    if (earlier) earlier.push(index);
    else found.set(name, [index]);
  }
  return found;
}

function find(
  table: Table,
  selection: Selection,
  noun: string,
  keys: string[],
  ambiguity: (matches: number[]) => string,
): Int32Array {
  if (typeof selection !== "object" || typeof selection?.length !== "number") {
    throw new CytosolError(
      "BAD_OPTION",
      `Give the ${noun}s as an array of names or indices, not ${describe(selection)}.`,
    );
  }
  let indexes: Map<string, number[]>[] | undefined;
  const indices = Array.from(selection, (name) => {
    if (typeof name !== "string") return name;
    indexes ??= keys.map((key) => indexBy(table.strings(key)));
    const matches = indexes.find((index) => index.has(name))?.get(name);
    if (!matches) {
      const near = nearNames(
        name,
        indexes.flatMap((index) => [...index.keys()]),
      );
      const hint =
        near.length > 0 ? `Did you mean ${near.map(describe).join(" or ")}?` : "It may have been filtered out.";
      throw new CytosolError("NOT_FOUND", `There is no ${noun} ${describe(name)}. ${hint}`);
    }
    if (matches.length > 1)
      throw new CytosolError("AMBIGUOUS", `${describe(name)} names ${matches.length} ${noun}s. ${ambiguity(matches)}`);
    return matches[0];
  });
  return checkIndices(indices, table.length, noun);
}

export function findCells(cells: Table, selection: Selection): Int32Array {
  return find(cells, selection, "cell", ["barcode"], (matches) => `Use one of their indices: ${listSome(matches)}.`);
}

/** An id wins over a symbol. */
export function findGenes(genes: Table, selection: Selection): Int32Array {
  return find(genes, selection, "gene", ["id", "symbol"], (matches) => {
    const ids = genes.pick(matches).strings("id");
    return new Set(ids).size > 1
      ? `Use one of their ids: ${listSome(ids)}.`
      : `Use one of their indices: ${listSome(matches)}.`;
  });
}

/** The same, ascending and each once. */
export function findDistinctGenes(genes: Table, selection: Selection): Int32Array {
  return Int32Array.from(new Set(findGenes(genes, selection))).sort();
}

/** The genes that are marked in the column `variable`. */
export function variableGenesOf(genes: Table): Int32Array {
  const variable = genes.numbers("variable");
  return indicesWhere(genes.length, (gene) => variable[gene]);
}
