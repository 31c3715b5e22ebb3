import { expF64x2 } from "../math/exp-log";
import { F64s, I32s } from "../span";
import { Genes } from "../sparse/genes";

/** In the order of `FOLD_CHANGES` in src/markers/effects.ts. */
enum Formula {
  Seurat4,
  Seurat5,
  MeanDifference,
}

/** Means that are within their `roundings` of each other may be equal, and are taken to be. @inline */
export function meanDifference(inside: f64, outside: f64, roundings: f64): f64 {
  const difference = inside - outside;
  return abs(difference) <= roundings * f64.EPSILON * abs(inside) ? 0 : difference;
}

/** The sums are of e^x - 1 for Seurat's formulas, and of x for the difference of means. */
function foldChange(formula: i32, sumIn: f64, nIn: f64, sumOut: f64, nOut: f64): f64 {
  if (formula === Formula.MeanDifference) return meanDifference(sumIn / nIn, sumOut / nOut, nIn + nOut);
  const inside = formula === Formula.Seurat4 ? sumIn / nIn + 1 : (sumIn + 1) / nIn;
  const outside = formula === Formula.Seurat4 ? sumOut / nOut + 1 : (sumOut + 1) / nOut;
  return Math.log1p(meanDifference(inside, outside, nIn + nOut) / outside) * Math.LOG2E;
}

/** A share as a percentage with one decimal, as R's round(share, 3): the nearer double, and of two as near the even. */
function roundedPercent(share: f64): f64 {
  const below = Math.floor(1000 * share);
  const down = share - below / 1000;
  const up = (below + 1) / 1000 - share;
  return (down < up || (down === up && i32(below) % 2 === 0) ? below : below + 1) / 10;
}

/** Adds each value to its cell's group, and returns their total. */
function addByGroup(genes: Genes, labels: I32s, nGroups: i32, sums: F64s): f64 {
  const cells = genes.cells;
  const values = genes.values;
  sums.clear(nGroups);
  for (let k = 0, size = genes.size; k < size; k++) sums[labels[cells[k]]] += values[k];
  let total = 0.0;
  for (let group = 0; group < nGroups; group++) total += sums[group];
  return total;
}

/**
 * Each group's mean, its fold change over all other cells, and the percentages of cells with a value above 0.
 * Results are groups × genes. `scratch` holds 3 × nGroups values.
 * @kernel
 */
export function groupEffects(
  genes: Genes,
  nGenes: i32,
  labels: I32s,
  nGroups: i32,
  sizes: I32s,
  formula: i32,
  scratch: F64s,
  avgExpr: F64s,
  logFC: F64s,
  pctIn: F64s,
  pctOut: F64s,
): void {
  const detected = scratch;
  const sums = scratch.from(nGroups);
  const compared = formula === Formula.MeanDifference ? sums : scratch.from(2 * nGroups);
  while (genes.next()) {
    const values = genes.values;
    let nDetected = 0.0;
    detected.clear(nGroups);
    for (let k = 0; k < genes.size; k++) {
      const isDetected = f64(values[k] > 0);
      detected[labels[genes.cells[k]]] += isDetected;
      nDetected += isDetected;
    }
    let total = addByGroup(genes, labels, nGroups, sums);
    if (formula !== Formula.MeanDifference) {
      for (let k = 0; k < genes.size; k += 2)
        values.setVector(k, f64x2.sub(expF64x2(values.vector(k)), f64x2.splat(1)));
      total = addByGroup(genes, labels, nGroups, compared);
    }
    for (let group = 0, at = genes.index; group < nGroups; group++, at += nGenes) {
      const nIn = f64(sizes[group]);
      const nOut = f64(genes.nCells) - nIn;
      avgExpr[at] = sums[group] / nIn;
      logFC[at] = foldChange(formula, compared[group], nIn, total - compared[group], nOut);
      pctIn[at] = roundedPercent(detected[group] / nIn);
      pctOut[at] = roundedPercent((nDetected - detected[group]) / nOut);
    }
  }
}
