// BOOST's normalisations, a gene at a time. A scaling divides by each spot's size factor. A variance-stabilising
// transform t is followed by the residual on an intercept and the spot's log total.
import { F64s } from "../../span";
import { Genes } from "../../sparse/genes";

/** src/spatial/genes/boost/normalization.ts has these codes. */
export enum Transform {
  Scale,
  Anscombe,
  Naive,
  Log,
}

function stabilize(transform: Transform, count: f64, dispersion: f64): f64 {
  if (transform === Transform.Log) return Math.log2(count + 1 / (2 * dispersion));
  if (transform === Transform.Naive) return Math.asinh(Math.sqrt(dispersion * count));
  return Math.asinh(Math.sqrt(abs((count + 0.375) / (1 / dispersion - 0.75))));
}

/**
 * Writes the current gene's value at every spot. For a scaling `perSpot` has the size factors. Otherwise it has the log
 * totals, centred and of length 1, so that a slope is a dot product; a spot without counts has NaN there, and gets 0.
 */
export function normalizeGene(genes: Genes, transform: Transform, perSpot: F64s, dispersion: f64, out: F64s): void {
  const cells = genes.cells;
  const values = genes.values;
  out.clear(genes.nCells);
  if (transform === Transform.Scale) {
    for (let k = 0; k < genes.size; k++) out[cells[k]] = values[k] / perSpot[cells[k]];
    return;
  }
  // Measured from t(0), the zeros add nothing to the fit.
  const origin = stabilize(transform, 0, dispersion);
  let total: f64 = 0;
  let slope: f64 = 0;
  for (let k = 0; k < genes.size; k++) {
    const value = stabilize(transform, values[k], dispersion) - origin;
    out[cells[k]] = value;
    total += value;
    slope += value * perSpot[cells[k]];
  }
  let nFitted = 0;
  for (let spot = 0; spot < genes.nCells; spot++) nFitted += i32(!isNaN(perSpot[spot]));
  const mean = total / nFitted;
  for (let spot = 0; spot < genes.nCells; spot++) if (!isNaN(perSpot[spot])) out[spot] -= mean + slope * perSpot[spot];
}

/** `out` is genes × spots. @kernel */
export function normalizeBoostGenes(genes: Genes, transform: i32, perSpot: F64s, dispersion: f64, out: F64s): void {
  while (genes.next()) normalizeGene(genes, transform, perSpot, dispersion, out.from(genes.index * genes.nCells));
}
