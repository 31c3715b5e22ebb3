// Order statistics of regions × genes, stored by rows.
import { selectQuantile } from "../math/select";
import { F64s } from "../span";

/** `scratch` holds `nRegions` values. @kernel */
export function geneMedians(
  from: i32,
  to: i32,
  values: F64s,
  nRegions: i32,
  nGenes: i32,
  scratch: F64s,
  out: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    for (let region = 0; region < nRegions; region++) scratch[region] = values[region * nGenes + gene];
    out[gene] = selectQuantile(scratch, nRegions, 0.5);
  }
}

/** The value at a whole or half `position` of the sorted values, from 0. */
function valueAt(values: F64s, length: i32, position: f64): f64 {
  return selectQuantile(values, length, length > 1 ? position / f64(length - 1) : 0);
}

/** A region's values less their genes' `centers`, without the genes whose centre is not finite. Returns their number. */
function deviations(own: F64s, centers: F64s, nGenes: i32, out: F64s): i32 {
  let size = 0;
  for (let gene = 0; gene < nGenes; gene++) if (isFinite(centers[gene])) out[size++] = own[gene] - centers[gene];
  return size;
}

/** The median of each region's `deviations`, of which there must be one. `scratch` holds `nGenes` values. @kernel */
export function regionMedians(
  from: i32,
  to: i32,
  values: F64s,
  nGenes: i32,
  centers: F64s,
  scratch: F64s,
  out: F64s,
): void {
  for (let region = from; region < to; region++)
    out[region] = selectQuantile(scratch, deviations(values.from(region * nGenes), centers, nGenes, scratch), 0.5);
}

/**
 * Five numbers for each region, of its values less their genes' `centers`: the lower whisker, Tukey's lower hinge, the
 * median, the upper hinge and the upper whisker. A whisker is the furthest value within 1.5 spreads of its hinge.
 * `scratch` holds `nGenes` values.
 * @kernel
 */
export function regionBoxes(
  from: i32,
  to: i32,
  values: F64s,
  nGenes: i32,
  centers: F64s,
  scratch: F64s,
  out: F64s,
): void {
  for (let region = from; region < to; region++) {
    const size = deviations(values.from(region * nGenes), centers, nGenes, scratch);
    const depth = f64((size + 3) >> 1) / 2 - 1;
    const box = out.from(5 * region);
    box[2] = valueAt(scratch, size, f64(size - 1) / 2);
    box[1] = valueAt(scratch, size, depth);
    box[3] = valueAt(scratch, size, f64(size - 1) - depth);
    const reach = 1.5 * (box[3] - box[1]);
    let lowest = Infinity;
    let highest = -Infinity;
    for (let at = 0; at < size; at++) {
      const value = scratch[at];
      if (value < lowest && value >= box[1] - reach) lowest = value;
      if (value > highest && value <= box[3] + reach) highest = value;
    }
    box[0] = lowest;
    box[4] = highest;
  }
}
