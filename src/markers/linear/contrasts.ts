// Contrasts: weighted sums of a design's coefficients, written with the columns' names.
import { isNumberArray } from "../../data/arrays.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import { Rule } from "../../data/options.ts";
import { notFound } from "../../data/suggest.ts";
import { INTERCEPT } from "./design-matrix.ts";
import { Scanner } from "./scanner.ts";

/** Text such as "groupB - groupA" or "(a + b)/2 - c", or a weight for each column of the design. */
export type Contrast = string | ArrayLike<number>;
/** One contrast, several, or several by name. */
export type Contrasts = Contrast | readonly Contrast[] | Readonly<Record<string, Contrast>>;

export interface NamedContrast {
  name: string;
  weights: Float64Array;
}

const NUMBER = /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?(?=\s*($|[-+*/)]))/i;
const ENDS_NAME = /^\s*($|[-+*/)])/;
/** How far an unknown name is taken to reach, for its suggestion. */
const UNKNOWN_NAME = /^.+?(?=\s+[-+*/]|[*)]|\/\s*[\d.]|$)/s;

const isContrast = (value: unknown): value is Contrast =>
  typeof value === "string" ||
  ((Array.isArray(value) || isNumberArray(value)) && value.length > 0 && [...value].every(Number.isFinite));

export const contrastsRule = () =>
  new Rule<Contrasts>('a contrast such as "groupB - groupA" or [-1, 1], or an array or object of them', (value) => {
    const several = typeof value === "object" && value !== null ? Object.values(value) : [];
    return isContrast(value) || (several.length > 0 && several.every(isContrast));
  });

/** A plain number, or a weight for each column. */
type Amount = number | Float64Array;

const times = (amount: Amount, factor: number) =>
  typeof amount === "number" ? amount * factor : amount.map((weight) => weight * factor);

class ContrastReader {
  readonly #text: Scanner;
  readonly #names: readonly string[];

  constructor(text: Scanner, names: readonly string[]) {
    this.#text = text;
    this.#names = names;
  }

  sum(): Amount {
    let total = this.#product();
    while (/^[+-]/.test(this.#text.rest)) {
      const next = this.#product();
      if (typeof total === "number" && typeof next === "number") total += next;
      else if (typeof total !== "number" && typeof next !== "number") total = total.map((own, at) => own + next[at]);
      else throw this.#text.error("adds a number to a column. A contrast is a weighted sum of columns.");
    }
    return total;
  }

  #product(): Amount {
    let product = this.#atom();
    for (let sign = this.#text.take(/^[*/]/); sign; sign = this.#text.take(/^[*/]/)) {
      const next = this.#atom();
      if (typeof next === "number") product = times(product, sign === "*" ? next : 1 / next);
      else if (typeof product === "number" && sign === "*") product = times(next, product);
      else throw this.#text.error("multiplies or divides by a column. Values are logs: write a ratio as a difference.");
    }
    return product;
  }

  #atom(): Amount {
    const text = this.#text;
    const number = NUMBER.exec(text.rest)?.[0] ?? "";
    const name = text.takeQuoted() ?? this.#longestName(number.length);
    if (name !== undefined) return unitContrast(name, this.#names).weights;
    if (number) return Number(text.take(number));
    const sign = text.take(/^[+-]/);
    if (sign) return times(this.#atom(), sign === "-" ? -1 : 1);
    if (text.take("(")) {
      const inner = this.sum();
      text.close();
      return inner;
    }
    if (ENDS_NAME.test(text.rest)) throw text.lacks("a column's name or a number");
    return unitContrast(text.take(/^Intercept\b/) ?? text.take(UNKNOWN_NAME) ?? "", this.#names).weights;
  }

  /** Names may hold spaces and signs, so the longest one that fits is meant. */
  #longestName(longerThan: number): string | undefined {
    const { rest } = this.#text;
    const [name] = this.#names
      .filter((name) => name.length > longerThan && rest.startsWith(name) && ENDS_NAME.test(rest.slice(name.length)))
      .sort((a, b) => b.length - a.length);
    return name && this.#text.take(name);
  }
}

/** The contrast that is one coefficient, by its column's name or index. */
export function unitContrast(column: string | number, names: readonly string[]): NamedContrast {
  const wanted = column === "Intercept" && !names.includes(column) ? INTERCEPT : column;
  const index = typeof wanted === "string" ? names.indexOf(wanted) : wanted;
  if (typeof column === "string" && index < 0) throw notFound("column of the design called", column, names);
  if (index >= names.length) {
    throw new CytosolError(
      "NOT_FOUND",
      `The design has no column at index ${index}. Counting from 0, it has ${listSome(names, 16)}.`,
    );
  }
  return { name: names[index], weights: Float64Array.from(names, (_, at) => Number(at === index)) };
}

function weightsOf(step: string, contrast: Contrast, names: readonly string[]): Float64Array {
  if (typeof contrast !== "string") {
    if (contrast.length === names.length) return Float64Array.from(contrast);
    throw new CytosolError(
      "BAD_OPTION",
      `${step}: a contrast has ${plural(contrast.length, "weight")}, but needs one for each column of the design: ${listSome(names, 16)}.`,
    );
  }
  const text = new Scanner(step, "contrast", contrast);
  const weights = new ContrastReader(text, names).sum();
  if (text.rest !== "") throw text.lacks("an operator (+ - * /)");
  if (typeof weights === "number") throw text.error(`names no column of the design: ${listSome(names, 16)}.`);
  if (!weights.every(Number.isFinite)) throw text.error("divides by zero.");
  return weights;
}

/** Each contrast's weights over `names`. One without a name is called by its text, or else "contrast0" and so on. */
export function resolveContrasts(step: string, contrasts: Contrasts, names: readonly string[]): NamedContrast[] {
  const several = isContrast(contrasts) ? [contrasts] : contrasts;
  return Object.entries(several).map(([key, contrast]: [string, Contrast]) => {
    const name = !Array.isArray(several) ? key : typeof contrast === "string" ? contrast.trim() : `contrast${key}`;
    const weights = weightsOf(step, contrast, names);
    if (weights.some((weight) => weight !== 0)) return { name, weights };
    throw new CytosolError(
      "BAD_OPTION",
      `${step}: every weight of the contrast ${describe(name)} is 0, so it tests nothing. Compare different columns.`,
    );
  });
}
