// A column of labels as figures show it.

import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { compareNatural, Factor, type Level } from "../data/factor.ts";
import { describe, formatCount } from "../data/format.ts";
import { nounOf } from "../data/noun.ts";
import { originOf } from "../data/origins.ts";
import { requireLabels } from "../markers/groups.ts";
import { type Legend, swatches } from "./draw/legend.ts";
import { isHexColor } from "./options.ts";
import { levelColors, MISSING_COLOR } from "./palette.ts";

export const MAX_GROUPS = 1000;
const MISSING_NAME = "(missing)";

/** The groups that have cells, in order. Cells without a label make a last, grey group. */
export interface Groups {
  /** The column's name. */
  label: string;
  names: string[];
  colors: string[];
  /** Each cell's group. */
  codes: Int32Array;
  /** The group of cells without a label, or -1. */
  missing: number;
}

type Colors = Readonly<Record<string, string>>;

/** scanpy keeps a colour for each level in `uns`, sometimes with an alpha. */
function storedColors(data: Dataset, column: string, count: number): string[] | undefined {
  const stored = data.metadata[`${column}_colors`];
  const colors = Array.isArray(stored) ? stored.map((color) => String(color).replace(/^(#\w{6})\w\w$/, "$1")) : [];
  return colors.length === count && colors.every(isHexColor) ? colors : undefined;
}

/** Levels keep their order, except numbers, which some files store in the order of their text. */
export function levelOrder({ levels, ordered }: Factor): number[] {
  const order = [...levels.keys()];
  const isNumbered = !ordered && levels.every((level) => /^\d*$/.test(String(level)));
  return isNumbered ? order.sort((a, b) => compareNatural(levels[a], levels[b])) : order;
}

export function cellGroups(step: string, data: Dataset, label: string, colors: Colors = {}): Groups {
  const origin = originOf(requireLabels(step, data, label));
  const factor = data.cells.factor(label);
  const sizes = factor.sizes();
  const levels = factor.levels.map(String);
  const shown = levelOrder(factor).filter((level) => sizes[level] > 0 && levels[level] !== "");
  if (shown.length > MAX_GROUPS) {
    throw new CytosolError(
      "BAD_DATA",
      `${step} can show ${formatCount(MAX_GROUPS)} groups, but ${describe(label)} has ${formatCount(shown.length)}. Name a column of labels, such as clusters or samples.`,
    );
  }
  const known = Array.isArray(origin) ? Factor.from<Level>(origin).levels : factor.levels;
  const colored = (known.length > MAX_GROUPS ? shown.map((level) => factor.levels[level]) : known).map(String);
  const palette = storedColors(data, label, colored.length) ?? levelColors(colored);
  const recoded = new Int32Array(levels.length + 1).fill(shown.length);
  for (const [group, level] of shown.entries()) recoded[level + 1] = group;
  const codes = factor.codes.map((level) => recoded[level + 1]);
  const names = shown.map((level) => levels[level]);
  const own = names.map((name) => (Object.hasOwn(colors, name) ? colors[name] : palette[colored.indexOf(name)]));
  return codes.includes(shown.length)
    ? { label, names: [...names, MISSING_NAME], colors: [...own, MISSING_COLOR], codes, missing: shown.length }
    : { label, names, colors: own, codes, missing: -1 };
}

export function oneGroup(data: Dataset): Groups {
  return {
    label: "",
    names: [`All ${nounOf(data)}s`],
    colors: levelColors([0]),
    codes: new Int32Array(data.nCells),
    missing: -1,
  };
}

export function groupLegend({ label, names, colors }: Groups): Legend {
  return swatches(
    label,
    names.map((name, group) => ({ name, color: colors[group] })),
  );
}
