// Makes storage blocks of what a file holds: checked, with genes ascending, repeats added up and zeros dropped.
import { F64s, Span, U8s, U32s } from "../span";
import { geneStorage, narrowValues, narrowWords, surveyValues } from "./narrow";
import { decodePieces } from "./pieces";
import { Fault, Report } from "./report";

/** The first value that is not finite, or is negative among counts; else -1. Fills in the report. */
function findBadValue(values: F64s, size: i32, isCounts: bool, report: Report): i32 {
  if (surveyValues(values, size, report) && !(isCounts && report.min < 0)) return -1;
  let k = 0;
  while (isFinite(values[k]) && !(isCounts && values[k] < 0)) k++;
  return k;
}

/** Whether genes rise strictly (or with `falling`, fall strictly) from `from` to `to`. @inline */
function isOrdered(genes: U32s, from: i32, to: i32, falling: bool): bool {
  let ordered = i32x4.splat(-1);
  let k = from + 1;
  for (; k + 4 <= to; k += 4) {
    const before = genes.vector(k - 1);
    ordered = v128.and(ordered, falling ? i32x4.gt_u(before, genes.vector(k)) : i32x4.lt_u(before, genes.vector(k)));
  }
  while (k < to && (falling ? genes[k - 1] > genes[k] : genes[k - 1] < genes[k])) k++;
  return k >= to && i32x4.all_true(ordered);
}

function reverse<T>(items: Span<T>, from: i32, to: i32): void {
  for (let low = from, high = to - 1; low < high; low++, high--) {
    const item = items[low];
    items[low] = items[high];
    items[high] = item;
  }
}

/** Sorts through a bitmap of the genes, adding up repeats, and returns the new end. It leaves `sums` and `seen` zero. */
function sortEntries(genes: U32s, values: F64s, from: i32, to: i32, sums: F64s, seen: Span<u64>): i32 {
  let lowest = genes[from];
  let highest = lowest;
  for (let k = from; k < to; k++) {
    const gene = genes[k];
    sums[gene] += values[k];
    seen[gene >> 6] |= u64(1) << u64(gene & 63);
    lowest = min(lowest, gene);
    highest = max(highest, gene);
  }
  let at = from;
  for (let word = lowest >> 6; word <= highest >> 6; word++) {
    for (let bits = seen[word]; bits !== 0; bits &= bits - 1) {
      const gene = (word << 6) + u32(ctz(bits));
      genes[at] = gene;
      values[at++] = sums[gene];
      sums[gene] = 0;
    }
    seen[word] = 0;
  }
  return at;
}

/** Turns entries that are grouped by cell into a block, in place. `sums` is zeros: one a gene, and then one bit a gene. */
export function finishSparse(
  offsets: U32s,
  nCells: i32,
  genes: U32s,
  values: F64s,
  nGenes: i32,
  isCounts: bool,
  sums: F64s,
  report: Report,
): Fault {
  const size = i32(offsets[nCells]);
  const bad = findBadValue(values, size, isCounts, report);
  if (bad >= 0) {
    let cell = 0;
    while (i32(offsets[cell + 1]) <= bad) cell++;
    return report.fail(Fault.Value, cell, genes[bad], values[bad]);
  }
  const mayHaveZeros = report.min <= 0;
  let at = 0;
  for (let cell = 0, from = 0; cell < nCells; cell++) {
    const next = i32(offsets[cell + 1]);
    let to = next;
    let ordered = isOrdered(genes, from, to, false);
    if (!ordered && isOrdered(genes, from, to, true)) {
      reverse(genes, from, to);
      reverse(values, from, to);
      ordered = true;
    }
    for (let k = ordered ? max(from, to - 1) : from; k < to; k++) {
      if (genes[k] >= u32(nGenes)) return report.fail(Fault.GeneIndex, cell, i32(genes[k]), 0);
    }
    if (!ordered) to = sortEntries(genes, values, from, to, sums, sums.from(nGenes).as<u64>());
    if (at === from && !mayHaveZeros) {
      at = to;
    } else {
      for (let k = from; k < to; k++) {
        genes[at] = genes[k];
        values[at] = values[k];
        at += i32(values[k] !== 0);
      }
    }
    offsets[cell + 1] = at;
    from = next;
  }
  // Sums of repeats can need a wider type, or overflow.
  if (at < size && !surveyValues(values, at, report)) {
    return finishSparse(offsets, nCells, genes, values, nGenes, isCounts, sums, report);
  }
  narrowWords(genes, at, geneStorage(nGenes));
  narrowValues(values, at, i32(report.storage));
  return Fault.None;
}

/** Decodes the genes and values of some cells into a sparse block, and returns a `Fault`. @kernel */
export function decodeSparseBlock(
  pieces: U32s,
  nPieces: i32,
  scratch: U8s,
  offsets: U32s,
  nCells: i32,
  genes: U32s,
  values: F64s,
  nGenes: i32,
  isCounts: bool,
  sums: F64s,
  report: F64s,
): i32 {
  if (!decodePieces(pieces, nPieces, genes, values, scratch)) return Fault.Corrupt;
  return finishSparse(offsets, nCells, genes, values, nGenes, isCounts, sums, changetype<Report>(report));
}

/** Decodes every value of some cells into a dense block, and returns a `Fault`. @kernel */
export function decodeDenseBlock(
  pieces: U32s,
  nPieces: i32,
  scratch: U8s,
  nCells: i32,
  values: F64s,
  nGenes: i32,
  isCounts: bool,
  report: F64s,
): i32 {
  const found = changetype<Report>(report);
  if (!decodePieces(pieces, nPieces, changetype<U32s>(0), values, scratch)) return Fault.Corrupt;
  const bad = findBadValue(values, nCells * nGenes, isCounts, found);
  if (bad >= 0) return found.fail(Fault.Value, bad / nGenes, bad % nGenes, values[bad]);
  narrowValues(values, nCells * nGenes, i32(found.storage));
  return Fault.None;
}
