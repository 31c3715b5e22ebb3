// What the reading kernels report: see assembly/io/report.ts.
import type { CytosolError } from "../../data/errors.ts";
import { formatCount, plural } from "../../data/format.ts";
import { badValue } from "../../data/matrix-input.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { badFile, damaged, inFile } from "../problems.ts";

export const Fault = { none: 0, corrupt: 1, geneIndex: 2, cellIndex: 3, value: 4, syntax: 5 } as const;

const FIELDS = ["size", "storage", "min", "max", "whole", "cell", "gene", "value", "position", "lines"] as const;

export type Report = Record<(typeof FIELDS)[number], number>;

/** The matrix being read. */
export interface Shape {
  /** For messages. */
  readonly name: string;
  readonly nCells: number;
  readonly nGenes: number;
  /** Whether to refuse negative values. */
  readonly isCounts: boolean;
}

export function createReport(scope: Scope): Span<Float64Array> {
  return scope.f64(FIELDS.length);
}

export function readReport(span: Span<Float64Array>): Report {
  const values = span.view();
  return Object.fromEntries(FIELDS.map((field, at) => [field, values[at]])) as Report;
}

/** The report's cell counts from `firstCell`. */
export function faultError(shape: Shape, fault: number, report: Report, firstCell = 0): CytosolError {
  const { name, nCells, nGenes } = shape;
  const cell = firstCell + report.cell;
  if (fault === Fault.corrupt) return damaged(name, "a compressed chunk does not decompress, or fails its checksum");
  if (fault === Fault.value) return inFile(name, badValue(report.value, cell, report.gene));
  const limit = fault === Fault.geneIndex ? plural(nGenes, "gene") : plural(nCells, "cell");
  return badFile(
    name,
    `has an index out of range: a value for the gene at index ${formatCount(report.gene)} in the cell at index ` +
      `${formatCount(cell)}, in a matrix of ${limit}. Export the matrix again.`,
  );
}
