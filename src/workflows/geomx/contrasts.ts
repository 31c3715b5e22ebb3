// Contrasts between the groups, written with their names or with the levels that they are made of.
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome } from "../../data/format.ts";
import { type Contrast, type Contrasts, resolveContrasts } from "../../markers/linear/contrasts.ts";
import { levelsOf, type Study } from "./groups.ts";
import type { Settings } from "./options.ts";

export interface GroupContrast {
  name: string;
  /** One for each group. */
  weights: Float64Array;
  /** Whether it is also a difference between whole batches. */
  confounded: boolean;
}

const ROUNDING = 1e-9;
const MAX_LISTED = 40;

/** A name that a contrast may use: a group, or the mean of the groups that have one level of `column`. */
interface Term {
  weights: Float64Array;
  column?: number;
}

/** `levels` has each column's level in each group. A level that several columns have needs its column's name before it. */
function termsOf(groups: string[], columns: readonly string[], levels: string[][]): Map<string, Term> {
  const meanWhere = (own: string[], level: string) => {
    const count = own.filter((other) => other === level).length;
    return Float64Array.from(own, (other) => Number(other === level) / count);
  };
  const terms = new Map<string, Term>(groups.map((name) => [name, { weights: meanWhere(groups, name) }]));
  for (const [column, own] of levels.entries()) {
    for (const level of new Set(own)) {
      const isShared = levels.some((other) => other !== own && other.includes(level));
      for (const name of [...(isShared ? [] : [level]), columns[column] + level])
        if (!terms.has(name)) terms.set(name, { weights: meanWhere(own, level), column });
    }
  }
  return terms;
}

/** In "2 - 1" the numbers are groups, if there are such. */
function quoted(contrast: string, terms: Map<string, Term>): string {
  const sides = /^\s*(-?[\d.]+)\s*-\s*(-?[\d.]+)\s*$/.exec(contrast)?.slice(1);
  return sides?.every((side) => terms.has(side)) ? sides.map((side) => `\`${side}\``).join(" - ") : contrast;
}

/** Whether the weights cancel within each label. */
function cancels(weights: Float64Array, labels: ArrayLike<string | number>): boolean {
  const sums = new Map<string | number, number>();
  for (const [group, weight] of weights.entries()) sums.set(labels[group], (sums.get(labels[group]) ?? 0) + weight);
  return [...sums.values()].every((sum) => Math.abs(sum) <= ROUNDING * Math.max(...weights.map(Math.abs)));
}

function named(contrasts: Contrasts): [string, Contrast][] {
  const isOne = typeof contrasts === "string" || typeof Object.values(contrasts)[0] === "number";
  const several = isOne ? [contrasts] : contrasts;
  return (Object.entries(several) as [string, Contrast][]).map(([key, own]) => [
    !Array.isArray(several) ? key : typeof own === "string" ? own.trim() : `contrast${key}`,
    own,
  ]);
}

export function groupContrasts(
  data: Dataset,
  study: Study,
  { control, contrasts, biology }: Settings,
): GroupContrast[] {
  const { step } = control;
  const groups = study.groups.levels.map(String);
  const columns = [biology].flat();
  const members = groups.map((_, group) => study.groups.codes.indexOf(group));
  const levels = columns.map((column) => levelsOf(data.cells.pick(members), column));
  const terms = termsOf(groups, columns, levels);
  const listed = `The groups are ${listSome(groups, MAX_LISTED)}.`;

  function weightsOf(contrast: Contrast): { weights: Float64Array; averaged: (number | undefined)[] } {
    if (typeof contrast !== "string") return { ...resolveContrasts(step, contrast, groups)[0], averaged: [] };
    let multiples: Float64Array;
    try {
      multiples = resolveContrasts(step, quoted(contrast, terms), [...terms.keys()])[0].weights;
    } catch (cause) {
      if (!(cause instanceof CytosolError && cause.code === "NOT_FOUND")) throw cause;
      const fault = cause.message.replace("column of the design", "group").replace(/ There are: .*/s, "");
      throw new CytosolError("NOT_FOUND", `${fault} ${listed}`, { cause });
    }
    const all = [...terms.values()];
    return {
      weights: Float64Array.from(groups, (_, group) =>
        all.reduce((sum, { weights }, at) => sum + multiples[at] * weights[group], 0),
      ),
      averaged: all.filter((_, at) => multiples[at] !== 0).map(({ column }) => column),
    };
  }

  return [...new Map(named(contrasts ?? []))].map(([name, contrast]) => {
    const { weights, averaged } = weightsOf(contrast);
    if (weights.every((weight) => weight === 0) || !cancels(weights, new Int32Array(groups.length))) {
      throw new CytosolError(
        "BAD_OPTION",
        `${step}: the contrast ${describe(name)} is no difference between groups. Write it as "A - B" or "(A + B)/2 - C", whose weights sum to 0. ${listed}`,
      );
    }
    const uneven = columns.filter((_, column) => !averaged.includes(column) && !cancels(weights, levels[column]));
    if (uneven.length > 0 && averaged.some((column) => column !== undefined)) {
      control.warn(
        `The two sides of the contrast ${describe(name)} are means of groups that also differ in ${listSome(uneven)}. Name the groups to compare like with like. ${listed}`,
      );
    }
    return { name, weights, confounded: !cancels(weights, study.islands.ofGroup) };
  });
}
