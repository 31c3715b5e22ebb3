// BOOST-GP's model (Li, Zhang, Xie and Xiao 2021), and what its kernels keep in the workspace.
//
// A count is an extra zero with probability ½, and otherwise negative binomial with mean s exp(β + f) and size φ.
// f ~ N(0, σ² K), β ~ N(0, h σ²), σ² ~ InvGamma(3, b), and φ ~ Gamma(0.001, 0.001) within [1, 100].
//
// A "model" is one K = U' Λ U. Model 0 is flat, K = 1 1', and has no directions. Model 1 has K = I. They are the null
// hypothesis, and the others are the spatial one, from the longest length scale to the shortest. f is kept as its
// coordinates along the rows of U, the model's "directions". Spots, sites and directions are padded to a multiple of four.
import { Bytes, F32s, F64s, I32s } from "../../span";

export const FLAT = 0;
export const INDEPENDENT = 1;
export const FIRST_SPATIAL = 2;
/** The hyperparameters θ: β, ln σ², and the logit of ln φ / ln 100. */
export const THETA = 3;

/** What all genes share. */
@unmanaged
export class Study {
  nSpots: i32;
  /** The padded number of spots. */
  width: i32;
  /** Padded. A site is a place where a spatial f has a value. */
  nSites: i32;
  nModels: i32;
  /** Each spot's site. */
  sites: I32s;
  /** Where each model's directions start in `eigenvalues`, `ones` and a gene's surrogate. */
  starts: I32s;
  eigenvalues: F32s;
  /** U 1: how a change of β looks along each direction. */
  ones: F32s;
  /** The spatial models' directions, as rows of `nSites`. */
  vectors: F32s;
  /** Each model's probability within its hypothesis. */
  priors: F64s;
  lengths: F64s;
  h: f64;
  burnIn: i32;
  nDraws: i32;

  @inline
  rank(model: i32): i32 {
    return this.starts[model + 1] - this.starts[model];
  }

  @inline
  directions(model: i32): F32s {
    return this.vectors.from((this.starts[model] - this.starts[FIRST_SPATIAL]) * this.nSites);
  }
}

/** One gene's Gaussian approximation under one model. Spans of three and nine numbers lie behind it. */
@unmanaged
export class Fit {
  /** Laplace's estimate of ln (prior × evidence), up to a constant. */
  evidence: f64;
  /** The probability that the model is proposed, within its hypothesis. */
  proposal: f64;
  /** The angle of a Hamiltonian step. */
  angle: f64;

  /** The θ at which the surrogate was made: in the end, the mode. */
  @inline
  get mode(): F64s {
    return changetype<F64s>(changetype<usize>(this) + offsetof<Fit>());
  }

  /** The Cholesky factor of θ's precision. */
  @inline
  get lower(): F64s {
    return this.mode.from(THETA);
  }
}

const FIT_BYTES = i32(offsetof<Fit>()) + 8 * THETA * (THETA + 1);

/** One hypothesis's chain. Its state is standardised by the model's `Fit`: `eta` stands for θ, and `z` for f. */
@unmanaged
export class Chain {
  model: i32;
  eta: F64s;
  z: F32s;
  /** For each draw: the log ratio of a jump between the hypotheses, φ, and the length scale. */
  ratios: F64s;
  dispersions: F64s;
  lengths: F64s;
  /** Each spot's sum of β + f over the draws. */
  levels: F32s;
}

const HEADER_BYTES = 64;

@unmanaged
export class Gene {
  key: i32;
  nPositive: i32;
  b: f64;
  counts: F32s;
  /** ln s */
  offsets: F32s;
  /** The positive counts, as pairs of a value and how often it occurs. */
  tallies: F64s;
  nTallies: i32;
  /** The surrogate: see density.ts. */
  pulls: F32s;
  weights: F32s;
  informations: F32s;
  fits: Bytes;

  @inline
  fit(model: i32): Fit {
    return changetype<Fit>(this.fits.from(model * FIT_BYTES));
  }

  @inline
  chain(spatial: bool): Chain {
    return changetype<Chain>(changetype<usize>(this) + HEADER_BYTES * (1 + i32(spatial)));
  }
}

/** Sets up a `Study` in the 128 bytes of `state`, and returns the bytes that one gene takes. @kernel */
export function gpOpen(
  state: Bytes,
  nSpots: i32,
  nSites: i32,
  nModels: i32,
  sites: I32s,
  starts: I32s,
  eigenvalues: F32s,
  ones: F32s,
  vectors: F32s,
  priors: F64s,
  lengths: F64s,
  h: f64,
  burnIn: i32,
  nDraws: i32,
): f64 {
  const study = changetype<Study>(state);
  study.nSpots = nSpots;
  study.width = (nSpots + 3) & ~3;
  study.nSites = nSites;
  study.nModels = nModels;
  study.sites = sites;
  study.starts = starts;
  study.eigenvalues = eigenvalues;
  study.ones = ones;
  study.vectors = vectors;
  study.priors = priors;
  study.lengths = lengths;
  study.h = h;
  study.burnIn = burnIn;
  study.nDraws = nDraws;
  return geneBytes(study);
}

function geneBytes(study: Study): i32 {
  const doubles = 2 * study.width + 2 * (THETA + 1 + 3 * study.nDraws);
  const singles = 6 * study.width + 3 * study.starts[study.nModels];
  return (3 * HEADER_BYTES + 8 * doubles + 4 * singles + study.nModels * FIT_BYTES + 63) & ~63;
}

/** @inline */
export function geneAt(study: Study, records: Bytes, index: i32): Gene {
  return changetype<Gene>(records.from(index * geneBytes(study)));
}

/** Points a gene's spans into the rest of its record. */
export function layOut(study: Study, gene: Gene): void {
  const width = study.width;
  const nDirections = study.starts[study.nModels];
  gene.counts = changetype<F32s>(changetype<usize>(gene) + 3 * HEADER_BYTES);
  gene.offsets = gene.counts.from(width);
  gene.pulls = gene.offsets.from(width);
  gene.weights = gene.pulls.from(nDirections);
  gene.informations = gene.weights.from(nDirections);
  gene.tallies = gene.informations.from(nDirections).as<f64>();
  let next = gene.tallies.from(2 * width);
  for (let spatial = 0; spatial < 2; spatial++) {
    const chain = gene.chain(bool(spatial));
    chain.z = next.as<f32>();
    chain.levels = chain.z.from(width);
    chain.eta = chain.levels.from(width).as<f64>();
    chain.ratios = chain.eta.from(THETA + 1);
    chain.dispersions = chain.ratios.from(study.nDraws);
    chain.lengths = chain.dispersions.from(study.nDraws);
    next = chain.lengths.from(study.nDraws);
  }
  gene.fits = next.as<u8>();
}
