import { mulAddF32x4 } from "../linalg/vector";
import { Bytes, F32s, F64s, I32s, Span } from "../span";
import { Stack } from "./banksy-stack";

// Products of the scaled stack Z = (stack - means) × factors with 16 vectors V at once, which fill four registers.
// With L = factors × V, the scores are T = X L0 + W (X L1) + Σ Hm Lm+1 - means' L. Back again, Z' T takes X' T,
// X' (W' T) and Hm' T. So H0 is never formed, and a row of Hm lives only while its cell is worked on.
// Every array of cells or of columns here has 16 numbers for each.

/** Repeated in src/spatial/banksy/components.ts. */
const WIDTH = 16;

/** out += Σ weights[step × k] × rows[indices[k]]. @inline */
function addRows<Index, Weight>(
  out: F32s,
  rows: F32s,
  indices: Span<Index>,
  weights: Span<Weight>,
  step: i32,
  count: i32,
): void {
  let a = out.vector(0);
  let b = out.vector(4);
  let c = out.vector(8);
  let d = out.vector(12);
  for (let k = 0; k < count; k++) {
    const weight = f32x4.splat(f32(weights[step * k]));
    const row = rows.address(WIDTH * i32(indices[k]));
    a = mulAddF32x4(weight, v128.load(row), a);
    b = mulAddF32x4(weight, v128.load(row, 16), b);
    c = mulAddF32x4(weight, v128.load(row, 32), c);
    d = mulAddF32x4(weight, v128.load(row, 48), d);
  }
  out.setVector(0, a);
  out.setVector(4, b);
  out.setVector(8, c);
  out.setVector(12, d);
}

/** rows[indices[k]] += weights[k] × source. @inline */
function addToRows<Index>(rows: F32s, source: F32s, indices: Span<Index>, weights: F32s, count: i32): void {
  const a = source.vector(0);
  const b = source.vector(4);
  const c = source.vector(8);
  const d = source.vector(12);
  for (let k = 0; k < count; k++) {
    const weight = weights.splat(k);
    const row = rows.address(WIDTH * i32(indices[k]));
    v128.store(row, mulAddF32x4(weight, a, v128.load(row)));
    v128.store(row, mulAddF32x4(weight, b, v128.load(row, 16)), 16);
    v128.store(row, mulAddF32x4(weight, c, v128.load(row, 32)), 32);
    v128.store(row, mulAddF32x4(weight, d, v128.load(row, 48)), 48);
  }
}

/** Writes a chunk's 32-bit sums to its 64-bit ones, and clears them. */
function flush(running: F32s, sums: F64s, length: i32): void {
  for (let at = 0; at < length; at += 2) {
    sums.setVector(at, f64x2.promote_low_f32x4(v128.load64_zero(running.address(at))));
  }
  running.clear(length);
}

/** Writes L for `count` `vectors` that lie one after another, and -means' L as its last row. @kernel */
export function scaleBanksyLoadings(
  vectors: F64s,
  count: i32,
  size: i32,
  means: F64s,
  factors: F64s,
  loadings: F32s,
): void {
  loadings.clear(WIDTH * (size + 1));
  for (let lane = 0; lane < count; lane++) {
    let center = 0.0;
    for (let column = 0; column < size; column++) {
      const loading = f32(factors[column] * vectors[lane * size + column]);
      loadings[WIDTH * column + lane] = loading;
      center -= means[column] * f64(loading);
    }
    loadings[WIDTH * size + lane] = f32(center);
  }
}

/** scores = X L0 - means' L, and shared = X L1. @kernel */
export function beginBanksyScores(
  from: i32,
  to: i32,
  first: i32,
  stack: Bytes,
  loadings: F32s,
  scores: F32s,
  shared: F32s,
): void {
  const own = changetype<Stack>(stack);
  const center = loadings.from(WIDTH * own.nParts * own.nGenes);
  shared.from(WIDTH * (first + from)).clear(WIDTH * (to - from));
  for (let cell = first + from; cell < first + to; cell++) {
    const start = own.offsets[cell];
    const size = own.offsets[cell + 1] - start;
    const genes = own.genes.from(start);
    const values = own.values.from(start);
    const score = scores.from(WIDTH * cell);
    for (let lane = 0; lane < WIDTH; lane += 4) score.setVector(lane, center.vector(lane));
    addRows(score, loadings, genes, values, 1, size);
    addRows(shared.from(WIDTH * cell), loadings.from(WIDTH * own.nGenes), genes, values, 1, size);
  }
}

