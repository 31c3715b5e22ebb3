// How far groups of regions stand apart, and how far two partitions of them agree.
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

export interface Agreement {
  /** 1 for the same partition, and about 0 by chance. */
  adjustedRand: number;
  /** Pearson's, of the table of groups against clusters. */
  chiSquared: number;
  /** The pairs that are together in both, of those that are in either. */
  jaccard: number;
  /** Twice the number of pairs on which they disagree: 0 for the same partition. */
  mirkin: number;
  /** The pairs that are together in both, of the smaller number that either has. */
  overlap: number;
}

function tally<Key>(keys: Iterable<Key>): Map<Key, number> {
  const counts = new Map<Key, number>();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}

const pairsIn = (sizes: Iterable<number>) => [...sizes].reduce((total, size) => total + (size * (size - 1)) / 2, 0);

/** Labels are whole numbers from 0 to below their count. */
export function partitionAgreement(first: Int32Array, second: Int32Array): Agreement {
  const count = first.length;
  const [rows, columns] = [tally(first), tally(second)];
  const cells = tally(Array.from(first, (label, at) => label * count + second[at]));
  const [both, inFirst, inSecond] = [cells, rows, columns].map((sizes) => pairsIn(sizes.values()));
  const byChance = (inFirst * inSecond) / pairsIn([count]);
  let chiSquared = 0;
  for (const [row, rowSize] of rows) {
    for (const [column, columnSize] of columns) {
      const expected = (rowSize * columnSize) / count;
      const excess = (cells.get(row * count + column) ?? 0) - expected;
      chiSquared += (excess * excess) / expected;
    }
  }
  return {
    adjustedRand: (both - byChance) / ((inFirst + inSecond) / 2 - byChance),
    chiSquared,
    jaccard: both / (inFirst + inSecond - both),
    mirkin: 2 * (inFirst + inSecond - 2 * both),
    overlap: both / Math.min(inFirst, inSecond),
  };
}
