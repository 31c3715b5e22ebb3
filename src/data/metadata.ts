import type { NumberArray } from "./arrays.ts";
import type { Value } from "./column.ts";
import type { Factor } from "./factor.ts";
import type { Matrix } from "./matrix.ts";
import type { Table } from "./table.ts";

/** An array of any number of dimensions; the last index varies fastest. */
export type ShapedArray = {
  readonly shape: readonly number[];
  readonly values: NumberArray | readonly Value[];
};

/** Whatever survives being saved: nested plain objects of values, arrays, tables and matrices. */
export type MetadataValue =
  Value | undefined | NumberArray | Factor | Table | Matrix | readonly MetadataValue[] | Metadata;

/** Named values of the kinds that an .h5ad can keep. */
export interface Metadata {
  readonly [key: string]: MetadataValue;
}

/** One step in a Dataset's history. */
export type Step = {
  /** The function's name. */
  readonly step: string;
  /** Its options, defaults included. */
  readonly options: Metadata;
  /** The size after the step. */
  readonly nCells: number;
  readonly nGenes: number;
};
