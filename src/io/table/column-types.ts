// Decides whether a column of text holds numbers, truth values or text.
import type { Column } from "../../data/column.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount } from "../../data/format.ts";
import { isIdName, isMissingNumber, isMissingText } from "./fields.ts";
import type { TextTable } from "./header.ts";
import { type Decimal, type NumberSurvey, surveyNumbers, toNumber, usualDecimal } from "./numbers.ts";

/** A leading zero, or more digits than a float holds. */
const CODE = /^(0\d+|\d{16,})$/;

export class ColumnTypes {
  readonly #table: TextTable;
  readonly #decimal: Decimal | undefined;
  readonly #surveys = new Map<string, NumberSurvey>();

  constructor(table: TextTable, decimal: Decimal | undefined) {
    this.#table = table;
    this.#decimal = decimal;
  }

  /** `null` where missing. "nan" is also a gene of the fly. */
  text(name: string): (string | null)[] {
    const isId = isIdName(name);
    return this.#fields(name).map((field) => (isMissingText(field) && !(isId && field === "nan") ? null : field));
  }

  /** Refuses a field that is neither a number nor missing. */
  numbers(name: string): Float64Array {
    const fields = this.#fields(name);
    const decimal = this.#chooseDecimal(name);
    const values = new Float64Array(fields.length);
    for (let row = 0; row < fields.length; row++) values[row] = toNumber(fields[row], decimal);
    return values;
  }

  guess(name: string): Column {
    const fields = this.#fields(name);
    if (isIdName(name) || fields.every(isMissingNumber)) return this.text(name);
    if (this.#decimals(name).length > 0 && !fields.some((field) => CODE.test(field))) return this.numbers(name);
    const text = this.text(name);
    if (!text.every((field) => field === null || /^(true|false)$/i.test(field))) return text;
    return text.map((field) => (field === null ? null : field.toLowerCase() === "true"));
  }

  #fields(name: string): string[] {
    return this.#table.columns.get(name) ?? [];
  }

  #survey(name: string): NumberSurvey {
    const survey = this.#surveys.get(name) ?? surveyNumbers(this.#fields(name));
    this.#surveys.set(name, survey);
    return survey;
  }

  #decimals(name: string): Decimal[] {
    const { decimals, marked } = this.#survey(name);
    // A workbook's own numbers come with a point, in whatever language it was made.
    const isNative =
      this.#table.sheet !== undefined && decimals.includes(".") && this.#fields(name)[marked]?.includes(".");
    return isNative ? ["."] : decimals.filter((decimal) => decimal === (this.#decimal ?? decimal));
  }

  #place(name: string, row: number): string {
    const { name: file, places } = this.#table;
    return `${file} has ${describe(this.#fields(name)[row])} in row ${formatCount(places[row])} of the column ${describe(name)}`;
  }

  /** In a column such as 1,234 and 987, the mark means what it does in the other columns, or usually does. */
  #chooseDecimal(name: string): Decimal {
    const fields = this.#fields(name);
    const decimals = this.#decimals(name);
    const usual = this.#decimal ?? usualDecimal(this.#table.delimiter);
    if (decimals.length === 0) {
      const firstRefused = (allowed: (marks: Decimal[]) => boolean) =>
        fields.findIndex((field) => !allowed(surveyNumbers([field]).decimals));
      const word = firstRefused((marks) => marks.length > 0);
      const row = word >= 0 ? word : firstRefused((marks) => marks.includes(usual));
      const problem = word >= 0 ? "is not a number" : `does not have the decimal mark ${describe(usual)}`;
      throw new CytosolError("BAD_FILE", `${this.#place(name, row)}, which ${problem}. Correct it, or leave it empty.`);
    }
    const { marked } = this.#survey(name);
    if (decimals.length === 1 || marked < 0) return decimals[0];
    const others = [...this.#table.columns.keys()].filter((other) => !isIdName(other));
    const shown = new Set(others.flatMap((other) => (this.#decimals(other).length === 1 ? this.#decimals(other) : [])));
    if (fields[marked].includes(usual) && (shown.size === 0 || shown.has(usual))) return usual;
    if (shown.size === 1) return [...shown][0];
    throw new CytosolError(
      "AMBIGUOUS",
      `${this.#place(name, marked)}, which may be ${toNumber(fields[marked], ".")} or ${toNumber(fields[marked], ",")}. ` +
        'Set the decimal option to "." or ",", or save the table without marks between thousands.',
    );
  }
}
