import { gather, indicesWhere } from "../../data/arrays.ts";
import type { Control, ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import {
  either,
  integer,
  listOf,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { Key, requireDataset, requireLayer } from "../../data/require.ts";
import { type Sample, sampleColumn, splitBySample } from "../../data/samples.ts";
import { compute } from "../../engine/compute.ts";
import { drawByName } from "../../engine/numerics/draw-by-name.ts";
import { stream } from "../../engine/random.ts";
import { MAX_GRAM_GENES } from "../gram.ts";
import { listGenes } from "../pca-input.ts";
import { leverageOf } from "./leverage.ts";

export interface LeverageScoresOptions extends ControlOptions {
  /** Ids or symbols, or "all". Default: those that `findVariableGenes` chose. */
  genes?: readonly string[] | "all";
  /** How many singular vectors count. Default, as in Seurat: 50 in a sample of under 7,500 cells, and else "full". */
  rank?: number | "full";
  /** A layer of logs. Default "normalized". */
  layer?: string;
  /** The column of samples, each taken on its own, or `false` for none. Default: "sample", if there is one. */
  sample?: string | false;
}

export interface SketchOptions extends LeverageScoresOptions {
  /** Cells to draw from each sample. A sample that has no more is kept whole, with a warning. Default 5,000. */
  cells?: number;
  /** "leverage" (default) favours unusual cells, so that rare types are well represented. "uniform" keeps proportions. */
  method?: "leverage" | "uniform";
  /** Default 0. */
  seed?: number;
}

const leverageRules = {
  genes: optional(either(listOf(text()), oneOf("all"))),
  rank: optional(either(integer({ min: 1, max: 1000 }), oneOf("full"))),
  layer: text().or(Key.normalized),
  sample: optional(either(text(), oneOf(false))),
} satisfies Rules<LeverageScoresOptions>;

const sketchRules = {
  ...leverageRules,
  cells: integer({ min: 1 }).or(5000),
  method: oneOf("leverage", "uniform").or("leverage"),
  seed: integer().or(0),
} satisfies Rules<SketchOptions>;

const SMALL_SAMPLE = 7500;
const LOW_RANK = 50;

/** With hardly more cells than genes, every cell's leverage of full rank is near 1, and tells nothing. */
function usualRank({ nCells, nGenes }: Matrix): number | "full" {
  return nCells < Math.max(SMALL_SAMPLE, 1.1 * nGenes) || nGenes > MAX_GRAM_GENES ? LOW_RANK : "full";
}

async function scoreSamples(
  control: Control,
  data: Dataset,
  samples: Sample[],
  settings: Resolved<typeof leverageRules>,
) {
  const { step } = control;
  const logs = requireLayer(step, data, settings.layer, "log").selectGenes(listGenes(step, data, settings.genes));
  if (logs.nGenes === 0) throw new CytosolError("BAD_DATA", `${step} has no genes to score cells by. Choose some.`);
  const scores = new Float64Array(data.nCells);
  await compute(control, (scope) =>
    control.each(samples, async ({ cells }) => {
      const matrix = logs.selectCells(cells);
      const own = await leverageOf(scope, matrix, settings.rank ?? usualRank(matrix));
      for (const [at, cell] of cells.entries()) scores[cell] = own[at];
    }),
  );
  return { scores, nGenes: logs.nGenes };
}

/**
 * Adds `leverage` to the cells: from 0 to 1, how far a cell spans directions of expression that few others do.
 * The scores are exact, and a sample's add up to the rank.
 */
export async function leverageScores(data: Dataset, options: LeverageScoresOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("leverageScores", options, leverageRules);
  requireDataset(control.step, data);
  const sample = sampleColumn(data, settings.sample);
  const { scores, nGenes } = await scoreSamples(control, data, splitBySample(control.step, data, sample), settings);
  return data.withCellColumns({ leverage: scores }).withStep(control.step, { ...settings, sample, genes: nGenes });
}

function warnOfWholeSamples(control: Control, samples: Sample[], count: number): void {
  const small = samples.filter(({ cells }) => cells.length < count);
  if (small.length === 0) return;
  const names = small.flatMap(({ name }) => name ?? []);
  const fewest = plural(Math.min(...small.map(({ cells }) => cells.length)), "cell");
  const subject =
    names.length > 1
      ? `the samples ${listSome(names, 3)}, the least of which has ${fewest}`
      : `${names.length > 0 ? `the sample ${describe(names[0])}` : "the data"}, which has ${fewest}`;
  const fix = small.length === samples.length ? " Ask for fewer, or analyse the data without a sketch." : "";
  control.warn(`A sketch of ${formatCount(count)} is larger than ${subject}. All those cells are kept.${fix}`);
}

/**
 * A subset of each sample's cells, in their order, to analyse in place of them all (Hao et al. 2024).
 * `projectSketch` then carries the results over to every cell.
 */
export async function sketch(data: Dataset, options: SketchOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("sketch", options, sketchRules);
  requireDataset("sketch", data);
  const sample = sampleColumn(data, settings.sample);
  const samples = splitBySample("sketch", data, sample);
  const leverage =
    settings.method === "leverage"
      ? await control.part(0, 0.95, () => scoreSamples(control, data, samples, settings))
      : undefined;
  warnOfWholeSamples(control, samples, settings.cells);

  const isDrawn = new Uint8Array(data.nCells);
  const barcodes = data.cells.strings("barcode");
  await compute(control, async (scope) => {
    for (const { cells } of samples) {
      const names = Array.from(cells, (cell) => barcodes[cell]);
      const weights = leverage && gather(leverage.scores, cells);
      for (const at of drawByName(scope, stream(settings.seed, "sketch"), names, settings.cells, weights))
        isDrawn[cells[at]] = 1;
      await scope.pause();
    }
  });
  control.progress(1);
  return (leverage ? data.withCellColumns({ leverage: leverage.scores }) : data)
    .selectCells(indicesWhere(data.nCells, (cell) => isDrawn[cell]))
    .with({ history: data.history })
    .withStep("sketch", { ...settings, sample, genes: leverage?.nGenes });
}
