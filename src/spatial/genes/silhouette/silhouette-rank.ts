// silhouetteRank (Zhu et al. 2018; Dries et al. 2021).
import { gather, indicesWhere } from "../../../data/arrays.ts";
import type { Control } from "../../../data/control.ts";
import type { Dataset } from "../../../data/dataset.ts";
import { CytosolError } from "../../../data/errors.ts";
import { formatCount, plural } from "../../../data/format.ts";
import { flag, integer, oneOf, optional, Rule, type Rules, resolveOptions, text } from "../../../data/options.ts";
import { Key, requireLayer } from "../../../data/require.ts";
import { Table } from "../../../data/table.ts";
import { compute } from "../../../engine/compute.ts";
import { qValues } from "../../../engine/numerics/q-values.ts";
import { aside } from "../../../engine/numerics/steps.ts";
import { findSites, type SiteOptions, siteRules } from "../../graph/sites.ts";
import {
  chooseGenes,
  type SpatialGeneOptions,
  type SpatialGeneRow,
  screenGenes,
  spatialGeneRules,
  spatialGeneTable,
} from "../frame.ts";
import { type Tested, testScores } from "./p-values.ts";
import { type Study, scoreAll } from "./scores.ts";
import { classSizes, highSetSizes } from "./sizes.ts";

export interface SilhouetteRankOptions extends SpatialGeneOptions, SiteOptions {
  /** How slowly similarity decays with each further neighbour. Default 0.95 and 0.99. */
  widths?: readonly number[];
  /** The shares of the spots that count as high. Default 0.005, 0.01, 0.05, 0.1 and 0.3. */
  cutoffs?: readonly number[];
  /** "dissim" (default) scores the high spots' silhouette, and "sim" their mean similarity. */
  matrix?: "dissim" | "sim";
  /** Random sets behind each p-value. Default 5,000. */
  permutations?: number;
  /** As in the original, compare a set with the null of its class of sizes. It never changes `pval`. Default: its own size. */
  sizeClasses?: number;
  /** Whether to add each single test's columns, such as `score_0.95_0.3`. Default false. */
  details?: boolean;
  /** Default 0. */
  seed?: number;
  /** Default "normalized". Only the order of a gene's values matters, and which are 0. */
  layer?: string;
}

/** `statistic` is Fisher's chi-square, and `pval` comes from its permutation null. */
export interface SilhouetteRankRow extends SpatialGeneRow {
  /** The original's chi-square tail. It takes the tests as independent, which they are not, and is too small. */
  fisherPval: number;
  /** Storey's q-value of `fisherPval`. */
  fisherQval: number;
}

const STEP = "silhouetteRank";
/** Six bytes for each pair of spots: 2.4 GB. */
const MAX_SPOTS = 20_000;
const MIN_SPOTS = 3;

const fractions = () =>
  new Rule<readonly number[]>(
    "an array of different numbers, each above 0 and below 1",
    (values) =>
      Array.isArray(values) &&
      values.length > 0 &&
      new Set(values).size === values.length &&
      values.every((value) => typeof value === "number" && value > 0 && value < 1),
  );

export const silhouetteRules = {
  ...spatialGeneRules,
  ...siteRules,
  widths: fractions().or([0.95, 0.99]),
  cutoffs: fractions().or([0.005, 0.01, 0.05, 0.1, 0.3]),
  matrix: oneOf("dissim", "sim").or("dissim"),
  permutations: integer({ min: 200, max: 100_000 }).or(5000),
  sizeClasses: optional(integer({ min: 1 })),
  details: flag().or(false),
  seed: integer().or(0),
  layer: text().or(Key.normalized),
} satisfies Rules<SilhouetteRankOptions>;

/** The name of a column that `details` adds. */
export const detailColumn = (what: "score" | "pval" | "size" | "nullSize", width: number, cutoff: number) =>
  `${what}_${width}_${cutoff}`;

