// From `colorBy` to a colour for each cell, a legend, and the order to draw in.
import { isNumberArray, membersOf, range } from "../data/arrays.ts";
import { type Column, concatColumns, isMissing } from "../data/column.ts";
import type { Dataset } from "../data/dataset.ts";
import { Factor } from "../data/factor.ts";
import { colorBar, type Legend, swatches } from "./draw/legend.ts";
import { extent, type Interval } from "./draw/ticks.ts";
import { cellGroups, type Groups, groupLegend } from "./groups.ts";
import type { ColorOptions } from "./options.ts";
import { MISSING_COLOR, paletteColor, rampPalette } from "./palette.ts";
import { findVariables, QC_LABELS, type Source, type Variable } from "./variables.ts";

export interface Coloring {
  /** What a panel would be called, and whether the legend leaves that unsaid. */
  title: string;
  needsTitle: boolean;
  palette: readonly string[];
  /** Each cell's place in the palette, or -1 where its value is missing. */
  codes: Int32Array;
  /** By code, from -1 on: cells of a higher level are drawn over those of a lower. */
  level: (code: number) => number;
  legends: Legend[];
  groups?: Groups;
}

const MAX_GROUP_NUMBER = 99;
const MAX_RUNS = 20_000;

function holdsGroups(column: Column, discrete?: boolean): boolean {
  if (column instanceof Factor) return discrete !== false || column.levels.some((level) => typeof level === "string");
  if (!isNumberArray(column) && column.some((value) => !isMissing(value) && typeof value !== "number")) return true;
  const isGroupNumber = (value: number | null) =>
    isMissing(value) || (Number.isInteger(value) && value >= 0 && value <= MAX_GROUP_NUMBER);
  return discrete ?? (column as readonly number[]).every(isGroupNumber);
}

/** Widens a range of one value, so that it sits at the ramp's start. */
export function colorLimits(values: ArrayLike<number>): Interval {
  const [low, high] = extent(values) ?? [0, 1];
  return [low, high - low > 1e-9 * Math.abs(high) ? high : low + Math.max(1, Math.abs(low))];
}

/** Each value's place among a ramp's 256 colours, or -1 where it is missing. */
export function rampCodes(values: ArrayLike<number>, [from, to]: Interval): Int32Array {
  const codes = new Int32Array(values.length);
  for (let at = 0; at < codes.length; at++) {
    const fraction = (values[at] - from) / (to - from);
    codes[at] = Number.isNaN(fraction) ? -1 : Math.round(255 * Math.min(1, Math.max(0, fraction)));
  }
  return codes;
}

function byValue({ name, label, isGene, values }: Variable, options: ColorOptions): Coloring {
  const { ramp = isGene ? "expression" : "viridis" } = options;
  const own = colorLimits(values);
  const reach = Math.max(-own[0], own[1]);
  const limits = options.limits ?? (ramp === "diverging" ? [-reach, reach] : own);
  const codes = rampCodes(values, limits);
  const missing = codes.includes(-1) ? [swatches("", [{ name: "(missing)", color: MISSING_COLOR }])] : [];
  return {
    title: isGene ? name : label,
    needsTitle: isGene,
    palette: rampPalette(ramp),
    codes,
    level: (code) => (isGene ? code + 1 : Number(code >= 0)),
    legends: [colorBar(label, ramp, limits), ...missing],
  };
}

function byGroup(groups: Groups): Coloring {
  const { label, colors, codes, missing } = groups;
  const level = (code: number) => Number(code !== missing);
  return { title: label, needsTitle: false, palette: colors, codes, level, legends: [groupLegend(groups)], groups };
}

export function oneColor(count: number): Coloring {
  const codes = new Int32Array(count);
  return { title: "", needsTitle: false, palette: [paletteColor(0)], codes, level: () => 0, legends: [] };
}

export async function findColorings(
  data: Dataset,
  names: readonly string[],
  options: ColorOptions & Source,
): Promise<Coloring[]> {
  const { control, discrete, colors, legend } = options;
  const isGroups = (name: string) =>
    data.cells.has(name) && holdsGroups(data.cells.column(name), discrete ?? (QC_LABELS.has(name) ? false : undefined));
  const variables = await findVariables(
    data,
    names.filter((name) => !isGroups(name)),
    options,
  );
  return names
    .map((name) => {
      const variable = variables.find((variable) => variable.name === name);
      return variable ? byValue(variable, options) : byGroup(cellGroups(control.step, data, name, colors));
    })
    .map((coloring) => (legend === false ? { ...coloring, legends: [] } : coloring));
}

/**
 * The same cells in a fixed order that has nothing to do with the file's, where one sample often follows another. Very
 * many cells move in short runs, which keeps reading them fast.
 */
export function shuffled(cells: Int32Array): Int32Array {
  const length = Math.ceil(cells.length / MAX_RUNS);
  const runs = range(0, Math.ceil(cells.length / length) || 0);
  for (let at = runs.length - 1, state = 1; at > 0; at--) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    const other = Math.floor((state / 2 ** 32) * (at + 1));
    [runs[at], runs[other]] = [runs[other], runs[at]];
  }
  const order = new Int32Array(cells.length);
  let at = 0;
  for (const run of runs) {
    for (let from = run * length, to = Math.min(from + length, cells.length); from < to; from++)
      order[at++] = cells[from];
  }
  return order;
}

export function drawingOrder(
  { codes, palette, level }: Pick<Coloring, "codes" | "palette" | "level">,
  cells: Int32Array,
): Int32Array {
  const levels = Int32Array.from({ length: palette.length + 1 }, (_, code) => level(code - 1));
  if (levels.subarray(1).every((own) => own === levels[1]) && !codes.includes(-1)) return shuffled(cells);
  const layers = membersOf(
    codes.map((code) => levels[code + 1]),
    Math.max(...levels) + 1,
    shuffled(cells),
  );
  return concatColumns(layers) as Int32Array;
}
