import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { ParallelError } from "../outcomes.ts";

/** An error comes back as the first of these that it was an instance of, with its own name, stack and fields. */
const TYPES = {
  ParallelError,
  CytosolError,
  AggregateError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
  Error,
};

export function errorType(error: Error): string {
  return Object.entries(TYPES).find(([, type]) => error instanceof type)?.[0] ?? "Error";
}

/** The name, message, stack, cause and own fields, each with whether it is enumerable. */
export function errorFields(error: Error): [name: string, value: unknown, enumerable: boolean][] {
  const names = new Set(["name", "message", "stack", ...Object.getOwnPropertyNames(error)]);
  const enumerable = Object.keys(error);
  return [...names].map((name) => [name, Reflect.get(error, name), enumerable.includes(name)]);
}

export function blankError(type: string): Error {
  return Object.setPrototypeOf(new Error(), (TYPES[type as keyof typeof TYPES] ?? Error).prototype);
}

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(`${describe(thrown)} was thrown.`, { cause: thrown });
}
