// From a slide and a reference to the spots, genes and profiles that are fitted.

import { gather, indicesWhere, sumOf } from "../../data/arrays.ts";
import type { Gene } from "../../data/dataset-parts.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import type { Table } from "../../data/table.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import type { Scope } from "../../engine/scope.ts";
import { cellTotals } from "../../engine/totals.ts";
import { chooseMarkers, type SharedGene, shareGenes } from "./genes.ts";
import type { Settings } from "./options.ts";
import { sumGenes } from "./totals.ts";

/** The genes of the fit to the whole slide have at least this many counts. */
const MIN_BULK_COUNTS = 10;

export interface Prepared {
  /** Of all spots. */
  totals: Float64Array;
  /** The spots to fit. */
  spots: Int32Array;
  /** The platform genes, with their corrected values. */
  genes: (SharedGene & { isFitted: boolean })[];
  /** The weights of the types in the whole slide. */
  bulkWeights: Float64Array;
}

function fitBulk(scope: Scope, genes: SharedGene[], geneTotals: Float64Array, total: number): Promise<Float64Array> {
  const nTypes = genes[0].means.length;
  const seen = indicesWhere(genes.length, (gene) => geneTotals[gene] >= MIN_BULK_COUNTS);
  return scope.temporary(async () => {
    const weights = scope.f64(nTypes);
    await scope.submit("rctdFitBulk", {
      profiles: scope.putAs(
        Float64Array,
        [...seen].flatMap((gene) => genes[gene].means),
      ),
      geneTotals: scope.put(gather(geneTotals, seen)),
      nGenes: seen.length,
      nTypes,
      total,
      memory: scope.f64(scope.call("rctdStepLength", { nTypes })),
      weights,
    });
    return scope.take(weights);
  });
}

function requireSpots(spots: Int32Array, condition: string, option: string): Int32Array {
  if (spots.length > 0) return spots;
  throw new CytosolError(
    "BAD_DATA",
    `deconvolve: no spot has ${condition}. Use larger bins, or change the option ${option}.`,
  );
}

/** Scales each gene's profile so that the slide's overall mixture of types gives the gene's total on the slide. */
export async function prepare(
  scope: Scope,
  slide: { counts: Matrix; genes: Table<Gene>; totals?: Float64Array },
  settings: Settings,
): Promise<Prepared> {
  const { counts } = slide;
  const { minCounts, maxCounts, minMarkerCounts } = settings;
  const pass = <Result>(index: number, work: () => Promise<Result>) =>
    scope.control.part(index / 4, (index + 1) / 4, work);

  const totals = slide.totals ?? (await pass(0, () => cellTotals(scope, counts)));
  const deep = requireSpots(
    indicesWhere(counts.nCells, (spot) => totals[spot] >= minCounts && totals[spot] <= maxCounts),
    `from ${formatCount(minCounts)} to ${plural(maxCounts, "count")}`,
    "minCounts",
  );
  const shared = shareGenes(
    slide.genes,
    await pass(1, () => sumGenes(scope, counts.selectCells(deep))),
    settings.reference,
  );
  const logRatios = scope.put(Float64Array.of(settings.platformMinLogFC, settings.minLogFC));
  const [platformRatio, ratio] = scope.take(await mapF64(scope, "exp", logRatios));
  const fitted = new Set(chooseMarkers(shared, settings.minExpression, ratio, "minExpression and minLogFC"));
  const platformGenes = chooseMarkers(
    shared,
    Math.min(settings.platformMinExpression, settings.minExpression),
    Math.min(platformRatio, ratio),
    "platformMinExpression and platformMinLogFC",
  );

  const markers = counts.selectGenes(platformGenes.map(({ index }) => index));
  const markerTotals = await pass(2, () => cellTotals(scope, markers));
  const spots = requireSpots(
    deep.filter((spot) => markerTotals[spot] >= minMarkerCounts),
    `${plural(minMarkerCounts, "count")} of the genes that tell the types apart`,
    "minMarkerCounts",
  );
  const geneTotals = await pass(3, () => sumGenes(scope, markers.selectCells(spots)));
  const total = sumOf(gather(totals, spots));
  const bulkWeights = await fitBulk(scope, platformGenes, geneTotals, total);
  const bulkTotal = sumOf(bulkWeights);
  const genes = platformGenes.map((gene, at) => {
    const expected = sumOf(gene.means.map((mean, type) => mean * bulkWeights[type])) / bulkTotal;
    const effect = geneTotals[at] / total / expected;
    return { index: gene.index, means: gene.means.map((mean) => mean * effect), isFitted: fitted.has(gene) };
  });
  return { totals, spots, genes, bulkWeights };
}
