// One chain for each hypothesis, over (model, η, z), where θ = mode + L'⁻¹ η. Since η and z are near standard normal under
// every model, a jump that keeps them and changes the model alone is a good reversible jump (Green 2003).
//
// Each iteration also records the log ratio of such a jump to the other hypothesis, without making it. The Bayes factor
// comes from those (summary.ts), so it is as good for a gene whose indicator would hardly ever change.
import { choleskyLogDeterminant, solveLowerTransposed } from "../../linalg/cholesky";
import { dot } from "../../linalg/vector";
import { Random, Stream, substream } from "../../math/random";
import { RandomLanes } from "../../math/random-lanes";
import { Bytes, F32s, F64s } from "../../span";
import { drawGamma } from "../../stats/samplers";
import { dispersionAt, logDensity } from "./density";
import { addAlong, combine, dotF32, project } from "./directions";
import { Derivatives } from "./likelihood";
import { Chain, FIRST_SPATIAL, FLAT, INDEPENDENT, THETA } from "./study";
import { Work, workOn } from "./work";

/** Models are proposed by their Laplace evidence to this power, but for a share that is spread evenly. */
const FLATTENING: f64 = 0.7;
const EVEN_SHARE: f64 = 0.04;
const HAMILTONIAN_STEPS = 2;
/** All the steps together then make a quarter turn, which is a fresh draw. */
const WIDEST_ANGLE: f64 = Math.PI / 2 / HAMILTONIAN_STEPS;
const WANTED_ACCEPTANCE: f64 = 0.7;
/** The degrees of freedom of the t from which η is proposed. */
const DEGREES: f64 = 3;

/** @inline */
function accepts(logRatio: f64): bool {
  return Math.log(Random.uniform()) < logRatio;
}

/** Sets the proposals of a hypothesis's models, and starts its chain at the best. False if a fit has failed. */
function begin(work: Work, spatial: bool): bool {
  const gene = work.gene;
  const chain = gene.chain(spatial);
  const first = spatial ? FIRST_SPATIAL : FLAT;
  const end = spatial ? work.study.nModels : FIRST_SPATIAL;
  chain.model = first;
  for (let model = first; model < end; model++) {
    if (gene.fit(model).evidence > gene.fit(chain.model).evidence) chain.model = model;
  }
  const best = gene.fit(chain.model).evidence;
  let total = 0.0;
  for (let model = first; model < end; model++) {
    const fit = gene.fit(model);
    const even = work.study.priors[model] > 0 ? EVEN_SHARE / (end - first) : 0;
    fit.angle = WIDEST_ANGLE;
    fit.proposal = Math.exp(FLATTENING * (fit.evidence - best)) + even;
    total += fit.proposal;
  }
  for (let model = first; model < end; model++) gene.fit(model).proposal /= total;
  return isFinite(total);
}

function proposeModel(work: Work, spatial: bool): i32 {
  const last = (spatial ? work.study.nModels : FIRST_SPATIAL) - 1;
  let model = spatial ? FIRST_SPATIAL : FLAT;
  for (let left = Random.uniform(); model < last; model++) {
    left -= work.gene.fit(model).proposal;
    if (left < 0) break;
  }
  return model;
}

/** ln(posterior / proposal) of a model at (η, z). θ is left in `work.small`. */
function logWeight(work: Work, model: i32, eta: F64s, z: F32s, derivatives: Derivatives = Derivatives.None): f64 {
  const fit = work.gene.fit(model);
  const theta = work.small;
  theta.copyFrom(eta, THETA);
  solveLowerTransposed(fit.lower, THETA, THETA, theta);
  for (let i = 0; i < THETA; i++) theta[i] += fit.mode[i];
  const constant =
    Math.log(work.study.priors[model] / fit.proposal) - 0.5 * choleskyLogDeterminant(fit.lower, THETA, THETA);
  return logDensity(work, model, theta, z, derivatives) + constant;
}

/**
 * Hamiltonian Monte Carlo for z, split so that the standard normal is an exact rotation (Shahbaba et al. 2014).
 * `work.gradient` is that of the current state. Like the other moves, it takes and returns the state's `logWeight`.
 */
function moveField(work: Work, chain: Chain, current: f64, adapts: bool): f64 {
  const rank = work.study.rank(chain.model);
  if (rank === 0) return current;
  const fit = work.gene.fit(chain.model);
  const angle = fit.angle;
  const z = work.trial;
  const momentum = work.noise;
  z.copyFrom(chain.z, rank);
  RandomLanes.fillNormal(momentum, rank);
  const before = current - 0.5 * (dotF32(z, z, rank) + dotF32(momentum, momentum, rank));
  let reached = current;
  for (let step = 0; step < HAMILTONIAN_STEPS; step++) {
    combine(work.step, 1, momentum, angle / 2, work.gradient, rank);
    combine(momentum, Math.cos(angle), work.step, -Math.sin(angle), z, rank);
    combine(z, Math.sin(angle), work.step, Math.cos(angle), z, rank);
    reached = logWeight(work, chain.model, chain.eta, z, Derivatives.First);
    combine(momentum, 1, momentum, angle / 2, work.gradient, rank);
  }
  const accepted = accepts(reached - 0.5 * (dotF32(z, z, rank) + dotF32(momentum, momentum, rank)) - before);
  if (adapts) fit.angle = min(WIDEST_ANGLE, angle * Math.exp(0.2 * (f64(accepted) - WANTED_ACCEPTANCE)));
  if (!accepted) return current;
  chain.z.copyFrom(z, rank);
  return reached;
}

