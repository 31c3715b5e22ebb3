// SlimR's Parameter_Calculate: fixed formulas of how sparse, skewed and well separated some genes are.
import { meanOf, range, sumOf } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import type { Factor } from "../data/factor.ts";
import type { Matrix } from "../data/matrix.ts";
import { integer, listOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { median, quantileOfSorted } from "../data/order-statistics.ts";
import { Key, requireLayer } from "../data/require.ts";
import { compute } from "../engine/compute.ts";
import { countGeneEntries, forEachGeneBlock } from "../engine/gene-blocks.ts";
import type { Scope } from "../engine/scope.ts";
import { requireLabels, selectGroups } from "../markers/groups.ts";
import { layerRule } from "./annotation.ts";
import { eachGroup, type MarkerMoments, markerMoments, variance } from "./group-sums.ts";
import { matchMarkers } from "./match.ts";

export interface SlimrParametersOptions extends ControlOptions {
  /** Default: the 500 most variable genes, or without `findVariableGenes` the first 500. */
  genes?: readonly string[];
  /** The number of types in the list. Default 50. */
  nTypes?: number;
  /** Default "cluster". */
  groupBy?: string;
  /** Default "normalized". It must hold logs. */
  layer?: string;
}

export type SlimrParameters = { minExpression: number; specificityWeight: number; threshold: number };

const rules = {
  genes: optional(listOf(text())),
  nTypes: integer({ min: 1 }).or(50),
  groupBy: text().or(Key.cluster),
  layer: layerRule,
} satisfies Rules<SlimrParametersOptions>;

const STEP = "slimrParameters";
const USUAL_GENES = 500;

function usualGenes({ genes }: Dataset): number[] {
  const all = [...range(0, genes.length)];
  if (!genes.has("variableRank")) return all.slice(0, USUAL_GENES);
  const ranks = genes.numbers("variableRank");
  return all
    .filter((gene) => ranks[gene] > 0)
    .sort((a, b) => ranks[a] - ranks[b])
    .slice(0, USUAL_GENES);
}

/** The non-zero values in ascending order, and each gene's third central moment. */
async function gatherValues(scope: Scope, matrix: Matrix) {
  const counts = await scope.control.part(0, 0.2, () => countGeneEntries(scope, matrix));
  const starts = new Int32Array(counts.length + 1);
  for (const [gene, count] of counts.entries()) starts[gene + 1] = starts[gene] + count;
  const [out, thirdMoments] = [scope.f64(starts[counts.length]), scope.f64(counts.length)];
  await scope.control.part(0.2, 1, () =>
    forEachGeneBlock(scope, matrix, "gatherMarkerValues", { starts: scope.put(starts), out, thirdMoments }),
  );
  return { values: scope.take(out).sort(), thirdMoments: scope.take(thirdMoments) };
}

/** The variance between the groups over that within them, and the mean distance between their means. */
function separation(groups: MarkerMoments[]) {
  const between = meanOf(groups[0].mean.map((_, gene) => variance(groups.map(({ mean }) => mean[gene]))));
  const within = meanOf(groups.map(({ deviation }) => meanOf(deviation.map((own) => own * own))));
  const distance = (a: Float64Array, b: Float64Array) =>
    Math.sqrt(sumOf(a.map((own, gene) => (own - b[gene]) * (own - b[gene]))));
  return {
    signalToNoise: within > 0 ? between / within : between,
    distance: meanOf(groups.flatMap((a) => groups.map((b) => distance(a.mean, b.mean)))),
  };
}

async function estimate(scope: Scope, matrix: Matrix, labels: Factor, nTypes: number): Promise<SlimrParameters> {
  const { control } = scope;
  const { values, thirdMoments } = await control.part(0, 0.5, () => gatherValues(scope, matrix));
  if (values.length === 0) throw new CytosolError("BAD_DATA", `${STEP}: no cell has any of these genes. Name others.`);
  const { mean, deviation } = await control.part(0.5, 0.75, () => markerMoments(scope, matrix, 0));
  const groups = await control.part(0.75, 1, () =>
    eachGroup(scope, matrix, labels, (cells) => markerMoments(scope, cells, 0)),
  );
  const zeros = 1 - values.length / (matrix.nCells * matrix.nGenes);
  const [q5, q10, q20] = [0.05, 0.1, 0.2].map((share) => quantileOfSorted(values, share));
  const minExpression = scope.call("slimrMinExpression", {
    ...{ zeros, q5, q10, q20 },
    skewness: meanOf(deviation.map((own, gene) => (own > 0 ? Math.abs(thirdMoments[gene] / (own * own * own)) : 0))),
    span: values[values.length - 1] / (values[0] + 1e-10),
    detection: meanOf(groups.map(({ share }) => meanOf(share))),
    medianShare: median(mean) / (meanOf(mean) + 1e-6),
  });
  const { signalToNoise, distance } = separation(groups);
  const variation = meanOf(deviation.map((own, gene) => own / (mean[gene] + 1e-6)));
  const shared = { zeros, signalToNoise, variation, nGroups: groups.length };
  return {
    minExpression: Number(minExpression.toPrecision(3)),
    specificityWeight: Number(scope.call("slimrSpecificityWeight", { ...shared, distance }).toFixed(2)),
    threshold: Number(scope.call("slimrThreshold", { ...shared, nTypes }).toFixed(2)),
  };
}

/** SlimR's choice of its three options for this data. Spread the result into those of `annotateClusters`. */
export async function slimrParameters(data: Dataset, options: SlimrParametersOptions = {}): Promise<SlimrParameters> {
  const { control, genes, nTypes, groupBy, layer } = resolveOptions(STEP, options, rules);
  const { matrix, labels } = selectGroups(
    control,
    requireLayer(STEP, data, layer, "log"),
    requireLabels(STEP, data, groupBy),
  );
  const chosen = genes ? matchMarkers(control, data.genes, { genes }).types[0].genes : usualGenes(data);
  const selected = matrix.selectGenes(chosen.sort((a, b) => a - b));
  return compute(control, (scope) => estimate(scope, selected, labels, nTypes));
}
