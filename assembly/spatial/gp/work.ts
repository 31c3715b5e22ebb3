import { Bytes, F32s, F64s } from "../../span";
import { Gene, geneAt, Study } from "./study";

const HEADER_BYTES = 128;
const SMALL_BYTES = 512;
const ARRAYS = 13;

/** One thread's scratch, and the gene that it is at. Each array has room for every spot. */
@unmanaged
export class Work {
  study: Study;
  gene: Gene;
  /** The last φ seen, and Σ ln Γ(y + φ) - ln Γ(φ) there. */
  dispersion: f64;
  gammaTerms: f64;
  /** Room for 64 numbers: a θ, a gradient, a Hessian. */
  small: F64s;
  /** f along the directions, at the sites, and at the spots. */
  f: F32s;
  siteValues: F32s;
  field: F32s;
  /** By spot: the log-likelihood's derivative, minus its second, and that times Fisher's information. */
  slopes: F32s;
  curvatures: F32s;
  informations: F32s;
  /** By direction: f's prior deviation, and the posterior's share of it under the surrogate. */
  deviations: F32s;
  shares: F32s;
  gradient: F32s;
  /** For the search or the chain. */
  trial: F32s;
  step: F32s;
  noise: F32s;
  zeros: F32s;
}

/** The bytes of a `Work`, which must be zero at first. @kernel */
export function gpWorkBytes(nSpots: i32): f64 {
  return HEADER_BYTES + SMALL_BYTES + 4.0 * ARRAYS * (nSpots + 12);
}

export function workOn(scratch: Bytes, state: Bytes, records: Bytes, index: i32): Work {
  const work = changetype<Work>(scratch);
  work.study = changetype<Study>(state);
  work.gene = geneAt(work.study, records, index);
  work.dispersion = NaN;
  work.small = scratch.from(HEADER_BYTES).as<f64>();
  // Normal draws come eight at a time, and may overshoot.
  const room = work.study.width + 8;
  work.f = scratch.from(HEADER_BYTES + SMALL_BYTES).as<f32>();
  work.siteValues = work.f.from(room);
  work.field = work.siteValues.from(room);
  work.slopes = work.field.from(room);
  work.curvatures = work.slopes.from(room);
  work.informations = work.curvatures.from(room);
  work.deviations = work.informations.from(room);
  work.shares = work.deviations.from(room);
  work.gradient = work.shares.from(room);
  work.trial = work.gradient.from(room);
  work.step = work.trial.from(room);
  work.noise = work.step.from(room);
  work.zeros = work.noise.from(room);
  return work;
}
