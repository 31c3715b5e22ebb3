// Products with a model's eigenvectors, four rows at a time. They are most of a spatial chain's time.
import { mulAddF32x4, sumF32x4 } from "../../linalg/vector";
import { F32s } from "../../span";
import { FLAT, INDEPENDENT, Study } from "./study";
import { Work } from "./work";

/** out += U' x, over the sites of a spatial model. */
export function addAlong(study: Study, model: i32, x: F32s, out: F32s): void {
  const nSites = study.nSites;
  for (let k = 0, rank = study.rank(model); k < rank; k += 4) {
    const first = study.directions(model).from(k * nSites);
    const second = first.from(nSites);
    const third = second.from(nSites);
    const fourth = third.from(nSites);
    const a = x.splat(k);
    const b = x.splat(k + 1);
    const c = x.splat(k + 2);
    const d = x.splat(k + 3);
    for (let at = 0; at < nSites; at += 4) {
      const early = mulAddF32x4(a, first.vector(at), f32x4.mul(b, second.vector(at)));
      const late = mulAddF32x4(c, third.vector(at), f32x4.mul(d, fourth.vector(at)));
      out.setVector(at, f32x4.add(out.vector(at), f32x4.add(early, late)));
    }
  }
}

/** @inline */
function addTerm(total: v128, entries: v128, values: v128, squared: bool): v128 {
  return mulAddF32x4(squared ? f32x4.mul(entries, entries) : entries, values, total);
}

/** @inline */
function rowProducts(study: Study, model: i32, x: F32s, squared: bool, out: F32s): void {
  const nSites = study.nSites;
  for (let k = 0, rank = study.rank(model); k < rank; k += 4) {
    const first = study.directions(model).from(k * nSites);
    const second = first.from(nSites);
    const third = second.from(nSites);
    const fourth = third.from(nSites);
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let at = 0; at < nSites; at += 4) {
      const values = x.vector(at);
      a = addTerm(a, first.vector(at), values, squared);
      b = addTerm(b, second.vector(at), values, squared);
      c = addTerm(c, third.vector(at), values, squared);
      d = addTerm(d, fourth.vector(at), values, squared);
    }
    out[k] = sumF32x4(a);
    out[k + 1] = sumF32x4(b);
    out[k + 2] = sumF32x4(c);
    out[k + 3] = sumF32x4(d);
  }
}

/** out = U x. With `squared`, each entry of U is squared, which gives the diagonal of U diag(x) U'. */
export function project(study: Study, model: i32, x: F32s, out: F32s, squared: bool = false): void {
  if (model === INDEPENDENT) out.copyFrom(x, study.width);
  else if (squared) rowProducts(study, model, x, true, out);
  else rowProducts(study, model, x, false, out);
}

/** Sets `work.field` from coordinates along the directions. */
export function spreadToSpots(work: Work, model: i32, f: F32s): void {
  const study = work.study;
  const field = work.field;
  const siteValues = work.siteValues;
  if (model === FLAT) field.clear(study.width);
  else if (model === INDEPENDENT) field.copyFrom(f, study.width);
  else {
    siteValues.clear(study.nSites);
    addAlong(study, model, f, siteValues);
    for (let spot = 0, sites = study.sites, end = study.nSpots; spot < end; spot++)
      field[spot] = siteValues[sites[spot]];
    for (let spot = study.nSpots; spot < study.width; spot++) field[spot] = 0;
  }
}

/** `project` for values by spot, which are first summed by site. */
export function collectFromSpots(work: Work, model: i32, x: F32s, out: F32s, squared: bool = false): void {
  const study = work.study;
  if (model > INDEPENDENT) {
    const sums = work.siteValues;
    sums.clear(study.nSites);
    for (let spot = 0, sites = study.sites, end = study.nSpots; spot < end; spot++) sums[sites[spot]] += x[spot];
    project(study, model, sums, out, squared);
  } else project(study, model, x, out);
}

/** x · y, for a multiple of four. */
export function dotF32(x: F32s, y: F32s, length: i32): f64 {
  let total = f32x4.splat(0);
  for (let at = 0; at < length; at += 4) total = mulAddF32x4(x.vector(at), y.vector(at), total);
  return sumF32x4(total);
}

/** out = a x + b y, for a multiple of four. */
export function combine(out: F32s, a: f64, x: F32s, b: f64, y: F32s, length: i32): void {
  const first = f32x4.splat(f32(a));
  const second = f32x4.splat(f32(b));
  for (let at = 0; at < length; at += 4) {
    out.setVector(at, mulAddF32x4(first, x.vector(at), f32x4.mul(second, y.vector(at))));
  }
}
