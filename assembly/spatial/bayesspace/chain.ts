// The state of one BayesSpace chain (Zhao et al. 2021). For point i with label k:
//   y ~ N(μ_k, (w Λ)⁻¹),  w ~ Gamma(2, 2) or 1,  μ_k ~ N(μ0, Λ0⁻¹),  Λ ~ Wishart(α, (β I)⁻¹),
// and each neighbour with the label k adds 2γ / (the number of neighbours) to its log prior.
// Points are 32-bit and centred, in rows of `stride`: `dims` values, then zeros up to a multiple of four.
import { Stream } from "../../math/random";
import { Bytes, F32s, F64s, I32s } from "../../span";

/** TypeScript gives each chain this much room. Repeated in src/spatial/bayesspace/chain.ts. */
const CHAIN_BYTES = 256;
/** The points in a tile of tiles.ts. Also repeated in TypeScript. */
export const TILE = 256;

/** The start of a domain's moments: its size, Σ w, then Σ w r, then the lower triangle of Σ w r r', with r = y - μ. */
export const SIZE = 0;
export const WEIGHT = 1;
export const SUMS = 2;

@unmanaged
@final
export class Chain {
  stream: Stream;
  alpha: f64;
  beta: f64;

  count: i32;
  dims: i32;
  stride: i32;
  domains: i32;
  /** Points are visited in chunks of this many, a multiple of four, which may run side by side. */
  chunkSize: i32;
  heavyTails: bool;
  /** Whether each domain has its own Λ. Otherwise only the first of `precisions` and `roots` is used. */
  variable: bool;
  /** Whether subspots also make the move of carry.ts. */
  jointMoves: bool;

  /** The state that is being drawn. State 0 is the start. */
  sweep: i32;
  burnIn: i32;
  /** The first state of the second half of those that are kept. */
  halfway: i32;

  points: F32s;
  /** Who has each point as a neighbour, and for each point 2γ / its number of neighbours. */
  offsets: I32s;
  targets: I32s;
  couplings: F32s;
  priorMean: F64s;
  priorPrecision: F64s;

  labels: I32s;
  /** For each point, how many of its neighbours have each label. */
  votes: I32s;
  weights: F32s;
  means: F64s;
  precisions: F64s;

  /** For each domain, in 32 bits: μ; the lower triangular R with Λ = R'R; Λ μ; μ'Λ μ / 2; ln of the density's constant. */
  centers: F32s;
  roots: F32s;
  slopes: F32s;
  intercepts: F32s;
  constants: F64s;

  /** Each point's proposed label, what that would add to the log likelihood, and the uniform that decides. */
  proposals: I32s;
  gains: F32s;
  uniforms: F32s;

  /** Of each domain, and of each domain in each chunk. */
  moments: F64s;
  chunkMoments: F64s;
  /** For each chunk, its log likelihood and how many spots moved. */
  chunkTotals: F64s;

  /** The pseudo-log-likelihood of every state. */
  trace: F64s;
  /** For each half of the kept states, each point and each label, how often it held it. */
  tallies: I32s;
  meanSums: F64s;
  precisionSums: F64s;

  /** In an enhancement, each spot is this many points in a row. Otherwise 0, and what follows is not used. */
  subspots: i32;
  /** States before this one tune `jitter`, or else adapt `shapes`. */
  adaptBefore: i32;
  jitter: f64;
  /** c, in the prior exp(-c |y - its spot|²). */
  tether: f64;
  spots: F32s;
  shapes: F32s;
  /** The share of spots that moved, in every state. */
  acceptance: F64s;
  pointSums: F64s;

  @inline
  static at(chains: Bytes, index: i32): Chain {
    return changetype<Chain>(chains.address(index * CHAIN_BYTES));
  }

  @inline
  get momentsSize(): i32 {
    return SUMS + this.dims * (1 + this.dims);
  }

  @inline
  get chunks(): i32 {
    return (this.count + this.chunkSize - 1) / this.chunkSize;
  }

