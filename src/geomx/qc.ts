import { indicesWhere, meanOf } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { plural } from "../data/format.ts";
import { flag, number, optional, type Rules, resolveOptions } from "../data/options.ts";
import { median } from "../data/order-statistics.ts";
import { roundHalfToEven } from "../data/rounding.ts";
import type { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { copyOf, type Dense, transposed } from "../engine/numerics/dense.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import { aside, rangeOf } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import { type Design, designRule, resolveDesign } from "../markers/linear/design.ts";
import { withTotals } from "../markers/pseudobulk/counts.ts";
import { expressedGenes, smallestGroup } from "../markers/pseudobulk/filter-by-expression.ts";
import { designRecord } from "./labels.ts";
import { regionTotals, toLogCpm } from "./normalize.ts";
import { momentsOf, pickGenes, putValues, requireRegions, takeValues } from "./values.ts";

export interface RegionQcOptions extends ControlOptions {
  /** A value is low up to this count, in a region of median size. Default 5. */
  lowCount?: number;
  /** A gene fails if it is low in this share of the regions. Default 0.9. */
  lowShare?: number;
  /** With a design, genes pass by the rule of `filterByExpression`, which spares those of one small group. */
  design?: Design;
  /** Whether the genes that fail are removed, or only marked in the column `expressed`. Default true. */
  removeGenes?: boolean;
}

const STEP = "regionQc";
/** The assay that holds the log-CPM of the genes that were removed. */
export const REMOVED_GENES = "removedGenes";

export const regionQcRules = {
  lowCount: number({ min: 0 }).or(5),
  lowShare: number({ above: 0, max: 1 }).or(0.9),
  design: optional(designRule()),
  removeGenes: flag().or(true),
} satisfies Rules<RegionQcOptions>;

/** edgeR's defaults, which standR leaves as they are. */
const BY_DESIGN = { minCount: 10, minTotalCount: 15 };

async function countLow(scope: Scope, { values, rows, columns: nGenes }: Dense, threshold: number) {
  const [byGene, byRegion] = [scope.f64(nGenes), scope.f64(rows)];
  const args = { values, nGenes, threshold, byGene: scope.summed(byGene), byRegion };
  await aside(scope, () => scope.parallel("countLowValues", rangeOf(rows, nGenes), args));
  return { byGene: scope.take(byGene), byRegion: scope.take(byRegion) };
}

function passByDesign(scope: Scope, counts: Dense, design: Table): Promise<Int32Array> {
  return scope.temporary(async () => {
    const byGene = await withTotals(scope, await copyOf(scope, transposed(counts)));
    return expressedGenes(scope, byGene, await smallestGroup(scope, design), BY_DESIGN);
  });
}

/**
 * Removes the genes that are low in nearly all regions, and measures the regions, as standR's addPerROIQC. The regions
 * get `nCounts`, from before the removal, `nLowGenes` and `percentLowGenes`; filter them with `filterCells`. The genes
 * get `meanLogCpm`, `percentLowRegions` and `expressed`. Those that go are kept in `assays.removedGenes`, as log-CPM.
 */
export async function regionQc(data: Dataset, options: RegionQcOptions = {}): Promise<Dataset> {
  const { control, design: given, ...settings } = resolveOptions(STEP, options, regionQcRules);
  const { lowCount, lowShare, removeGenes } = settings;
  const matrix = requireRegions(STEP, data, "counts", "counts");
  const { nCells, nGenes } = data;
  const model = given === undefined ? undefined : resolveDesign(control, data.cells, given);

  const found = await compute(control, async (scope) => {
    const values = await putValues(scope, matrix);
    const sizes = await regionTotals(scope, values);
    if (median(sizes) === 0)
      throw new CytosolError("BAD_DATA", `${STEP}: most regions have no counts. Remove them with filterCells first.`);
    const cpm = Float64Array.of((lowCount / median(sizes) + 2 / meanOf(sizes)) * 1e6);
    const threshold = (await aside(scope, () => mapF64(scope, "log", scope.put(cpm)))).view()[0] * Math.LOG2E;
    const byDesign =
      model &&
      (await control.part(0, 0.4, async () =>
        passByDesign(scope, await putValues(scope, matrix.selectCells(model.kept)), model.design),
      ));
    await control.part(0.4, 1, () => toLogCpm(scope, values, sizes));
    const { byGene, byRegion } = await countLow(scope, values, threshold);
    const tooMany = Math.max(1, roundHalfToEven(lowShare * nCells));
    const passed = byDesign ?? indicesWhere(nGenes, (gene) => byGene[gene] < tooMany);
    const expressed = new Array<boolean>(nGenes).fill(false);
    for (const gene of passed) expressed[gene] = true;
    const removed = indicesWhere(nGenes, (gene) => removeGenes && !expressed[gene]);
    const { means } = await momentsOf(scope, values);
    const found = { sizes, threshold, byGene, byRegion, passed, expressed, removed, means, logs: undefined };
    if (removed.length === 0) return found;
    const logs = await pickGenes(scope, values, removed);
    const gone = (await countLow(scope, logs, threshold)).byRegion;
    return { ...found, byRegion: byRegion.map((low, at) => low - gone[at]), logs: takeValues(scope, logs, "log") };
  });
  const { sizes, threshold, byGene, byRegion, passed, expressed, removed, means, logs } = found;
  const nLeft = nGenes - removed.length;
  if (nLeft === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP}: all ${plural(nGenes, "gene")} are too low to keep, in regions of a median of ${median(sizes)} counts. Check that these are raw counts, or lower the option lowCount.`,
    );
  }

  const measured = data
    .withCellColumns({
      nCounts: sizes,
      nLowGenes: Int32Array.from(byRegion),
      percentLowGenes: byRegion.map((low) => (100 * low) / nLeft),
    })
    .withGeneColumns({ meanLogCpm: means, percentLowRegions: byGene.map((low) => (100 * low) / nCells), expressed });
  const { [REMOVED_GENES]: _earlier, ...assays } = data.assays;
  const setAside = logs && { [REMOVED_GENES]: { matrix: logs, genes: measured.genes.pick(removed) } };
  return (logs ? measured.selectGenes(passed) : measured)
    .with({ assays: { ...assays, ...setAside }, history: data.history })
    .withStep(STEP, { ...settings, design: designRecord(given), threshold, removed: removed.length });
}
