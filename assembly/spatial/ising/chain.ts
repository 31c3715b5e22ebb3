// Double Metropolis-Hastings (Liang 2010) for P(labels) ∝ exp((ω0 - 1) × low spots + θ × discordant edges), as in
// BOOST-Ising (Jiang, Xiao and Li 2022). To move a parameter from x to x', sweep the observed labels under x'. With S
// that parameter's count, accept when ln u < (x' - x) (S(observed) - S(swept)) + the log ratio of its normal prior.
import { Random, Stream, substream } from "../../math/random";
import { RandomLanes } from "../../math/random-lanes";
import { Bytes, F32s, F64s, I16s, I32s, U8s } from "../../span";
import { LANES } from "./lattice";
import { countAgreement, Lattice, sweep, Tally, UNIT } from "./sweep";

/** Arrays by parameter have θ first and then ω0. */
const THETA = 0;
const OMEGA = 1;
/** A gene's steps and thresholds are drawn for this many iterations at once, from a stream of their own. */
const BLOCK = 32;

@unmanaged
class Sampler extends Lattice {
  isDirected: bool;
  /** Whether an edge counts from both its ends in the acceptance ratio, as in the original. */
  countsTwice: bool;
  sweeps: i32;
  proposalSd: f64;
  priorMeans: F64s;
  priorSds: F64s;
  /** The draws from `firstKept` on are stored, and the start is draw 0. */
  firstKept: i32;
  nKept: i32;
  stream: Stream;
}

/** Sixteen genes' chains, followed in memory by their arrays. Each is by parameter and then by lane. */
@unmanaged
class Group {
  nGenes: i32;
  keys: I32s;
  values: F64s;
  /** The observed labels' `countAgreement`, and then their low spots. */
  observedCounts: I32s;
  observed: Bytes;
}

const GROUP_HEADER = 1024;

/** One thread's arrays, at fixed places in its scratch. */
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
    return this.at<F64s>(128);
  }
  /** By lane: a block's normal steps for both parameters, and then its exponential thresholds. */
  @inline get randoms(): F32s {
    return this.at<F32s>(256);
  }
  @inline get spins(): Bytes {
    return this.at<Bytes>(256 + 16 * BLOCK * LANES);
  }
}

/** The bytes of a sampler, of a group, or of a thread's scratch, whichever is most. @kernel */
export function isingBytes(nSpots: i32): i32 {
  return GROUP_HEADER + 16 * BLOCK * LANES + LANES * (nSpots + 1);
}

/** Writes a Sampler into `out`. @kernel */
export function openIsing(
  out: Bytes,
  nSpots: i32,
  width: i32,
  neighbors: I32s,
  logistic: I16s,
  isDirected: bool,
  countsTwice: bool,
  sweeps: i32,
  proposalSd: f64,
  priorMeans: F64s,
  priorSds: F64s,
  firstKept: i32,
  nKept: i32,
  stream: Stream,
): void {
  const sampler = changetype<Sampler>(out);
  sampler.nSpots = nSpots;
  sampler.width = width;
  sampler.neighbors = neighbors;
  sampler.logistic = logistic;
  sampler.isDirected = isDirected;
  sampler.countsTwice = countsTwice;
  sampler.sweeps = sweeps;
  sampler.proposalSd = proposalSd;
  sampler.priorMeans = priorMeans;
  sampler.priorSds = priorSds;
  sampler.firstKept = firstKept;
  sampler.nKept = nKept;
  sampler.stream = stream;
}

/** @inline */
function groupAt(sampler: Sampler, groups: Bytes, index: i32): Group {
  return changetype<Group>(groups.from(index * isingBytes(sampler.nSpots)));
}

/** The stream of a gene's start (item 0) and of its blocks. The sweeps' is the sampler's own. @inline */
function streamOf(sampler: Sampler, key: i32): Stream {
  return substream(~sampler.stream, key);
}

/** `draws` is the group's: by gene, parameter and draw. */
function keepDraw(sampler: Sampler, group: Group, iteration: i32, draws: F32s): void {
  if (iteration < sampler.firstKept) return;
  for (let lane = 0; lane < group.nGenes; lane++) {
    for (let parameter = 0; parameter < 2; parameter++)
      draws[(2 * lane + parameter) * sampler.nKept + iteration - sampler.firstKept] = f32(
        group.values[parameter * LANES + lane],
      );
  }
}

/**
 * Lays out the groups `from` to `to` in `groups`, which starts as zeros, and draws their starts from the priors. Their
 * genes are the rows `picks` of `labels` and `keys`. `order` is the order of the sweep.
 * @kernel
 */
