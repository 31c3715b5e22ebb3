// The Wilcoxon test of every pair of groups, from one sort of a gene's non-zeros.
//
// A sweep from the lowest value up keeps how many cells of each group lie below. A cell adds that whole vector to its
// group's row of `wins`, which ends as Mann and Whitney's U against every group. The zeros are one run of ties.
//
// Ties count within the two groups alone. Over runs with tA and tB cells, Σ((tA + tB)³ - (tA + tB)) is
// Σ(tA³ - tA) + Σ(tB³ - tB) + 3 Σ tA² tB + 3 Σ tB² tA, so a row of `ties` gathers tA² t, less tA on the diagonal.
//
// To test against a difference of `lfc`, every group gets a twin whose values are lower by that much, and a twin is
// compared with the other groups. A row of the tables is then a block's groups followed by their twins.
import { mulAddF64x2 } from "../linalg/vector";
import { Bytes, F64s, I32s } from "../span";
import { Genes } from "../sparse/genes";
import { COUNTERS, Entries, groupOf, keyOf, sortNarrow, sortWide } from "../stats/wilcoxon-sort";
import { Comparisons } from "./pairwise-state";

/** scran's floor on the standard deviation of U. */
const MIN_DEVIATION: f64 = 1e-8;
/** In place of a row: an entry that stands for all zeros. Its twin stands for those of the twins. */
const ZEROS = 1 << 30;
const HEADER_BYTES = 128;

/** Tables have `width` rows a block, and `width` columns. */
@unmanaged
export class Sweep {
  /** Even, so that a row is whole vectors. */
  width: i32;
  nRows: i32;
  /** From a group to its twin, or 0. */
  twin: i32;
  wins: F64s;
  ties: F64s;
  /** For each row, its cells below the current run of ties, and in it. */
  below: F64s;
  tied: F64s;
  /** `width` zeros on either side of a 1, from which any unit vector can be loaded. */
  unit: F64s;
  /** The rows that have cells in the current run. */
  present: I32s;
  /** The first row of each row's block. */
  firstRow: I32s;
  counters: I32s;
  entries: Entries;
  /** The row of each non-zero. */
  rows: I32s;
  /** With `lfc`: the non-zeros' values, which the sort overwrites; and the values and rows in ascending order. */
  values: F64s;
  ascending: F64s;
  ascendingRows: I32s;
}

/** @inline */
function rowWidth(nGroups: i32, lfc: f64): i32 {
  return lfc > 0 ? 2 * nGroups : (nGroups + 1) & ~1;
}

/** The bytes of scratch for `openSweep`. @kernel */
export function sweepBytes(nCells: i32, nGroups: i32, nBlocks: i32, lfc: f64): f64 {
  const width = f64(rowWidth(nGroups, lfc));
  const tables = 8 * (nBlocks * width * (2 * width + 3) + 2 * width + 2);
  return HEADER_BYTES + tables + 4 * COUNTERS + (lfc > 0 ? 40 : 12) * f64(nCells + 4);
}

export function openSweep(scratch: Bytes, state: Comparisons, nCells: i32): Sweep {
  const sweep = changetype<Sweep>(scratch);
  const width = rowWidth(state.nGroups, state.lfc);
  const nRows = width * state.nBlocks;
  const room = nCells + 4;
  sweep.width = width;
  sweep.nRows = nRows;
  sweep.twin = state.lfc > 0 ? state.nGroups : 0;
  sweep.wins = scratch.from(HEADER_BYTES).as<f64>();
  sweep.ties = sweep.wins.from(nRows * width);
  sweep.below = sweep.ties.from(nRows * width);
  sweep.tied = sweep.below.from(nRows);
  sweep.unit = sweep.tied.from(nRows);
  sweep.present = sweep.unit.from(2 * width + 2).as<i32>();
  sweep.firstRow = sweep.present.from(nRows);
  sweep.counters = sweep.firstRow.from(nRows);
  sweep.entries = sweep.counters.from(COUNTERS).as<u64>();
  sweep.values = sweep.entries.from(2 * room).as<f64>();
  sweep.ascending = sweep.values.from(room);
  sweep.ascendingRows = sweep.ascending.from(room).as<i32>();
  sweep.rows = sweep.twin > 0 ? sweep.ascendingRows.from(room) : sweep.entries.from(room).as<i32>();
  sweep.unit.clear(2 * width + 2);
  sweep.unit[width] = 1;
  for (let row = 0; row < nRows; row++) sweep.firstRow[row] = row - (row % width);
  return sweep;
}

