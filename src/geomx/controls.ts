import { indicesWhere, meanOf, membersOf } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, listSome, plural } from "../data/format.ts";
import { integer, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { compute } from "../engine/compute.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import type { Scope } from "../engine/scope.ts";
import { requireBatches } from "./labels.ts";
import { defaultLayer, momentsOf, putValues, requireRegions } from "./values.ts";

export interface FindControlGenesOptions extends ControlOptions {
  /** The column that names the slides. Default: all regions are one batch. */
  batch?: string;
  /** How many to choose. Default 200, or half of the genes if that is fewer. */
  count?: number;
  /** Default: "normalized" if there is such a layer, else "logCpm". */
  layer?: string;
}

const STEP = "findControlGenes";
const USUAL_COUNT = 200;

const rules = {
  batch: optional(text()),
  count: optional(integer({ min: 1 })),
  layer: optional(text()),
} satisfies Rules<FindControlGenesOptions>;

/** Below this, 1 - exp(-v) is taken from its series, which keeps its digits. */
const SMALL_VARIANCE = 1e-5;

/** ln √(exp(v) - 1), the log of a log-normal's coefficient of variation, standardised over the genes. NaN where v is 0. */
async function standardScores(scope: Scope, variances: Float64Array): Promise<Float64Array> {
  const decays = scope.take(await mapF64(scope, "exp", scope.put(variances.map((variance) => -variance))));
  const rests = variances.map((v, gene) => (v < SMALL_VARIANCE ? v * (1 - v / 2) : 1 - decays[gene]) || Number.NaN);
  const logs = scope.take(await mapF64(scope, "log", scope.put(rests))).map((log, gene) => (variances[gene] + log) / 2);
  const known = logs.filter(Number.isFinite);
  const mean = meanOf(known);
  const deviation = Math.sqrt(known.reduce((sum, log) => sum + (log - mean) * (log - mean), 0) / (known.length - 1));
  return logs.map((log) => (log - mean) / (deviation || 1));
}

/**
 * Chooses negative control genes as standR's findNCGs does: those that vary least within the batches. The genes get
 * `controlScore`, their mean z-score, `controlRank` and `control`. A gene is scored on the batches in which it varies,
 * and one that varies in none is never a control.
 */
export async function findControlGenes(data: Dataset, options: FindControlGenesOptions = {}): Promise<Dataset> {
  const { control, batch, ...settings } = resolveOptions(STEP, options, rules);
  const layer = settings.layer ?? defaultLayer(STEP, data);
  const matrix = requireRegions(STEP, data, layer, "log", 2);
  const { nCells, nGenes } = data;
  const { codes, levels } =
    batch === undefined ? { codes: new Int32Array(nCells), levels: [""] } : requireBatches(STEP, data, batch);
  const members = membersOf(codes, levels.length);
  const lone = levels.filter((_, level) => members[level].length === 1);
  if (lone.length === levels.length) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP}: each region has its own value of ${describe(batch)}, so nothing varies within a batch. Name the column of the slides.`,
    );
  }

  const [sums, scored] = [new Float64Array(nGenes), new Float64Array(nGenes)];
  await compute(control, async (scope) => {
    const values = await putValues(scope, matrix);
    await control.each(
      members.filter((regions) => regions.length > 1),
      (regions) =>
        scope.temporary(async () => {
          const scores = await standardScores(scope, (await momentsOf(scope, values, regions)).variances);
          for (let gene = 0; gene < nGenes; gene++) {
            if (Number.isNaN(scores[gene])) continue;
            sums[gene] += scores[gene];
            scored[gene]++;
          }
        }),
    );
  });
  const controlScore = sums.map((sum, gene) => sum / scored[gene]);
  const ids = data.genes.strings("id");
  const ranked = indicesWhere(nGenes, (gene) => scored[gene] > 0).sort(
    (a, b) => controlScore[a] - controlScore[b] || (ids[a] < ids[b] ? -1 : Number(ids[a] > ids[b])),
  );
  if (ranked.length === 0)
    throw new CytosolError("BAD_DATA", `${STEP}: no gene varies within a batch. Check that the regions differ.`);
  const count = Math.min(settings.count ?? Math.min(USUAL_COUNT, Math.ceil(nGenes / 2)), ranked.length);
  if (lone.length > 0) {
    control.warn(
      `There is only one region with ${describe(batch)} ${listSome(lone)}. Variation cannot be measured there, so the control genes come from the other batches.`,
    );
  }
  if (count < (settings.count ?? 0))
    control.warn(`Only ${plural(count, "gene")} can be scored, so there are as many controls, not ${settings.count}.`);

  const controlRank = new Float64Array(nGenes).fill(Number.NaN);
  for (const [rank, gene] of ranked.entries()) controlRank[gene] = rank + 1;
  return data
    .withGeneColumns({ controlScore, controlRank, control: Array.from(controlRank, (rank) => rank <= count) })
    .withStep(STEP, { batch, count, layer });
}
