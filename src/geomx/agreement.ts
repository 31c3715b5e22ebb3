// How far groups of regions stand apart.
import { indicesWhere, meanOf } from "../data/arrays.ts";
import type { Factor } from "../data/factor.ts";
import type { Dense } from "../engine/numerics/dense.ts";
import { aside, rangeOf } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";

/** standR judges a correction on this many principal components. */
export const JUDGED_COMPONENTS = 2;

export const labelled = ({ codes }: Factor) => indicesWhere(codes.length, (region) => codes[region] >= 0);

/** Each point has a label, and each level a point. NaN for a single group. */
export async function meanSilhouette(scope: Scope, points: Dense, labels: Factor): Promise<number> {
  const { rows: count, columns: dims } = points;
  const nGroups = labels.levels.length;
  if (nGroups < 2) return Number.NaN;
  const out = scope.f64(count);
  const groups = { codes: scope.put(labels.codes), sizes: scope.put(labels.sizes()), nGroups };
  const args = { points: points.values, count, dims, ...groups, scratch: scope.perThread(Float64Array, nGroups), out };
  await aside(scope, () => scope.parallel("silhouetteWidths", rangeOf(count, count * (dims + 8)), args));
  return meanOf(out.view());
}
