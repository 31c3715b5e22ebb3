// nnSVG (Weber et al. 2023): a likelihood ratio test of a nearest-neighbour Gaussian process against a linear model.
import { gather, range } from "../../../data/arrays.ts";
import type { Control } from "../../../data/control.ts";
import type { Dataset } from "../../../data/dataset.ts";
import { CytosolError } from "../../../data/errors.ts";
import { listSome, plural } from "../../../data/format.ts";
import type { Matrix } from "../../../data/matrix.ts";
import {
  flag,
  integer,
  listOf,
  number,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../../../data/options.ts";
import { Key, requireDataset, requireLayer } from "../../../data/require.ts";
import { sampleColumn } from "../../../data/samples.ts";
import type { Table } from "../../../data/table.ts";
import { compute } from "../../../engine/compute.ts";
import { copyOf, dense, transposed } from "../../../engine/numerics/dense.ts";
import { findCovariates, orthonormalDesign } from "../../../preprocess/covariates.ts";
import { type SiteOptions, siteRules } from "../../graph/sites.ts";
import { defineSpatialTest, type GeneBatch, type SpatialGeneOptions, spatialGeneRules, testGenes } from "../frame.ts";
import { pointsAt } from "../points.ts";
import { type Survey, spotTotals, surveySpots } from "../survey.ts";
import { fitGenes } from "./fit.ts";
import { filterGenes, logNormalized } from "./input.ts";
import { maxMinOrder, type Ordering, sumOrder } from "./ordering.ts";
import { buildProcess, type Process } from "./process.ts";
import { descendingRanks, type NnSvgRow, toResults } from "./results.ts";

export interface NnSvgOptions extends SpatialGeneOptions, SiteOptions {
  /** Counts are normalised to log2 values, and anything else is used as it is. Default "counts", or else "normalized". */
  layer?: string;
  /** Cell columns or genes whose effect is not to count as spatial. An intercept for each sample is always there. */
  covariates?: readonly string[];
  /** How many earlier spots each is conditioned on. Default 10. */
  k?: number;
  /** "ammd" (default) is approximate max-min, and random. "sumCoords" is by x + y, and needs no seed. */
  order?: Ordering;
  /** Whether to filter the genes. Those named in `genes` are tested in any case. Default true. */
  filter?: boolean;
  /** A gene passes with this count (default 3) in `minPct` of the spots. */
  minCount?: number;
  /** Default 0.5: one spot in 200. */
  minPct?: number;
  /** Whether the filter drops symbols that start with "MT-", in any case. Default true. */
  filterMito?: boolean;
  /** Default 0. */
  seed?: number;
}

const rules = {
  ...spatialGeneRules,
  ...siteRules,
  layer: optional(text()),
  covariates: listOf(text()).or([]),
  k: integer({ min: 1, max: 50 }).or(10),
  order: oneOf<Ordering>("ammd", "sumCoords").or("ammd"),
  filter: flag().or(true),
  minCount: number({ min: 0 }).or(3),
  minPct: number({ min: 0, max: 100 }).or(0.5),
  filterMito: flag().or(true),
  seed: integer().or(0),
} satisfies Rules<NnSvgOptions>;

type Settings = Resolved<typeof rules> & { control: Control };

interface Study {
  process: Process;
  design: Float64Array;
  toLog2: boolean;
}

/** Genes × spots in a task. */
const TASK_VALUES = 2 ** 20;

function testBatch({ matrix, shared: { process, design, toLog2 }, control }: GeneBatch<Study>) {
  return compute(control, async (scope) => {
    const fits = await control.part(0, 0.99, () => fitGenes(scope, matrix, process, design));
    return toResults(scope, fits, process.cells.length, toLog2);
  });
}

const test = /* @__PURE__ */ defineSpatialTest("nnSvg/1", testBatch);

async function passingGenes(data: Dataset, counts: Matrix | undefined, settings: Settings): Promise<Int32Array> {
  const { control, filter, genes, minCount, minPct } = settings;
  const passing = filter ? await filterGenes(control, data, counts, settings) : undefined;
  if (passing?.length === 0 && genes === undefined) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step}: no gene passes the filter, which asks for a count of ${minCount} in ${minPct}% of the spots. Lower minCount, or set filter to false.`,
    );
  }
  return passing?.length ? passing : range(0, data.nGenes);
}

async function makeProcess(survey: Survey, { control, order, seed, k }: Settings): Promise<Process> {
  const process = await compute(control, async (scope) => {
    const orders = await control.part(0, 0.2, () =>
      control.each(survey.samples, async (cells) => {
        const points = pointsAt(survey.positions, cells);
        return gather(cells, order === "ammd" ? await maxMinOrder(scope, points, seed) : sumOrder(points));
      }),
    );
    return control.part(0.2, 1, () => buildProcess(scope, survey, orders, k));
  });
  if (process.nRepeats > 0) {
    control.warn(
      `Kept ${plural(process.nRepeats, "spot")} in the same place as another, as if half the usual distance away. If sections share a frame, name their column as sample.`,
    );
  }
  return process;
}

/** Orthonormal rows that span the intercepts and covariates, over `cells`. */
async function makeDesign(data: Dataset, matrix: Matrix, cells: Int32Array, settings: Settings) {
  const { control, covariates } = settings;
  const sample = sampleColumn(data, settings.sample);
  const used = data.selectCells(cells);
  const bySample = sample ? used.withCellColumns({ [sample]: used.cells.factor(sample) }) : used;
  const terms = findCovariates(control.step, bySample, [...new Set(sample ? [sample, ...covariates] : covariates)]);
  const { values, redundant, nTerms } = await compute(control, async (scope) => {
    const found = await orthonormalDesign(scope, matrix.selectCells(cells), terms);
    const byTerm = await copyOf(scope, transposed(dense(found.design, cells.length, found.nTerms)));
    return { ...found, values: scope.take(byTerm.values) };
  });
  if (cells.length - nTerms < 3) {
    throw new CytosolError(
      "BAD_OPTION",
      `${control.step}: ${plural(nTerms, "term")} are too many for ${plural(cells.length, "spot")}. Use fewer covariates.`,
    );
  }
  if (redundant.length > 0)
    control.warn(`Left out ${listSome(redundant, 5)}, which the intercept and the other covariates already explain.`);
  return { terms, design: values };
}

async function prepare(data: Dataset, settings: Settings) {
  const { control, layer = data.counts ? "counts" : Key.normalized } = settings;
  const given = requireLayer(control.step, data, layer);
  const toLog2 = given.kind === "counts";
  const passing = await control.part(0, 0.2, () => passingGenes(data, toLog2 ? given : data.counts, settings));
  const totals = toLog2
    ? await control.part(0.2, 0.4, () => spotTotals(control, given.selectGenes(passing)))
    : undefined;
  const survey = await control.part(0.4, 0.5, () => surveySpots(control, data, settings, totals));
  const process = await control.part(0.5, 0.9, () => makeProcess(survey, settings));
  const matrix = totals ? logNormalized(given, totals, process.cells) : given;
  const { terms, design } = await control.part(0.9, 1, () => makeDesign(data, matrix, process.cells, settings));
  const identity = { matrix, process, terms, toLog2 };
  return { matrix, passing: new Set(passing), shared: { process, design, toLog2 }, identity };
}

/**
 * Tests each gene for a spatial pattern at whatever length scale fits it best. Genes that the filter leaves out keep
 * their rows, with the status "filtered".
 */
export async function nnSvg(data: Dataset, options: NnSvgOptions = {}): Promise<Table<NnSvgRow>> {
  const settings = resolveOptions("nnSvg", options, rules);
  const { control, genes } = settings;
  requireDataset(control.step, data);
  const { matrix, passing, shared, identity } = await control.part(0, 0.03, () => prepare(data, settings));
  const skip = (gene: number) => (genes !== undefined || passing.has(gene) ? undefined : "filtered");
  const genesPerTask = Math.ceil(TASK_VALUES / shared.process.cells.length);
  const table = await control.part(0.03, 1, () =>
    testGenes<NnSvgRow, Study>(test, data, { ...settings, matrix, shared, identity, skip, genesPerTask }),
  );
  return table.with<NnSvgRow>({ rank: descendingRanks(table.numbers("statistic")) });
}
