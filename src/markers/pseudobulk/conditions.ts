// The model that compares conditions within one group of cells.
import { gather, indicesWhere } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Level } from "../../data/factor.ts";
import { describe } from "../../data/format.ts";
import { notFound } from "../../data/suggest.ts";
import type { Table } from "../../data/table.ts";
import { type Contrasts, type NamedContrast, resolveContrasts } from "../linear/contrasts.ts";
import { resolveDesign } from "../linear/design.ts";
import { quoted } from "../linear/formula.ts";
import { findBulks, firstRows, isConstantWithin } from "./bulks.ts";

export interface ConditionSettings {
  condition: string;
  sample: string;
  groupBy: string | false;
  covariates: readonly string[];
  reference?: Level;
  contrasts?: Contrasts;
}

/** Bulks of one group, sample and condition. */
export interface Study {
  bulks: Int32Array[];
  /** A row for each bulk. Its first columns are the conditions. */
  design: Table;
  /** Each bulk's condition, as an index into those columns. */
  conditions: Int32Array;
  /** With a weight for every column of the design. */
  contrasts: NamedContrast[];
}

function contrastsOf(step: string, levels: string[], { reference, contrasts }: ConditionSettings): NamedContrast[] {
  if (contrasts !== undefined) {
    if (reference === undefined) return resolveContrasts(step, contrasts, levels);
    throw new CytosolError("BAD_OPTION", `${step} takes reference or contrasts, not both. Leave one out.`);
  }
  const base = String(reference ?? levels[0]);
  if (!levels.includes(base)) throw notFound("condition", base, levels);
  return levels
    .filter((level) => level !== base)
    .map((level) => ({
      name: `${level} - ${base}`,
      weights: Float64Array.from(levels, (other) => Number(other === level) - Number(other === base)),
    }));
}

/** A sample that has cells in several conditions is its own control, and so gets a term. */
function isPaired(rows: Table, { sample, condition }: ConditionSettings): boolean {
  const [samples, conditions] = [sample, condition].map((name) => rows.factor(name).codes);
  const last = new Map(Array.from(samples, (code, row) => [code, conditions[row]]));
  return last.size > 1 && samples.some((code, row) => last.get(code) !== conditions[row]);
}

function checkColumns(step: string, cells: Table, bulks: Int32Array[], settings: ConditionSettings): void {
  const { condition, sample, groupBy, covariates } = settings;
  const varying = covariates.find((name) => !isConstantWithin(cells.column(name), bulks));
  if (varying !== undefined) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: the covariate ${describe(varying)} differs between the cells of one sample. Give each sample one value, or leave it out.`,
    );
  }
  if (condition === sample || condition === groupBy) {
    const fix = condition === sample ? "Samples are the replicates within a condition." : "Give groupBy: false.";
    throw new CytosolError(
      "BAD_OPTION",
      `${step}: ${describe(condition)} cannot be both the condition and ${condition === sample ? "the sample" : "the group"}. ${fix}`,
    );
  }
  if (firstRows(cells, bulks).factor(condition).withoutEmptyLevels().levels.length < 2) {
    throw new CytosolError(
      "BAD_DATA",
      `${step} compares two conditions or more, but the column ${describe(condition)} has only one. Name another column.`,
    );
  }
}

export function planStudy(control: Control, cells: Table, settings: ConditionSettings): Study {
  const { condition, sample, groupBy, covariates } = settings;
  const all = findBulks(control, cells, [...(groupBy ? [groupBy] : []), sample, condition]);
  checkColumns(control.step, cells, all, settings);
  const rows = firstRows(cells, all);
  const factors = [condition, ...(isPaired(rows, settings) ? [sample] : [])];
  const terms = [...factors.map((name) => `factor(${quoted(name)})`), ...covariates.map(quoted)];
  const { design, kept } = resolveDesign(control, rows, `~ 0 + ${terms.join(" + ")}`);
  const { codes, levels } = rows.factor(condition).pick(kept).withoutEmptyLevels();
  const contrasts = contrastsOf(control.step, levels.map(String), settings).map(({ name, weights }) => ({
    name,
    weights: Float64Array.from(design.names, (_, column) => weights[column] ?? 0),
  }));
  return { bulks: Array.from(kept, (row) => all[row]), design, conditions: codes, contrasts };
}

/** The study of the bulks that pass. */
export function filterStudy(study: Study, test: (cells: Int32Array, index: number) => boolean): Study {
  const { bulks, design, conditions, contrasts } = study;
  const rows = indicesWhere(bulks.length, (row) => test(bulks[row], row));
  return {
    bulks: Array.from(rows, (row) => bulks[row]),
    design: design.pick(rows),
    conditions: gather(conditions, rows),
    contrasts,
  };
}
