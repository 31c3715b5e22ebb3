import { gather, isNumberArray, range } from "../data/arrays.ts";
import { type Column, isColumn } from "../data/column.ts";
import type { Control, ControlOptions } from "../data/control.ts";
import { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, formatCount, plural } from "../data/format.ts";
import {
  either,
  flag,
  limit,
  number,
  oneOf,
  optional,
  type Resolved,
  Rule,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { mad, median } from "../data/order-statistics.ts";
import { requireDataset } from "../data/require.ts";
import { type Sample, sampleColumn, splitBySample } from "../data/samples.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";

export interface FindOutliersOptions extends ControlOptions {
  /** The column of the cells to judge. A Dataset needs it. */
  metric?: string;
  /** How many MADs from the median a value may lie. Default 3. */
  mads?: number;
  /** Which tail can hold outliers. Default "both". */
  side?: "both" | "lower" | "upper";
  /** Work on log2 of the values, which suits totals and detected genes. Default false. */
  log?: boolean;
  /** The least distance from the median to a limit, in log2 units with `log`. Default 0. */
  minDiff?: number;
  /** A column, or a label for each value. Each sample gets its own limits. Default "sample", if there is such a column. */
  sample?: string | false | Column;
  /** A column, or true or false for each value: only these shape the limits, though all are judged. Default: all. */
  subset?: string | Column;
  /** Use the median of all samples together. Default false. */
  shareMedians?: boolean;
  /** Use one MAD, of every value's distance from its own sample's median. Default false. */
  shareMads?: boolean;
  /** Use both for a sample without a value in `subset`. Default true. */
  shareMissing?: boolean;
}

export interface Outliers {
  /** For each value, whether it lies strictly outside its limits. `null` where the value or the limits are missing. */
  outlier: (boolean | null)[];
  /** On the values' own scale. `sample` is null where there are no samples. */
  limits: Table<{ sample: string | null; lower: number; upper: number }>;
}

const perValue = new Rule<Column>("an array with an item for each value", isColumn);
const rules = {
  metric: optional(text()),
  mads: limit({ min: 0 }).or(3),
  side: oneOf("both", "lower", "upper").or("both"),
  log: flag().or(false),
  minDiff: number({ min: 0 }).or(0),
  sample: optional(either(either(text(), oneOf(false)), perValue)),
  subset: optional(either(text(), perValue)),
  shareMedians: flag().or(false),
  shareMads: flag().or(false),
  shareMissing: flag().or(true),
} satisfies Rules<FindOutliersOptions>;

type Settings = Resolved<typeof rules>;

/** Brings both forms of the call to one: values, their samples, and which of them shape the limits. */
function readInput(input: Dataset | Column, { metric, sample, subset }: Settings) {
  const isDataset = input instanceof Dataset;
  if (!isDataset && !Array.isArray(input) && !isNumberArray(input))
    throw new CytosolError("BAD_DATA", `findOutliers takes a Dataset or numbers, but got ${describe(input)}.`);
  if (isDataset && metric === undefined)
    throw new CytosolError("BAD_OPTION", 'findOutliers needs the option metric: a column such as "nCounts".');
  const given = Object.entries({ sample, subset }).filter((entry): entry is [string, Column] => isColumn(entry[1]));
  const values = isDataset ? input.cells.numbers(metric as string) : new Table({ input }).numbers("input");
  const data = (isDataset ? input : new Dataset({ cells: { barcode: range(0, values.length) } })).withCellColumns(
    given,
  );
  requireDataset("findOutliers", data);
  return {
    values,
    samples: splitBySample("findOutliers", data, sampleColumn(data, isColumn(sample) ? "sample" : sample)),
    chosen: subset === undefined ? undefined : data.cells.numbers(isColumn(subset) ? "subset" : subset),
  };
}

/** A zero has the logarithm -∞, which counts as a low value. Where half the values are infinite, the rest set the limits. */
function usable(values: Float64Array): Float64Array {
  const [known, finite] = [values.filter((value) => !Number.isNaN(value)), values.filter(Number.isFinite)];
  return 2 * finite.length > known.length ? known : finite;
}

/** The lower and upper limit of each sample, from the values that shape them. */
function findLimits(groups: Float64Array[], settings: Settings): [number, number][] {
  const { mads, side, minDiff, shareMedians, shareMads, shareMissing } = settings;
  const pooled = (parts: Float64Array[]) => parts.flatMap((part) => [...part]);
  const borrows = groups.map((values) => shareMissing && values.length === 0);
  const needsShared = shareMedians || shareMads || borrows.includes(true);
  const sharedMedian = needsShared ? median(pooled(groups)) : Number.NaN;
  const medians = groups.map((values, at) => (shareMedians || borrows[at] ? sharedMedian : median(values)));
  const residuals = groups.map((values, at) => values.map((value) => value - medians[at]));
  const sharedMad = needsShared ? mad(pooled(residuals), 0) : Number.NaN;
  return medians.map((center, at) => {
    const spread = shareMads || borrows[at] ? sharedMad : mad(residuals[at], 0);
    const distance = mads === Infinity ? Infinity : Math.max(minDiff, mads * spread);
    return [side === "upper" ? -Infinity : center - distance, side === "lower" ? Infinity : center + distance];
  });
}

function mapValues(control: Control, name: "log" | "exp", values: ArrayLike<number>): Promise<Float64Array> {
  return compute(control, async (scope) => scope.take(await mapF64(scope, name, scope.putAs(Float64Array, values))));
}

function warnOfNoSpread(
  control: Control,
  { name }: Sample,
  flagged: number,
  size: number,
  metric = "the values",
): void {
  control.warn(
    `The MAD of ${metric} is 0${name === undefined ? "" : ` in the sample ${describe(name)}`}, so any departure from the median ` +
      `is an outlier: ${formatCount(flagged)} of ${plural(size, "value")}. Set a least distance with the option minDiff.`,
  );
}

/** Values that lie more than some median absolute deviations from their sample's median, as by scuttle's isOutlier. */
export async function findOutliers(input: Dataset | Column, options: FindOutliersOptions = {}): Promise<Outliers> {
  const { control, ...settings } = resolveOptions("findOutliers", options, rules);
  const { samples, chosen, values: given } = readInput(input, settings);
  const { log, minDiff } = settings;
  const values = log ? await mapValues(control, "log", given) : given;
  const groups = samples.map(({ cells }) => usable(gather(values, chosen ? cells.filter((at) => chosen[at]) : cells)));
  const limits = findLimits(groups, { ...settings, minDiff: log ? minDiff * Math.LN2 : minDiff });

  const outlier = new Array<boolean | null>(values.length).fill(null);
  for (const [at, sample] of samples.entries()) {
    const [lower, upper] = limits[at];
    if (Number.isNaN(lower) || Number.isNaN(upper)) continue;
    const known = sample.cells.filter((cell) => !Number.isNaN(values[cell]));
    for (const cell of known) outlier[cell] = values[cell] < lower || values[cell] > upper;
    const flagged = known.filter((cell) => outlier[cell]).length;
    if (flagged > 0 && settings.mads > 0 && limits[at].includes(median(groups[at])))
      warnOfNoSpread(control, sample, flagged, known.length, settings.metric);
  }

  const reported = log ? await mapValues(control, "exp", limits.flat()) : Float64Array.from(limits.flat());
  control.progress(1);
  const [lower, upper] = [0, 1].map((end) => reported.filter((_, at) => at % 2 === end));
  return { outlier, limits: new Table({ sample: samples.map(({ name }) => name ?? null), lower, upper }) };
}
