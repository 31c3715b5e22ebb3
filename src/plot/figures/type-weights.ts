// The weights that `deconvolve` gave: each type on the tissue, and the types' shares in groups of spots.
import { range } from "../../data/arrays.ts";
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { describe } from "../../data/format.ts";
import { flag, optional, type Resolved, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { DECONVOLUTION_KEY } from "../../spatial/rctd/options.ts";
import { compose } from "../draw/compose.ts";
import type { Figure } from "../figure.ts";
import { cellGroups, groupLegend } from "../groups.ts";
import { type FigureOptions, figureRules, someOf } from "../options.ts";
import { dividedBars } from "./composition.ts";
import { type PlotSpatialOptions, plotSpatial, tissueRules } from "./spatial.ts";

interface WeightOptions {
  /** The `key` that `deconvolve` was given. Default "rctd". */
  key?: string;
  /** Shows the weights of each spot's chosen types alone, from doublet or multi mode. Default false. */
  chosen?: boolean;
}

export interface PlotTypeMapsOptions
  extends WeightOptions,
    Omit<PlotSpatialOptions, "colorBy" | "highlight" | "labels" | "layer" | "discrete"> {
  /** A panel for each. Default: all. */
  types?: string | readonly string[];
}

export interface PlotTypeWeightsOptions extends WeightOptions, FigureOptions {
  /** A bar for each of these groups. Default: each spot's first type. */
  groupBy?: string;
}

const weightRules = { key: text().or(DECONVOLUTION_KEY), chosen: flag().or(false) } satisfies Rules<WeightOptions>;
const barRules = { ...figureRules, ...weightRules, groupBy: optional(text()) } satisfies Rules<PlotTypeWeightsOptions>;

function requireWeights(step: string, data: Dataset, { key, chosen }: Resolved<typeof weightRules>): Table {
  requireDataset(step, data);
  const name = key + (chosen ? "ChosenWeights" : "Weights");
  const weights = data.cellMatrices[name];
  if (weights instanceof Table) return weights;
  const fix = `call deconvolve first${chosen ? ", in doublet or multi mode" : ""}`;
  throw new CytosolError("MISSING_STEP", `${step} needs the weights ${describe(name)}: ${fix}.`);
}

/** Each type's weight on the tissue, from 0 to 1. Spots that were not fitted are grey. */
export async function plotTypeMaps(data: Dataset, options: PlotTypeMapsOptions = {}): Promise<Figure> {
  const { colorBy, highlight, labels, layer, discrete, ...shared } = tissueRules;
  const own = resolveOptions("plotTypeMaps", options, { ...shared, ...weightRules, types: optional(someOf(text())) });
  const { key, chosen, types, ...others } = options;
  const weights = requireWeights("plotTypeMaps", data, own);
  const shown = [own.types ?? weights.names].flat();
  const unknown = shown.find((type) => !weights.has(type));
  if (unknown !== undefined) throw notFound("type", unknown, weights.names);
  const columns = shown.map((type) => [type, weights.column(type)] as const);
  return plotSpatial(data.withCellColumns(columns), { limits: [0, 1], ...others, colorBy: shown, discrete: false });
}

/** The mean weights in each group of fitted spots as a divided bar, with those of all last for comparison. */
export async function plotTypeWeights(data: Dataset, options: PlotTypeWeightsOptions = {}): Promise<Figure> {
  const step = "plotTypeWeights";
  const settings = resolveOptions(step, options, barRules);
  const all = requireWeights(step, data, settings);
  const first = all.numbers(all.names[0]);
  const fitted = data.filterCells((_, spot) => first[spot] >= 0);
  const weights = requireWeights(step, fitted, settings);
  const groups = cellGroups(step, fitted, settings.groupBy ?? `${settings.key}FirstType`);
  const sums = [...groups.names, "All"].map(() => new Float64Array(weights.names.length));
  for (const [type, name] of weights.names.entries()) {
    for (const [spot, weight] of weights.numbers(name).entries()) {
      sums[groups.codes[spot]][type] += weight;
      sums[groups.names.length][type] += weight;
    }
  }
  const parts = typeGroups(step, weights.names);
  const layout = dividedBars(sums, groups.names, parts.colors, {
    x: "Mean weight (%)",
    y: settings.groupBy ?? "First type",
  });
  const description = `The mean weight of each cell type by ${groups.label}`;
  return compose(settings, { description, layout, legends: [groupLegend(parts)], width: 460 });
}

/** The types with the colours that they have on a map of the first types. */
function typeGroups(step: string, types: readonly string[]) {
  return cellGroups(step, new Dataset({ cells: { Type: new Factor(range(0, types.length), types) } }), "Type");
}
