// The columns of the regions that name batches and designs.
import { indicesWhere } from "../data/arrays.ts";
import { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor } from "../data/factor.ts";
import { describe, listSome, plural } from "../data/format.ts";
import { either, listOf, Rule, text } from "../data/options.ts";
import { Table } from "../data/table.ts";
import { type Design, resolveDesign } from "../markers/linear/design.ts";
import { INTERCEPT } from "../markers/linear/design-matrix.ts";

const someNames = listOf(text());

/** One column's name, or several. */
export const columnsRule = () =>
  either(
    text(),
    new Rule<readonly string[]>(
      "a non-empty array of them",
      (value) => someNames.accepts(value) && (value as string[]).length > 0,
    ),
  );

/** A column as labels, also if it holds numbers. Empty text is missing, and no level is empty. */
export function labelsOf(cells: Table<object>, column: string): Factor {
  const { codes, levels } = cells.factor(column);
  return new Factor(
    codes.map((code) => (levels[code] === "" ? -1 : code)),
    levels,
  ).withoutEmptyLevels();
}

export function nameRegions(data: Dataset, regions: Int32Array): string {
  return `${plural(regions.length, "region")} (${listSome(data.cells.pick(regions).strings("barcode"), 3)})`;
}

/** Refuses the regions for which `isMissing` holds, since a correction needs a value for each. */
export function requireComplete(step: string, data: Dataset, what: string, isMissing: (region: number) => boolean) {
  const missing = indicesWhere(data.nCells, isMissing);
  if (missing.length === 0) return;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: ${what} has no value for ${nameRegions(data, missing)}. Fill it in, or remove those regions.`,
  );
}

export function requireBatches(step: string, data: Dataset, column: string): Factor {
  const batches = labelsOf(data.cells, column);
  requireComplete(step, data, `the column ${describe(column)}`, (region) => batches.codes[region] < 0);
  return batches;
}

/** A design with a value for every region, and an intercept before its own columns. */
export function completeDesign(step: string, data: Dataset, given: Design): Table {
  const { design, kept } = resolveDesign(new Control(step, { onWarning() {} }), data.cells, given);
  const complete = new Set(kept);
  requireComplete(step, data, "the design", (region) => !complete.has(region));
  return new Table([[INTERCEPT, new Float64Array(data.nCells).fill(1)], ...design.columns]);
}

/** A column for each level but the last, which is -1 in all of them. */
export function sumToZeroColumns(name: string, { codes, levels }: Factor): [string, Float64Array][] {
  const last = levels.length - 1;
  return levels
    .slice(0, last)
    .map((level, own) => [`${name}: ${level}`, Float64Array.from(codes, (code) => +(code === own) - +(code === last))]);
}

/** A design as the history holds it. */
export const designRecord = (design: Design | undefined) => (design instanceof Table ? design.names : design);
