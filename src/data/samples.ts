// Physically separate samples, which no spatial edge, doublet or threshold crosses.
import { membersOf, range } from "./arrays.ts";
import type { Dataset } from "./dataset.ts";
import { CytosolError } from "./errors.ts";
import { describe, plural } from "./format.ts";

/** The column that `merge` and the readers give the cells of several samples. */
export const SAMPLE_COLUMN = "sample";

export interface Sample {
  /** `undefined` where the cells have no column of samples. */
  name: string | undefined;
  /** Ascending. */
  cells: Int32Array;
}

/** The cells of each sample that has any, by the column `column`. Without a column all are one sample. */
export function splitBySample(step: string, data: Dataset, column: string | undefined): Sample[] {
  if (column === undefined) return [{ name: undefined, cells: range(0, data.nCells) }];
  const { codes, levels } = data.cells.factor(column).withoutEmptyLevels();
  const missing = codes.filter((code) => code < 0).length;
  if (missing > 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: the column ${describe(column)} gives no sample for ${plural(missing, "cell")}. Fill it in, or filter those cells out.`,
    );
  }
  return membersOf(codes, levels.length).map((cells, code) => ({ name: String(levels[code]), cells }));
}

/** The column that the option `sample` names: by default "sample" if the cells have it, and none for `false`. */
export function sampleColumn(data: Dataset, sample: string | false | undefined): string | undefined {
  if (sample === undefined) return data.cells.has(SAMPLE_COLUMN) ? SAMPLE_COLUMN : undefined;
  return sample || undefined;
}
