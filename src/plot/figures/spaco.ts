import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import { either, flag, integer, listOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { denoiseSpaco } from "../../spatial/spaco/denoise.ts";
import { requireSpaco, SPACO } from "../../spatial/spaco/model.ts";
import type { Figure } from "../figure.ts";
import { someOf } from "../options.ts";
import { type PlotSpatialOptions, plotSpatial, tissueRules } from "./spatial.ts";

interface SpacoMapOptions extends Omit<PlotSpatialOptions, "colorBy" | "highlight" | "labels" | "layer"> {
  /** Default "spaco". */
  embedding?: string;
}

export interface PlotSpatialComponentsOptions extends SpacoMapOptions {
  /** How many to show, or a list of them counted from 0. Default: the first six. */
  components?: number | readonly number[];
}

export interface PlotDenoisedOptions extends SpacoMapOptions {
  /** Ids or symbols, a panel for each. */
  genes: string | readonly string[];
  /** Default true: with the original's weights, nearly every gene looks like the first component. */
  orthonormal?: boolean;
}

function mapRules() {
  const { colorBy, highlight, labels, layer, ...rules } = tissueRules;
  return { ...rules, embedding: text().or(SPACO) } satisfies Rules<SpacoMapOptions>;
}

function plotColumns(
  data: Dataset,
  columns: [string, ArrayLike<number>][],
  options: PlotSpatialOptions,
): Promise<Figure> {
  const named = Object.fromEntries(columns.map(([name, values]) => [name, Float64Array.from(values)]));
  return plotSpatial(data.withCellColumns(named), { ...options, colorBy: Object.keys(named) });
}

/** SPACO's components in the tissue, a panel for each. */
export async function plotSpatialComponents(
  data: Dataset,
  options: PlotSpatialComponentsOptions = {},
): Promise<Figure> {
  const step = "plotSpatialComponents";
  const rules = { ...mapRules(), components: optional(either(integer({ min: 1 }), listOf(integer({ min: 0 })))) };
  const { control, embedding: key, components = 6, ...settings } = resolveOptions(step, options, rules);
  const { embedding } = requireSpaco(step, data, key);
  const dims = typeof components === "number" ? [...Array(Math.min(components, embedding.dims)).keys()] : components;
  if (dims.length === 0 || dims.some((dim) => dim >= embedding.dims)) {
    throw new CytosolError(
      "BAD_OPTION",
      `${step}: there are ${plural(embedding.dims, "component")}, so list some from 0 to ${embedding.dims - 1}, not [${dims}].`,
    );
  }
  const columns = dims.map((dim): [string, ArrayLike<number>] => [
    `Spatial component ${dim + 1}`,
    embedding.dimension(dim),
  ]);
  return plotColumns(data, columns, { ...settings, ...control.options });
}

/** Genes as `denoiseSpaco` rebuilds them, a panel for each. */
export async function plotDenoised(data: Dataset, options: PlotDenoisedOptions): Promise<Figure> {
  const step = "plotDenoised";
  const rules = { ...mapRules(), genes: someOf(text()), orthonormal: flag().or(true) };
  const { control, embedding, genes, orthonormal, ...settings } = resolveOptions(step, options ?? {}, rules);
  requireSpaco(step, data, embedding);
  const profiles = await denoiseSpaco(data, genes, {
    ...control.options,
    onProgress: undefined,
    embedding,
    orthonormal,
  });
  const columns = profiles.names.map((gene): [string, ArrayLike<number>] => [
    `${gene}, denoised`,
    profiles.numbers(gene),
  ]);
  return plotColumns(data, columns, { ...settings, ...control.options });
}
