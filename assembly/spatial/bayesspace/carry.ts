// A move that the original lacks, with the same posterior. Alone, a subspot can change its label only once jitter has
// walked it to the other domain's mean, which takes very many sweeps. Here it changes label and place together.
import { mulAddF32x4, sumF32x4 } from "../../linalg/vector";
import { Random } from "../../math/random";
import { Chain } from "./chain";

/** One of the other labels that the point's neighbours have, if some have its own: the way back is then as likely. */
function proposeFromNeighbors(chain: Chain, point: i32): i32 {
  const votes = chain.votes.from(point * chain.domains);
  const label = chain.labels[point];
  let proposal = -1;
  for (let domain = 0, seen = 0; domain < chain.domains && votes[label] > 0; domain++) {
    if (votes[domain] > 0 && domain !== label && Random.below(++seen) === 0) proposal = domain;
  }
  return proposal;
}

/**
 * With δ = μ' - μ, the point moves by δ and then all S subspots by -δ / S, which keeps their mean. Every residual r
 * changes by -δ / S, so the log likelihood by Σ w (r - δ / 2S)'Λ δ / S, and Σ |y - spot|² by 2 (y - spot)·δ + (1 - 1/S) |δ|².
 */
function logRatio(chain: Chain, point: i32, label: i32, proposal: i32): f32 {
  const stride = chain.stride;
  const spot = point / chain.subspots;
  const share = f32(1) / f32(chain.subspots);
  let gain = f32x4.splat(0);
  let stretch = f32x4.splat(0);
  for (let dim = 0; dim < stride; dim += 4) {
    const step = f32x4.sub(chain.centers.vector(proposal * stride + dim), chain.centers.vector(label * stride + dim));
    const slope = f32x4.sub(chain.slopes.vector(proposal * stride + dim), chain.slopes.vector(label * stride + dim));
    const halfShift = f32x4.mul(step, f32x4.splat(share / 2));
    for (let other = spot * chain.subspots; other < (spot + 1) * chain.subspots; other++) {
      const residual = f32x4.sub(
        chain.points.vector(other * stride + dim),
        chain.centers.vector(chain.labels[other] * stride + dim),
      );
      gain = mulAddF32x4(f32x4.mul(chain.weights.splat(other), slope), f32x4.sub(residual, halfShift), gain);
    }
    const offset = f32x4.sub(chain.points.vector(point * stride + dim), chain.spots.vector(spot * stride + dim));
    stretch = mulAddF32x4(step, mulAddF32x4(step, f32x4.splat(f32(1) - share), f32x4.add(offset, offset)), stretch);
  }
  const votes = chain.votes.from(point * chain.domains);
  return (
    share * sumF32x4(gain) -
    f32(chain.tether) * sumF32x4(stretch) +
    chain.couplings[point] * f32(votes[proposal] - votes[label])
  );
}

function carry(chain: Chain, point: i32, label: i32, proposal: i32): void {
  const stride = chain.stride;
  const first = point - (point % chain.subspots);
  for (let dim = 0; dim < stride; dim += 4) {
    const step = f32x4.sub(chain.centers.vector(proposal * stride + dim), chain.centers.vector(label * stride + dim));
    for (let other = first; other < first + chain.subspots; other++) {
      const factor = f32x4.splat(f32(other === point) - f32(1) / f32(chain.subspots));
      chain.points.setVector(
        other * stride + dim,
        mulAddF32x4(step, factor, chain.points.vector(other * stride + dim)),
      );
    }
  }
  chain.labels[point] = proposal;
  chain.vote(point, label, -1);
  chain.vote(point, proposal, 1);
}

/** Tries the move on one subspot of each spot, the next in each sweep. It must come before the moments are taken. */
export function carrySubspots(chain: Chain): void {
  for (let point = chain.sweep % chain.subspots; point < chain.count; point += chain.subspots) {
    const label = chain.labels[point];
    const proposal = proposeFromNeighbors(chain, point);
    if (proposal >= 0 && Math.log(Random.uniform()) < logRatio(chain, point, label, proposal))
      carry(chain, point, label, proposal);
  }
}
