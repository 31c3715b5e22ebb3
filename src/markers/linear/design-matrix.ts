import { indicesWhere, isNumberArray } from "../../data/arrays.ts";
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor, type Level } from "../../data/factor.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import { checkOptions, optional, Rule, type Rules } from "../../data/options.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { type Formula, parseFormula, type Term, type Variable } from "./formula.ts";

export interface DesignMatrixOptions {
  /** The level that the others are measured from, by column: `{ condition: "control" }`. Default: the first. */
  reference?: Readonly<Record<string, Level>>;
}

export const designRules = {
  reference: optional(
    new Rule<Readonly<Record<string, Level>>>(
      'a level for each column, such as { condition: "control" }',
      (value) => typeof value === "object" && !Array.isArray(value),
    ),
  ),
} satisfies Rules<DesignMatrixOptions>;

export const INTERCEPT = "(Intercept)";
const MAX_COLUMNS = 1000;

type Values = Float64Array | Factor;
type NamedColumn = [name: string, values: Float64Array];

const levelName = (level: Level) => (typeof level === "boolean" ? String(level).toUpperCase() : String(level));

/** Numbers stay numbers. Text, booleans and Factors are labels, of which empty text is a missing one. */
function readVariable(step: string, table: Table, { column: name, asFactor }: Variable): Values {
  const column = table.column(name);
  const holdsNumbers =
    isNumberArray(column) ||
    (!(column instanceof Factor) && column.every((value) => value == null || typeof value === "number"));
  if (asFactor || !holdsNumbers) {
    const { codes, levels } = table.factor(name);
    return new Factor(
      codes.map((code) => (levels[code] === "" ? -1 : code)),
      levels,
    );
  }
  const numbers = table.numbers(name);
  const infinite = numbers.filter((value) => Math.abs(value) === Infinity).length;
  if (infinite === 0) return numbers;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: the column ${describe(name)} has ${plural(infinite, "infinite value")}, perhaps from the logarithm of 0. Replace or remove them.`,
  );
}

/** The levels that the complete rows have, with the reference first. */
function arrangeLevels(step: string, name: string, factor: Factor, complete: Int32Array, reference?: Level): Factor {
  const present = factor.pick(complete).withoutEmptyLevels().levels;
  if (present.length < 2) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: the column ${describe(name)} has only the level ${listSome(present)}, so it explains nothing. Leave it out of the formula.`,
    );
  }
  const first = reference === undefined ? present[0] : present.find((level) => String(level) === String(reference));
  if (first === undefined) throw notFound(`level of ${describe(name)} called`, String(reference), present.map(String));
  const levels = [first, ...present.filter((level) => level !== first)];
  const codeOf = new Map(levels.map((level, code) => [level, code]));
  return new Factor(
    factor.codes.map((code) => codeOf.get(factor.levels[code]) ?? -1),
    levels,
  );
}

/**
 * Whether a factor in a term has a column for its first level too. It has unless an earlier term already holds the rest
 * of this one. Without an intercept, so has the first factor of the formula.
 */
function keepsFirstLevel({ terms, intercept }: Formula, values: Values[], term: Term, variable: number): boolean {
  const isFactor = (index: number) => values[index] instanceof Factor;
  if (!intercept && term === terms.find((other) => other.some(isFactor)) && variable === term.find(isFactor))
    return true;
  const rest = term.filter((other) => other !== variable);
  const earlier = terms.slice(0, terms.indexOf(term));
  return rest.length > 0 && !earlier.some((other) => rest.every((index) => other.includes(index)));
}

