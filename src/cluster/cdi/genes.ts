import { indicesWhere } from "../../data/arrays.ts";
import type { Column } from "../../data/column.ts";
import type { Control, ControlOptions } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { listSome } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import {
  integer,
  number,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import type { Sample } from "../../data/samples.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { geneMoments } from "../../preprocess/gene-moments.ts";
import { rankGenes } from "../../preprocess/rank-genes.ts";
import { findVariableGenes } from "../../preprocess/variable-genes.ts";
import { batchesOf, columnRule, countsOf } from "./input.ts";

export interface CdiGenesOptions extends ControlOptions {
  /** "wds" (the default) ranks by (variance - mean) / mean², and "vst" as `findVariableGenes` does. */
  method?: "wds" | "vst";
  /** How many to choose. Default 500. */
  count?: number;
  /** A gene qualifies if its share of zeros is below this. Default 0.95 for "wds", and 1 for "vst". */
  maxZeroShare?: number;
  /** A column of the cells, or a label for each. Genes are ranked within each batch, and keep their best rank. */
  batch?: string | Column;
  /** Default "counts". */
  layer?: string;
}

export interface CdiGeneRow {
  gene: string;
  /** From 1. Tied genes share their mean rank. */
  rank: number;
  /** The gene's place in the data. */
  index: number;
  geneId: string;
}

const STEP = "cdiGenes";
/** In a smaller batch one count takes a gene past the filter on zeros, and the ranks are noise. */
const FEWEST_VOTING_CELLS = 20;

export const geneRules = {
  method: oneOf("wds", "vst").or("wds"),
  count: integer({ min: 1 }).or(500),
  maxZeroShare: optional(number({ above: 0, max: 1 })),
  batch: optional(columnRule()),
  layer: text().or("counts"),
} satisfies Rules<CdiGenesOptions>;

type Settings = Omit<Resolved<typeof geneRules>, "batch" | "layer">;

/** NaN for a gene that does not qualify. */
async function scoreGenes(control: Control, counts: Matrix, settings: Settings): Promise<Float64Array> {
  const { method, maxZeroShare = method === "wds" ? 0.95 : 1 } = settings;
  const [means, variances, detected] = await compute(control, async (scope) => {
    const moments = await geneMoments(scope, counts);
    return [moments.means, moments.variances, moments.detected].map((span) => scope.take(span));
  });
  const scores =
    method === "wds"
      ? means.map((mean, gene) => (variances[gene] - mean) / (mean * mean))
      : (await findVariableGenes(new Dataset({ counts }), { ...control.options, onProgress: undefined })).genes.numbers(
          "standardizedVariance",
        );
  const { nCells } = counts;
  return scores.map((score, gene) => ((nCells - detected[gene]) / nCells < maxZeroShare ? score : Number.NaN));
}

/** Lowers each of `ranks` to the gene's rank by falling score, if that is better. */
function keepBestRanks(ranks: Float64Array, scores: Float64Array): void {
  const order = indicesWhere(scores.length, (gene) => !Number.isNaN(scores[gene])).sort(
    (a, b) => scores[b] - scores[a],
  );
  for (let from = 0, to = 0; from < order.length; from = to) {
    while (to < order.length && scores[order[to]] === scores[order[from]]) to++;
    for (const gene of order.subarray(from, to)) ranks[gene] = Math.min(ranks[gene], (from + to + 1) / 2);
  }
}

function votingParts(control: Control, counts: Matrix, batches: Sample[]): Matrix[] {
  if (batches.length === 1) return [counts];
  const voters = batches.filter(({ cells }) => cells.length >= FEWEST_VOTING_CELLS);
  const small = batches.filter((batch) => !voters.includes(batch)).map(({ name }) => String(name));
  if (small.length > 0) {
    control.warn(
      `A batch of under ${FEWEST_VOTING_CELLS} cells is too small to rank genes in, so it has no say in CDI's genes: ${listSome(small)}. Merge it with another, or leave it out.`,
    );
  }
  return voters.length > 0 ? voters.map(({ cells }) => counts.selectCells(cells)) : [counts];
}

/** The chosen genes, ascending, and every gene's rank. */
export async function chooseGenes(
  control: Control,
  genes: Table,
  counts: Matrix,
  batches: Sample[],
  settings: Settings,
) {
  const parts = votingParts(control, counts, batches);
  const ranks = new Float64Array(counts.nGenes).fill(Infinity);
  await control.each(parts, async (part) => keepBestRanks(ranks, await scoreGenes(control, part, settings)));
  let chosen = indicesWhere(ranks.length, (gene) => ranks[gene] <= (parts.length > 1 ? ranks.length : settings.count));
  if (parts.length > 1) {
    const { variable } = rankGenes(
      genes,
      ranks.map((rank) => -rank),
      chosen,
      settings.count,
    );
    chosen = chosen.filter((gene) => variable[gene]);
  }
  if (chosen.length > 0) return { chosen, ranks };
  throw new CytosolError(
    "BAD_DATA",
    `${control.step}: no gene stands out among those that are seen in enough cells for CDI. Filter out empty cells, or choose the genes with cdiGenes and a higher maxZeroShare or count.`,
  );
}

/** The most over-dispersed genes, on which `cdi` compares labelings, in the data's order. */
export async function cdiGenes(input: Dataset | Matrix, options: CdiGenesOptions = {}): Promise<Table<CdiGeneRow>> {
  const { control, batch, layer, ...settings } = resolveOptions(STEP, options, geneRules);
  const { data, counts } = countsOf(STEP, input, layer);
  const { chosen, ranks } = await chooseGenes(control, data.genes, counts, batchesOf(STEP, data, batch), settings);
  const picked = data.genes.pick(chosen);
  const rank = Float64Array.from(chosen, (gene) => ranks[gene]);
  return new Table({ gene: picked.strings("symbol"), rank, index: chosen, geneId: picked.strings("id") });
}
