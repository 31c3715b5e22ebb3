// Which cells a comparison of groups is made on.
import { indicesWhere } from "../data/arrays.ts";
import { type Column, isColumn } from "../data/column.ts";
import type { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { geneTable } from "../data/dataset-parts.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor, type Level } from "../data/factor.ts";
import { describe, formatCount, listSome, plural } from "../data/format.ts";
import type { Matrix } from "../data/matrix.ts";
import { listOf, Rule } from "../data/options.ts";
import { Key } from "../data/require.ts";
import { notFound } from "../data/suggest.ts";
import type { Table } from "../data/table.ts";

const isLevel = (value: unknown) => ["string", "number", "boolean"].includes(typeof value);

export const groupName = () => new Rule<Level>("a group's name or number", isLevel);
export const groupList = () => listOf(groupName());

/** The column of `data.cells` that `groupBy` names. */
export function requireLabels(step: string, data: Dataset, groupBy: string): Column {
  if (groupBy === Key.cluster && !data.cells.has(groupBy)) {
    throw new CytosolError(
      "MISSING_STEP",
      `${step} needs groups of cells: call findClusters first, or name a column with groupBy: ${listSome(data.cells.names)}.`,
    );
  }
  return data.cells.column(groupBy);
}

/** The results of more tests than this would not fit into the workspace. */
const MAX_TESTS = 50_000_000;

export function requireFewTests(step: string, nGroups: number, nGenes: number): void {
  if (nGroups * nGenes <= MAX_TESTS) return;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: ${plural(nGroups, "group")} × ${plural(nGenes, "gene")} is more than ${formatCount(MAX_TESTS)} tests. ` +
      "Check that the labels are groups and not barcodes or measurements, or select fewer genes.",
  );
}

/** The gene table of a bare matrix, from the option `genes`. */
export function namedGenes(step: string, { nGenes }: Matrix, names?: readonly string[]): Table {
  if (!names || names.length === nGenes) return geneTable(names && { id: names }, nGenes);
  throw new CytosolError(
    "BAD_OPTION",
    `${step}: geneNames has ${plural(names.length, "name")}, but the matrix has ${plural(nGenes, "gene")}.`,
  );
}

function toFactor(step: string, labels: Column, nCells: number): Factor {
  if (!isColumn(labels)) {
    throw new CytosolError(
      "BAD_DATA",
      `${step} takes a matrix with an array or Factor of labels, one for each cell, but got ${describe(labels)}.`,
    );
  }
  if (labels.length !== nCells) {
    throw new CytosolError(
      "BAD_DATA",
      `${step} needs a label for each of the ${plural(nCells, "cell")}, but got ${plural(labels.length, "label")}.`,
    );
  }
  return (labels instanceof Factor ? labels : Factor.from<Level>(labels)).withoutEmptyLevels();
}

/**
 * The cells that have a label, and one of `groups` if that is given, where 3 and "3" name the same group. Empty text is
 * no label. The labels that come back have two levels or more, none of them empty, in their old order. `cells` are their indices.
 */
export function selectGroups(
  control: Control,
  matrix: Matrix,
  given: Column,
  groups?: readonly Level[],
): { matrix: Matrix; labels: Factor; cells: Int32Array } {
  const { step } = control;
  const all = toFactor(step, given, matrix.nCells);
  const names = all.levels.map(String);
  const wanted = new Set(groups?.map(String) ?? names.filter((name) => name !== ""));
  const known = new Set(names);
  for (const name of wanted) if (!known.has(name)) throw notFound("cell in the group", name, names);
  if (wanted.size < 2) {
    const found = wanted.size === 0 ? "none" : `only ${listSome([...wanted])}`;
    throw groups
      ? new CytosolError(
          "BAD_OPTION",
          `${step} compares two groups or more, but groups names ${found}. Add another, or leave it out to compare each group with all other cells.`,
        )
      : new CytosolError(
          "BAD_DATA",
          `${step} compares two groups or more, but the labels have ${found}. Use other labels, or cluster at a higher resolution.`,
        );
  }

  const isWanted = names.map((name) => wanted.has(name));
  const kept = indicesWhere(all.length, (cell) => isWanted[all.codes[cell]]);
  if (kept.length === all.length) return { matrix, labels: all, cells: kept };
  if (!groups) {
    control.warn(
      `No label for ${plural(all.length - kept.length, "cell")}, which the comparison leaves out. Give such cells a label to count them among the rest.`,
    );
  }
  return { matrix: matrix.selectCells(kept), labels: all.pick(kept).withoutEmptyLevels(), cells: kept };
}