/** The cells that have a position. Positions are rounded to 32 bits as in the original, which decides ties of distance. */
function placeSpots(control: Control, data: Dataset, options: SiteOptions) {
  const sites = findSites(control, data, options);
  const codes = new Int32Array(data.nCells).fill(-1);
  for (const [code, { cells }] of sites.samples.entries()) for (const cell of cells) codes[cell] = code;
  const cells = indicesWhere(data.nCells, (cell) => codes[cell] >= 0);
  if (cells.length < MIN_SPOTS || cells.length > MAX_SPOTS) {
    const fix =
      cells.length > MAX_SPOTS ? "Test one section at a time, use larger bins, or use moransI." : "Keep more.";
    throw new CytosolError(
      "BAD_DATA",
      `${STEP} compares every pair of spots, and takes ${MIN_SPOTS} to ${formatCount(MAX_SPOTS)}, but got ${plural(cells.length, "spot")}. ${fix}`,
    );
  }
  const { values, dims } = sites.positions.pick(cells);
  const positions = Float64Array.from(values, Math.fround);
  if (positions.every((value, at) => value === positions[at % dims]) || !positions.every(Number.isFinite))
    throw new CytosolError(
      "BAD_DATA",
      `${STEP}: the positions do not tell the spots apart. Check their columns and unit.`,
    );
  return { cells, positions, samples: gather(codes, cells) };
}

function detailColumns(tested: Tested, sizes: Int32Array[], widths: readonly number[], cutoffs: readonly number[]) {
  const column = (values: ArrayLike<number>, first: number, step: number) =>
    tested.pval.map((_, gene) => values[gene * step + first]);
  const nTests = widths.length * cutoffs.length;
  const entries = widths.flatMap((width, row) =>
    cutoffs.flatMap((cutoff, at) => [
      [detailColumn("score", width, cutoff), column(tested.scores, row * cutoffs.length + at, nTests)],
      [detailColumn("pval", width, cutoff), column(tested.singleP, row * cutoffs.length + at, nTests)],
      [detailColumn("size", width, cutoff), column(sizes[0], at, cutoffs.length)],
      [detailColumn("nullSize", width, cutoff), column(sizes[1], at, cutoffs.length)],
    ]),
  );
  return Object.fromEntries(entries) as Record<string, Float64Array>;
}

/**
 * Tests whether the spots where a gene is highest lie together, at several widths and cut-offs, and combines the tests.
 * A gene that has no set of at least two high spots gets the status "too few spots".
 */
export async function silhouetteRank(
  data: Dataset,
  options: SilhouetteRankOptions = {},
): Promise<Table<SilhouetteRankRow>> {
  const settings = resolveOptions(STEP, options, silhouetteRules);
  const { control, widths, cutoffs, permutations, sizeClasses, seed, backend, checkpoint, retries, timeout } = settings;
  const layer = requireLayer(STEP, data, settings.layer);
  const { cells, ...spots } = placeSpots(control, data, settings);
  const chosen = chooseGenes(STEP, data, settings.genes);
  const asked = (cells.length < data.nCells ? layer.selectCells(cells) : layer).selectGenes(chosen);
  const status = await control.part(0, 0.01, () => screenGenes(control, asked));
  const matrix = asked.selectGenes(indicesWhere(chosen.length, (gene) => status[gene] === "ok"));

  const nCutoffs = cutoffs.length;
  const { sizes, classes } = await compute(control, async (scope) => {
    const sizes = await control.part(0.01, 0.03, () => highSetSizes(scope, matrix, cutoffs));
    if (!sizeClasses) return { sizes };
    return { sizes, classes: await aside(scope, () => classSizes(scope, sizes, nCutoffs, sizeClasses)) };
  });
  const nullSizes = Int32Array.from(new Set([...sizes, ...(classes ?? [])].filter(Boolean))).sort();
  const shared: Study = { ...spots, widths, nCutoffs, silhouette: settings.matrix === "dissim", nullSizes, seed };
  const scores = await control.part(0.03, 0.95, () =>
    scoreAll(matrix, sizes, permutations, { control, shared, backend, checkpoint, retries, timeout }),
  );

  const results = await compute(control, async (scope) => {
    const tested = await control.part(0.95, 1, () =>
      testScores(scope, scores, shared, { sizes, classes, permutations }),
    );
    return new Table({
      statistic: tested.chiSquare,
      pval: tested.pval,
      status: Array.from(tested.pval, (pval) => (Number.isNaN(pval) ? "too few spots" : "ok")),
      fisherPval: tested.fisherP,
      fisherQval: await qValues(scope, tested.fisherP),
      ...(settings.details && detailColumns(tested, [sizes, classes ?? sizes], widths, cutoffs)),
    });
  });
  return spatialGeneTable(control, data.genes.pick(chosen), status, results);
}
