// What the pairwise tests need all genes for: the false discovery rate, each gene's rank, and their order.
import { argsortF64 } from "../math/sort";
import { Bytes, F64s, I32s } from "../span";
import { requiredTests } from "../stats/combine-p";

/** Benjamini-Hochberg on logarithms, given their order. A group has p-values for all genes or for none. */
function adjustLogs(logP: F64s, order: I32s, nGenes: i32, out: F64s): void {
  for (let rank = nGenes, lowest = 0.0; rank > 0; rank--) {
    const gene = order[rank - 1];
    lowest = min(lowest, logP[gene] + Math.log(f64(nGenes) / f64(rank)));
    out[gene] = lowest;
  }
}

/** `logP`, `logPadj` and `order`, the genes from the least p up, are groups × genes. @kernel */
export function pairwiseFdr(
  from: i32,
  to: i32,
  nGenes: i32,
  logP: F64s,
  sortScratch: Bytes,
  logPadj: F64s,
  order: I32s,
): void {
  for (let at = from * nGenes; at < to * nGenes; at += nGenes) {
    argsortF64(logP.from(at), nGenes, order.from(at), sortScratch);
    adjustLogs(logP.from(at), order.from(at), nGenes, logPadj.from(at));
  }
}

/** Inserts a value among the `count` ascending ones, and drops the largest. @inline */
function keepSmallest(smallest: I32s, count: i32, value: i32): void {
  for (let at = 0; at < count; at++) {
    const kept = smallest[at];
    smallest[at] = min(kept, value);
    value = max(kept, value);
  }
}

/**
 * Ranks the genes by p in each of a group's comparisons, ties in the genes' order. `top` is a gene's j-th smallest rank,
 * and `order` has the genes by it. `allLogP` is other groups × groups × genes, and `ranks` holds groups × genes.
 * @kernel
 */
export function pairwiseTop(
  from: i32,
  to: i32,
  nGenes: i32,
  nGroups: i32,
  minProp: f64,
  allLogP: F64s,
  ranks: I32s,
  sortScratch: Bytes,
  top: F64s,
  order: I32s,
): void {
  for (let group = from; group < to; group++) {
    const ownOrder = order.from(group * nGenes);
    let tests = 0;
    for (let other = 0; other < nGroups; other++) tests += i32(!isNaN(allLogP[(other * nGroups + group) * nGenes]));
    const required = requiredTests(tests, minProp);
    for (let at = 0; at < required * nGenes; at++) ranks[at] = i32.MAX_VALUE;
    for (let other = 0; other < nGroups; other++) {
      const logP = allLogP.from((other * nGroups + group) * nGenes);
      if (isNaN(logP[0])) continue;
      argsortF64(logP, nGenes, ownOrder, sortScratch);
      for (let rank = 0; rank < nGenes; rank++) keepSmallest(ranks.from(ownOrder[rank] * required), required, rank + 1);
    }
    const ownTop = top.from(group * nGenes);
    for (let gene = 0; gene < nGenes; gene++) ownTop[gene] = tests > 0 ? f64(ranks[(gene + 1) * required - 1]) : NaN;
    argsortF64(ownTop, nGenes, ownOrder, sortScratch);
  }
}

/** Puts the lines `from` to `to` of `values`, which is anything × groups × genes, into their groups' `order`. @kernel */
export function pairwiseArrange(
  from: i32,
  to: i32,
  nGenes: i32,
  nGroups: i32,
  order: I32s,
  scratch: F64s,
  values: F64s,
): void {
  for (let line = from; line < to; line++) {
    const own = values.from(line * nGenes);
    const genes = order.from((line % nGroups) * nGenes);
    scratch.copyFrom(own, nGenes);
    for (let rank = 0; rank < nGenes; rank++) own[rank] = scratch[genes[rank]];
  }
}
