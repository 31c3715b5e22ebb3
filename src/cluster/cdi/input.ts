// What CDI's three functions take: a Dataset, or a bare matrix with its columns in the options.
import { type Column, isColumn } from "../../data/column.ts";
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, plural } from "../../data/format.ts";
import { Matrix } from "../../data/matrix.ts";
import { either, Rule, text } from "../../data/options.ts";
import { requireDataset, requireLayer } from "../../data/require.ts";
import { type Sample, splitBySample } from "../../data/samples.ts";

/** The name of a column of the cells, or its values. */
export const columnRule = () => either(text(), new Rule<Column>("a value for each cell", isColumn));

export function countsOf(step: string, input: Dataset | Matrix, layer: string): { data: Dataset; counts: Matrix } {
  if (input instanceof Matrix && input.kind !== "counts")
    throw new CytosolError("WRONG_LAYER", `${step} needs raw counts, but got a ${input}. Give the counts.`);
  const data = input instanceof Matrix ? new Dataset({ counts: input }) : input;
  requireDataset(step, data, 3);
  return { data, counts: requireLayer(step, data, layer, "counts") };
}

export function cellColumn(step: string, data: Dataset, what: string, given: string | Column): Column {
  if (typeof given === "string") return data.cells.column(given);
  if (isColumn(given) && given.length === data.nCells) return given;
  const found = isColumn(given) ? `has ${plural(given.length, "value")}` : `is ${describe(given)}`;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: ${what} needs a value for each of the ${plural(data.nCells, "cell")}, but ${found}.`,
  );
}

export function batchesOf(step: string, data: Dataset, batch: string | Column | undefined): Sample[] {
  if (batch === undefined || typeof batch === "string") return splitBySample(step, data, batch);
  return splitBySample(step, data.withCellColumns({ batch: cellColumn(step, data, "batch", batch) }), "batch");
}
