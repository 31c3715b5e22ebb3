// What violins and densities share: their options, and each group's smoothed values.
import { gather, meanOf, membersOf } from "../data/arrays.ts";
import type { Dataset } from "../data/dataset.ts";
import { either, oneOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { quantiles } from "../data/order-statistics.ts";
import { Key, requireDataset } from "../data/require.ts";
import { cellGroups, oneGroup } from "./groups.ts";
import {
  type GroupColorOptions,
  groupColorRules,
  type PanelOptions,
  panelRules,
  someOf,
  type ValueAxisOptions,
  valueAxisRules,
} from "./options.ts";
import { findVariables, geneVariables, QC_LABELS, valueAxes } from "./variables.ts";

export interface DistributionOptions extends PanelOptions, GroupColorOptions, ValueAxisOptions {
  /** Columns of the cells, a panel for each. Default, without `genes`: nCounts, nGenes and percentMito. */
  metrics?: string | readonly string[];
  /** Genes, a panel for each. */
  genes?: string | readonly string[];
  /** Default: "cluster" with `genes` and "sample" without, if there is such a column. `false` pools all cells. */
  groupBy?: string | false;
  /** Default: "normalized" if there is such a layer, else "counts". */
  layer?: string;
}

const rules = {
  ...panelRules,
  ...groupColorRules,
  ...valueAxisRules,
  metrics: optional(someOf(text())),
  genes: optional(someOf(text())),
  groupBy: optional(either(text(), oneOf(false))),
  layer: optional(text()),
} satisfies Rules<DistributionOptions>;

export interface Distribution {
  /** From the lowest value to the highest. Empty where there are no values, or all are the same. */
  curve: { value: number; density: number }[];
  /** The lower quartile, median and upper quartile, unless there are no values. */
  quartiles?: [number, number, number];
}

const GRID_POINTS = 128;

function finiteValues(given: Float64Array, log: boolean): Float64Array {
  const values = new Float64Array(given.length);
  let length = 0;
  for (let at = 0; at < given.length; at++) {
    const value = log ? Math.log10(given[at]) : given[at];
    if (Number.isFinite(value)) values[length++] = value;
  }
  return values.subarray(0, length);
}

/** Shares each value between the two grid points beside it, and sums the squared deviations on the way. */
function binLinearly(values: Float64Array, least: number, step: number) {
  const mean = meanOf(values);
  const weights = new Float64Array(GRID_POINTS + 1);
  let squares = 0;
  for (let at = 0; at < values.length; at++) {
    const place = (values[at] - least) / step;
    const below = Math.floor(place);
    weights[below] += 1 - (place - below);
    weights[below + 1] += place - below;
    squares += (values[at] - mean) * (values[at] - mean);
  }
  return { weights, deviation: Math.sqrt(squares / (values.length - 1)) };
}

/** A Gaussian kernel estimate on linearly binned values, with the bandwidth 0.9 min(sd, IQR / 1.34) n^(-1/5) (Silverman 1986). */
export function estimateDistribution(given: Float64Array, log = false): Distribution {
  const values = finiteValues(given, log);
  const { length } = values;
  if (length === 0) return { curve: [] };
  const restore = (value: number) => (log ? 10 ** value : value);
  const [least, lower, median, upper, most] = quantiles(values, [0, 0.25, 0.5, 0.75, 1]);
  const quartiles: Distribution["quartiles"] = [restore(lower), restore(median), restore(upper)];
  const step = (most - least) / (GRID_POINTS - 1);
  if (step === 0) return { curve: [], quartiles };

  const { weights, deviation } = binLinearly(values, least, step);
  const bandwidth = Math.max(step, 0.9 * (Math.min(deviation, (upper - lower) / 1.34) || deviation) * length ** -0.2);
  const kernel = weights.map((_, gap) => Math.exp(-0.5 * ((gap * step) / bandwidth) ** 2));
  const total = length * bandwidth * Math.sqrt(2 * Math.PI);
  const curve = Array.from({ length: GRID_POINTS }, (_, at) => ({
    value: restore(least + at * step),
    density: weights.reduce((sum, weight, other) => sum + weight * kernel[Math.abs(at - other)], 0) / total,
  }));
  return { curve, quartiles };
}

export async function findDistributions(step: string, data: Dataset, options: DistributionOptions) {
  const settings = resolveOptions(step, options, rules);
  requireDataset(step, data);
  const genes = [settings.genes ?? []].flat();
  const metrics = [settings.metrics ?? (genes.length > 0 ? [] : [...QC_LABELS.keys()])].flat();
  const usual = genes.length > 0 ? Key.cluster : "sample";
  const groupBy = settings.groupBy ?? (data.cells.has(usual) && usual);
  const groups = groupBy ? cellGroups(step, data, groupBy, settings.colors) : oneGroup(data);
  const members = membersOf(groups.codes, groups.names.length);
  const variables = [
    ...(await findVariables(data, metrics, settings)),
    ...(await geneVariables(data, genes, settings)),
  ];
  const panels = valueAxes(data, variables, settings).map((axis, at) => {
    const { name, isGene, values } = variables[at];
    const distributions = members.map((cells) => estimateDistribution(gather(values, cells), axis.log));
    return { title: isGene ? name : undefined, axis, distributions };
  });
  const subject = `${[...metrics, ...genes].join(", ")}${groupBy ? ` by ${groupBy}` : ""}`;
  return { settings, groups, panels, subject };
}
