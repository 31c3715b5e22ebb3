import { mulAddF32x4 } from "../linalg/vector";
import { F32s, F64s, I32s, U16s } from "../span";

// Products of a pool (see pool.ts) with a basis of genes × `width`, where `width` is a multiple of 32: the columns
// that fit in eight registers. The pool is centred by taking `center`, the mean's scores, off each member's.

const BAND = 32;

/** out = x' basis - center, for one band. @inline */
function projectBand(genes: U16s, values: F32s, size: i32, basis: F32s, width: i32, center: F32s, out: F32s): void {
  let a = f32x4.neg(center.vector(0));
  let b = f32x4.neg(center.vector(4));
  let c = f32x4.neg(center.vector(8));
  let d = f32x4.neg(center.vector(12));
  let e = f32x4.neg(center.vector(16));
  let f = f32x4.neg(center.vector(20));
  let g = f32x4.neg(center.vector(24));
  let h = f32x4.neg(center.vector(28));
  for (let k = 0; k < size; k++) {
    const value = values.splat(k);
    const row = basis.from(i32(genes[k]) * width);
    a = mulAddF32x4(value, row.vector(0), a);
    b = mulAddF32x4(value, row.vector(4), b);
    c = mulAddF32x4(value, row.vector(8), c);
    d = mulAddF32x4(value, row.vector(12), d);
    e = mulAddF32x4(value, row.vector(16), e);
    f = mulAddF32x4(value, row.vector(20), f);
    g = mulAddF32x4(value, row.vector(24), g);
    h = mulAddF32x4(value, row.vector(28), h);
  }
  out.setVector(0, a);
  out.setVector(4, b);
  out.setVector(8, c);
  out.setVector(12, d);
  out.setVector(16, e);
  out.setVector(20, f);
  out.setVector(24, g);
  out.setVector(28, h);
}

/** sums += x scores', for one band. @inline */
function spreadBand(genes: U16s, values: F32s, size: i32, scores: F32s, width: i32, sums: F32s): void {
  const a = scores.vector(0);
  const b = scores.vector(4);
  const c = scores.vector(8);
  const d = scores.vector(12);
  const e = scores.vector(16);
  const f = scores.vector(20);
  const g = scores.vector(24);
  const h = scores.vector(28);
  for (let k = 0; k < size; k++) {
    const value = values.splat(k);
    const row = sums.from(i32(genes[k]) * width);
    row.setVector(0, mulAddF32x4(value, a, row.vector(0)));
    row.setVector(4, mulAddF32x4(value, b, row.vector(4)));
    row.setVector(8, mulAddF32x4(value, c, row.vector(8)));
    row.setVector(12, mulAddF32x4(value, d, row.vector(12)));
    row.setVector(16, mulAddF32x4(value, e, row.vector(16)));
    row.setVector(20, mulAddF32x4(value, f, row.vector(20)));
    row.setVector(24, mulAddF32x4(value, g, row.vector(24)));
    row.setVector(28, mulAddF32x4(value, h, row.vector(28)));
  }
}

/** Adds the values of every `stride`-th member to `sums`, by gene. @kernel */
export function sumPoolGenes(
  from: i32,
  to: i32,
  stride: i32,
  starts: I32s,
  sizes: I32s,
  genes: U16s,
  values: F32s,
  sums: F64s,
): void {
  for (let member = from * stride; member < to * stride; member += stride) {
    for (let at = starts[member], end = at + sizes[member]; at < end; at++) sums[genes[at]] += values[at];
  }
}

/** Lays `count` vectors of genes out as a basis, with zeros after them, and gives the scores of `means`. @kernel */
export function layOutBasis(
  vectors: F64s,
  count: i32,
  nGenes: i32,
  means: F64s,
  width: i32,
  basis: F32s,
  center: F32s,
): void {
  for (let column = 0; column < width; column++) {
    let score = 0.0;
    for (let gene = 0; gene < nGenes; gene++) {
      const loading = column < count ? f32(vectors[column * nGenes + gene]) : f32(0);
      basis[gene * width + column] = loading;
      score += means[gene] * loading;
    }
    center[column] = f32(score);
  }
}

/**
 * Adds X' (X - mean) basis over every `stride`-th member to `product`, `count` vectors of genes. The left factor needs
 * no centring, as the scores sum to zero. `sums` is scratch of the basis's size, and `scores` of one band.
 * @kernel
 */
export function poolCovarianceProduct(
  from: i32,
  to: i32,
  stride: i32,
  starts: I32s,
  sizes: I32s,
  genes: U16s,
  values: F32s,
  nGenes: i32,
  width: i32,
  basis: F32s,
  center: F32s,
  scores: F32s,
  sums: F32s,
  count: i32,
  product: F64s,
): void {
  sums.clear(nGenes * width);
  for (let member = from * stride; member < to * stride; member += stride) {
    const ownGenes = genes.from(starts[member]);
    const ownValues = values.from(starts[member]);
    for (let band = 0; band < width; band += BAND) {
      projectBand(ownGenes, ownValues, sizes[member], basis.from(band), width, center.from(band), scores);
      spreadBand(ownGenes, ownValues, sizes[member], scores, width, sums.from(band));
    }
  }
  for (let column = 0; column < count; column++) {
    for (let gene = 0; gene < nGenes; gene++) product[column * nGenes + gene] += sums[gene * width + column];
  }
}

/** Each member's first `dims` scores. `scores` is scratch of `width`. @kernel */
export function projectPool(
  from: i32,
  to: i32,
  starts: I32s,
  sizes: I32s,
  genes: U16s,
  values: F32s,
  width: i32,
  basis: F32s,
  center: F32s,
  scores: F32s,
  dims: i32,
  out: F32s,
): void {
  for (let member = from; member < to; member++) {
    const ownGenes = genes.from(starts[member]);
    const ownValues = values.from(starts[member]);
    for (let band = 0; band < dims; band += BAND) {
      projectBand(ownGenes, ownValues, sizes[member], basis.from(band), width, center.from(band), scores.from(band));
    }
    out.from(member * dims).copyFrom(scores, dims);
  }
}