  @inline
  get isKept(): bool {
    return this.sweep >= this.burnIn;
  }

  vote(point: i32, label: i32, change: i32): void {
    for (let edge = this.offsets[point], end = this.offsets[point + 1]; edge < end; edge++)
      this.votes[this.targets[edge] * this.domains + label] += change;
  }

  /** A domain's R, with `stride` rows and columns. */
  @inline
  rootOf(domain: i32): F32s {
    return this.roots.from(this.variable ? domain * this.stride * this.stride : 0);
  }

  @inline
  precisionOf(domain: i32): F64s {
    return this.precisions.from(this.variable ? domain * this.dims * this.dims : 0);
  }
}

/** Sets up a chain in zeroed memory. `labels` has the start, `precisions` Λ0, and the other arrays zeros. @kernel */
export function placeChain(
  state: Bytes,
  stream: Stream,
  alpha: f64,
  beta: f64,
  count: i32,
  dims: i32,
  stride: i32,
  domains: i32,
  chunkSize: i32,
  heavyTails: bool,
  variable: bool,
  burnIn: i32,
  halfway: i32,
  points: F32s,
  offsets: I32s,
  targets: I32s,
  couplings: F32s,
  priorMean: F64s,
  priorPrecision: F64s,
  labels: I32s,
  votes: I32s,
  weights: F32s,
  means: F64s,
  precisions: F64s,
  centers: F32s,
  roots: F32s,
  slopes: F32s,
  intercepts: F32s,
  constants: F64s,
  proposals: I32s,
  gains: F32s,
  uniforms: F32s,
  moments: F64s,
  chunkMoments: F64s,
  chunkTotals: F64s,
  trace: F64s,
  tallies: I32s,
  meanSums: F64s,
  precisionSums: F64s,
): void {
  const chain = Chain.at(state, 0);
  chain.stream = stream;
  chain.alpha = alpha;
  chain.beta = beta;
  chain.count = count;
  chain.dims = dims;
  chain.stride = stride;
  chain.domains = domains;
  chain.chunkSize = chunkSize;
  chain.heavyTails = heavyTails;
  chain.variable = variable;
  chain.burnIn = burnIn;
  chain.halfway = halfway;
  chain.points = points;
  chain.offsets = offsets;
  chain.targets = targets;
  chain.priorMean = priorMean;
  chain.priorPrecision = priorPrecision;
  chain.couplings = couplings;
  chain.labels = labels;
  chain.votes = votes;
  chain.weights = weights;
  chain.means = means;
  chain.precisions = precisions;
  chain.centers = centers;
  chain.roots = roots;
  chain.slopes = slopes;
  chain.intercepts = intercepts;
  chain.constants = constants;
  chain.proposals = proposals;
  chain.gains = gains;
  chain.uniforms = uniforms;
  chain.moments = moments;
  chain.chunkMoments = chunkMoments;
  chain.chunkTotals = chunkTotals;
  chain.trace = trace;
  chain.tallies = tallies;
  chain.meanSums = meanSums;
  chain.precisionSums = precisionSums;
  for (let point = 0; point < count; point++) chain.vote(point, labels[point], 1);
}

/** Makes a chain an enhancement. `shapes` is absent unless the jitter is adaptive. @kernel */
export function placeSubspots(
  state: Bytes,
  subspots: i32,
  jointMoves: bool,
  adaptBefore: i32,
  jitter: f64,
  tether: f64,
  spots: F32s,
  shapes: F32s,
  acceptance: F64s,
  pointSums: F64s,
): void {
  const chain = Chain.at(state, 0);
  chain.subspots = subspots;
  chain.jointMoves = jointMoves;
  chain.adaptBefore = adaptBefore;
  chain.jitter = jitter;
  chain.tether = tether;
  chain.spots = spots;
  chain.shapes = shapes;
  chain.acceptance = acceptance;
  chain.pointSums = pointSums;
}