/** @inline */
function logStudent(eta: F64s): f64 {
  return -0.5 * (DEGREES + THETA) * Math.log1p(dot(eta, eta, THETA) / DEGREES);
}

/** Metropolis-Hastings for η: a fresh draw from a t, or such a step from where it is, which gets it out of a long tail. */
function moveTheta(work: Work, chain: Chain, current: f64, fresh: bool): f64 {
  const eta = work.small.from(THETA);
  const spread = Math.sqrt(DEGREES / (2 * drawGamma(DEGREES / 2)));
  for (let i = 0; i < THETA; i++) eta[i] = spread * Random.normal() + (fresh ? 0 : chain.eta[i]);
  const reached = logWeight(work, chain.model, eta, chain.z);
  if (!accepts(reached - current + (fresh ? logStudent(chain.eta) - logStudent(eta) : 0))) return current;
  chain.eta.copyFrom(eta, THETA);
  return reached;
}

/** Sets `work.noise` to z as seen from the sites, with fresh normals for all that the model's directions leave free. */
function completeNoise(work: Work, chain: Chain): void {
  const study = work.study;
  if (chain.model === INDEPENDENT) work.noise.copyFrom(chain.z, study.width);
  else RandomLanes.fillNormal(work.noise, study.width);
  if (chain.model < FIRST_SPATIAL) return;
  project(study, chain.model, work.noise, work.trial);
  combine(work.trial, 1, chain.z, -1, work.trial, study.rank(chain.model));
  addAlong(study, chain.model, work.trial, work.noise);
}

/** The state's `logWeight` under another model, whose z is left in `work.trial`. */
function weighUnder(work: Work, chain: Chain, model: i32): f64 {
  project(work.study, model, work.noise, work.trial);
  return logWeight(work, model, chain.eta, work.trial);
}

function moveModel(work: Work, chain: Chain, current: f64, model: i32): f64 {
  if (model === chain.model) return current;
  const reached = weighUnder(work, chain, model);
  if (!accepts(reached - current)) return current;
  chain.model = model;
  chain.z.copyFrom(work.trial, work.study.rank(model));
  return reached;
}

/** Records the state that `logWeight` last saw. */
function record(work: Work, chain: Chain, draw: i32): void {
  chain.dispersions[draw] = dispersionAt(work.small);
  chain.lengths[draw] = work.study.lengths[chain.model];
  const beta = f32x4.splat(f32(work.small[0]));
  for (let at = 0; at < work.study.width; at += 4) {
    chain.levels.setVector(at, f32x4.add(chain.levels.vector(at), f32x4.add(beta, work.field.vector(at))));
  }
}

/** `draw` is negative during the burn-in. */
function iterate(work: Work, spatial: bool, draw: i32): void {
  const chain = work.gene.chain(spatial);
  let current = logWeight(work, chain.model, chain.eta, chain.z, Derivatives.First);
  if (draw >= 0) record(work, chain, draw);
  current = moveField(work, chain, current, draw < 0);
  current = moveTheta(work, chain, current, true);
  current = moveTheta(work, chain, current, false);
  completeNoise(work, chain);
  current = moveModel(work, chain, current, proposeModel(work, spatial));
  if (draw < 0) return;
  const other = weighUnder(work, chain, proposeModel(work, !spatial));
  chain.ratios[draw] = spatial ? current - other : other - current;
}

/** Starts both chains of each gene. A gene whose fits have failed gets `usable` 0. @kernel */
export function gpBegin(from: i32, to: i32, state: Bytes, records: Bytes, scratch: Bytes, usable: Bytes): void {
  for (let index = from; index < to; index++) {
    const work = workOn(scratch, state, records, index);
    usable[index] = u8(work.gene.nPositive > 1 && begin(work, false) && begin(work, true));
  }
}

/** Runs the iterations `first` to `end` of chains `from` to `to`, of which each gene has two. @kernel */
export function gpSample(
  from: i32,
  to: i32,
  first: i32,
  end: i32,
  stream: Stream,
  state: Bytes,
  records: Bytes,
  scratch: Bytes,
  usable: Bytes,
): void {
  for (let index = from; index < to; index++) {
    if (!usable[index >> 1]) continue;
    const work = workOn(scratch, state, records, index >> 1);
    for (let iteration = first; iteration < end; iteration++) {
      RandomLanes.start(substream(stream, 2 * iteration + (index & 1)), work.gene.key);
      // A draw from the approximation: at z = 0 a long field could be stuck for good.
      const chain = work.gene.chain(bool(index & 1));
      if (iteration === 0) {
        RandomLanes.fillNormal(work.noise, work.study.width);
        chain.z.copyFrom(work.noise, work.study.width);
      }
      iterate(work, bool(index & 1), iteration - work.study.burnIn);
    }
  }
}
