// A labeling as CDI fits it: each cluster's cells, batch by batch.
import { membersOf } from "../../data/arrays.ts";
import type { Column } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor, type Level } from "../../data/factor.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import type { Sample } from "../../data/samples.ts";

/** How the warning about a labeling with one cluster starts. */
export const ONE_CLUSTER = "There is only one cluster";

export interface Labeling {
  name: string;
  /** Also those that are too small to be fitted. */
  nClusters: number;
  /** For each cluster that is fitted, the cells of each of its batches. */
  clusters: Int32Array[][];
  /** How many cells those are. */
  nCells: number;
  nUnlabelled: number;
}

export function groupCells(step: string, name: string, labels: Column, batches: Sample[], minCells: number): Labeling {
  const { codes, levels } = (labels instanceof Factor ? labels : Factor.from<Level>(labels)).withoutEmptyLevels();
  const isLabelled = (cell: number) => codes[cell] >= 0 && levels[codes[cell]] !== "";
  const labelled = batches.map(({ cells }) => cells.filter(isLabelled));
  const byBatch = labelled.map((cells) => membersOf(codes, levels.length, cells));
  const clusters = levels
    .map((_, cluster) => byBatch.map((members) => members[cluster]).filter((cells) => cells.length >= minCells))
    .filter((groups) => groups.length > 0);
  if (clusters.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: the labeling ${describe(name)} has no cluster with ${plural(minCells, "cell")}${batches.length > 1 ? " in one batch" : ""}. Check that it holds clusters, and not barcodes or measurements.`,
    );
  }
  const count = (parts: Int32Array[]) => parts.reduce((total, cells) => total + cells.length, 0);
  const nClusters = levels.filter((level) => level !== "").length;
  return { name, nClusters, clusters, nCells: count(clusters.flat()), nUnlabelled: codes.length - count(labelled) };
}

export function warnOfOddLabelings(control: Control, labelings: Labeling[], nCells: number, minCells: number): void {
  const warnOf = (test: (labeling: Labeling) => boolean, message: (names: string) => string) => {
    const names = labelings.filter(test).map(({ name }) => name);
    if (names.length > 0) control.warn(message(listSome(names)));
  };
  const bias = "A score on fewer cells is lower for that alone: see the column nCells.";
  warnOf(
    ({ nClusters }) => nClusters === 1,
    (names) => `${ONE_CLUSTER} in ${names}. Its score is that of no clustering, and serves only as a baseline.`,
  );
  warnOf(
    ({ nUnlabelled }) => nUnlabelled > 0,
    (names) => `Cells without a label in ${names} are left out. ${bias} Label them, or filter them out.`,
  );
  warnOf(
    (labeling) => labeling.nCells + labeling.nUnlabelled < nCells,
    (names) =>
      `Groups of under ${minCells} cells of one cluster and batch are left out of ${names}. ${bias} Set minCells to 1 to score all cells.`,
  );
}
