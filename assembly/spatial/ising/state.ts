// What the Ising chains keep in the workspace between slices, and how they start.
import { Random, Stream, substream } from "../../math/random";
import { Bytes, F32s, F64s, I16s, I32s, U8s } from "../../span";
import { LANES } from "./lattice";
import { countAgreement, Lattice } from "./sweep";

/** Where each parameter's lanes start, in arrays that are by parameter and then by lane. */
export const THETA = 0;
export const OMEGA = LANES;
/** A gene's steps and thresholds are drawn for this many iterations at once, from a stream of their own. */
export const BLOCK = 32;

@unmanaged
export class Sampler extends Lattice {
  isDirected: bool;
  /** Whether an edge counts from both its ends in the acceptance ratio, as in the original. */
  countsTwice: bool;
  sweeps: i32;
  proposalSd: f64;
  /** A spot's mean number of neighbours, where a step in θ takes ω0 along, and otherwise 0. */
  shear: f64;
  /** θ's, then ω0's. */
  priorMeans: F64s;
  priorSds: F64s;
  /** The draws from `firstKept` on are stored, and the start is draw 0. */
  firstKept: i32;
  nKept: i32;
  stream: Stream;
}

/** Sixteen genes' chains, followed in memory by their arrays. Each is by parameter and then by lane. */
@unmanaged
export class Group {
  nGenes: i32;
  keys: I32s;
  values: F64s;
  /** The observed labels' `countAgreement`, and then their low spots. */
  observedCounts: I32s;
  observed: Bytes;
}

const GROUP_HEADER = 1024;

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
  shear: f64,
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
  sampler.shear = shear;
  sampler.priorMeans = priorMeans;
  sampler.priorSds = priorSds;
  sampler.firstKept = firstKept;
  sampler.nKept = nKept;
  sampler.stream = stream;
}

/** @inline */
export function groupAt(sampler: Sampler, groups: Bytes, index: i32): Group {
  return changetype<Group>(groups.from(index * isingBytes(sampler.nSpots)));
}

/** The stream of a gene's start (item 0) and of its blocks. The sweeps' is the sampler's own. @inline */
export function streamOf(sampler: Sampler, key: i32): Stream {
  return substream(~sampler.stream, key);
}

/** `draws` is the group's: by gene, parameter and draw. */
export function keepDraw(sampler: Sampler, group: Group, iteration: i32, draws: F32s): void {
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
        group.observedCounts[OMEGA + lane] += 1 - own[order[place]];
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
