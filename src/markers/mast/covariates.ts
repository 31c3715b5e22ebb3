// MAST's covariates: from the cells' columns to a design of full rank.
import { range } from "../../data/arrays.ts";
import { isMissing } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import type { Factor } from "../../data/factor.ts";
import { listSome } from "../../data/format.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { describeDependencies, factorDesign, requireFullRank, resolveDesign } from "../linear/design.ts";
import { INTERCEPT } from "../linear/design-matrix.ts";
import { quoted } from "../linear/formula.ts";

/** A name is a column, or `factor(column)` for numbers that are labels. */
function readName(cells: Table, name: string): { column: string; term: string } {
  const inner = cells.has(name) ? undefined : /^factor\((.+)\)$/.exec(name)?.[1];
  return inner === undefined
    ? { column: name, term: quoted(name) }
    : { column: inner, term: `factor(${quoted(inner)})` };
}

function isConstant(cells: Table, name: string): boolean {
  return new Set([...cells.column(name)].filter((value) => !isMissing(value) && value !== "")).size === 1;
}

/** The variables as terms of a formula. A constant one is left out, with a warning. */
export function covariateTerms(control: Control, cells: Table, names: readonly string[]): string[] {
  const variables = names.map((name) => readName(cells, name));
  const constant = variables.map(({ column }) => column).filter((column) => isConstant(cells, column));
  if (constant.length > 0)
    control.warn(`Left ${listSome(constant)} out of the covariates, as the same in all compared cells.`);
  return variables.filter(({ column }) => !constant.includes(column)).map(({ term }) => term);
}

/** The covariates without the intercept, for the `kept` cells: those that have every value. */
export function covariateDesign(control: Control, cells: Table, names: readonly string[]) {
  const terms = covariateTerms(control, cells, names);
  if (terms.length === 0) return { covariates: new Table([], cells.length), kept: range(0, cells.length) };
  const { design, kept } = resolveDesign(control, cells, `~ ${terms.join(" + ")}`);
  return { covariates: design.without(INTERCEPT), kept };
}

/** Refuses covariates that depend on each other. For each group, says why it follows from them, if it does. */
export function findConfounding(control: Control, covariates: Table, labels: Factor, groups: readonly number[]) {
  const design = new Table([[INTERCEPT, new Float64Array(labels.length).fill(1)], ...covariates.columns]);
  return compute(control, async (scope) => {
    const factor = (table: Table) => scope.temporary(() => factorDesign(scope, table));
    requireFullRank(control.step, await factor(design));
    const reasons: (string | undefined)[] = [];
    for (const group of groups) {
      const indicator = Float64Array.from(labels.codes, (code) => Number(code === group));
      const factored = await factor(design.with([[`(group ${labels.levels[group]})`, indicator]]));
      reasons.push(factored.dependencies.length > 0 ? describeDependencies(factored) : undefined);
    }
    return reasons;
  });
}
