// BOOST-GP (Li, Zhang, Xie and Xiao 2021). assembly/spatial/gp/study.ts states the model, and chain.ts the sampler.
import { gather, isNumberArray, meanOf } from "../../../data/arrays.ts";
import type { Control } from "../../../data/control.ts";
import type { Dataset } from "../../../data/dataset.ts";
import { CytosolError } from "../../../data/errors.ts";
import { describe, plural } from "../../../data/format.ts";
import type { Matrix } from "../../../data/matrix.ts";
import {
  either,
  flag,
  integer,
  number,
  oneOf,
  optional,
  Rule,
  type Rules,
  resolveOptions,
  text,
} from "../../../data/options.ts";
import { requireLayer } from "../../../data/require.ts";
import type { Table } from "../../../data/table.ts";
import { compute } from "../../../engine/compute.ts";
import { mapF64 } from "../../../engine/numerics/elementwise.ts";
import type { Scope } from "../../../engine/scope.ts";
import { type SiteOptions, siteRules } from "../../graph/sites.ts";
import { SIZE_FACTOR_METHODS, type SizeFactorMethod, sizeFactorsOf } from "../boost/size-factors.ts";
import { countBurnIn } from "../burn-in.ts";
import {
  chooseGenes,
  defineSpatialTest,
  type SpatialGeneOptions,
  type SpatialGeneRow,
  spatialGeneRules,
  testGenes,
} from "../frame.ts";
import { spotTotals, surveySpots } from "../survey.ts";
import { factorModels } from "./models.ts";
import { type Study, sampleGenes } from "./sample.ts";
import { placeSites } from "./sites.ts";

export interface BoostGpOptions extends SpatialGeneOptions, SiteOptions {
  /** Default "counts". */
  layer?: string;
  /** A method of `boostSizeFactors` (default "TSS"), or a number for each spot. Their scale does not matter. */
  sizeFactors?: SizeFactorMethod | ArrayLike<number>;
  /** Of each hypothesis's chain, with the burn-in. Default 500. */
  iterations?: number;
  /** The first iterations, which are left out. Below 1, their share. Default 0.2. */
  burnIn?: number;
  /** The prior probability of a spatial pattern. Default 0.05. */
  priorSpatial?: number;
  /**
   * Whether a gene without a pattern may be purely negative binomial (default true). Under the original's prior it may
   * not, and many such genes are called spatial.
   */
  calibrate?: boolean;
  /** The prior variance of the mean log expression, as a multiple of the process's. Default 1. */
  h?: number;
  /** The scale of the inverse gamma prior of the process's variance. Default: twice the variance of a gene's log counts. */
  b?: number;
  /** The most places at which the process has a value. Default: all positions up to 1,000, and otherwise 500. */
  sites?: number;
  /** Default 0. */
  seed?: number;
}

/** A posterior mean, its standard deviation, and the ends of its central 95% interval. */
type Described<Name extends string> = Record<Name | `${Name}${"Sd" | "Low" | "High"}`, number>;

/**
 * `statistic` is ln `bayesFactor`, and `pval` is 1 - `ppi`, which is no p-value. `lengthScale` is in the unit of the
 * coordinates, given that there is a pattern. `dispersion` is the negative binomial's size. `expression` is the fitted
 * count at a size factor of 1, and is described across the spots.
 */
export interface BoostGpRow extends SpatialGeneRow, Described<"lengthScale" | "dispersion" | "expression"> {
  /** The posterior probability of a spatial pattern. Call a gene above 0.5. */
  ppi: number;
  /** The evidence for a pattern against none. */
  bayesFactor: number;
  /** The original's P(χ²₁ > 2 × bayesFactor), which is no p-value either. */
  originalPval: number;
}

const numbers = new Rule<ArrayLike<number>>(
  "a number for each spot",
  (value) => Array.isArray(value) || isNumberArray(value),
);

