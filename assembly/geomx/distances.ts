// Distances between regions. Matrices are stored by rows, one a region.
import { sum } from "../linalg/vector";
import { selectNth } from "../math/select";
import { F64s, I32s } from "../span";

/** A cut is estimated from the first `RUN` genes of every `STRIDE`: one cache line in sixteen. */
const RUN = 8;
const STRIDE = 128;

/** Whether two squared differences reach the cut. @inline */
function reaches(x: F64s, y: F64s, at: i32, cuts: v128): v128 {
  const difference = f64x2.sub(x.vector(at), y.vector(at));
  return f64x2.ge(f64x2.mul(difference, difference), cuts);
}

/** The same for four, in 32-bit lanes. @inline */
function fourReach(x: F64s, y: F64s, at: i32, cuts: v128): v128 {
  return i32x4.shuffle(reaches(x, y, at, cuts), reaches(x, y, at + 2, cuts), 0, 2, 4, 6);
}

/** Writes the squared differences that reach `cut`, and returns their number. Few do, so 64 are marked at a time. */
function collectSquares(x: F64s, y: F64s, length: i32, cut: f64, out: F64s): i32 {
  const cuts = f64x2.splat(cut);
  let size = 0;
  let at = 0;
  for (; at + 64 <= length; at += 64) {
    let marks: u64 = 0;
    for (let part = 0; part < 64; part += 8) {
      const left = x.from(at + part);
      const right = y.from(at + part);
      const eight = i16x8.narrow_i32x4_s(fourReach(left, right, 0, cuts), fourReach(left, right, 4, cuts));
      marks |= u64(i16x8.bitmask(eight)) << u64(part);
    }
    for (; marks !== 0; marks &= marks - 1) {
      const gene = at + i32(ctz(marks));
      out[size++] = (x[gene] - y[gene]) * (x[gene] - y[gene]);
    }
  }
  for (; at < length; at++) {
    out[size] = (x[at] - y[at]) * (x[at] - y[at]);
    size += i32(out[size] >= cut);
  }
  return size;
}

/** A squared difference that somewhat more than `top` genes are likely to reach. */
function guessCut(x: F64s, y: F64s, length: i32, top: i32, scratch: F64s): f64 {
  let size = 0;
  for (let at = 0; at + RUN <= length; at += STRIDE)
    size += collectSquares(x.from(at), y.from(at), RUN, 0, scratch.from(size));
  const expected = (f64(top) * f64(size)) / f64(length);
  const above = i32(expected + 2.5 * Math.sqrt(expected)) + 1;
  return above < size ? selectNth(scratch, size, size - above) : 0;
}

/**
 * The mean of the `top` largest squared differences between each region and every earlier one, into both triangles of
 * `out`: limma's leading fold change, squared. Only the genes above a guessed cut go into the selection, and all of them
 * where the guess was too high. The regions of a chunk share each pass over an earlier one. `scratch` holds `nGenes` values.
 * @kernel
 */
export function leadingDistances(
  from: i32,
  to: i32,
  values: F64s,
  nRegions: i32,
  nGenes: i32,
  top: i32,
  scratch: F64s,
  out: F64s,
): void {
  for (let other = 0; other < to; other++) {
    const y = values.from(other * nGenes);
    for (let region = max(from, other + 1); region < to; region++) {
      const x = values.from(region * nGenes);
      let size = collectSquares(x, y, nGenes, guessCut(x, y, nGenes, top, scratch), scratch);
      if (size < top) size = collectSquares(x, y, nGenes, 0, scratch);
      selectNth(scratch, size, size - top);
      const mean = sum(scratch.from(size - top), top) / f64(top);
      out[region * nRegions + other] = mean;
      out[other * nRegions + region] = mean;
    }
  }
}

/**
 * Each point's silhouette width (b - a) / max(a, b), where a is its mean Euclidean distance to the rest of its group and
 * b the least such mean to another. It is 0 for a group of one. No group is empty. `scratch` holds `nGroups` values.
 * @kernel
 */
export function silhouetteWidths(
  from: i32,
  to: i32,
  points: F64s,
  count: i32,
  dims: i32,
  codes: I32s,
  sizes: I32s,
  nGroups: i32,
  scratch: F64s,
  out: F64s,
): void {
  for (let point = from; point < to; point++) {
    scratch.clear(nGroups);
    for (let other = 0; other < count; other++) {
      let square = 0.0;
      for (let dim = 0; dim < dims; dim++) {
        const difference = points[point * dims + dim] - points[other * dims + dim];
        square += difference * difference;
      }
      scratch[codes[other]] += Math.sqrt(square);
    }
    const own = codes[point];
    const within = scratch[own] / f64(sizes[own] - 1);
    let nearest = Infinity;
    for (let group = 0; group < nGroups; group++)
      if (group !== own) nearest = min(nearest, scratch[group] / f64(sizes[group]));
    out[point] = sizes[own] === 1 || within === nearest ? 0 : (nearest - within) / max(nearest, within);
  }
}
