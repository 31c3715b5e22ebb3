// Which cells and groups `findMarkers` compares.
import { range } from "../data/arrays.ts";
import type { Column } from "../data/column.ts";
import type { Control } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor, type Level } from "../data/factor.ts";
import { describe, listSome, plural } from "../data/format.ts";
import type { Matrix } from "../data/matrix.ts";
import { notFound } from "../data/suggest.ts";
import type { Table } from "../data/table.ts";
import { selectGroups } from "./groups.ts";
import { covariateDesign, findConfounding } from "./mast/covariates.ts";

/** Seurat's least number of cells on either side. */
const MIN_CELLS = 3;

type Levels = Level | readonly Level[];

export interface Choice {
  groups?: readonly Level[];
  each?: readonly Level[];
  group?: Levels;
  versus?: Levels;
  covariates: readonly string[];
}

/** Each of the `tested` codes is compared with all other cells. */
export interface Comparisons {
  matrix: Matrix;
  labels: Factor;
  tested: number[];
  covariates: Float64Array[];
}

const toList = (levels: Levels): Level[] => [levels].flat();

function checkChoice(step: string, { groups, each, group, versus }: Choice): void {
  const refuse = (problem: string) => {
    throw new CytosolError("BAD_OPTION", `${step}: ${problem}`);
  };
  for (const [name, given] of Object.entries({ each, group, versus }))
    if (given !== undefined && toList(given).length === 0) refuse(`${name} is empty. Name a group, or leave it out.`);
  if (versus !== undefined && group === undefined) refuse("versus needs group, the cells to compare with it.");
  if (each && group !== undefined) refuse("each tests groups one by one, and group tests them as one. Give only one.");
  if (groups && versus !== undefined)
    refuse("group and versus already say which cells are compared. Leave out groups.");
  const inside = toList(group ?? []).map(String);
  const both = toList(versus ?? []).filter((level) => inside.includes(String(level)));
  if (both.length > 0) refuse(`${listSome(both)} is in both group and versus. Take it out of one.`);
}

function findCodes({ levels }: Factor, wanted: readonly Level[]): number[] {
  const names = levels.map(String);
  const unknown = wanted.map(String).find((name) => !names.includes(name));
  if (unknown !== undefined) throw notFound("cell in the group", unknown, names);
  return [...new Set(wanted.map((level) => names.indexOf(String(level))))].sort((a, b) => a - b);
}

/** Two groups: the first joins `group`, under a name such as "0+3", and the second all others. */
function pool(labels: Factor, group: Levels): Factor {
  const inside = findCodes(labels, toList(group));
  const name = inside.length === 1 ? labels.levels[inside[0]] : inside.map((code) => labels.levels[code]).join("+");
  const codes = labels.codes.map((code) => Number(!inside.includes(code)));
  return new Factor(codes, [name, `not ${name}`]);
}

/** Warns of the groups that have a fault and returns the others. It is an error if none is left. */
function dropFaulty(control: Control, tested: number[], faults: (string | undefined)[], advice: string): number[] {
  const found = faults.filter((fault) => fault !== undefined);
  if (found.length === 0) return tested;
  const listed = found.slice(0, 5).join("; ") + (found.length > 5 ? `; and ${found.length - 5} more` : "");
  if (found.length === tested.length)
    throw new CytosolError("BAD_DATA", `${control.step} has nothing to test: ${listed}. ${advice}`);
  control.warn(
    `No rows for ${plural(found.length, "group")}, whose cells still count among the rest: ${listed}. ${advice}`,
  );
  return tested.filter((_, index) => faults[index] === undefined);
}

function sizeFaults(labels: Factor, tested: readonly number[]): (string | undefined)[] {
  const sizes = labels.sizes();
  return tested.map((group) => {
    const [name, rest] = [describe(labels.levels[group]), labels.length - sizes[group]];
    if (sizes[group] < MIN_CELLS) return `${name} has ${plural(sizes[group], "cell")}`;
    return rest < MIN_CELLS ? `${name} is compared with ${plural(rest, "cell")}` : undefined;
  });
}

export async function planComparisons(
  control: Control,
  input: { matrix: Matrix; labels: Column; cells: Table },
  choice: Choice,
): Promise<Comparisons> {
  const { each, group, versus } = choice;
  checkChoice(control.step, choice);
  const groups = group !== undefined && versus !== undefined ? [group, versus].flat() : choice.groups;
  const selected = selectGroups(control, input.matrix, input.labels, groups);
  const { covariates, kept } = covariateDesign(control, input.cells.pick(selected.cells), choice.covariates);
  const matrix = kept.length < selected.cells.length ? selected.matrix.selectCells(kept) : selected.matrix;
  const labels = (group === undefined ? selected.labels : pool(selected.labels, group)).pick(kept);

  let tested = group !== undefined ? [0] : each ? findCodes(labels, each) : [...range(0, labels.levels.length)];
  const tooFew = `Each side needs ${MIN_CELLS} cells: merge small groups, or cluster at a lower resolution.`;
  tested = dropFaulty(control, tested, sizeFaults(labels, tested), tooFew);
  if (covariates.names.length > 0) {
    const confounded = "A group's effect cannot be told from a covariate that sets it apart. Drop that covariate.";
    tested = dropFaulty(control, tested, await findConfounding(control, covariates, labels, tested), confounded);
  }
  return { matrix, labels, tested, covariates: covariates.names.map((name) => covariates.numbers(name)) };
}
