// The options that several figures share.
import type { ControlOptions } from "../data/control.ts";
import {
  either,
  flag,
  integer,
  limit,
  listOf,
  number,
  oneOf,
  optional,
  Rule,
  type Rules,
  text,
} from "../data/options.ts";
import { RAMPS, type RampName } from "./palette.ts";

export interface FigureOptions extends ControlOptions {
  /** Of the whole figure with its legends, in CSS pixels (96 to the inch). */
  width?: number;
  /** Default: what the content needs at that width. A figure is taller than this if its labels would not fit. */
  height?: number;
  /** A heading above the figure. */
  title?: string;
}

export interface PanelOptions extends FigureOptions {
  /** Panels in a row. Default: as many as the width has room for. */
  columns?: number;
}

export interface GroupColorOptions {
  /** Colours such as "#0072b2" by group, in place of the palette's. */
  colors?: Readonly<Record<string, string>>;
}

export interface ColorOptions extends GroupColorOptions {
  /** Where a gene's values come from. Default: "normalized" if there is such a layer, else "counts". */
  layer?: string;
  /** Whether a column of numbers holds groups. Default: if they are whole numbers from 0 to 99. */
  discrete?: boolean;
  /** The values at the ends of the colour bar. Default: the lowest and the highest. */
  limits?: readonly [number, number];
  /** Default: "expression" for a gene and "viridis" for a column. */
  ramp?: RampName;
  /** Whether to draw the legend. Default true. */
  legend?: boolean;
}

export interface PointOptions {
  /** A point's diameter in pixels. Default: smaller as there are more. */
  pointSize?: number;
  /** From 0 to 1. Default 1. */
  opacity?: number;
  /** Whether points become one image. Default: above 5,000. */
  rasterize?: boolean;
}

export interface ValueAxisOptions {
  /** Lines by column or gene: `{ nGenes: [200, 2500], percentMito: 5 }`. Infinite ones are left out. */
  thresholds?: Readonly<Record<string, number | readonly number[]>>;
  /** Logarithmic axes: all, or those of these columns or genes. */
  log?: boolean | readonly string[];
}

function recordOf<Item>(item: Rule<Item>): Rule<Readonly<Record<string, Item>>> {
  return new Rule(
    `an object, each value ${item.expected}`,
    (value) =>
      typeof value === "object" &&
      !(Symbol.iterator in (value as object)) &&
      Object.values(value as object).every(item.accepts),
  );
}

export function someOf<Item>(item: Rule<Item>): Rule<Item | readonly Item[]> {
  const list = listOf(item);
  return new Rule(
    `${item.expected}, or a non-empty array of them`,
    (value) => item.accepts(value) || (list.accepts(value) && (value as Item[]).length > 0),
  );
}

export function pairOf(item: Rule<number>): Rule<readonly [number, number]> {
  return new Rule(
    `an array of two different numbers, each ${item.expected}`,
    (value) => Array.isArray(value) && value.length === 2 && value.every(item.accepts) && value[0] !== value[1],
  );
}

export const isHexColor = (value: unknown): value is string =>
  typeof value === "string" && /^#([\da-f]{3}|[\da-f]{6})$/i.test(value);

export const titleRule = optional(new Rule<string>("a string", (value) => typeof value === "string"));

export const figureRules = {
  width: optional(number({ min: 200, max: 10_000 })),
  height: optional(number({ min: 100, max: 10_000 })),
  title: titleRule,
} satisfies Rules<FigureOptions>;

export const panelRules = { ...figureRules, columns: optional(integer({ min: 1 })) } satisfies Rules<PanelOptions>;

export const groupColorRules = {
  colors: optional(recordOf(new Rule<string>('a colour such as "#0072b2"', isHexColor))),
} satisfies Rules<GroupColorOptions>;

export const colorRules = {
  ...groupColorRules,
  layer: optional(text()),
  discrete: optional(flag()),
  limits: optional(pairOf(number())),
  ramp: optional(oneOf(...(Object.keys(RAMPS) as RampName[]))),
  legend: flag().or(true),
} satisfies Rules<ColorOptions>;

export const pointRules = {
  pointSize: optional(number({ above: 0, max: 100 })),
  opacity: number({ min: 0, max: 1 }).or(1),
  rasterize: optional(flag()),
} satisfies Rules<PointOptions>;

export const valueAxisRules = {
  thresholds: recordOf(either(limit(), listOf(limit()))).or({}),
  log: either(flag(), listOf(text())).or(false),
} satisfies Rules<ValueAxisOptions>;
