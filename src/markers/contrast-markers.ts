// A linear model's contrasts as a marker table.
import { indicesWhere } from "../data/arrays.ts";
import { Control, type ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { Factor } from "../data/factor.ts";
import { Key } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { withLeadingColumns } from "./columns.ts";
import { groupEffects } from "./effects.ts";
import type { NamedContrast } from "./linear/contrasts.ts";
import { testLinearModel } from "./linear/test-linear-model.ts";

/** Each group against the mean of the other groups, in a design whose first columns are the groups'. */
export function againstOtherGroups({ levels }: Factor, design: Table): NamedContrast[] {
  const weight = (column: number) => (column < levels.length ? -1 / (levels.length - 1) : 0);
  return levels.map((level, group) => ({
    name: String(level),
    weights: Float64Array.from(design.names, (_, column) => (column === group ? 1 : weight(column))),
  }));
}

/** The cells whose row of the design the contrast weighs above 0, against those below 0, or else all others. */
function sidesOf(design: Table, weights: Float64Array): { cells: Int32Array; sides: Factor } {
  const scores = new Float64Array(design.length);
  for (const [index, name] of design.names.entries()) {
    const column = design.numbers(name);
    for (let cell = 0; cell < scores.length; cell++) scores[cell] += weights[index] * column[cell];
  }
  const hasBoth = scores.some((score) => score < 0) && scores.some((score) => score > 0);
  const cells = indicesWhere(scores.length, (cell) => !hasBoth || scores[cell] !== 0);
  const least = hasBoth || scores.some((score) => score > 0) ? Number.MIN_VALUE : 0;
  const codes = cells.map((cell) => Number(scores[cell] < least));
  return { cells, sides: new Factor(codes, ["in", "out"]) };
}

/** Tests each contrast on its own, as a `group`. `avgExpr` and the percentages are those of the contrast's sides. */
export async function contrastMarkers(
  data: Dataset,
  design: Table,
  contrasts: readonly NamedContrast[],
  { block, onProgress, ...options }: ControlOptions & { block?: string },
): Promise<Table> {
  const control = new Control("testLinearModel", { ...options, onProgress });
  const names = contrasts.map(({ name }) => name);
  const tables: Table[] = [];
  for (const [index, { weights }] of contrasts.entries()) {
    control.progress(index / contrasts.length);
    const tests = await testLinearModel(data, { ...options, design, contrasts: [weights], block });
    const { cells, sides } = sidesOf(design, weights);
    const matrix = data.layers[Key.normalized].selectCells(cells);
    const [{ avgExpr, pctIn, pctOut }] = await compute(new Control(control.step, options), (scope) =>
      groupEffects(scope, matrix, sides, "meanDifference"),
    );
    const group = new Factor(new Int32Array(tests.length).fill(index), names);
    const statistic = tests.has("statistic") ? tests.column("statistic") : avgExpr.map(() => Number.NaN);
    tables.push(tests.with({ group, avgExpr, statistic, pctIn, pctOut }));
  }
  control.progress(1);
  return withLeadingColumns(Table.concat(tables));
}
