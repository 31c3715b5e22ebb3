// The design of a test: from its options to a factored matrix.
import { indicesWhere, range } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import { either, instanceOf, type Rule, text } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { block, type Dense, dense, transposed } from "../../engine/numerics/dense.ts";
import { leastSquares, type Qr, qr } from "../../engine/numerics/qr.ts";
import { aside } from "../../engine/numerics/steps.ts";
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
  return { ...factored, names, dependencies };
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

/** Refuses a design that is not of full rank, naming the columns at fault, or that leaves no residual. */
export function requireFullRank(step: string, design: FactoredDesign): void {
  if (design.length <= design.columns) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: a design of ${plural(design.columns, "column")} needs more than its ${plural(design.length, "row")} to estimate a variance. Add replicates, or drop a term.`,
    );
  }
  if (design.dependencies.length === 0) return;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: the design is not of full rank: ${describeDependencies(design)}. ` +
      "Such effects cannot be told apart. Drop one of the terms, or merge their levels.",
  );
}
