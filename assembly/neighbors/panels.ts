import { F64s, I16s, I32s } from "../span";

// Searching compares 16-bit copies of the points, eight products an instruction. Points are centred and scaled so that
// none is longer than RADIUS, which keeps every squared distance within 32 bits.
//
// A panel holds 24 points. It has a row of 24 words for each pair of dimensions, after a first row of -|x|² / 2.
// A query's closeness to x is q·x - |x|² / 2, so that |q - x|² = |q|² - 2 closeness.

export const PANEL = 24;
export const RADIUS: f64 = 16000;
/** The closeness of an empty place in a panel: less than any point's. */
export const EMPTY: i32 = -(1 << 30);

/** The words in a panel of points with `pairs` pairs of dimensions. @inline */
export function panelWords(pairs: i32): i32 {
  return PANEL * (pairs + 1);
}

export function dotProduct(a: I32s, b: I32s, pairs: i32): i32 {
  let total = 0;
  for (let dim = 0; dim < 2 * pairs; dim++) total += i32(a.as<i16>()[dim]) * i32(b.as<i16>()[dim]);
  return total;
}

/** Writes the query's closeness to a panel's points, and tells whether any is at least `limit`. @inline */
export function scanPanel(panel: I32s, query: I32s, pairs: i32, limit: i32, out: I32s): bool {
  let a = panel.vector(0);
  let b = panel.vector(4);
  let c = panel.vector(8);
  let d = panel.vector(12);
  let e = panel.vector(16);
  let f = panel.vector(20);
  let row = panel;
  let pair = 0;
  do {
    row = row.from(PANEL);
    const own = query.splat(pair);
    a = i32x4.add(a, i32x4.dot_i16x8_s(own, row.vector(0)));
    b = i32x4.add(b, i32x4.dot_i16x8_s(own, row.vector(4)));
    c = i32x4.add(c, i32x4.dot_i16x8_s(own, row.vector(8)));
    d = i32x4.add(d, i32x4.dot_i16x8_s(own, row.vector(12)));
    e = i32x4.add(e, i32x4.dot_i16x8_s(own, row.vector(16)));
    f = i32x4.add(f, i32x4.dot_i16x8_s(own, row.vector(20)));
  } while (++pair < pairs);
  const best = i32x4.max_s(i32x4.max_s(i32x4.max_s(a, b), i32x4.max_s(c, d)), i32x4.max_s(e, f));
  if (!v128.any_true(i32x4.ge_s(best, i32x4.splat(limit)))) return false;
  out.setVector(0, a);
  out.setVector(4, b);
  out.setVector(8, c);
  out.setVector(12, d);
  out.setVector(16, e);
  out.setVector(20, f);
  return true;
}

/** One bit for each of a panel's results that is at least `limit`. @inline */
export function passing(results: I32s, limit: i32): u32 {
  const limits = i32x4.splat(limit);
  let bits: u32 = 0;
  for (let at = 0; at < PANEL; at += 8) {
    const own = results.from(at);
    bits |=
      i16x8.bitmask(i16x8.narrow_i32x4_s(i32x4.ge_s(own.vector(0), limits), i32x4.ge_s(own.vector(4), limits))) << at;
  }
  return bits;
}

/** Builds panels from `members`, which lists PANEL points a panel, with -1 for an empty place. @kernel */
export function buildPanels(from: i32, to: i32, members: I32s, quantized: I32s, pairs: i32, panels: I32s): void {
  for (let index = from; index < to; index++) {
    const panel = panels.from(index * panelWords(pairs));
    for (let place = 0; place < PANEL; place++) {
      const member = members[index * PANEL + place];
      const point = quantized.from(member * pairs);
      panel[place] = member < 0 ? EMPTY : -(dotProduct(point, point, pairs) >> 1);
      for (let pair = 0; pair < pairs; pair++) panel[(pair + 1) * PANEL + place] = member < 0 ? 0 : point[pair];
    }
  }
}

/** Scales points to length 1 if `unit`, and adds their coordinates to `sums`. @kernel */
export function preparePoints(from: i32, to: i32, points: F64s, width: i32, unit: bool, sums: F64s): void {
  for (let index = from; index < to; index++) {
    const point = points.from(index * width);
    let squares = 0.0;
    if (unit) for (let dim = 0; dim < width; dim++) squares += point[dim] * point[dim];
    const length = squares > 0 ? Math.sqrt(squares) : 1;
    for (let dim = 0; dim < width; dim++) {
      point[dim] /= length;
      sums[dim] += point[dim];
    }
  }
}

/** |a - b|² for an even `width`. @inline */
export function squaredDistance(a: F64s, b: F64s, width: i32): f64 {
  let sums = f64x2.splat(0);
  for (let dim = 0; dim < width; dim += 2) {
    const difference = f64x2.sub(a.vector(dim), b.vector(dim));
    sums = f64x2.add(sums, f64x2.mul(difference, difference));
  }
  return f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
}

/** The factor that brings the point furthest from `centre` to RADIUS. @kernel */
export function quantizationScale(count: i32, points: F64s, width: i32, centre: F64s): f64 {
  let furthest = 0.0;
  for (let index = 0; index < count; index++)
    furthest = max(furthest, squaredDistance(points.from(index * width), centre, width));
  return furthest > 0 ? RADIUS / Math.sqrt(furthest) : 1;
}

/** round((x - centre) × scale) @kernel */
export function quantizePoints(
  from: i32,
  to: i32,
  points: F64s,
  width: i32,
  centre: F64s,
  scale: f64,
  out: I16s,
): void {
  for (let index = from; index < to; index++) {
    for (let dim = 0, at = index * width; dim < width; dim++, at++)
      out[at] = i16(nearest((points[at] - centre[dim]) * scale));
  }
}
