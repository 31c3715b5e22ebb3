// The design of a test: from its options to a factored matrix.
import { indicesWhere, range } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import { either, instanceOf, type Rule, text } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { solveLower } from "../../engine/numerics/cholesky.ts";
import { block, type Dense, dense, transposed } from "../../engine/numerics/dense.ts";
import { leastSquares, orthonormalBasis, type Qr, qr } from "../../engine/numerics/qr.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { buildDesign, type DesignMatrixOptions } from "./design-matrix.ts";

/** A formula over the cells' columns, or a Table of numbers with a row for each cell, such as `designMatrix` makes. */
export type Design = string | Table;

export const designRule = (): Rule<Design> => either(text(), instanceOf<Table>(Table));

/** A column's part in another that is below this share of that one's length is rounding. */
const NEGLIGIBLE = 1e-7;

function checkedTable(step: string, design: Table, nCells: number, { reference }: DesignMatrixOptions): Table {
  if (reference)
    throw new CytosolError("BAD_OPTION", `${step}: reference needs a formula. With a Table, give it to designMatrix.`);
  if (design.length !== nCells || design.names.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: the design has ${plural(design.length, "row")} and ${plural(design.names.length, "column")}, but needs a row for each of the ${plural(nCells, "cell")} and a column or more. Make it after filtering.`,
    );
  }
  return new Table(design.names.map((name) => [name, design.numbers(name)] as const));
}

/** The design's rows that have every value, and which cells those are. The others are counted in a warning. */
export function resolveDesign(
  control: Control,
  cells: Table,
  design: Design,
  options: DesignMatrixOptions = {},
): { design: Table; kept: Int32Array } {
  const { step } = control;
  const all =
    typeof design === "string"
      ? buildDesign(step, cells, design, options)
      : checkedTable(step, design, cells.length, options);
  const incomplete = new Uint8Array(all.length);
  for (const name of all.names) {
    const column = all.numbers(name);
    for (let row = 0; row < column.length; row++) if (!Number.isFinite(column[row])) incomplete[row] = 1;
  }
  const kept = indicesWhere(all.length, (row) => !incomplete[row]);
  if (kept.length === all.length) return { design: all, kept };
  control.warn(
    `The design lacks a value in ${plural(all.length - kept.length, "row")} of ${all.length}, which the test leaves out. Fill in the missing labels or numbers to use them.`,
  );
  return { design: all.pick(kept), kept };
}

/** Rows × columns in the workspace, stored by columns. */
export function putDesign(scope: Scope, design: Table): Dense {
  const { names, length } = design;
  const values = scope.reserve(Float64Array, names.length * length);
  for (const [index, name] of names.entries()) values.view().set(design.numbers(name), index * length);
  return transposed(dense(values, names.length, length));
}

/** A column that earlier ones explain, and the multiple of each column that it is the sum of. */
export interface Dependency {
  column: number;
  multiples: Float64Array;
}

export interface FactoredDesign extends Qr {
  readonly names: readonly string[];
  /** Empty at full rank. */
  readonly dependencies: readonly Dependency[];
  /** Orthonormal, rank × rows. */
  readonly basis: Dense;
  /** How far each row's fit follows its own value: 1 / the size of its group, where the design is only groups. */
  readonly leverages: Float64Array;
}

export async function factorDesign(scope: Scope, design: Table): Promise<FactoredDesign> {
  const { names, length } = design;
  const matrix = putDesign(scope, design);
  const factored = await aside(scope, () => qr(scope, matrix));
  const kept = new Set(factored.kept.view());
  const dependencies: Dependency[] = [];
  const vectorOf = (column: number) => block(transposed(matrix), [column, column + 1], [0, length]);
  const size = (column: number) =>
    Math.sqrt(scope.call("dot", { x: vectorOf(column).values, y: vectorOf(column).values, length }));
  for (const column of range(0, names.length).filter((column) => !kept.has(column))) {
    const { coefficients } = await aside(scope, () => leastSquares(scope, factored, vectorOf(column)));
    const least = NEGLIGIBLE * size(column);
    const multiples = scope.take(coefficients.values).map((b, other) => (Math.abs(b) * size(other) > least ? b : 0));
    dependencies.push({ column, multiples });
  }
  const basis = await aside(scope, () => orthonormalBasis(scope, factored));
  const { rank } = factored;
  const out = scope.f64(length);
  await aside(scope, () =>
    scope.parallel("leverages", rangeOf(length, rank), { basis: basis.values, rank, length, out }),
  );
  return { ...factored, names, dependencies, basis, leverages: scope.take(out) };
}

/** Whether a contrast has the same value in every fit of a design that is not of full rank. */
export function isEstimable(weights: Float64Array, { dependencies }: FactoredDesign): boolean {
  return dependencies.every(({ column, multiples }) => {
    const implied = multiples.reduce((total, multiple, other) => total + multiple * weights[other], 0);
    return Math.abs(weights[column] - implied) <= NEGLIGIBLE * Math.max(...weights.map(Math.abs));
  });
}

/** Estimable contrasts as functions of a fit's coordinates in `design.basis`, one a row: R'⁻¹ c. */
export async function contrastAxes(
  scope: Scope,
  design: FactoredDesign,
  contrasts: readonly Float64Array[],
): Promise<Dense> {
  const kept = [...design.kept.view()];
  const values = contrasts.flatMap((weights) => kept.map((column) => weights[column]));
  const axes = dense(scope.putAs(Float64Array, values), contrasts.length, design.rank);
  await aside(scope, () => solveLower(scope, design.lower, axes));
  return axes;
}

/** The rows that the design fits exactly, as it does a group of one. */
export function loneRows({ leverages }: FactoredDesign): Int32Array {
  return indicesWhere(leverages.length, (row) => leverages[row] > 1 - NEGLIGIBLE);
}

export function warnOfLoneRows(control: Control, barcodes: readonly string[]): void {
  if (barcodes.length === 0) return;
  control.warn(
    `The design has ${plural(barcodes.length, "group")} of one: ${listSome(barcodes)}. Such a group's effect rests on a single value, and its variance is taken from the others. Merge or remove it.`,
  );
}

/** For example: "batchB" follows from "(Intercept)", "groupT". */
export function describeDependencies({ names, dependencies }: Pick<FactoredDesign, "names" | "dependencies">): string {
  const shown = dependencies.slice(0, 5).map(({ column, multiples }) => {
    const others = names.filter((_, other) => multiples[other] !== 0);
    return `${describe(names[column])} ${others.length > 0 ? `follows from ${listSome(others)}` : "is all zero"}`;
  });
  const more = dependencies.length - shown.length;
  return shown.join("; ") + (more > 0 ? `; and so on for ${plural(more, "other column")}` : "");
}

/** Why a design cannot be fitted, and the fix: it is not of full rank, or leaves no residual. */
export function designFault(design: FactoredDesign): string | undefined {
  if (design.length <= design.columns) {
    return `a design of ${plural(design.columns, "column")} needs more than its ${plural(design.length, "row")} to estimate a variance. Add replicates, or drop a term.`;
  }
  if (design.dependencies.length === 0) return undefined;
  return (
    `the design is not of full rank: ${describeDependencies(design)}. ` +
    "Such effects cannot be told apart. Drop one of the terms, or merge their levels."
  );
}

export function requireFullRank(step: string, design: FactoredDesign): void {
  const fault = designFault(design);
  if (fault) throw new CytosolError("BAD_DATA", `${step}: ${fault}`);
}
