// Order statistics of regions × genes, stored by rows.
import { selectNth, selectQuantile } from "../math/select";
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
  return (selectNth(values, length, i32(position)) + selectNth(values, length, i32(ceil(position)))) / 2;
}

/**
 * Five numbers for each region, of its values less their genes' `centers`: the lower whisker, Tukey's lower hinge, the
 * median, the upper hinge and the upper whisker. A whisker is the furthest value within 1.5 spreads of its hinge.
 * Genes whose centre is not finite are left out; one must remain. `scratch` holds `nGenes` values.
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
    const own = values.from(region * nGenes);
    let size = 0;
    for (let gene = 0; gene < nGenes; gene++) if (isFinite(centers[gene])) scratch[size++] = own[gene] - centers[gene];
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