export function startIsing(
  from: i32,
  to: i32,
  model: Bytes,
  labels: U8s,
  keys: I32s,
  picks: I32s,
  nPicks: i32,
  order: I32s,
  groups: Bytes,
  draws: F32s,
): void {
  const sampler = changetype<Sampler>(model);
  for (let index = from; index < to; index++) {
    const group = groupAt(sampler, groups, index);
    group.nGenes = min(LANES, nPicks - index * LANES);
    group.values = changetype<Bytes>(group).from(64).as<f64>();
    group.keys = group.values.from(2 * LANES).as<i32>();
    group.observedCounts = group.keys.from(LANES);
    group.observed = changetype<Bytes>(group).from(GROUP_HEADER);
    for (let lane = 0; lane < group.nGenes; lane++) {
      const gene = picks[index * LANES + lane];
      const own = labels.from(gene * sampler.nSpots);
      for (let place = 0; place < sampler.nSpots; place++) {
        group.observed[LANES * place + lane] = 2 * own[order[place]] - 1;
        group.observedCounts[OMEGA * LANES + lane] += 1 - own[order[place]];
      }
      group.keys[lane] = keys[gene];
      Random.start(streamOf(sampler, keys[gene]), 0);
      for (let parameter = 0; parameter < 2; parameter++) {
        const start = sampler.priorMeans[parameter] + sampler.priorSds[parameter] * Random.normal();
        group.values[parameter * LANES + lane] = start;
      }
    }
    countAgreement(sampler, group.observed, group.observedCounts);
    keepDraw(sampler, group, 0, draws.from(index * 2 * LANES * sampler.nKept));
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

/** Puts a value into the sweep's fields, short of where θ × neighbours would overflow. @inline */
function setField(sampler: Sampler, work: Work, parameter: i32, lane: i32, value: f64): void {
  const limit = f64(parameter === THETA ? i16.MAX_VALUE / sampler.width : i16.MAX_VALUE);
  const field = nearest(UNIT * (parameter === THETA ? value : value - 1));
  work.fields[parameter * LANES + lane] = i16(i32(min(limit, max(-limit, field))));
}

/** Sweeps the observed labels under the fields, and leaves in `totals` what `countsLost` needs. */
function sweepObserved(sampler: Sampler, group: Group, parameter: i32, iteration: i32, work: Work): void {
  const tally = parameter === THETA && !sampler.isDirected ? Tally.Concord : Tally.LowSpots;
  work.spins.copyFrom(group.observed, LANES * (sampler.nSpots + 1));
  Random.start(sampler.stream, 2 * iteration + parameter);
  for (let done = 0; done < sampler.sweeps; done++) {
    if (done === 0 || tally === Tally.LowSpots) work.totals.clear(LANES);
    sweep(sampler, tally, work.fields, Random.bits(), work.spins, work.totals);
  }
  if (parameter === THETA && sampler.isDirected) countAgreement(sampler, work.spins, work.totals);
}

/** S(observed) - S(swept) @inline */
function countsLost(sampler: Sampler, group: Group, parameter: i32, lane: i32, work: Work): i32 {
  const total = work.totals[lane];
  const observed = group.observedCounts[parameter * LANES + lane];
  if (parameter === OMEGA) return observed - total;
  if (sampler.isDirected) return (total - observed) / 2;
  return sampler.countsTwice ? 2 * total : total;
}

function update(sampler: Sampler, group: Group, parameter: i32, iteration: i32, work: Work): void {
  const values = group.values.from(parameter * LANES);
  const randoms = work.randoms.from(2 * ((iteration - 1) % BLOCK) + parameter);
  for (let lane = 0; lane < group.nGenes; lane++) {
    work.proposed[lane] = values[lane] + sampler.proposalSd * randoms[lane * 4 * BLOCK];
    setField(sampler, work, parameter, lane, work.proposed[lane]);
  }
  sweepObserved(sampler, group, parameter, iteration, work);
  const mean = sampler.priorMeans[parameter];
  const precision = 1 / (sampler.priorSds[parameter] * sampler.priorSds[parameter]);
  for (let lane = 0; lane < group.nGenes; lane++) {
    const current = values[lane];
    const proposed = work.proposed[lane];
    const pull = precision * ((current + proposed) / 2 - mean);
    const logRatio = (proposed - current) * (countsLost(sampler, group, parameter, lane, work) - pull);
    const accepts = logRatio > -randoms[lane * 4 * BLOCK + 2 * BLOCK];
    values[lane] = select<f64>(proposed, current, accepts);
    setField(sampler, work, parameter, lane, values[lane]);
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
    for (let lane = 0; lane < LANES; lane++) setField(sampler, work, OMEGA, lane, group.values[OMEGA * LANES + lane]);
    for (let iteration = first; iteration <= last; iteration++) {
      if (iteration === first || (iteration - 1) % BLOCK === 0)
        drawBlock(sampler, group, (iteration - 1) / BLOCK, work);
      update(sampler, group, THETA, iteration, work);
      update(sampler, group, OMEGA, iteration, work);
      keepDraw(sampler, group, iteration, draws.from(index * 2 * LANES * sampler.nKept));
    }
  }
}