/** A value that ties with no other. `below` is raised by a whole vector, as a lone store would stall the next load. @inline */
function passSingle(sweep: Sweep, row: i32): void {
  const width = sweep.width;
  const first = sweep.firstRow[row];
  const wins = sweep.wins.from(row * width);
  const below = sweep.below.from(first);
  const unit = sweep.unit.from(width - (row - first));
  for (let column = 0; column < width; column += 2) {
    const count = below.vector(column);
    wins.setVector(column, f64x2.add(wins.vector(column), count));
    below.setVector(column, f64x2.add(count, unit.vector(column)));
  }
}

/** Adds cells to the current run, and returns the new length of `present`. @inline */
function joinRun(sweep: Sweep, nPresent: i32, row: i32, count: f64): i32 {
  const isNew = sweep.tied[row] === 0 && count > 0;
  if (isNew) sweep.present[nPresent] = row;
  sweep.tied[row] += count;
  return nPresent + i32(isNew);
}

function joinZeros(sweep: Sweep, state: Comparisons, nPresent: i32, offset: i32): i32 {
  for (let block = 0, stratum = 0; block < state.nBlocks; block++) {
    for (let group = 0; group < state.nGroups; group++, stratum++) {
      const zeros = state.sizes[stratum] - state.moments(stratum).nonZeros;
      nPresent = joinRun(sweep, nPresent, block * sweep.width + offset + group, zeros);
    }
  }
  return nPresent;
}

function passRun(sweep: Sweep, nPresent: i32): void {
  const width = sweep.width;
  const half = f64x2.splat(0.5);
  for (let at = 0; at < nPresent; at++) {
    const row = sweep.present[at];
    const first = sweep.firstRow[row];
    const wins = sweep.wins.from(row * width);
    const ties = sweep.ties.from(row * width);
    const below = sweep.below.from(first);
    const tied = sweep.tied.from(first);
    const own = sweep.tied.splat(row);
    const square = f64x2.mul(own, own);
    for (let column = 0; column < width; column += 2) {
      const others = tied.vector(column);
      wins.setVector(column, mulAddF64x2(own, mulAddF64x2(half, others, below.vector(column)), wins.vector(column)));
      ties.setVector(column, mulAddF64x2(square, others, ties.vector(column)));
    }
    ties[row - first] -= sweep.tied[row];
  }
  for (let at = 0; at < nPresent; at++) {
    const row = sweep.present[at];
    sweep.below[row] += sweep.tied[row];
    sweep.tied[row] = 0;
  }
}

function passEntries(sweep: Sweep, state: Comparisons, entries: Entries, size: i32): void {
  for (let k = 0; k < size; ) {
    const key = keyOf(entries[k]);
    if ((k + 1 === size || keyOf(entries[k + 1]) !== key) && groupOf(entries[k]) < ZEROS) {
      passSingle(sweep, groupOf(entries[k++]));
      continue;
    }
    let nPresent = 0;
    for (; k < size && keyOf(entries[k]) === key; k++) {
      const row = groupOf(entries[k]);
      if (row < ZEROS) nPresent = joinRun(sweep, nPresent, row, 1);
      else nPresent = joinZeros(sweep, state, nPresent, row === ZEROS ? 0 : sweep.twin);
    }
    passRun(sweep, nPresent);
  }
}

/** Sorts the non-zeros as entries that carry their `labels`. */
function sortValues(sweep: Sweep, genes: Genes, labels: I32s, sortScratch: Bytes): Entries {
  if (genes.size === 0) return sweep.entries;
  return genes.wide
    ? sortWide(genes, labels, sweep.entries, sortScratch)
    : sortNarrow(genes, labels, sweep.entries, sweep.counters);
}

function countNegatives(genes: Genes): i32 {
  const values = genes.values;
  let negatives = 0;
  for (let k = 0, size = genes.size; k < size; k++) negatives += i32(values[k] < 0);
  return negatives;
}

function sweepPlain(sweep: Sweep, state: Comparisons, genes: Genes, sortScratch: Bytes): void {
  const negatives = countNegatives(genes);
  const sorted = sortValues(sweep, genes, sweep.rows, sortScratch);
  passEntries(sweep, state, sorted, negatives);
  passRun(sweep, joinZeros(sweep, state, 0, 0));
  passEntries(sweep, state, sorted.from(negatives), genes.size - negatives);
}

