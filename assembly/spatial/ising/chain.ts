// Double Metropolis-Hastings (Liang 2010) for P(labels) ∝ exp((ω0 - 1) × low spots + θ × discordant edges), as in
// BOOST-Ising (Jiang, Xiao and Li 2022). To move a parameter from x to x', sweep the observed labels under x'. With S
// that parameter's count, accept when ln u < (x' - x) (S(observed) - S(swept)) + the log ratio of its normal prior.
import { Random } from "../../math/random";
import { RandomLanes } from "../../math/random-lanes";
import { Bytes, F32s, F64s, I16s, I32s } from "../../span";
import { LANES } from "./lattice";
import { BLOCK, Group, groupAt, keepDraw, OMEGA, Sampler, streamOf, THETA } from "./state";
import { countAgreement, countLowSpots, sweep, Tally, UNIT } from "./sweep";

/** One thread's arrays, at fixed places in its scratch. The first three are by parameter and then by lane. */
@unmanaged
class Work {
  @inline
  private at<T>(offset: usize): T {
    return changetype<T>(changetype<usize>(this) + offset);
  }
  @inline get fields(): I16s {
    return this.at<I16s>(0);
  }
  @inline get totals(): I32s {
    return this.at<I32s>(64);
  }
  @inline get proposed(): F64s {
    return this.at<F64s>(192);
  }
  /** By lane: a block's normal steps for both parameters, and then its exponential thresholds. */
  @inline get randoms(): F32s {
    return this.at<F32s>(448);
  }
  @inline get spins(): Bytes {
    return this.at<Bytes>(448 + 16 * BLOCK * LANES);
  }
}

function drawBlock(sampler: Sampler, group: Group, block: i32, work: Work): void {
  for (let lane = 0; lane < group.nGenes; lane++) {
    const own = work.randoms.from(lane * 4 * BLOCK);
    RandomLanes.start(streamOf(sampler, group.keys[lane]), 1 + block);
    RandomLanes.fillNormal(own, 2 * BLOCK);
    for (let at = 2 * BLOCK; at < 4 * BLOCK; at += 4) own.setVector(at, RandomLanes.exponential());
  }
}

/** In `UNIT`s, and within a limit, so that θ × neighbours cannot overflow. @inline */
function toFixedPoint(value: f64, limit: i32): i16 {
  return i16(max(-limit, min(limit, i32(nearest(UNIT * value)))));
}

/**
 * Proposes a step in one parameter. Where few spots are high, or few low, nearly all have the same neighbours' sum m,
 * and the data fix only ω0 + θ m. With a shear, ω0 follows θ along that ridge, which single steps would creep along.
 */
function propose(sampler: Sampler, group: Group, parameter: i32, steps: F32s, work: Work): void {
  for (let lane = 0; lane < group.nGenes; lane++) {
    const step = sampler.proposalSd * steps[lane * 4 * BLOCK];
    const meanSum = sampler.shear * (1 - (2.0 * group.observedCounts[OMEGA + lane]) / sampler.nSpots);
    const theta = group.values[THETA + lane] + (parameter === THETA ? step : 0);
    const omega0 = group.values[OMEGA + lane] + (parameter === THETA ? -meanSum * step : step);
    work.proposed[THETA + lane] = theta;
    work.proposed[OMEGA + lane] = omega0;
    work.fields[THETA + lane] = toFixedPoint(theta, i16.MAX_VALUE / sampler.width);
    work.fields[OMEGA + lane] = toFixedPoint(omega0 - 1, i16.MAX_VALUE);
  }
}

/** Sweeps the observed labels under the proposal. `totals` gets the tallies of the parameters that it moves. */
function sweepObserved(sampler: Sampler, group: Group, parameter: i32, work: Work): void {
  const tally = parameter === THETA && !sampler.isDirected ? Tally.Concord : Tally.LowSpots;
  const totals = work.totals.from(parameter);
  work.spins.copyFrom(group.observed, LANES * (sampler.nSpots + 1));
  for (let done = 0; done < sampler.sweeps; done++) {
    if (done === 0 || tally === Tally.LowSpots) totals.clear(LANES);
    sweep(sampler, tally, work.fields, Random.bits(), work.spins, totals);
  }
  if (parameter === OMEGA) return;
  if (sampler.isDirected) countAgreement(sampler, work.spins, totals);
  if (sampler.shear > 0) countLowSpots(sampler, work.spins, work.totals.from(OMEGA));
}

/** S(observed) - S(swept) @inline */
function countLost(sampler: Sampler, group: Group, parameter: i32, lane: i32, work: Work): i32 {
  const total = work.totals[parameter + lane];
  const observed = group.observedCounts[parameter + lane];
  if (parameter === OMEGA) return observed - total;
  if (sampler.isDirected) return (total - observed) / 2;
  return sampler.countsTwice ? 2 * total : total;
}

/** One parameter's part of the log acceptance ratio. It is 0 for one that stays, whatever its total. @inline */
function logRatio(sampler: Sampler, group: Group, parameter: i32, lane: i32, work: Work): f64 {
  const current = group.values[parameter + lane];
  const proposed = work.proposed[parameter + lane];
  const sd = sampler.priorSds[parameter / LANES];
  const pull = ((current + proposed) / 2 - sampler.priorMeans[parameter / LANES]) / (sd * sd);
  return (proposed - current) * (countLost(sampler, group, parameter, lane, work) - pull);
}

function update(sampler: Sampler, group: Group, parameter: i32, iteration: i32, work: Work): void {
  const turn = 2 * (iteration - 1) + parameter / LANES;
  const steps = work.randoms.from(turn % (2 * BLOCK));
  propose(sampler, group, parameter, steps, work);
  Random.start(sampler.stream, turn);
  sweepObserved(sampler, group, parameter, work);
  for (let lane = 0; lane < group.nGenes; lane++) {
    const gain = logRatio(sampler, group, THETA, lane, work) + logRatio(sampler, group, OMEGA, lane, work);
    const accepts = gain > -steps[lane * 4 * BLOCK + 2 * BLOCK];
    const chosen = accepts ? work.proposed : group.values;
    group.values[THETA + lane] = chosen[THETA + lane];
    group.values[OMEGA + lane] = chosen[OMEGA + lane];
  }
}

/** Takes the groups `from` to `to` through the iterations `first` to `last`, which count from 1. @kernel */
export function runIsing(
  from: i32,
  to: i32,
  model: Bytes,
  first: i32,
  last: i32,
  groups: Bytes,
  scratch: Bytes,
  draws: F32s,
): void {
  const sampler = changetype<Sampler>(model);
  const work = changetype<Work>(scratch);
  for (let index = from; index < to; index++) {
    const group = groupAt(sampler, groups, index);
    for (let iteration = first; iteration <= last; iteration++) {
      if (iteration === first || (iteration - 1) % BLOCK === 0)
        drawBlock(sampler, group, (iteration - 1) / BLOCK, work);
      update(sampler, group, THETA, iteration, work);
      update(sampler, group, OMEGA, iteration, work);
      keepDraw(sampler, group, iteration, draws.from(index * 2 * LANES * sampler.nKept));
    }
  }
}
