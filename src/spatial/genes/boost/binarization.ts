// BOOST's splits of a gene into low and high spots. assembly/spatial/boost/binarize.ts has the rules.
import { gather } from "../../../data/arrays.ts";
import type { Control, ControlOptions } from "../../../data/control.ts";
import type { Dataset } from "../../../data/dataset.ts";
import { listSome, plural } from "../../../data/format.ts";
import type { Selection } from "../../../data/lookup.ts";
import type { Matrix } from "../../../data/matrix.ts";
import {
  integer,
  oneOf,
  optional,
  type Resolved,
  Rule,
  type Rules,
  resolveOptions,
  text,
} from "../../../data/options.ts";
import { Key, requireDataset, requireLayer } from "../../../data/require.ts";
import { sampleColumn, splitBySample } from "../../../data/samples.ts";
import type { Table } from "../../../data/table.ts";
import { compute } from "../../../engine/compute.ts";
import { forEachGeneBlock } from "../../../engine/gene-blocks.ts";
import { sortScratchBytes } from "../../../engine/numerics/sort.ts";
import { stream } from "../../../engine/random.ts";
import type { Scope } from "../../../engine/scope.ts";
import { geneColumns } from "../../../preprocess/gene-columns.ts";
import { type SiteOptions, siteRules } from "../../graph/sites.ts";
import { geneKeys } from "../frame.ts";
import { type BoostNormalization, fitNormalizer, NORMALIZATIONS, type Normalizer } from "./normalization.ts";

const SPLITS = ["rank", "mixture", "kmeans"] as const;
/** How spots are split into high and low: see docs/spatial-genes.md. */
export type BoostBinarization = (typeof SPLITS)[number];
/** In the order of `Binarization` in the kernel. */
export const BINARIZATIONS = [...SPLITS, "none"] as const;

export interface LabelOptions extends Pick<SiteOptions, "sample"> {
  /** Default: "counts", or "normalized" where there are none. */
  layer?: string;
  /** Default: "TSS" for counts, and "none" for other values. */
  normalization?: BoostNormalization | "none";
  /** The share of the spots that "rank" calls high. Default 0.3. */
  highShare?: number;
  /** Default 0. */
  seed?: number;
}

export const labelRules = {
  layer: optional(text()),
  normalization: optional(oneOf(...NORMALIZATIONS, "none")),
  highShare: new Rule<number>("above 0 and below 1", (value) => typeof value === "number" && value > 0 && value < 1).or(
    0.3,
  ),
  sample: siteRules.sample,
  seed: integer().or(0),
} satisfies Rules<LabelOptions>;

export interface BoostBinarizeOptions extends LabelOptions, ControlOptions {
  /** "rank" (default) cuts at a quantile, "mixture" fits two normals, and "kmeans" two means. */
  method?: BoostBinarization;
}

const rules = { ...labelRules, method: oneOf(...SPLITS).or("rank") } satisfies Rules<BoostBinarizeOptions>;

/** All that turns any one gene's values into labels. */
export interface Labeler extends Normalizer {
  method: number;
  share: number;
  /** The spots by sample, and where each sample starts among them, with their number last. */
  members: Int32Array;
  starts: Int32Array;
  seed: number;
}

/** The values that the options name, and how to label them. */
export async function fitLabeler(
  control: Control,
  data: Dataset,
  method: (typeof BINARIZATIONS)[number],
  { layer, normalization, highShare, sample, seed }: Resolved<typeof labelRules>,
): Promise<{ matrix: Matrix; labeler: Labeler }> {
  const { step } = control;
  requireDataset(step, data, 2);
  const needsCounts = normalization !== undefined && normalization !== "none";
  const name = layer ?? (data.counts || needsCounts ? "counts" : Key.normalized);
  const matrix = requireLayer(step, data, name, needsCounts ? "counts" : undefined);
  const usual = matrix.kind === "counts" && method !== "none" ? "TSS" : "none";
  const normalizer = await fitNormalizer(control, data, matrix, normalization ?? usual);
  const samples = splitBySample(step, data, sampleColumn(data, sample));
  const [members, starts] = [new Int32Array(data.nCells), new Int32Array(samples.length + 1)];
  for (const [at, { cells }] of samples.entries()) {
    members.set(cells, starts[at]);
    starts[at + 1] = starts[at] + cells.length;
  }
  const labeler = { ...normalizer, method: BINARIZATIONS.indexOf(method), share: highShare, members, starts, seed };
  return { matrix, labeler };
}

/** Labels of genes × spots, and each gene's number of high spots: -1 where values that should be labels are not. */
export async function labelGenes(scope: Scope, matrix: Matrix, keys: Int32Array, { seed, ...labeler }: Labeler) {
  const { nCells, nGenes } = matrix;
  const [labels, nHigh] = [scope.reserve(Uint8Array, nGenes * nCells), scope.i32(nGenes)];
  await scope.temporary(() => {
    const args = {
      ...labeler,
      perSpot: scope.put(labeler.perSpot),
      members: scope.put(labeler.members),
      starts: scope.put(labeler.starts),
      stream: stream(seed, "boostBinarize"),
      keys: scope.put(keys),
      scratch: scope.perThread(Float64Array, 5 * nCells + 8),
      sortScratch: scope.perThread(Uint8Array, sortScratchBytes(nCells)),
    };
    const genesPerCall = Math.ceil(10_000 / nCells);
    return forEachGeneBlock(scope, matrix, "binarizeGenes", { ...args, labels, nHigh }, { genesPerCall });
  });
  return { labels, nHigh: scope.take(nHigh) };
}

/**
 * Some genes as 1 where they are high and 0 elsewhere, laid out as by `expression`. Each sample is split alone. Genes
 * that cannot be split stay in one class, and are named in a warning.
 */
export async function boostBinarize(
  data: Dataset,
  genes: string | Selection,
  options: BoostBinarizeOptions = {},
): Promise<Table<Record<string, number>>> {
  const { control, method, ...settings } = resolveOptions("boostBinarize", options, rules);
  const { matrix, labeler } = await control.part(0, 0.3, () => fitLabeler(control, data, method, settings));
  const { nCells } = matrix;
  const keys = geneKeys(data.genes);
  const unsplit: number[] = [];
  const columnsOf = (batch: Int32Array) =>
    compute(control, async (scope) => {
      const { labels, nHigh } = await labelGenes(scope, matrix.selectGenes(batch), gather(keys, batch), labeler);
      for (const [at, gene] of batch.entries()) if (nHigh[at] === 0 || nHigh[at] === nCells) unsplit.push(gene);
      return Array.from(batch, (_, at) => Int32Array.from(labels.slice(at * nCells, (at + 1) * nCells).view()));
    });
  const table = await control.part(0.3, 1, () => geneColumns(control, data, genes, columnsOf));
  if (unsplit.length > 0) {
    const names = listSome(data.genes.pick(unsplit).strings("symbol"), 3);
    control.warn(`All spots are in one class for ${plural(unsplit.length, "gene")} (${names}): too few values differ.`);
  }
  return table;
}