/** The product of a term's variables, for each choice of their levels. The first variable changes fastest. */
function termColumns(formula: Formula, values: Values[], term: Term, ones: Float64Array): NamedColumn[] {
  let columns: NamedColumn[] = [["", ones]];
  for (const variable of term) {
    const own = values[variable];
    const label = (variable === term[0] ? "" : ":") + formula.variables[variable].label;
    if (!(own instanceof Factor)) {
      columns = columns.map(([name, column]) => [name + label, column.map((value, row) => value * own[row])]);
      continue;
    }
    const levels = [...own.levels.entries()].slice(keepsFirstLevel(formula, values, term, variable) ? 0 : 1);
    columns = levels.flatMap(([code, level]) =>
      columns.map(([name, column]): NamedColumn => [name + label + levelName(level), masked(column, own.codes, code)]),
    );
  }
  return columns;
}

/** Zero where the code is another. NaN stays. */
function masked(column: Float64Array, codes: Int32Array, code: number): Float64Array {
  const out = new Float64Array(column.length);
  for (let row = 0; row < out.length; row++) out[row] = codes[row] === code ? column[row] : column[row] - column[row];
  return out;
}

function checkWidth(step: string, { terms, variables }: Formula, values: Values[]): void {
  const widths = values.map((own) => (own instanceof Factor ? own.levels.length : 1));
  const wide = terms.find((term) => term.reduce((width, variable) => width * widths[variable], 1) > MAX_COLUMNS);
  if (!wide) return;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: the term ${describe(wide.map((variable) => variables[variable].label).join(":"))} would make more than ${formatCount(MAX_COLUMNS)} columns. ` +
      "If it holds numbers as text, convert them.",
  );
}

function readVariables(step: string, table: Table, { variables }: Formula, { reference = {} }: DesignMatrixOptions) {
  const given = variables.map((variable) => readVariable(step, table, variable));
  const labelled = variables.filter((_, index) => given[index] instanceof Factor).map(({ column }) => column);
  const stray = Object.keys(reference).find((name) => !labelled.includes(name));
  if (stray !== undefined) throw notFound("column of labels in the formula called", stray, labelled);

  const complete = indicesWhere(table.length, (row) =>
    given.every((own) => (own instanceof Factor ? own.codes[row] >= 0 : !Number.isNaN(own[row]))),
  );
  if (complete.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: no row has a value in each of ${listSome(variables.map(({ column }) => column))}. Fill them in, or leave the empty column out of the formula.`,
    );
  }
  const references = new Map(Object.entries(reference));
  const values = given.map((own, index) => {
    const { column } = variables[index];
    return own instanceof Factor ? arrangeLevels(step, column, own, complete, references.get(column)) : own;
  });
  return { values, complete };
}

/** `designMatrix` on behalf of `step`. */
export function buildDesign(step: string, table: Table, source: string, options: DesignMatrixOptions = {}): Table {
  const formula = parseFormula(step, source);
  const { values, complete } = readVariables(step, table, formula, options);
  checkWidth(step, formula, values);
  const ones = new Float64Array(table.length).fill(Number.NaN);
  for (const row of complete) ones[row] = 1;
  const columns = formula.terms.flatMap((term) => termColumns(formula, values, term, ones));
  if (formula.intercept) columns.unshift([INTERCEPT, ones]);

  const names = columns.map(([name]) => name);
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated === undefined) return new Table(columns);
  throw new CytosolError(
    "BAD_DATA",
    `${step}: two columns of the design would be called ${describe(repeated)}. Rename a column or a level.`,
  );
}

/**
 * The columns of a linear model, from a formula such as "~ 0 + group + batch", with the coding, names and order of R's
 * model.matrix. A row that lacks one of the formula's values is NaN throughout, and the tests leave it out.
 */
export function designMatrix(data: Dataset | Table, formula: string, options: DesignMatrixOptions = {}): Table {
  const step = "designMatrix";
  const table = data instanceof Dataset ? data.cells : data;
  if (!(table instanceof Table) || typeof formula !== "string") {
    throw new CytosolError(
      "BAD_DATA",
      `${step} takes a Dataset or Table and a formula such as "~ group", but got ${describe(data)} and ${describe(formula)}.`,
    );
  }
  return buildDesign(step, table, formula, checkOptions(step, options, designRules));
}
