// Matches a side table's rows to cells or genes by name, never by order.
import { type Column, isMissing, pickColumn, valueAt } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import { badFile } from "../problems.ts";
import { isKeyName } from "../table/fields.ts";
import type { SideTable } from "./side-table.ts";

/** Stands for a name that several cells or genes share. */
const SHARED = -2;

/** One way to name the data's cells or genes. */
export class Keys {
  readonly names: readonly string[];
  readonly #loosen: (name: string) => string;
  readonly #exact: Map<string, number>;
  #loose: Map<string, number> | undefined;

  /** `loosen` takes away what programs add to or change in a name. */
  constructor(names: readonly string[], loosen: (name: string) => string) {
    this.names = names;
    this.#loosen = loosen;
    this.#exact = indexOf(names);
  }

  has(name: string): boolean {
    return this.#exact.has(name) || this.#findLoosely(name) !== -1;
  }

  /** What each name stands for, -1 or `SHARED`. A loose match never takes what an exact one has. */
  match(names: readonly string[]): { targets: Int32Array; loose: number[] } {
    const targets = Int32Array.from(names, (name) => this.#exact.get(name) ?? -1);
    const taken = new Uint8Array(this.names.length);
    for (const target of targets) if (target >= 0) taken[target] = 1;
    const loose: number[] = [];
    if (!taken.includes(0)) return { targets, loose };
    for (const [row, name] of names.entries()) {
      const target = targets[row] === -1 && name !== "" ? this.#findLoosely(name) : -1;
      if (target < 0 || taken[target]) continue;
      targets[row] = target;
      loose.push(row);
    }
    return { targets, loose };
  }

  #findLoosely(name: string): number {
    this.#loose ??= indexOf(this.names.map(this.#loosen));
    return this.#loose.get(this.#loosen(name)) ?? -1;
  }
}

function indexOf(names: readonly string[]): Map<string, number> {
  const index = new Map<string, number>();
  for (const [at, name] of names.entries()) if (name !== "") index.set(name, index.has(name) ? SHARED : at);
  return index;
}

export interface Candidate {
  /** The table's column of names. */
  key: string;
  /** The columns that make up `names`. */
  used: string[];
  names: string[];
  keys: Keys;
}

export interface Match extends Candidate {
  /** The cell or gene of each row, or a negative number. */
  targets: Int32Array;
  loose: number[];
}

/** The candidate with the most matches. One whose heading says that it holds names wins over any other: row numbers can look like ids. */
export function bestMatch(candidates: Candidate[]): Match | undefined {
  for (const isNamed of [true, false]) {
    let best: { match: Match; score: number } | undefined;
    for (const candidate of candidates.filter(({ key }) => isKeyName(key) === isNamed)) {
      const match = { ...candidate, ...candidate.keys.match(candidate.names) };
      const reached = new Set(match.targets.filter((target) => target !== -1));
      if (reached.size > (best?.score ?? 0)) best = { match, score: reached.size };
      if (reached.size === candidate.keys.names.length && !reached.has(SHARED)) break;
    }
    if (best) return best.match;
  }
  return undefined;
}

/** A name made of a sample and a barcode, as a message shows it. */
const shown = (name: string) => name.replace("\n", " ");

export class Join {
  readonly table: SideTable;
  readonly match: Match;
  readonly #noun: "cell" | "gene";
  readonly #control: Control;

  constructor(table: SideTable, match: Match, noun: "cell" | "gene", control: Control) {
    this.table = table;
    this.match = match;
    this.#noun = noun;
    this.#control = control;
    const { names, targets, loose, keys } = match;
    if (loose.length > 0) {
      const example = [names[loose[0]], keys.names[targets[loose[0]]]].map((name) => describe(shown(name)));
      const changes = noun === "cell" ? 'a suffix "-1" or ".1"' : "letter case, an Ensembl version";
      control.warn(
        `${table.name} has ${plural(loose.length, "name")} that match only apart from ${changes} or what R changes in names, ` +
          `such as ${example[0]} for ${example[1]}. They were joined.`,
      );
    }
  }

  /** A name in the table that several cells or genes have. */
  get shared(): string | undefined {
    const row = this.match.targets.indexOf(SHARED);
    return row < 0 ? undefined : shown(this.match.names[row]);
  }

  /** The columns that were not used for matching. */
  get others(): string[] {
    return this.table.names.filter((name) => !this.match.used.includes(name));
  }

  /** A column of the table in the data's order. Rows may repeat if they agree. */
  align<Values extends Column>(name: string, values: Values): Values {
    const { targets, keys } = this.match;
    const rows = new Int32Array(keys.names.length).fill(-1);
    for (let row = 0; row < targets.length; row++) {
      const target = targets[row];
      if (target < 0 || isMissing(valueAt(values, row))) continue;
      if (rows[target] >= 0 && valueAt(values, rows[target]) !== valueAt(values, row)) {
        const [first, second] = [rows[target], row].map((own) => describe(valueAt(values, own)));
        const hint = this.#noun === "cell" ? ", or if they are of two samples, add a column sample to both tables" : "";
        throw badFile(
          this.table.name,
          `gives ${describe(shown(keys.names[target]))} both ${first} and ${second} in the column ${describe(name)}. Keep one row${hint}.`,
        );
      }
      rows[target] = row;
    }
    return pickColumn(values, rows) as Values;
  }

  warnOfStrangers(): void {
    const strangers = this.match.names.filter((_, row) => this.match.targets[row] === -1).map(shown);
    if (strangers.length === 0) return;
    this.#control.warn(
      `Ignored ${formatCount(strangers.length)} of the rows in ${this.table.name.replace(/^The/, "the")}, which name no ${this.#noun} of the data: ${listSome(strangers, 3)}.`,
    );
  }

  warnOfUnlisted(): void {
    const listed = new Set(this.match.targets);
    const unlisted = this.match.keys.names.filter((_, at) => !listed.has(at)).map(shown);
    if (unlisted.length === 0) return;
    this.#control.warn(
      `${this.table.name} has no row for ${plural(unlisted.length, this.#noun)}, whose values are missing: ${listSome(unlisted, 3)}.`,
    );
  }
}

export function noMatch(table: SideTable, noun: string, ours: readonly string[], on?: string): CytosolError {
  const theirs = table.strings(on ?? table.names.find(isKeyName) ?? table.names[0]);
  const found = theirs.length > 0 ? listSome(theirs, 3) : "no rows";
  return badFile(
    table.name,
    `names none of the ${noun}s: it has ${found}, and the data ${listSome(ours, 2)}. Check that both are of the same sample, and name them alike.`,
  );
}

export function ambiguous(join: Join, problem: string): CytosolError {
  return new CytosolError("AMBIGUOUS", `${join.table.name} lists ${describe(join.shared)}, which ${problem}`);
}
