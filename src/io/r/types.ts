// Each item of R's format starts with a word that has its type in the low byte, and flags.
import type { NumberType } from "./values.ts";

export const Type = {
  symbol: 1,
  pairlist: 2,
  environment: 4,
  special: 7,
  builtin: 8,
  string: 9,
  complex: 15,
  strings: 16,
  list: 19,
  expression: 20,
  byteCode: 21,
  pointer: 22,
  weakReference: 23,
  raw: 24,
  s4: 25,
  altrep: 238,
  callWithAttributes: 240,
  pairWithAttributes: 239,
  sharedCell: 243,
  newSharedCell: 244,
  reference: 255,
} as const;
export const NUMBER_TYPES: Record<number, NumberType> = { 10: "logical", 13: "integer", 14: "double" };
/** Pairlists, closures, promises, calls and dots. */
export const CELLS = new Set([2, 3, 5, 6, 17]);
/** NULL, the standard environments, and the marks for what is missing or unbound. */
export const EMPTY = new Set([241, 242, 250, 251, 252, 253, 254]);
/** Persistent objects, packages and namespaces. */
export const NAMED = new Set([247, 248, 249]);
export const CODE_CELLS = new Set([2, 6, 239, 240, 243, 244]);
export const HAS_ATTRIBUTES = 1 << 9;
export const HAS_TAG = 1 << 10;
