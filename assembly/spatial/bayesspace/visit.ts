// All that a sweep does to a point without looking at its neighbours: its weight, and what another label would gain.
import { mulAddF32x4, sumF32x4 } from "../../linalg/vector";
import { logF32x4 } from "../../math/exp-log";
import { substream } from "../../math/random";
import { RandomLanes } from "../../math/random-lanes";
import { F32s } from "../../span";
import { Chain } from "./chain";
import { jitterSpots } from "./jitter";
import { TILE, Tiles } from "./tiles";

/**
 * w ~ Gamma(⌊(d + 4) / 2⌋, rate (r'Λ r + 4) / 2) for each point of the tile: the whole-number shape is the original's.
 * Returns Σ (d ln w - w r'Λ r) / 2.
 */
function drawWeights(chain: Chain, tiles: Tiles, count: i32): f64 {
  const isDrawn = chain.heavyTails && chain.sweep > 0;
  let total = f32x4.splat(0);
  // Π w as a mantissa and an exponent, so that the tile takes one logarithm.
  let mantissas = f32x4.splat(1);
  let exponents = i32x4.splat(0);
  for (let at = 0; at < count; at += 4) {
    const squares = tiles.squares.vector(at);
    const isPoint = i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(count - at));
    let weights = f32x4.splat(1);
    if (isDrawn) {
      const rates = mulAddF32x4(squares, f32x4.splat(0.5), f32x4.splat(2));
      weights = v128.bitselect(f32x4.div(RandomLanes.erlang((chain.dims + 4) >> 1), rates), weights, isPoint);
      const exponent = i32x4.shr_s(i32x4.sub(weights, f32x4.splat(1)), 23);
      mantissas = f32x4.mul(mantissas, i32x4.sub(weights, i32x4.shl(exponent, 23)));
      exponents = i32x4.add(exponents, exponent);
    }
    tiles.weights.setVector(at, v128.and(weights, isPoint));
    total = f32x4.add(total, v128.and(f32x4.mul(weights, squares), isPoint));
  }
  const logWeights = f64(sumF32x4(logF32x4(mantissas))) + Math.LN2 * sumF32x4(f32x4.convert_i32x4_s(exponents));
  return (chain.dims * logWeights - sumF32x4(total)) / 2;
}

/** Draws the weights of points that are grouped by label, and writes their moments. Returns their log likelihood. */
function weighPoints(chain: Chain, tiles: Tiles, chunk: i32): f64 {
  const points = chain.points.from(chunk * chain.chunkSize * chain.stride);
  const weights = chain.weights.from(chunk * chain.chunkSize);
  let logLikelihood: f64 = 0;
  for (let domain = 0, start = 0; domain < chain.domains; start = tiles.ends[domain++]) {
    const moments = chain.chunkMoments.from((chunk * chain.domains + domain) * chain.momentsSize);
    moments.clear(chain.momentsSize);
    for (const end = tiles.ends[domain]; start < end; start += TILE) {
      const members = tiles.order.from(start);
      const count = min(TILE, end - start);
      tiles.load(chain, points, domain, members, count);
      if (chain.variable) tiles.unload(members, count, tiles.current);
      logLikelihood += drawWeights(chain, tiles, count) + count * chain.constants[domain];
      tiles.addMoments(count, chain.dims, moments);
      for (let at = 0, drawn = tiles.weights; at < count; at++) weights[members[at]] = drawn[at];
    }
  }
  return logLikelihood;
}

/** Proposes for each point one of the other labels, uniformly. */
function proposeLabels(chain: Chain, first: i32, count: i32): void {
  const domains = i32x4.splat(chain.domains);
  const others = i32x4.splat(chain.domains - 1);
  for (let point = first; point < first + count; point += 4) {
    const steps = i32x4.shr_u(i32x4.mul(i32x4.shr_u(RandomLanes.bits(), 10), others), 22);
    const ahead = i32x4.add(i32x4.add(chain.labels.vector(point), steps), i32x4.splat(1));
    chain.proposals.setVector(point, i32x4.min_u(ahead, i32x4.sub(ahead, domains)));
    chain.uniforms.setVector(point, RandomLanes.uniform());
  }
}

function linearGains(chain: Chain, first: i32, count: i32): void {
  const stride = chain.stride;
  const slopes = chain.slopes;
  const intercepts = chain.intercepts;
  const labels = chain.labels;
  const proposals = chain.proposals;
  const weights = chain.weights;
  const gains = chain.gains;
  let values = chain.points.from(first * stride).address();
  for (let point = first; point < first + count; point++) {
    let own = slopes.address(labels[point] * stride);
    let other = slopes.address(proposals[point] * stride);
    let products = f32x4.splat(0);
    for (const end = values + 4 * usize(stride); values < end; values += 16, own += 16, other += 16)
      products = mulAddF32x4(f32x4.sub(v128.load(other), v128.load(own)), v128.load(values), products);
    gains[point] = weights[point] * (sumF32x4(products) - intercepts[proposals[point]] + intercepts[labels[point]]);
  }
}

function quadraticGains(chain: Chain, tiles: Tiles, first: i32, count: i32): void {
  tiles.group(chain.proposals.from(first), count, chain.domains);
  tiles.measureGroups(chain, chain.points.from(first * chain.stride), tiles.proposed);
  for (let at = 0, point = first; at < count; at++, point++) {
    const constants = chain.constants[chain.proposals[point]] - chain.constants[chain.labels[point]];
    chain.gains[point] = f32(constants) - (chain.weights[point] * (tiles.proposed[at] - tiles.current[at])) / 2;
  }
}

export function visitChunk(chain: Chain, chunk: i32, scratch: F32s): void {
  const tiles = Tiles.lay(scratch, chain);
  const first = chunk * chain.chunkSize;
  const count = min(chain.chunkSize, chain.count - first);
  RandomLanes.start(substream(chain.stream, chain.sweep), chunk);
  tiles.group(chain.labels.from(first), count, chain.domains);
  if (chain.subspots > 0) chain.chunkTotals[2 * chunk + 1] = jitterSpots(chain, tiles, first, count);
  chain.chunkTotals[2 * chunk] = weighPoints(chain, tiles, chunk);
  if (chain.sweep === 0 || chain.domains === 1) return;
  proposeLabels(chain, first, count);
  if (chain.variable) quadraticGains(chain, tiles, first, count);
  else linearGains(chain, first, count);
}
