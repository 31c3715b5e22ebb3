import { Control, type ControlOptions } from "./control.ts";
import { CytosolError } from "./errors.ts";
import { describe } from "./format.ts";
import { suggest } from "./suggest.ts";

/** What one option accepts. Without `or` or `optional` it is required. */
export class Rule<Value> {
  /** Completes "must be …". */
  readonly expected: string;
  readonly accepts: (value: unknown) => boolean;
  readonly fallback: { value: Value } | undefined;

  constructor(expected: string, accepts: (value: unknown) => boolean, fallback?: { value: Value }) {
    this.expected = expected;
    this.accepts = accepts;
    this.fallback = fallback;
  }

  /** The same rule with a default. */
  or(value: Value): Rule<Value> {
    return new Rule(this.expected, this.accepts, { value });
  }
}

interface Bounds {
  min?: number;
  max?: number;
  /** An exclusive lower bound. */
  above?: number;
}

function bounded(noun: string, isKind: (value: number) => boolean, bounds: Bounds): Rule<number> {
  const { min = -Infinity, max = Infinity, above } = bounds;
  const limits = [
    above !== undefined && `above ${above}`,
    min > -Infinity && `at least ${min}`,
    max < Infinity && `at most ${max}`,
  ];
  return new Rule(
    [noun, limits.filter(Boolean).join(" and ")].filter(Boolean).join(" that is "),
    (value) =>
      typeof value === "number" && isKind(value) && value >= min && value <= max && !(value <= (above ?? Number.NaN)),
  );
}

export const integer = (bounds: Bounds = {}) => bounded("a whole number", Number.isSafeInteger, bounds);
export const number = (bounds: Bounds = {}) => bounded("a finite number", Number.isFinite, bounds);
/** A number that may be infinite, for limits that can be switched off. */
export const limit = (bounds: Bounds = {}) => bounded("a number", (value) => !Number.isNaN(value), bounds);
export const flag = () => new Rule<boolean>("true or false", (value) => typeof value === "boolean");
export const text = () => new Rule<string>("a non-empty string", (value) => typeof value === "string" && value !== "");

export function matching(expected: string, pattern: RegExp): Rule<string> {
  return new Rule(expected, (value) => typeof value === "string" && pattern.test(value));
}

export function oneOf<const Choice extends string | number | boolean>(...choices: Choice[]): Rule<Choice> {
  return new Rule(choices.map(describe).join(" or "), (value) => choices.includes(value as Choice));
}

export function listOf<Item>(item: Rule<Item>): Rule<readonly Item[]> {
  return new Rule(`an array, each item ${item.expected}`, (value) => Array.isArray(value) && value.every(item.accepts));
}

export function either<First, Second>(first: Rule<First>, second: Rule<Second>): Rule<First | Second> {
  return new Rule(`${first.expected}, or ${second.expected}`, (value) => first.accepts(value) || second.accepts(value));
}

export function instanceOf<Value>(type: abstract new (...args: never[]) => Value): Rule<Value> {
  return new Rule(`a ${type.name}`, (value) => value instanceof type);
}

export function callback<Signature>(): Rule<Signature> {
  return new Rule("a function", (value) => typeof value === "function");
}

/** An option that may be left out, and has no default. */
export function optional<Value>(rule: Rule<Value>): Rule<Value | undefined> {
  return new Rule<Value | undefined>(rule.expected, rule.accepts, { value: undefined });
}

/** A rule for each option of a public interface. Write `const rules = { … } satisfies Rules<MyOptions>`. */
export type Rules<Options> = { [Name in Exclude<keyof Options, keyof ControlOptions>]-?: Rule<Options[Name]> };

export type Resolved<Given> = { [Name in keyof Given]: Given[Name] extends Rule<infer Value> ? Value : never };

/** Fills in defaults, and throws on an unknown option or a bad value. `undefined` and `null` mean the default. */
export function checkOptions<Given extends Record<string, Rule<unknown>>>(
  step: string,
  options: unknown,
  rules: Given,
): Resolved<Given> {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new CytosolError("BAD_OPTION", `${step} takes its options as an object, but got ${describe(options)}.`);
  }
  const unknown = Object.keys(options).find((name) => !Object.hasOwn(rules, name));
  if (unknown !== undefined) {
    throw new CytosolError(
      "BAD_OPTION",
      `${step} has no option ${describe(unknown)}. ${suggest(unknown, Object.keys(rules))}`,
    );
  }
  const resolved = Object.entries(rules).map(([name, rule]) => {
    const value = (options as Record<string, unknown>)[name] ?? undefined;
    if (value === undefined && rule.fallback) return [name, rule.fallback.value];
    if (value === undefined)
      throw new CytosolError("BAD_OPTION", `${step} needs the option ${name}: ${rule.expected}.`);
    if (rule.accepts(value)) return [name, value];
    throw new CytosolError("BAD_OPTION", `${step}: ${name} must be ${rule.expected}, but is ${describe(value)}.`);
  });
  return Object.fromEntries(resolved);
}

/** `checkOptions` for a long call: `signal`, `onProgress` and `onWarning` come back as one `control`. */
export function resolveOptions<Given extends Record<string, Rule<unknown>>>(
  step: string,
  options: unknown,
  rules: Given,
): Resolved<Given> & { control: Control } {
  const { signal, onProgress, onWarning, ...settings } = checkOptions<Record<string, Rule<unknown>>>(step, options, {
    ...rules,
    signal: optional(
      new Rule("an AbortSignal", (value) => typeof (value as AbortSignal).addEventListener === "function"),
    ),
    onProgress: optional(callback()),
    onWarning: optional(callback()),
  });
  const control = new Control(step, { signal, onProgress, onWarning } as ControlOptions);
  control.throwIfAborted();
  return { ...(settings as Resolved<Given>), control };
}
