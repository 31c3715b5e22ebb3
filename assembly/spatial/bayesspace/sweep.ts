// A sweep draws the parameters, visits the chunks in any order or side by side, and then decides each label in turn.
// Only that last part looks at neighbours, so it is the original's chain, with the same bits however it is run.
import { addScaled, mulAddF64x2 } from "../../linalg/vector";
import { Random, substream } from "../../math/random";
import { Bytes, F32s, F64s } from "../../span";
import { carrySubspots } from "./carry";
import { Chain, SIZE, SUMS, WEIGHT } from "./chain";
import { tuneJitter } from "./jitter";
import { drawParameters } from "./parameters";
import { tallyState } from "./tallies";
import { visitChunk } from "./visit";

/** Adds a point to a domain's moments and its neighbours' votes, or with the sign -1 takes it out. */
function shiftPoint(chain: Chain, point: i32, domain: i32, sign: i32, residual: F64s): void {
  const dims = chain.dims;
  const moments = chain.moments.from(domain * chain.momentsSize);
  const weight = f64(sign) * chain.weights[point];
  chain.vote(point, domain, sign);
  moments[SIZE] += sign;
  moments[WEIGHT] += weight;
  const values = chain.points.from(point * chain.stride);
  const center = chain.centers.from(domain * chain.stride);
  for (let dim = 0; dim < dims; dim += 2)
    residual.setVector(dim, f64x2.promote_low_f32x4(f32x4.sub(values.vector(dim), center.vector(dim))));
  for (let row = 0, out = moments.from(SUMS + dims); row < dims; row++, out = out.from(dims)) {
    const factor = weight * residual[row];
    const factors = f64x2.splat(factor);
    moments[SUMS + row] += factor;
    for (let at = 0; at < row; at += 2) out.setVector(at, mulAddF64x2(factors, residual.vector(at), out.vector(at)));
    if ((row & 1) === 0) out[row] += factor * residual[row];
  }
}

/**
 * Accepts or rejects each proposal, in the points' order and in place. Returns what the pseudo-log-likelihood lacks:
 * the spatial term of the labels before their update, or in an enhancement the gain of the new labels.
 */
function decideLabels(chain: Chain, work: F64s): f64 {
  const labels = chain.labels;
  const proposals = chain.proposals;
  const couplings = chain.couplings;
  const gains = chain.gains;
  const uniforms = chain.uniforms;
  const domains = chain.domains;
  let votes = chain.votes;
  let spatial: f64 = 0;
  let gained: f64 = 0;
  for (let point = 0, count = chain.count; point < count; point++, votes = votes.from(domains)) {
    const label = labels[point];
    const proposal = proposals[point];
    spatial += couplings[point] * f32(votes[label]);
    const logRatio = gains[point] + couplings[point] * f32(votes[proposal] - votes[label]);
    // Most proposals are hopeless, which the uniform's exponent shows without a logarithm.
    const exponent = (uniforms.as<i32>()[point] >> 23) - 127;
    if (logRatio < f32(exponent) * f32(Math.LN2) || !(logRatio > Math.log(uniforms[point]))) continue;
    labels[point] = proposal;
    gained += gains[point];
    shiftPoint(chain, point, label, -1, work);
    shiftPoint(chain, point, proposal, 1, work);
  }
  return chain.subspots > 0 ? gained : spatial;
}

/** @kernel */
export function beginSweep(state: Bytes, scratch: F32s): void {
  const chain = Chain.at(state, 0);
  if (chain.sweep === 0) return;
  Random.start(substream(chain.stream, chain.sweep), -1);
  drawParameters(chain, scratch.as<f64>());
  if (chain.jointMoves) carrySubspots(chain);
}

/** @kernel */
export function visitChunks(from: i32, to: i32, state: Bytes, scratch: F32s): void {
  for (let chunk = from; chunk < to; chunk++) visitChunk(Chain.at(state, 0), chunk, scratch);
}

/** @kernel */
export function endSweep(state: Bytes, scratch: F32s): void {
  const chain = Chain.at(state, 0);
  const size = chain.domains * chain.momentsSize;
  let logLikelihood: f64 = 0;
  let moves: f64 = 0;
  chain.moments.clear(size);
  for (let chunk = 0; chunk < chain.chunks; chunk++) {
    addScaled(chain.moments, 1, chain.chunkMoments.from(chunk * size), size);
    logLikelihood += chain.chunkTotals[2 * chunk];
    moves += chain.chunkTotals[2 * chunk + 1];
  }
  chain.trace[chain.sweep] = chain.sweep > 0 ? logLikelihood + decideLabels(chain, scratch.as<f64>()) : NaN;
  if (chain.subspots > 0 && chain.sweep > 0) tuneJitter(chain, moves);
  const half = chain.tallies.from(chain.sweep < chain.halfway ? 0 : chain.count * chain.domains);
  if (chain.isKept) tallyState(chain.labels, chain.count, chain.domains, half);
  chain.sweep++;
}

/** Whole sweeps of the chains `from` to `to`, which lie side by side. @kernel */
export function advanceChains(from: i32, to: i32, states: Bytes, sweeps: i32, scratch: F32s): void {
  for (let index = from; index < to; index++) {
    const chain = Chain.at(states, index);
    for (let sweep = 0; sweep < sweeps; sweep++) {
      beginSweep(changetype<Bytes>(chain), scratch);
      visitChunks(0, chain.chunks, changetype<Bytes>(chain), scratch);
      endSweep(changetype<Bytes>(chain), scratch);
    }
  }
}
