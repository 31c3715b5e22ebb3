// What the reader of each format is given, and what it returns.
import type { Dataset } from "../data/dataset.ts";
import type { Matrix } from "../data/matrix.ts";
import type { Scope } from "../engine/scope.ts";
import type { Input } from "./source.ts";

export type FormatName = "mtx" | "10x-h5" | "h5ad" | "rds" | "rda" | "table";

export interface Reading {
  readonly scope: Scope;
  readonly input: Input;
  readonly genome: string | undefined;
  readonly object: string | undefined;
  readonly assay: string | undefined;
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
