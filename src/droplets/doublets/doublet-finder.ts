import { range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Factor } from "../../data/factor.ts";
import { formatCount, plural } from "../../data/format.ts";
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
import { requireLayer } from "../../data/require.ts";
import { sampleColumn } from "../../data/samples.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { type Calls, noCalls, sampleName, withCalls } from "./calls.ts";
import { type Capture, type CaptureOptions, captureRules, findCaptures, inTurn, subjectOf } from "./captures.ts";
import { givenClusters, heterotypicShare } from "./given-clusters.ts";
import { copyCells, embedMerged, type RealCells } from "./merged-embedding.ts";
import { type EmbeddingSettings, NORMALIZATIONS, type Normalization } from "./normalizations.ts";
import { pann } from "./pann.ts";
import { bestPk, MAX_SWEEP_CELLS, type SweepRow, sweepPk } from "./pk-sweep.ts";
import { MAX_POOL_GENES } from "./pool.ts";

export interface DoubletFinderOptions extends CaptureOptions {
  /** The neighbourhood's size, as a share of all cells. Default: found for each sample by a sweep. */
  pK?: number;
  /** The share of artificial cells among all. Default 0.25. */
  pN?: number;
  /** Draws of artificial cells, whose scores are averaged. Default 3; the original makes 1. */
  repeats?: number;
  /** How many cells to call in each sample, in place of `rate`. Default: by 10x's table, 0.76% for each 1,000 cells. */
  expectedDoublets?: number;
  /** A column of clusters. The number called is then lowered by the doublets expected within a cluster. */
  groupBy?: string;
  /** Of the real and artificial cells together: "log" (the default), or "sctransform", which is slower. */
  normalization?: Normalization;
  /** Default: that of the normalisation. */
  variableGenes?: number;
  /** Principal components. Default 10. */
  dims?: number;
}

export const doubletFinderRules = {
  ...captureRules,
  pK: optional(number({ above: 0, max: 1 })),
  pN: number({ above: 0, max: 0.9 }).or(0.25),
  repeats: integer({ min: 1, max: 100 }).or(3),
  expectedDoublets: optional(integer({ min: 0 })),
  groupBy: optional(text()),
  normalization: oneOf(...(Object.keys(NORMALIZATIONS) as Normalization[])).or("log"),
  variableGenes: optional(integer({ min: 1, max: MAX_POOL_GENES })),
  dims: integer({ min: 1, max: 200 }).or(10),
} satisfies Rules<DoubletFinderOptions>;

type Settings = Resolved<typeof doubletFinderRules> & EmbeddingSettings;

interface CaptureCalls extends Calls {
  pK: number;
  sweep: SweepRow[];
}

/** The least-squares line through 10x's multiplet rates for 500 to 10,000 recovered cells. */
function loadingRate(nCells: number): number {
  return 0.00052736 + 7.5892e-6 * nCells;
}

function numberToCall(capture: Capture, clusters: Factor | undefined, { expectedDoublets }: Settings): number {
  const { cells, rate } = capture;
  if (expectedDoublets !== undefined && expectedDoublets > cells.length) {
    throw new CytosolError(
      "BAD_OPTION",
      `doubletFinder cannot call ${formatCount(expectedDoublets)} doublets among the ${plural(cells.length, "cell")} of ${subjectOf(capture)}. Expect fewer.`,
    );
  }
  return Math.round(Math.round(rate * cells.length) * (clusters ? heterotypicShare(clusters.pick(cells)) : 1));
}

/** The mean pANN over several draws of artificial cells. */
async function scoreCells(real: RealCells, pK: number, settings: Settings): Promise<Float64Array> {
  const { control, pN, repeats } = settings;
  const { nCells } = real.counts;
  const draws = await inTurn(
    control,
    [...range(0, repeats)],
    () => 1,
    async (repeat) => {
      const merged = await control.part(0, 0.6, () => embedMerged(real, pN, settings, `doubletFinder ${repeat}`));
      return control.part(0.6, 1, () =>
        compute(control, async (scope) => scope.take(await pann(scope, merged, nCells, [pK]))),
      );
    },
  );
  return draws[0].map((_, cell) => draws.reduce((sum, shares) => sum + shares[cell], 0) / repeats);
}

async function callCapture(
  all: RealCells,
  capture: Capture,
  clusters: Factor | undefined,
  settings: Settings,
): Promise<CaptureCalls> {
  const { control } = settings;
  const { parts } = capture;
  if (parts.length === 0) return { ...noCalls(capture), pK: Number.NaN, sweep: [] };
  const count = numberToCall(capture, clusters, settings);
  // A part is in a random order, so its first cells are a fair sample.
  const swept = parts[0].subarray(0, settings.pK === undefined ? MAX_SWEEP_CELLS : 0);
  const share = (6 * swept.length) / (6 * swept.length + settings.repeats * capture.cells.length);
  const sweep =
    share > 0 ? await control.part(0, share, async () => sweepPk(await copyCells(control, all, swept), settings)) : [];
  const pK = settings.pK ?? bestPk(sweep);
  const scorePart = async (cells: Int32Array) => [
    ...(await scoreCells(await copyCells(control, all, cells), pK, settings)),
  ];
  const scores = (
    await control.part(share, 1, () => inTurn(control, parts, (cells) => cells.length, scorePart))
  ).flat();

  const highest = range(0, scores.length)
    .sort((a, b) => scores[b] - scores[a] || a - b)
    .subarray(0, count);
  const called = new Uint8Array(scores.length);
  for (const at of highest) called[at] = 1;
  const cells = Int32Array.from(parts.flatMap((part) => [...part]));
  return { capture, cells, scores, called, threshold: scores[highest[count - 1]] ?? Number.NaN, pK, sweep };
}

/**
 * DoubletFinder (McGinnis et al. 2019). The score is pANN, the share of artificial doublets among a cell's neighbours,
 * and exactly the expected number of cells are called. It adds what `findDoublets` adds, which is usually the better.
 */
export async function doubletFinder(data: Dataset, options: DoubletFinderOptions = {}): Promise<Dataset> {
  const settings = resolveOptions("doubletFinder", options, doubletFinderRules);
  const { control, ...recorded } = settings;
  const { expectedDoublets } = settings;
  if (expectedDoublets !== undefined && settings.rate !== undefined)
    throw new CytosolError("BAD_OPTION", "doubletFinder takes either a rate or a number of doublets. Leave one out.");
  const counts = requireLayer("doubletFinder", data, settings.layer, "counts");
  const sample = sampleColumn(data, settings.sample);
  const clusters = givenClusters("doubletFinder", data, settings.groupBy);
  const found = await findCaptures(
    data,
    counts,
    { ...settings, sample },
    expectedDoublets === undefined ? loadingRate : () => 0,
  );
  const captures = found.map((own) =>
    expectedDoublets === undefined ? own : { ...own, rate: expectedDoublets / own.cells.length },
  );

  const real = { counts, genes: data.genes.select("id", "symbol") as Dataset["genes"] };
  const all = await inTurn(
    control,
    captures,
    ({ cells }) => cells.length,
    (capture) => callCapture(real, capture, clusters, settings),
  );

  const rows = all.flatMap(({ capture, sweep }) => sweep.map((row) => ({ sample: sampleName(capture), ...row })));
  const tables = {
    sweep: rows.length > 0 ? Table.fromRows(rows) : undefined,
    more: ({ pK }: CaptureCalls) => ({ pK }),
  };
  return withCalls(data, settings.key, all, tables).withStep("doubletFinder", { ...recorded, sample });
}
