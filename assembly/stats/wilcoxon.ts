import { mulAddF64x2, sumF64x2 } from "../linalg/vector";
import { meanDifference } from "../markers/fold-change";
import { logNormalTail } from "../math/normal";
import { Bytes, F64s, I32s } from "../span";
import { Genes } from "../sparse/genes";
import { COUNTERS, Entries, groupOf, keyOf, sortNarrow, sortWide } from "./wilcoxon-sort";

// Only a gene's non-zeros are sorted; its zeros are one block of ties between the negative and the positive values.
// A block that takes the places a to b, counted from 0 with b left out, has the mid-rank (a + b + 1) / 2.
//
// The variance of U is n1 n2 (N³ - Σ t³) / (12 N (N - 1)) over the blocks' sizes t. Since b³ - a³ - t³ = 3 a b t, the
// bracket is 3 Σ a b t. That `spread` has no negative term, so it cannot cancel.

/** One group's totals for the current gene. */
@unmanaged
class Tally {
  sum: f64;
  /** What rounding has lost from `sum`. */
  lost: f64;
  /** Twice the sum of the non-zeros' ranks. */
  ranks: i64;
  nonZeros: i64;

  /** Knuth's two-sum. */
  @inline
  add(value: f64): void {
    const before = this.sum;
    const after = before + value;
    const added = after - before;
    this.sum = after;
    this.lost += before - (after - added) + (value - added);
  }
}

/** @inline */
function tallyOf(tallies: Bytes, group: i32): Tally {
  return changetype<Tally>(tallies.address(group * i32(offsetof<Tally>())));
}

/** Sums each group's values, and notes each non-zero's group. Returns the number of negative values. */
function tallyValues(genes: Genes, labels: I32s, groups: I32s, tallies: Bytes): i32 {
  const cells = genes.cells;
  const values = genes.values;
  let negatives = 0;
  for (let k = 0, size = genes.size; k < size; k++) {
    const group = labels[cells[k]];
    const value = values[k];
    const tally = tallyOf(tallies, group);
    groups[k] = group;
    tally.add(value);
    tally.nonZeros++;
    negatives += i32(reinterpret<u64>(value) >> 63);
  }
  return negatives;
}

/** Writes the place where each block of ties starts, and then where the last ends. Returns the number of blocks. */
function findBlocks(entries: Entries, size: i32, first: i32, bounds: I32s): i32 {
  let blocks = 0;
  for (let k = 0, previous = ~keyOf(entries[0]); k < size; k++) {
    const key = keyOf(entries[k]);
    bounds[blocks] = first + k;
    blocks += i32(key !== previous);
    previous = key;
  }
  bounds[blocks] = first + size;
  return blocks;
}

/**
 * Adds up the ranks of sorted entries that take the places from `first` on, and returns their spread. It steps through
 * entries and not blocks, since a loop of unforeseeable length would stall on its branch.
 */
function tallyRanks(entries: Entries, size: i32, first: i32, bounds: I32s, tallies: Bytes): f64 {
  if (size === 0) return 0;
  const blocks = findBlocks(entries, size, first, bounds);
  for (let k = 0, block = bounds, previous = keyOf(entries[0]); k < size; k++) {
    const entry = entries[k];
    block = block.from(i32(keyOf(entry) !== previous));
    previous = keyOf(entry);
    tallyOf(tallies, groupOf(entry)).ranks += i64(u32(block[0] + block[1] + 1));
  }
  bounds[blocks + 1] = bounds[blocks];
  let spread = f64x2.splat(0);
  for (let block = 0; block < blocks; block += 2) {
    const a = f64x2.convert_low_i32x4_s(bounds.vector(block));
    const b = f64x2.convert_low_i32x4_s(bounds.vector(block + 1));
    spread = mulAddF64x2(f64x2.mul(a, b), f64x2.sub(b, a), spread);
  }
  return sumF64x2(spread);
}

/** Two-sided, by the normal approximation with continuity correction. @inline */
function rankSumP(statistic: f64, pairs: f64, variance: f64): f64 {
  const excess = abs(statistic - pairs / 2) - 0.5;
  return excess <= 0 ? 1 : min(1, Math.exp(Math.LN2 + logNormalTail(excess / Math.sqrt(variance))));
}

/** The bytes of `scratch` that `rankSumTests` needs. @kernel */
export function rankSumBytes(nCells: i32, nGroups: i32): f64 {
  return f64(nGroups + 1) * f64(offsetof<Tally>()) + 4 * COUNTERS + 12 * f64(nCells + 4);
}

/**
 * Tests each group against all other cells. Results are groups × genes. No group is empty, and there are at least two.
 * `sortScratch` is that of `argsortF64`, and is needed only where the values are wide.
 * @kernel
 */
export function rankSumTests(
  genes: Genes,
  nGenes: i32,
  labels: I32s,
  nGroups: i32,
  sizes: I32s,
  scratch: Bytes,
  sortScratch: Bytes,
  avgExpr: F64s,
  logFC: F64s,
  statistic: F64s,
  pval: F64s,
  pctIn: F64s,
  pctOut: F64s,
  auc: F64s,
): void {
  const total = tallyOf(scratch, nGroups);
  const counters = changetype<I32s>(tallyOf(scratch, nGroups + 1));
  const entries = counters.from(COUNTERS).as<u64>();
  const groups = entries.from(genes.nCells + 4).as<i32>();
  const n = f64(genes.nCells);

  while (genes.next()) {
    const size = genes.size;
    scratch.clear((nGroups + 1) * i32(offsetof<Tally>()));
    const negatives = tallyValues(genes, labels, groups, scratch);
    const zerosEnd = negatives + genes.nCells - size;
    let spread = f64(negatives) * f64(zerosEnd) * f64(zerosEnd - negatives);
    if (size > 0) {
      const sorted = genes.wide
        ? sortWide(genes, groups, entries, sortScratch)
        : sortNarrow(genes, groups, entries, counters);
      spread += tallyRanks(sorted, negatives, 0, groups, scratch);
      spread += tallyRanks(sorted.from(negatives), size - negatives, zerosEnd, groups, scratch);
    }
    for (let group = 0; group < nGroups; group++) {
      total.add(tallyOf(scratch, group).sum);
      total.lost += tallyOf(scratch, group).lost;
    }

    for (let group = 0, at = genes.index; group < nGroups; group++, at += nGenes) {
      const tally = tallyOf(scratch, group);
      const n1 = f64(sizes[group]);
      const n2 = n - n1;
      const nonZeros = f64(tally.nonZeros);
      const u = (f64(tally.ranks) + (n1 - nonZeros) * (f64(negatives) + f64(zerosEnd) + 1) - n1 * (n1 + 1)) / 2;
      avgExpr[at] = (tally.sum + tally.lost) / n1;
      logFC[at] = meanDifference(avgExpr[at], (total.sum - tally.sum + (total.lost - tally.lost)) / n2, 3);
      statistic[at] = u;
      pval[at] = rankSumP(u, n1 * n2, (n1 * n2 * spread) / (4 * n * (n - 1)));
      pctIn[at] = (100 * nonZeros) / n1;
      pctOut[at] = (100 * (f64(size) - nonZeros)) / n2;
      auc[at] = u / (n1 * n2);
    }
  }
}