/** Adds W shared and the harmonics' terms to the scores. Unless `sums` is absent, it gets each Hm' T for m > 0. @kernel */
export function endBanksyScores(
  from: i32,
  to: i32,
  first: i32,
  stack: Bytes,
  loadings: F32s,
  scores: F32s,
  shared: F32s,
  scratch: Bytes,
  running: F32s,
  sums: F64s,
): void {
  const own = changetype<Stack>(stack);
  const around = own.neighborhood(0);
  const partLength = WIDTH * own.nGenes;
  for (let cell = first + from; cell < first + to; cell++) {
    const score = scores.from(WIDTH * cell);
    const start = around.offsets[cell];
    const count = around.offsets[cell + 1] - start;
    addRows(score, shared, around.targets.from(start), around.coefficients.from(2 * start), 2, count);
    for (let part = 2; part < own.nParts; part++) {
      const row = own.row(scratch, part);
      own.fill(row, cell, part);
      addRows(score, loadings.from(part * partLength), row.genes, row.values, 1, row.size);
    }
    for (let part = 2; part < own.nParts && !sums.absent; part++) {
      const row = own.row(scratch, part);
      addToRows(running.from((part - 2) * partLength), score, row.genes, row.values, row.size);
    }
  }
  if (!sums.absent) flush(running, sums, (own.nParts - 2) * partLength);
}

/** Writes X' T and X' (W' T) to `sums`, and adds T's rows to `totals`. The graph is W turned round. @kernel */
export function returnBanksyScores(
  from: i32,
  to: i32,
  first: i32,
  stack: Bytes,
  scores: F32s,
  shared: F32s,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  running: F32s,
  sums: F64s,
  totals: F64s,
): void {
  const own = changetype<Stack>(stack);
  const partLength = WIDTH * own.nGenes;
  shared.from(WIDTH * (first + from)).clear(WIDTH * (to - from));
  for (let cell = first + from; cell < first + to; cell++) {
    const score = scores.from(WIDTH * cell);
    const spread = shared.from(WIDTH * cell);
    const edge = offsets[cell];
    addRows(spread, scores, targets.from(edge), weights.from(edge), 1, offsets[cell + 1] - edge);
    const start = own.offsets[cell];
    const size = own.offsets[cell + 1] - start;
    addToRows(running, score, own.genes.from(start), own.values.from(start), size);
    addToRows(running.from(partLength), spread, own.genes.from(start), own.values.from(start), size);
    for (let lane = 0; lane < WIDTH; lane++) totals[lane] += f64(score[lane]);
  }
  flush(running, sums, 2 * partLength);
}

/** Adds Z' T = factors × (sums - means totals') to `count` vectors that lie one after another. @kernel */
export function unscaleBanksySums(
  sums: F64s,
  totals: F64s,
  count: i32,
  size: i32,
  means: F64s,
  factors: F64s,
  vectors: F64s,
): void {
  for (let lane = 0; lane < count; lane++) {
    for (let column = 0; column < size; column++) {
      vectors[lane * size + column] += factors[column] * (sums[WIDTH * column + lane] - means[column] * totals[lane]);
    }
  }
}

/** Copies the first `count` scores of cell i to `out`, which has `dims` for each cell, in the place `places[i]`. @kernel */
export function placeBanksyScores(
  from: i32,
  to: i32,
  scores: F32s,
  count: i32,
  places: I32s,
  dims: i32,
  out: F32s,
): void {
  for (let cell = from; cell < to; cell++) out.from(places[cell] * dims).copyFrom(scores.from(WIDTH * cell), count);
}
