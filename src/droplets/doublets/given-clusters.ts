import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Factor } from "../../data/factor.ts";
import { describe, formatCount, plural } from "../../data/format.ts";

const MAX_CLUSTERS = 500;

/** The clusters in the column `groupBy`, which every cell must have. */
export function givenClusters(step: string, data: Dataset, groupBy: string | undefined): Factor | undefined {
  if (groupBy === undefined) return undefined;
  const clusters = data.cells.factor(groupBy).withoutEmptyLevels();
  const missing = clusters.codes.filter((code) => code < 0).length;
  const refuse = (problem: string) => new CytosolError("BAD_DATA", `${step}: ${describe(groupBy)} ${problem}`);
  if (missing > 0) throw refuse(`gives no cluster for ${plural(missing, "cell")}. Label them, or filter them out.`);
  if (clusters.levels.length > MAX_CLUSTERS)
    throw refuse(`has ${formatCount(clusters.levels.length)} different values. Give at most ${MAX_CLUSTERS} clusters.`);
  return clusters;
}

/** The chance that two random cells are of different clusters. */
export function heterotypicShare(clusters: Factor): number {
  return 1 - clusters.sizes().reduce((sum, size) => sum + size * size, 0) / (clusters.length * clusters.length);
}
