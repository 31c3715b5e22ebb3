// All that a sweep does to a point without looking at its neighbours: its weight, and what another label would gain.
import { mulAddF32x4, sumF32x4 } from "../../linalg/vector";
import { logF32x4 } from "../../math/exp-log";
import { substream } from "../../math/random";
import { RandomLanes } from "../../math/random-lanes";
import { F32s } from "../../span";
import { Chain, TILE } from "./chain";
import { jitterSpots } from "./jitter";
import { Tiles } from "./tiles";

/**
 * w ~ Gamma(⌊(d + 4) / 2⌋, rate (r'Λ r + 4) / 2) for each point of the tile: the whole-number shape is the original's.
 * Returns Σ (d ln w - w r'Λ r) / 2.
 */
function drawWeights(chain: Chain, tiles: Tiles, count: i32): f64 {
  const weights = tiles.weights;
  const squares = tiles.squares;
  const isDrawn = chain.heavyTails && chain.sweep > 0;
  if (isDrawn) RandomLanes.fillErlang(weights, count, (chain.dims + 4) >> 1, tiles.spare);
  else for (let at = 0; at < count; at += 4) weights.setVector(at, f32x4.splat(1));
  // Lanes past the last point get the weight 1 and add nothing.
  weights.setVector(count, f32x4.splat(isDrawn ? 2 : 1));
  squares.setVector(count, f32x4.splat(0));
  let total = f32x4.splat(0);
  // Π w as a mantissa and an exponent, so that the tile takes one logarithm.
  let mantissas = f32x4.splat(1);
  let exponents = i32x4.splat(0);
  for (let at = 0; at < count; at += 4) {
    let weight = weights.vector(at);
    if (isDrawn) weight = f32x4.div(weight, mulAddF32x4(squares.vector(at), f32x4.splat(0.5), f32x4.splat(2)));
    const exponent = i32x4.shr_s(i32x4.sub(weight, f32x4.splat(1)), 23);
    mantissas = f32x4.mul(mantissas, i32x4.sub(weight, i32x4.shl(exponent, 23)));
    exponents = i32x4.add(exponents, exponent);
    weights.setVector(at, weight);
    total = mulAddF32x4(weight, squares.vector(at), total);
  }
  weights.setVector(count, f32x4.splat(0));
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
  const labels = chain.labels.from(first);
  const proposals = chain.proposals.from(first);
  const domains = i32x4.splat(chain.domains);
  const others = i32x4.splat(chain.domains - 1);
  RandomLanes.fillUniform(chain.uniforms.from(first), count);
  RandomLanes.fillUniform(proposals.as<f32>(), count);
  for (let at = 0; at < count; at += 4) {
    const fractions = i32x4.shr_u(i32x4.shl(f32x4.add(proposals.vector(at), f32x4.splat(1)), 9), 10);
    const ahead = i32x4.add(
      i32x4.add(labels.vector(at), i32x4.shr_u(i32x4.mul(fractions, others), 22)),
      i32x4.splat(1),
    );
    proposals.setVector(at, i32x4.min_u(ahead, i32x4.sub(ahead, domains)));
  }
}

/** y (b' - b), for the four values at `offset` bytes. @inline */
function product(values: usize, own: usize, other: usize, offset: usize): v128 {
  return f32x4.mul(f32x4.sub(v128.load(other + offset), v128.load(own + offset)), v128.load(values + offset));
}

/** y·(b' - b) in four parts, for rows of `bytes`. The usual 15 dimensions take no loop. @inline */
function products(values: usize, own: usize, other: usize, bytes: usize): v128 {
  let total = product(values, own, other, 0);
  if (bytes === 64) {
    const high = f32x4.add(product(values, own, other, 32), product(values, own, other, 48));
    return f32x4.add(f32x4.add(total, product(values, own, other, 16)), high);
  }
  for (let offset: usize = 16; offset < bytes; offset += 16)
    total = f32x4.add(total, product(values, own, other, offset));
  return total;
}

/** Inlined with the usual `bytes` of a row as a constant. @inline */
function linearGainsOf(chain: Chain, first: i32, count: i32, bytes: usize): void {
  const slopes = chain.slopes.address();
  const intercepts = chain.intercepts;
  const labels = chain.labels;
  const proposals = chain.proposals;
  const weights = chain.weights;
  const gains = chain.gains;
  let values = chain.points.address(first * chain.stride);
  for (let point = first, end = first + count; point < end; point++, values += bytes) {
    const label = labels[point];
    const proposal = proposals[point];
    const parts = products(values, slopes + usize(label) * bytes, slopes + usize(proposal) * bytes, bytes);
    gains[point] = weights[point] * (sumF32x4(parts) - intercepts[proposal] + intercepts[label]);
  }
}

function linearGains(chain: Chain, first: i32, count: i32): void {
  if (chain.stride === 16) linearGainsOf(chain, first, count, 64);
  else linearGainsOf(chain, first, count, 4 * usize(chain.stride));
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
