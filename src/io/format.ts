// What the reader of each format is given, and what it returns.
import type { Dataset } from "../data/dataset.ts";
import type { Matrix } from "../data/matrix.ts";
import type { Scope } from "../engine/scope.ts";
import type { CountTableOptions } from "./count-table/read.ts";
import type { Input, Source } from "./source.ts";

/** The formats that `read` knows. */
export type FormatName = "mtx" | "10x-h5" | "h5ad" | "rds" | "rda" | "table";

/** The options of `read` that say what to take from the source. */
export interface Choices extends Pick<CountTableOptions, "rows"> {
  readonly genome: string | undefined;
  readonly object: string | undefined;
  readonly assay: string | undefined;
  readonly decimal: "." | "," | undefined;
  readonly raw: boolean;
  readonly binSize: number | undefined;
  readonly images: "all" | "lowres" | "none";
  readonly transcriptToGene: Source | undefined;
}

export interface Reading extends Choices {
  readonly scope: Scope;
  readonly input: Input;
  /** The user gets the warning once the scope has ended. */
  warn(message: string): void;
}

export interface Loaded {
  readonly format: FormatName;
  readonly data: Dataset;
  /** The file's main matrix as stored, over all feature types. */
  readonly main: Matrix | undefined;
  /** What was taken as counts, in the file's own terms. */
  readonly counts: string | null;
}
