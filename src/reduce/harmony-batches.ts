// The batch columns as Harmony's kernels see them.
import type { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor } from "../data/factor.ts";
import { describe, formatCount, listSome, plural } from "../data/format.ts";
import { type Sample, splitBySample } from "../data/samples.ts";

/** A batch's effect is estimated within each cluster, which takes more cells than this. */
const FEWEST_CELLS = 20;
/** The regression is cubic in the levels of all columns but the one with the most. */
const MAX_FURTHER_LEVELS = 500;

/** Levels are numbered through all columns. A group is the cells that have the same level in each. */
export interface Batches {
  nColumns: number;
  /** The number of levels of the first column, which has the most. */
  nMain: number;
  /** Each level's share of the cells. */
  levelShares: number[];
  levelThetas: number[];
  /** Each cell's group. */
  groups: Int32Array;
  /** Groups × columns. */
  groupLevels: number[];
}

/** The batches of one column. A column of measurements or barcodes is refused. */
export function splitByBatch(step: string, data: Dataset, column: string): Sample[] {
  const batches = splitBySample(step, data, column);
  if (batches.length <= Math.max(2, data.nCells / 3)) return batches;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: the column ${describe(column)} has ${formatCount(batches.length)} different values for ${plural(data.nCells, "cell")}, so it does not name batches. ` +
      "Name a column such as the sample, or regress a measurement out before PCA.",
  );
}

function warnOfOddBatches(control: Control, column: string, batches: Sample[]): void {
  if (batches.length === 1) {
    control.warn(
      `All cells have the same ${describe(column)}, so it has no effect to remove. Check the column's name.`,
    );
    return;
  }
  const small = batches.filter(({ cells }) => cells.length < FEWEST_CELLS);
  if (small.length === 0) return;
  const names = listSome(small.map(({ name, cells }) => `${name} (${plural(cells.length, "cell")})`));
  control.warn(
    `Too few cells to tell a batch effect from biology, in the column ${describe(column)}: ${names}. ` +
      "Where these cells land is not to be trusted. Pool them with a like batch, or filter them out.",
  );
}

export function describeBatches(control: Control, data: Dataset, names: string[], thetas: number[]): Batches {
  const columns = names
    .map((name, at) => ({ name, theta: thetas[at], batches: splitByBatch(control.step, data, name) }))
    .sort((a, b) => b.batches.length - a.batches.length);
  const levels = columns.flatMap(({ theta, batches }) => batches.map(({ cells }) => ({ theta, cells })));
  const nMain = columns[0].batches.length;
  if (levels.length - nMain > MAX_FURTHER_LEVELS) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step}: the columns besides ${describe(columns[0].name)} have ${formatCount(levels.length - nMain)} values, and the limit is ${MAX_FURTHER_LEVELS}. Use fewer columns.`,
    );
  }
  for (const { name, batches } of columns) warnOfOddBatches(control, name, batches);

  let groups: Int32Array = new Int32Array(data.nCells);
  let combinations: number[][] = [[]];
  let level = 0;
  for (const { batches } of columns) {
    const keys = new Float64Array(data.nCells);
    for (const { cells } of batches) {
      for (const cell of cells) keys[cell] = groups[cell] * levels.length + level;
      level++;
    }
    const split = Factor.from(keys);
    combinations = split.levels.map((key) => [...combinations[Math.floor(key / levels.length)], key % levels.length]);
    groups = split.codes;
  }
  return {
    nColumns: columns.length,
    nMain,
    levelShares: levels.map(({ cells }) => cells.length / data.nCells),
    levelThetas: levels.map(({ theta }) => theta),
    groups,
    groupLevels: combinations.flat(),
  };
}
