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

/** Turns a subspot's normal draws u into A u, with its own A, which starts as I and is stored by columns. */
function shapeStep(chain: Chain, point: i32, step: F32s, work: F32s): void {
  const dims = chain.dims;
  const stride = chain.stride;
  const columns = chain.shapes.from(point * dims * stride);
  if (chain.sweep === 1) for (let dim = 0; dim < dims; dim++) columns[dim * stride + dim] = 1;
  work.copyFrom(step, stride);
  step.clear(stride);
  for (let dim = 0; dim < dims; dim++) addScaledRow(step, work[dim], columns.from(dim * stride), stride);
  if (chain.sweep < FIRST_ADAPTED || chain.sweep >= chain.adaptBefore) return;
  const rate = f64(chain.accepted[point / chain.subspots]) / (chain.sweep - 1);
  const pace = min(1, dims / Math.cbrt(f64(chain.sweep) * chain.sweep));
  work.from(stride).copyFrom(step, stride);
  reshape(columns, dims, stride, work, work.from(stride), f32(pace * (rate - ADAPTIVE_RATE)));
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
    const mean = f32x4.div(total, f32x4.splat(f32(chain.subspots)));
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
  // Past the chunk's points there is room for a number for each spot.
  const stretches = moved.from(chain.chunkSize * stride + 8);
  RandomLanes.fillNormal(moved, count * stride);
  if (!chain.shapes.absent)
    for (let at = 0; at < count; at++) shapeStep(chain, first + at, moved.from(at * stride), tiles.residuals);
  for (let at = 0; at < count; at += subspots)
    stretches[at] = moveSubspots(chain, (first + at) / subspots, moved.from(at * stride));
  tiles.measureGroups(chain, chain.points.from(first * stride), tiles.current);
  tiles.measureGroups(chain, moved, tiles.proposed);

  let moves = 0;
  for (let start = 0; start < count; start += subspots) {
    let loss: f32 = 0;
    for (let at = start; at < start + subspots; at++)
      loss += chain.weights[first + at] * (tiles.proposed[at] - tiles.current[at]);
    if (!(Math.log(Random.uniform()) < -loss / 2 - chain.tether * stretches[start])) continue;
    chain.points.from((first + start) * stride).copyFrom(moved.from(start * stride), subspots * stride);
    chain.accepted[(first + start) / subspots] += 1;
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
