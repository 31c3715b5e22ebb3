import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";

/** Reads a formula or a contrast from left to right, passing over white space. */
export class Scanner {
  /** What is still to be read. */
  rest: string;
  readonly #subject: string;

  constructor(step: string, noun: string, source: string) {
    this.rest = source.trim();
    this.#subject = `${step}: the ${noun} ${describe(source)}`;
  }

  /** Moves past `expected` if that comes next, and returns what it matched. A pattern must start with ^. */
  take(expected: string | RegExp): string | undefined {
    const found = typeof expected === "string" ? expected : expected.exec(this.rest)?.[0];
    if (found === undefined || !this.rest.startsWith(found)) return undefined;
    this.rest = this.rest.slice(found.length).trimStart();
    return found;
  }

  /** The name between back quotes, if one comes next. */
  takeQuoted(): string | undefined {
    if (!this.rest.startsWith("`")) return undefined;
    const quoted = this.take(/^`[^`]*`/);
    if (quoted === undefined) throw this.error("has a back quote that is never closed.");
    return quoted.slice(1, -1);
  }

  close(): void {
    if (!this.take(")")) throw this.lacks('a ")"');
  }

  lacks(what: string, advice = ""): CytosolError {
    const place = this.rest === "" ? "at its end" : `before ${describe(this.rest)}`;
    return this.error(`needs ${what} ${place}. ${advice}`.trimEnd());
  }

  error(predicate: string): CytosolError {
    return new CytosolError("BAD_OPTION", `${this.#subject} ${predicate}`);
  }
}
