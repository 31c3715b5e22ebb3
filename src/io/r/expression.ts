// Makes one Matrix of one or more R matrices, and decides what it holds.
import type { DatasetInput } from "../../data/dataset-parts.ts";
import { Matrix, type MatrixKind } from "../../data/matrix.ts";
import { Key } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { stackMatrices } from "../../preprocess/merge-matrices.ts";
import { guessKind } from "../h5ad/read-matrix.ts";
import type { Surveyed } from "../matrix/blocks.ts";
import { type Axis, match, matchAll } from "./axes.ts";
import type { Context } from "./context.ts";
import { columnAxis, type RMatrix, rowAxis, vectorsOf } from "./matrices.ts";
import { toStorage } from "./storage.ts";

export interface Frame {
  readonly cells: Axis;
  readonly genes: Axis;
}

/** What the file calls a matrix. Counts may have fractions, as after correction for ambient RNA. */
export type Claim = "counts" | "log" | undefined;

export const COUNTS_NAME = /^((raw[._]?)?(counts?|umis?)|Gene Expression)$/i;

export const labelOf = (parts: readonly RMatrix[]) => parts.map(({ label }) => label).join(" + ");

/** Where each cell is among the parts' columns, taken one after another, or -1. Absent if that is the cells' order. */
export function placeCells(parts: readonly RMatrix[], cells: Axis): Int32Array | undefined {
  const names = parts.flatMap((part) => part.columnNames ?? []);
  return match(cells, parts.length === 1 ? columnAxis(parts[0]) : { length: names.length, names }, labelOf(parts));
}

function kindOf(context: Context, survey: Surveyed, claim: Claim, label: string): MatrixKind {
  if (!claim || survey.min < 0) return guessKind(survey);
  if (claim === "counts" && !survey.whole) {
    context.warn(`${label} has fractions. It is taken as counts because of its name: check that it is not normalised.`);
  }
  return claim;
}

/** Genes are the rows. The parts hold different cells, and whatever none of them has is zero. */
export async function assemble(
  context: Context,
  parts: readonly RMatrix[],
  { cells, genes, claim }: Frame & { claim?: Claim },
): Promise<Matrix> {
  const { file } = context;
  const picks = placeCells(parts, cells);
  await file.fetch(parts.flatMap(vectorsOf));
  const surveys: Surveyed[] = [];
  for (const part of parts) surveys.push(await toStorage(file.scope, part));
  const overall = surveys.reduce((all, { min, max, whole }) => ({
    storage: all.storage,
    min: Math.min(all.min, min),
    max: Math.max(all.max, max),
    whole: all.whole && whole,
  }));
  const kind = kindOf(context, overall, claim, labelOf(parts));
  const stored = surveys.map(({ storage }) => new Matrix(storage, { kind }));
  const lacksCells = picks?.includes(-1);
  if (parts.length === 1 && !lacksCells) {
    return stored[0].withView({ cellPicks: picks, genePicks: match(genes, rowAxis(parts[0]), parts[0].label) });
  }
  const sources = parts.map((part) => matchAll(genes, rowAxis(part), part.label));
  const alignment = { genes: new Table<never>({}, genes.length), sources, shared: 0 };
  const stacked = await stackMatrices(file.scope, lacksCells ? [...stored, 1] : stored, alignment);
  return stacked.withView({ cellPicks: picks?.map((cell) => (cell < 0 ? stacked.nCells - 1 : cell)) });
}

/** The place of an object's main matrix in a Dataset. */
export function placeMain(main: Matrix): Pick<DatasetInput, "counts" | "layers"> {
  return main.kind === "counts" ? { counts: main } : { layers: { [main.kind === "log" ? Key.normalized : "X"]: main } };
}
