// Sums over the first `count` points of a tile, for blocks of its rows that keep their sums in registers. A whole block
// is always computed, and only its first `wanted` rows are added to `out`, whose rows are `step` apart.
import { mulAddF32x4, sumF32x4 } from "../../linalg/vector";
import { F32s, F64s } from "../../span";
import { TILE } from "./chain";

/** Multiplies the vector at `address` by `factors`, and returns it multiplied once more. @inline */
function scaleAt(address: usize, factors: v128): v128 {
  const scaled = f32x4.mul(v128.load(address), factors);
  v128.store(address, scaled);
  return f32x4.mul(scaled, factors);
}

/** Multiplies four rows by `roots`, and adds each one's Σ root² × value to `sums`. */
export function scaleRows(rows: F32s, roots: F32s, count: i32, wanted: i32, sums: F64s): void {
  let a = f32x4.splat(0);
  let b = f32x4.splat(0);
  let c = f32x4.splat(0);
  let d = f32x4.splat(0);
  for (let at = 0; at < count; at += 4) {
    const factors = roots.vector(at);
    a = f32x4.add(a, scaleAt(rows.address(at), factors));
    b = f32x4.add(b, scaleAt(rows.address(at) + 4 * TILE, factors));
    c = f32x4.add(c, scaleAt(rows.address(at) + 8 * TILE, factors));
    d = f32x4.add(d, scaleAt(rows.address(at) + 12 * TILE, factors));
  }
  sums[0] += sumF32x4(a);
  if (wanted > 1) sums[1] += sumF32x4(b);
  if (wanted > 2) sums[2] += sumF32x4(c);
  if (wanted > 3) sums[3] += sumF32x4(d);
}

/** Adds the sums of two vectors' lanes to two values. @inline */
function addTwo(out: F64s, first: v128, second: v128): void {
  const halves = f32x4.add(f32x4.shuffle(first, second, 0, 4, 1, 5), f32x4.shuffle(first, second, 2, 6, 3, 7));
  const sums = f32x4.add(halves, f64x2.shuffle(halves, halves, 1, 1));
  out.setVector(0, f64x2.add(out.vector(0), f64x2.promote_low_f32x4(sums)));
}

/** The lower triangle of the products among four rows. */
export function addTriangle(rows: F32s, count: i32, wanted: i32, out: F64s, step: i32): void {
  let aa = f32x4.splat(0);
  let ba = f32x4.splat(0);
  let bb = f32x4.splat(0);
  let ca = f32x4.splat(0);
  let cb = f32x4.splat(0);
  let cc = f32x4.splat(0);
  let da = f32x4.splat(0);
  let db = f32x4.splat(0);
  let dc = f32x4.splat(0);
  let dd = f32x4.splat(0);
  for (let at = rows.address(), end = rows.address(count); at < end; at += 16) {
    const a = v128.load(at);
    const b = v128.load(at, 4 * TILE);
    const c = v128.load(at, 8 * TILE);
    const d = v128.load(at, 12 * TILE);
    aa = mulAddF32x4(a, a, aa);
    ba = mulAddF32x4(b, a, ba);
    bb = mulAddF32x4(b, b, bb);
    ca = mulAddF32x4(c, a, ca);
    cb = mulAddF32x4(c, b, cb);
    cc = mulAddF32x4(c, c, cc);
    da = mulAddF32x4(d, a, da);
    db = mulAddF32x4(d, b, db);
    dc = mulAddF32x4(d, c, dc);
    dd = mulAddF32x4(d, d, dd);
  }
  out[0] += sumF32x4(aa);
  if (wanted < 2) return;
  addTwo(out.from(step), ba, bb);
  if (wanted < 3) return;
  addTwo(out.from(2 * step), ca, cb);
  out[2 * step + 2] += sumF32x4(cc);
  if (wanted < 4) return;
  addTwo(out.from(3 * step), da, db);
  addTwo(out.from(3 * step + 2), dc, dd);
}

/** The products of two rows with four others. */
export function addRectangle(rows: F32s, columns: F32s, count: i32, wanted: i32, out: F64s, step: i32): void {
  let xa = f32x4.splat(0);
  let xb = f32x4.splat(0);
  let xc = f32x4.splat(0);
  let xd = f32x4.splat(0);
  let ya = f32x4.splat(0);
  let yb = f32x4.splat(0);
  let yc = f32x4.splat(0);
  let yd = f32x4.splat(0);
  for (
    let at = rows.address(), end = rows.address(count), others = columns.address();
    at < end;
    at += 16, others += 16
  ) {
    const x = v128.load(at);
    const y = v128.load(at, 4 * TILE);
    const a = v128.load(others);
    const b = v128.load(others, 4 * TILE);
    const c = v128.load(others, 8 * TILE);
    const d = v128.load(others, 12 * TILE);
    xa = mulAddF32x4(x, a, xa);
    ya = mulAddF32x4(y, a, ya);
    xb = mulAddF32x4(x, b, xb);
    yb = mulAddF32x4(y, b, yb);
    xc = mulAddF32x4(x, c, xc);
    yc = mulAddF32x4(y, c, yc);
    xd = mulAddF32x4(x, d, xd);
    yd = mulAddF32x4(y, d, yd);
  }
  addTwo(out, xa, xb);
  addTwo(out.from(2), xc, xd);
  if (wanted < 2) return;
  addTwo(out.from(step), ya, yb);
  addTwo(out.from(step + 2), yc, yd);
}