const rules = {
  ...spatialGeneRules,
  ...siteRules,
  layer: text().or("counts"),
  sizeFactors: either(oneOf(...SIZE_FACTOR_METHODS), numbers).or("TSS"),
  iterations: integer({ min: 20, max: 100_000 }).or(500),
  burnIn: number({ min: 0 }).or(0.2),
  priorSpatial: number({ above: 0, max: 0.999 }).or(0.05),
  calibrate: flag().or(true),
  h: number({ above: 0 }).or(1),
  b: optional(number({ above: 0 })),
  sites: optional(integer({ min: 4, max: 2000 })),
  seed: integer().or(0),
} satisfies Rules<BoostGpOptions>;

/** Genes × spots in a task. */
const TASK_VALUES = 2 ** 15;

const test = /* @__PURE__ */ defineSpatialTest("boostGp/1", sampleGenes);

/** The factors, and each spot's total if they come from the counts. */
async function findSizeFactors(control: Control, counts: Matrix, given: NonNullable<BoostGpOptions["sizeFactors"]>) {
  if (typeof given === "string") {
    const totals = await control.part(0, 0.1, () => spotTotals(control, counts));
    return { totals, factors: await control.part(0.1, 1, () => sizeFactorsOf(control, counts, totals, given)) };
  }
  const bad = Array.from(given).findIndex((factor) => !(Number.isFinite(factor) && factor > 0));
  if (given.length === counts.nCells && bad < 0) return { factors: Float64Array.from(given) };
  const fault = bad < 0 ? `has ${plural(given.length, "value")}` : `has ${describe(given[bad])} at index ${bad}`;
  throw new CytosolError(
    "BAD_OPTION",
    `${control.step}: sizeFactors needs a positive number for each of ${plural(counts.nCells, "spot")}, but ${fault}. Remove empty spots with filterCells.`,
  );
}

async function overGeometricMean(scope: Scope, factors: Float64Array): Promise<Float64Array> {
  const logs = scope.take(await mapF64(scope, "log", scope.put(factors.map((factor) => factor / factors[0]))));
  const mean = meanOf(logs);
  return scope.take(await mapF64(scope, "exp", scope.put(logs.map((value) => value - mean))));
}

/** The posterior probability that each gene's raw counts follow a smooth spatial pattern, whatever its length scale. */
export async function boostGp(data: Dataset, options: BoostGpOptions = {}): Promise<Table<BoostGpRow>> {
  const settings = resolveOptions("boostGp", options, rules);
  const { control, iterations, priorSpatial, h, b, seed } = settings;
  const burnIn = countBurnIn(control.step, settings);
  const matrix = requireLayer(control.step, data, settings.layer, "counts");
  const nGenes = chooseGenes(control.step, data, settings.genes).length;
  const { totals, factors } = await control.part(0, 0.005, () =>
    findSizeFactors(control, matrix, settings.sizeFactors),
  );
  const survey = await control.part(0.005, 0.01, () => surveySpots(control, data, settings, totals));
  const sites = placeSites(survey, settings.sites);
  const { cells, ofSpot, sampleStarts } = sites;
  // The factorisations take about as long as twenty genes.
  const prepared = 0.01 + (0.98 * 20) / (20 + nGenes);
  const { sizes, models } = await compute(control, async (scope) => ({
    sizes: await control.part(0.01, 0.01, () => overGeometricMean(scope, gather(factors, cells))),
    models: await control.part(0.01, prepared, () => factorModels(scope, sites, settings.calibrate ? 0.5 : 0)),
  }));
  const chain = { iterations, burnIn, priorSpatial, h, b, seed };
  const shared = { cells, ofSpot, sampleStarts, sizes, models, ...chain };
  const identity = { matrix, sites, sizeFactors: settings.sizeFactors, calibrate: settings.calibrate, ...chain };
  const genesPerTask = Math.ceil(TASK_VALUES / cells.length);
  return control.part(prepared, 1, () =>
    testGenes<BoostGpRow, Study>(test, data, { ...settings, matrix, shared, identity, genesPerTask }),
  );
}
