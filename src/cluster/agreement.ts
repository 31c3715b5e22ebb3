// How far two partitions of the same items agree.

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
