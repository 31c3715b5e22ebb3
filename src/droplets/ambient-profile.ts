import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { integer, number, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { requireLayer } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { estimateAmbient } from "./empty/ambient.ts";
import { BEND_DEFAULTS } from "./empty/rank-curve.ts";
import { warnOfSamples } from "./library.ts";

export interface AmbientProfileOptions extends ControlOptions {
  /** Barcodes with at most this total are taken to be empty. Default 100. */
  lower?: number;
  /** In place of `lower`: all but this many of the largest barcodes are taken to be empty. */
  byRank?: number;
  /** Default "counts". */
  layer?: string;
}

export interface AmbientProfile {
  /** Each gene's count in the empty droplets, and its proportion. That is 0 only for a gene that no barcode has. */
  genes: Table<{ gene: string; count: number; proportion: number; geneId: string }>;
  /** The Dirichlet-multinomial concentration, from 0.01 to 10,000. The lower it is, the more empty droplets differ. */
  alpha: number;
  /** The option `lower`, or the total that `byRank` gave. */
  lower: number;
}

export const ambientRules = {
  lower: number({ min: 0 }).or(BEND_DEFAULTS.lower),
  byRank: optional(integer({ min: 1 })),
  layer: text().or("counts"),
} satisfies Rules<AmbientProfileOptions>;

/** The RNA in one library's empty droplets, with Good-Turing proportions. It needs the raw, unfiltered matrix. */
export async function ambientProfile(data: Dataset, options: AmbientProfileOptions = {}): Promise<AmbientProfile> {
  const { control, layer, ...settings } = resolveOptions("ambientProfile", options, ambientRules);
  const matrix = requireLayer("ambientProfile", data, layer, "counts");
  warnOfSamples(data, control);
  const { counts, proportions, alpha, lower } = await compute(control, (scope) =>
    estimateAmbient(scope, matrix, settings, "the data"),
  );
  const [gene, geneId] = [data.genes.column("symbol"), data.genes.column("id")];
  return { genes: new Table({ gene, count: counts, proportion: proportions, geneId }), alpha, lower };
}
