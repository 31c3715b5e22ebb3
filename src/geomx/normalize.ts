import { indicesWhere, meanOf } from "../data/arrays.ts";
import type { Control, ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, formatCount, listSome, plural } from "../data/format.ts";
import { flag, oneOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { median } from "../data/order-statistics.ts";
import { Key } from "../data/require.ts";
import type { Row } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { copyOf, type Dense, dense, transposed } from "../engine/numerics/dense.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import { multiply } from "../engine/numerics/product.ts";
import { aside, rangeOf } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import { withTotals } from "../markers/pseudobulk/counts.ts";
import { normFactorsInScope } from "../markers/pseudobulk/norm-factors.ts";
import { nameRegions } from "./labels.ts";
import { momentsOf, putValues, requireRegions, takeValues } from "./values.ts";

export const REGION_NORMALIZATIONS = ["TMM", "CPM", "RPKM", "TPM", "upperQuartile", "sizeFactors"] as const;
export type RegionNormalization = (typeof REGION_NORMALIZATIONS)[number];

export interface NormalizeRegionsOptions extends ControlOptions {
  /** Default "TMM". "RPKM" and "TPM" need the genes' lengths. */
  method?: RegionNormalization;
  /** Whether to take log2. Default true. */
  log?: boolean;
  /** The column of the genes that holds their lengths in bases. Default: the one with "length" in its name. */
  lengthColumn?: string;
  /** The layer to add. Default "normalized". */
  key?: string;
}

const STEP = "normalizeRegions";

export const normalizeRegionsRules = {
  method: oneOf(...REGION_NORMALIZATIONS).or("TMM"),
  log: flag().or(true),
  lengthColumn: optional(text()),
  key: text().or(Key.normalized),
} satisfies Rules<NormalizeRegionsOptions>;

/** What is added to the counts of a library of average size, as in edgeR. */
const PRIOR_COUNT = 2;
/** The log of RPKM has no prior, so it takes a count of 0 as this. */
const ZERO_AS = 0.5;

/** As `scaleRegions` in assembly/geomx/values.ts. */
interface Scaling {
  regionScales: Float64Array;
  priors?: Float64Array;
  geneScales?: Float64Array;
  added?: number;
  zero?: number;
}

async function rescale(scope: Scope, { values, rows, columns: nGenes }: Dense, scaling: Scaling, log: boolean) {
  const { priors = new Float64Array(rows), geneScales = new Float64Array(nGenes).fill(1) } = scaling;
  await scope.parallel("scaleRegions", rangeOf(rows, 10 * nGenes), {
    values,
    nGenes,
    priors: scope.put(priors),
    regionScales: scope.put(scaling.regionScales),
    geneScales: scope.put(geneScales),
    added: log ? (scaling.added ?? 0) : 0,
    zero: log ? (scaling.zero ?? 0) : 0,
    log,
  });
}

function perMillion(sizes: Float64Array, log: boolean): Scaling {
  // A count of 0 has the same value in a library of any size, so an empty region can take any size.
  const own = sizes.map((size) => size || 1);
  const mean = meanOf(sizes) || 1;
  const priors = own.map((size) => (log ? (PRIOR_COUNT * size) / mean : 0));
  return { priors, regionScales: own.map((size, region) => 1e6 / (size + 2 * priors[region])) };
}

export async function regionTotals(scope: Scope, { values, rows, columns }: Dense): Promise<Float64Array> {
  const out = scope.f64(rows);
  await aside(scope, () =>
    scope.parallel("sumEachGene", rangeOf(rows, columns), { counts: values, nSamples: columns, out }),
  );
  return scope.take(out);
}

/** Turns counts into log2 counts per million, where `sizes` are their totals. */
export function toLogCpm(scope: Scope, counts: Dense, sizes: Float64Array): Promise<void> {
  return rescale(scope, counts, perMillion(sizes, true), true);
}

/** DESeq's median of ratios, over the genes that have no zero. */
function medianRatios(scope: Scope, counts: Dense): Promise<Float64Array> {
  return scope.temporary(async () => {
    const logs = dense(await aside(scope, () => mapF64(scope, "log", counts.values)), counts.rows, counts.columns);
    const { means } = await momentsOf(scope, logs);
    if (!means.some(Number.isFinite)) {
      throw new CytosolError(
        "BAD_DATA",
        `${STEP}: size factors need a gene with counts in every region, and there is none. Remove the shallowest regions, or use "TMM".`,
      );
    }
    const { values, rows, columns: nGenes } = logs;
    const out = scope.f64(rows);
    const args = { values, nGenes, centers: scope.put(means), scratch: scope.perThread(Float64Array, nGenes), out };
    await scope.parallel("regionMedians", rangeOf(rows, 10 * nGenes), args);
    return scope.take(await aside(scope, () => mapF64(scope, "exp", out)));
  });
}

async function withUnitGeometricMean(scope: Scope, values: Float64Array): Promise<Float64Array> {
  const logs = scope.take(await mapF64(scope, "log", scope.put(values)));
  const mean = meanOf(logs);
  return scope.take(await mapF64(scope, "exp", scope.put(logs.map((log) => log - mean))));
}

function findLengthColumn({ genes }: Dataset, method: string): string {
  const named = genes.names.filter((name) => /length/i.test(name));
  if (named.length === 1) return named[0];
  throw new CytosolError(
    named.length === 0 ? "NOT_FOUND" : "AMBIGUOUS",
    named.length === 0
      ? `${STEP}: ${method} needs each gene's length, but no column of the genes has "length" in its name: ${listSome(genes.names)}. Add one to the table of features, or use "TMM" or "CPM": GeoMx counts probes, whatever a gene's length.`
      : `${STEP}: the columns ${listSome(named)} of the genes could all be their lengths. Choose one with the option lengthColumn.`,
  );
}

/** A gene without a length gets the median, which leaves its differences between regions as they are. */
function geneLengths(control: Control, data: Dataset, column: string) {
  const given = data.genes.numbers(column);
  const isKnown = (length: number) => length > 0 && length < Infinity;
  const typical = median(given.filter(isKnown));
  if (Number.isNaN(typical))
    throw new CytosolError("BAD_DATA", `${STEP}: the column ${describe(column)} has no positive length. Fill it in.`);
  const unknown = data.genes.pick(indicesWhere(given.length, (gene) => !isKnown(given[gene]))).strings("symbol");
  if (unknown.length > 0) {
    control.warn(
      `The column ${describe(column)} has no length for ${plural(unknown.length, "gene")} (${listSome(unknown, 3)}), so the median of ${formatCount(Math.round(typical))} stands in. Their values compare between regions, but not with other genes'.`,
    );
  }
  return given.map((length) => (isKnown(length) ? length : typical));
}

interface Fit {
  scaling: Scaling;
  normFactor?: Float64Array;
  sizeFactor?: Float64Array;
}

async function fit(
  scope: Scope,
  counts: Dense,
  sizes: Float64Array,
  { method, log, lengths }: { method: RegionNormalization; log: boolean; lengths?: Float64Array },
): Promise<Fit> {
  if (lengths) {
    const geneScales = lengths.map((length) => 1000 / length);
    if (method === "RPKM") return { scaling: { ...perMillion(sizes, false), geneScales, zero: ZERO_AS } };
    const rates = await multiply(scope, counts, dense(scope.put(geneScales), lengths.length, 1));
    return { scaling: { ...perMillion(scope.take(rates.values), false), geneScales, added: 1 } };
  }
  if (method === "sizeFactors") {
    const sizeFactor = await medianRatios(scope, counts);
    const relative = sizeFactor.map((factor, region) => factor / sizes[region]);
    const normFactor = await aside(scope, () => withUnitGeometricMean(scope, relative));
    return { scaling: { regionScales: sizeFactor.map((factor) => 1 / factor), added: 1 }, sizeFactor, normFactor };
  }
  if (method !== "TMM" && method !== "upperQuartile") return { scaling: perMillion(sizes, log) };
  const normFactor = await scope.temporary(async () =>
    normFactorsInScope(scope, await withTotals(scope, await copyOf(scope, transposed(counts))), method),
  );
  const effective = sizes.map((size, region) => size * normFactor[region]);
  return { scaling: perMillion(effective, log), normFactor };
}

/**
 * Adds a dense layer of normalised values in 64-bit floats, as standR's geomxNorm, always from the present counts.
 * The regions get `normFactor`, by which `voom` should multiply their totals, and with "sizeFactors" also `sizeFactor`.
 */
export async function normalizeRegions(data: Dataset, options: NormalizeRegionsOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, normalizeRegionsRules);
  const { method, log, key } = settings;
  const matrix = requireRegions(STEP, data, "counts", "counts");
  const usesLengths = method === "RPKM" || method === "TPM";
  const lengthColumn = usesLengths ? (settings.lengthColumn ?? findLengthColumn(data, method)) : undefined;
  const lengths = lengthColumn === undefined ? undefined : geneLengths(control, data, lengthColumn);

  const { layer, normFactor, sizeFactor } = await compute(control, async (scope) => {
    const counts = await putValues(scope, matrix);
    const sizes = await regionTotals(scope, counts);
    const empty = indicesWhere(data.nCells, (region) => sizes[region] === 0);
    if (empty.length > 0 && method !== "CPM") {
      throw new CytosolError(
        "BAD_DATA",
        `${STEP}: there are no counts in ${nameRegions(data, empty)}. Remove empty regions with filterCells.`,
      );
    }
    const { scaling, ...factors } = await control.part(0, 0.8, () =>
      fit(scope, counts, sizes, { method, log, lengths }),
    );
    await control.part(0.8, 1, () => rescale(scope, counts, scaling, log));
    return { layer: takeValues(scope, counts, log ? "log" : "other"), ...factors };
  });
  const columns = {
    normFactor: normFactor ?? new Float64Array(data.nCells).fill(1),
    ...(sizeFactor && { sizeFactor }),
  };
  return data
    .with({ layers: { ...data.layers, [key]: layer }, cells: data.cells.without("sizeFactor").with<Row>(columns) })
    .withStep(STEP, { ...settings, lengthColumn });
}
