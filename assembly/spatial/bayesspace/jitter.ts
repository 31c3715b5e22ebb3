// The Metropolis move of an enhancement: all subspots of a spot at once, so that they keep the spot as their mean.
import { mulAddF32x4, sumF32x4 } from "../../linalg/vector";
import { Random } from "../../math/random";
import { RandomLanes } from "../../math/random-lanes";
import { F32s } from "../../span";
import { Chain } from "./chain";
import { Tiles } from "./tiles";

/** The acceptance rates that a tuned and an adaptive jitter aim at. */
const TUNED_RATE = 0.3;
const ADAPTIVE_RATE = 0.234;
const FIRST_ADAPTED = 11;

/** y += factor × x, for a multiple of four values. @inline */
function addScaledRow(y: F32s, factor: f32, x: F32s, stride: i32): void {
  for (let dim = 0; dim < stride; dim += 4)
    y.setVector(dim, mulAddF32x4(f32x4.splat(factor), x.vector(dim), y.vector(dim)));
}

/**
 * A becomes the Cholesky factor of A (I + c u u') A' (Vihola 2012). With t_j = 1 + c (u_0² + … + u_j²), the factor of
 * the middle term has √(t_j / t_j-1) on its diagonal and c u_i u_j / √(t_j t_j-1) below. `rest` starts as A u.
 */
function reshape(columns: F32s, dims: i32, stride: i32, draws: F32s, rest: F32s, change: f32): void {
  let length: f32 = 0;
  for (let dim = 0; dim < dims; dim++) length += draws[dim] * draws[dim];
  const c = change / max<f32>(length, f32.MIN_NORMAL_VALUE);
  let before: f32 = 1;
  for (let dim = 0; dim < dims; dim++) {
    const column = columns.from(dim * stride);
    const after = before + c * draws[dim] * draws[dim];
    addScaledRow(rest, -draws[dim], column, stride);
    addScaledRow(column, sqrt<f32>(after / before) - 1, column, stride);
    addScaledRow(column, (c * draws[dim]) / sqrt<f32>(after * before), rest, stride);
    before = after;
  }
}

/** step = A u, with a subspot's own A, which starts as I and is stored by columns. Returns A. */
function shapeStep(chain: Chain, point: i32, draws: F32s, step: F32s): F32s {
  const stride = chain.stride;
  const columns = chain.shapes.from(point * chain.dims * stride);
  if (chain.sweep === 1) for (let dim = 0; dim < chain.dims; dim++) columns[dim * stride + dim] = 1;
  step.clear(stride);
  for (let dim = 0; dim < chain.dims; dim++) addScaledRow(step, draws[dim], columns.from(dim * stride), stride);
  return columns;
}

/** Widens a spot's proposals along the steps just tried if they were likely to be accepted, and narrows them if not. */
function adaptShapes(chain: Chain, first: i32, draws: F32s, logRatio: f64, work: F32s): void {
  const pace = min(1, chain.dims / Math.cbrt(f64(chain.sweep) * chain.sweep));
  const change = f32(pace * ((logRatio < 0 ? Math.exp(logRatio) : f64(logRatio >= 0)) - ADAPTIVE_RATE));
  for (let at = 0; at < chain.subspots; at++) {
    const own = draws.from(at * chain.stride);
    reshape(shapeStep(chain, first + at, own, work), chain.dims, chain.stride, own, work, change);
  }
}

/**
 * `moved` has a spot's steps, and gets its subspots' new places. Centring these on the spot itself, and not the steps
 * on 0, keeps rounding from adding up. Returns the change in Σ |y - spot|².
 */
function moveSubspots(chain: Chain, spot: i32, moved: F32s): f32 {
  const stride = chain.stride;
  const size = chain.subspots * stride;
  const points = chain.points.from(spot * size);
  let change = f32x4.splat(0);
  const share = f32x4.splat(f32(1) / f32(chain.subspots));
  for (let dim = 0; dim < stride; dim += 4) {
    const origin = chain.spots.vector(spot * stride + dim);
    const isDimension = i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(chain.dims - dim));
    const deviation = v128.and(f32x4.splat(f32(chain.jitter)), isDimension);
    let total = f32x4.splat(0);
    for (let at = dim; at < size; at += stride) {
      const offset = f32x4.sub(points.vector(at), origin);
      const next = mulAddF32x4(moved.vector(at), deviation, offset);
      moved.setVector(at, next);
      total = f32x4.add(total, next);
      change = f32x4.sub(change, f32x4.mul(offset, offset));
    }
    const mean = f32x4.mul(total, share);
    for (let at = dim; at < size; at += stride) {
      const offset = f32x4.sub(moved.vector(at), mean);
      moved.setVector(at, f32x4.add(offset, origin));
      change = mulAddF32x4(offset, offset, change);
    }
  }
  return sumF32x4(change);
}

function addPoints(chain: Chain, first: i32, count: i32): void {
  const sums = chain.pointSums;
  const points = chain.points;
  for (let at = first * chain.stride, end = at + count * chain.stride; at < end; at += 2)
    sums.setVector(at, f64x2.add(sums.vector(at), f64x2.promote_low_f32x4(v128.load64_zero(points.address(at)))));
}

/** Returns how many of the chunk's spots moved. Its points are grouped by label. */
function tryMoves(chain: Chain, tiles: Tiles, first: i32, count: i32): i32 {
  const stride = chain.stride;
  const subspots = chain.subspots;
  const moved = tiles.moved;
  const draws = moved.from(chain.chunkSize * stride + 8);
  const stretches = draws.from(chain.chunkSize * stride + 8);
  const isShaped = !chain.shapes.absent;
  RandomLanes.fillNormal(isShaped ? draws : moved, count * stride);
  if (isShaped)
    for (let at = 0; at < count; at++) shapeStep(chain, first + at, draws.from(at * stride), moved.from(at * stride));
  for (let at = 0; at < count; at += subspots)
    stretches[at] = moveSubspots(chain, (first + at) / subspots, moved.from(at * stride));
  tiles.measureGroups(chain, chain.points.from(first * stride), tiles.current);
  tiles.measureGroups(chain, moved, tiles.proposed);

  let moves = 0;
  for (let start = 0; start < count; start += subspots) {
    let loss: f32 = 0;
    for (let at = start; at < start + subspots; at++)
      loss += chain.weights[first + at] * (tiles.proposed[at] - tiles.current[at]);
    const logRatio = -loss / 2 - chain.tether * stretches[start];
    if (isShaped && chain.sweep >= FIRST_ADAPTED && chain.sweep < chain.adaptBefore)
      adaptShapes(chain, first + start, draws.from(start * stride), logRatio, tiles.residuals);
    if (!(Math.log(Random.uniform()) < logRatio)) continue;
    chain.points.from((first + start) * stride).copyFrom(moved.from(start * stride), subspots * stride);
    moves++;
  }
  return moves;
}

export function jitterSpots(chain: Chain, tiles: Tiles, first: i32, count: i32): i32 {
  const moves = chain.sweep > 0 ? tryMoves(chain, tiles, first, count) : 0;
  if (chain.isKept) addPoints(chain, first, count);
  return moves;
}

/** Records the share of spots that moved, and nudges a tuned jitter towards its aim, by ever smaller steps. */
export function tuneJitter(chain: Chain, moves: f64): void {
  const rate = (moves * chain.subspots) / chain.count;
  chain.acceptance[chain.sweep] = rate;
  if (chain.shapes.absent && chain.sweep < chain.adaptBefore)
    chain.jitter *= Math.exp((rate - TUNED_RATE) / Math.sqrt(1 + chain.sweep / 10.0));
}
