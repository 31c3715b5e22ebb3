// Model formulas in the notation of Wilkinson and Rogers (1973), as R writes them.
import { describe } from "../../data/format.ts";
import { Scanner } from "./scanner.ts";

export interface Variable {
  /** As it starts the names of the design's columns: "dose" or "factor(dose)". */
  label: string;
  column: string;
  asFactor: boolean;
}

/** The variables that interact, as ascending indices. */
export type Term = readonly number[];

export interface Formula {
  intercept: boolean;
  /** In the order of first mention. */
  variables: Variable[];
  /** Main effects first, then pairs, and so on. */
  terms: Term[];
}

const NAME = /^[\p{L}_.][\p{L}\p{M}\p{N}_.]*/u;
const QUOTE_ADVICE = "Put a name with spaces or signs in back quotes.";

const keyOf = (term: Term) => term.join();
const distinct = (terms: Term[]) => [...new Map(terms.map((term) => [keyOf(term), term])).values()];
const joined = (variables: Term) => [...new Set(variables)].sort((a, b) => a - b);
const interact = (left: Term[], right: Term[]) => distinct(left.flatMap((a) => right.map((b) => joined([...a, ...b]))));

/** From the loosest operator to the tightest: + and -, * and /, :, ^. */
class FormulaReader {
  intercept = true;
  readonly variables: Variable[] = [];
  readonly #text: Scanner;
  #removing = false;

  constructor(text: Scanner) {
    this.#text = text;
  }

  sum(): Term[] {
    let terms: Term[] = [];
    for (let sign: string | undefined = this.#text.take(/^[+-]/) ?? "+"; sign; sign = this.#text.take(/^[+-]/)) {
      if (sign === "+") {
        terms = distinct([...terms, ...this.#product()]);
        continue;
      }
      this.#removing = !this.#removing;
      const removed = new Set(this.#product().map(keyOf));
      this.#removing = !this.#removing;
      terms = terms.filter((term) => !removed.has(keyOf(term)));
    }
    return terms;
  }

  #product(): Term[] {
    let terms = this.#interaction();
    for (let sign = this.#text.take(/^[*/]/); sign; sign = this.#text.take(/^[*/]/)) {
      const right = this.#interaction();
      const added = sign === "*" ? [...right, ...interact(terms, right)] : interact([joined(terms.flat())], right);
      terms = distinct([...terms, ...added]);
    }
    return terms;
  }

  #interaction(): Term[] {
    let terms = this.#power();
    while (this.#text.take(":")) terms = interact(terms, this.#power());
    return terms;
  }

  #power(): Term[] {
    const base = this.#atom();
    if (!this.#text.take("^")) return base;
    const degree = Number(this.#text.take(/^[1-9]\d*/));
    if (!degree) throw this.#text.lacks("a whole number");
    let terms = base;
    for (let reached = 1; reached < Math.min(degree, base.length); reached++) terms = interact(base, terms);
    return terms;
  }

  #atom(): Term[] {
    const text = this.#text;
    if (text.take("(")) {
      const terms = this.sum();
      text.close();
      return terms;
    }
    const constant = text.take(/^[01](?![\w.])/);
    if (constant) {
      this.intercept = (constant === "1") !== this.#removing;
      return [];
    }
    const variable = this.#variable();
    const known = this.variables.findIndex(({ label }) => label === variable.label);
    return [[known >= 0 ? known : this.variables.push(variable) - 1]];
  }

  #variable(): Variable {
    const name = this.#name();
    if (!this.#text.take("(")) return { label: name, column: name, asFactor: false };
    if (name !== "factor") {
      throw this.#text.error(
        `calls ${describe(name)}, but the only function is factor(). Add the transformed values as a column, and name that.`,
      );
    }
    const column = this.#name();
    this.#text.close();
    return { label: `factor(${column})`, column, asFactor: true };
  }

  #name(): string {
    const name = this.#text.takeQuoted() ?? this.#text.take(NAME);
    if (name === undefined) throw this.#text.lacks("a column's name", QUOTE_ADVICE);
    return name;
  }
}

/** The leading ~ may be left out. */
export function parseFormula(step: string, source: string): Formula {
  const text = new Scanner(step, "formula", source);
  text.take("~");
  const reader = new FormulaReader(text);
  const terms = reader.sum().sort((a, b) => a.length - b.length);
  if (text.rest.startsWith("~")) throw text.error("has a left side. Start it with ~: the genes are the response.");
  if (text.rest !== "") throw text.lacks("an operator (+ - * / : ^)", QUOTE_ADVICE);
  if (terms.length === 0 && !reader.intercept) throw text.error("has no terms.");
  return { intercept: reader.intercept, variables: reader.variables, terms };
}

/** Back-quotes a column's name, for a formula that is put together from names. */
export const quoted = (name: string) => `\`${name}\``;