/** Fills `ascending` and its rows with the non-zeros and one entry for the zeros, and ends them with infinity. */
function listAscending(sweep: Sweep, genes: Genes, sortScratch: Bytes): void {
  const size = genes.size;
  const negatives = countNegatives(genes);
  const ascending = sweep.ascending;
  const ascendingRows = sweep.ascendingRows;
  sweep.values.copyFrom(genes.values, size);
  for (let k = 0; k < size; k++) ascendingRows[k] = k;
  const sorted = sortValues(sweep, genes, ascendingRows, sortScratch);
  for (let k = 0; k < size; k++) {
    const place = k + i32(k >= negatives);
    ascending[place] = sweep.values[groupOf(sorted[k])];
    ascendingRows[place] = sweep.rows[groupOf(sorted[k])];
  }
  ascending[negatives] = 0;
  ascendingRows[negatives] = ZEROS;
  ascending[size + 1] = Infinity;
}

/** The twins keep the order of the values, so the two lists need only be merged. A key counts the lower values. */
function sweepWithTwins(sweep: Sweep, state: Comparisons, genes: Genes, sortScratch: Bytes): void {
  listAscending(sweep, genes, sortScratch);
  const ascending = sweep.ascending;
  const rows = sweep.ascendingRows;
  const entries = sweep.entries;
  const size = 2 * (genes.size + 1);
  const lfc = state.lfc;
  let key: u64 = 0;
  let previous = -Infinity;
  for (let k = 0, twins = 0; k < size; k++) {
    const own = ascending[k - twins];
    const lowered = ascending[twins] - lfc;
    const isTwin = lowered <= own;
    const value = f64x2.extract_lane(f64x2.pmin(f64x2.splat(own), f64x2.splat(lowered)), 0);
    key += u64(value !== previous);
    entries[k] = (key << 32) | u64(select<i32>(rows[twins] + sweep.twin, rows[k - twins], isTwin));
    previous = value;
    twins += i32(isTwin);
  }
  passEntries(sweep, state, entries, size);
}

/**
 * Scores z = (U - nA nB / 2 - 1/2) / s, where s² = nA nB (n³ - n - Σ(t³ - t)) / (12 n (n - 1)). A block's weight is
 * nA nB, so U is its weighted AUC.
 */
function scoreBlock(sweep: Sweep, state: Comparisons, block: i32): void {
  const nGroups = state.nGroups;
  const width = sweep.width;
  const first = block * nGroups;
  const wins = sweep.wins.from(block * width * width);
  const ties = sweep.ties.from(block * width * width);
  for (let a = 0; a < nGroups; a++) {
    const row = a + sweep.twin;
    for (let b = 0; b < nGroups; b++) {
      const pairs = f64(state.sizes[first + a]) * f64(state.sizes[first + b]);
      if (a === b || pairs < 2) continue;
      const n = f64(state.sizes[first + a] + state.sizes[first + b]);
      const within = ties[row * width + row] + ties[b * width + b];
      const spread = n * (n * n - 1) - within - 3 * (ties[row * width + b] + ties[b * width + row]);
      // Unless all values tie, the spread is at least 3 n (n - 1). Anything far below is rounding.
      const deviation = spread < n * n ? MIN_DEVIATION : Math.sqrt((pairs * spread) / (12 * n * (n - 1)));
      const u = wins[row * width + b];
      const difference = state.difference(first + a, first + b);
      state.pair(a, b).add((u - pairs / 2 - 0.5) / deviation, Infinity, pairs, difference, u, state.nBlocks > 1);
    }
  }
}

/** `sortScratch` is that of `argsortF64`, and is needed only where the values are wide. */
export function compareRanks(sweep: Sweep, state: Comparisons, genes: Genes, sortScratch: Bytes): void {
  sweep.wins.clear(2 * sweep.nRows * (sweep.width + 1));
  const padding = sweep.width - state.nGroups;
  for (let k = 0, size = genes.size; k < size; k++) {
    const stratum = state.strata[genes.cells[k]];
    sweep.rows[k] = state.nBlocks > 1 ? stratum + padding * (stratum / state.nGroups) : stratum;
  }
  if (sweep.twin > 0) sweepWithTwins(sweep, state, genes, sortScratch);
  else sweepPlain(sweep, state, genes, sortScratch);
  for (let block = 0; block < state.nBlocks; block++) scoreBlock(sweep, state, block);
}
