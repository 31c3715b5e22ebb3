// Fits some types to one spot: the weights w ≥ 0 that maximise Σ Q(count, total × Σ w profile) over the genes.
import { Bytes, F32s, F64s, I32s, U16s, U32s } from "../../span";
import { pairIndex } from "./background";
import { MIN_RATE, ROW_LENGTH } from "./likelihood";
import { addPairSums, addProjections, BLOCK, differentiate, mixProfiles, Panel, padded, sumLikelihood } from "./panel";
import { rctdStepLength, Step } from "./step";

export const FIT_STEPS = 50;
export const SCORE_STEPS = 25;
/** No rate is below this share of the spot's total while the solver moves. */
export const MIN_SHARE: f64 = 1e-7;
const TOLERANCE: f64 = 0.001;
/** The shorter panels of background.ts serve spots that have at most one gene in this many. */
const SPARSE_RATIO = 4;
/** In f64s: the solver's fields, and each of its four panels'. */
const HEADER = 16;
const PANEL = 4;

/** What all threads read. `rctdOpenProblem` describes the fields. */
@unmanaged
export class Problem {
  nTypes: i32;
  nGenes: i32;
  maxCount: i32;
  table: F64s;
  intervals: U16s;
  profiles: F64s;
  zeroRows: I32s;
  room: i32;
  lumps: F64s;
  lumpSizes: I32s;
  sample: F64s;
  offsets: U32s;
  genes: U32s;
  counts: F32s;
  totals: F64s;
}

/**
 * Fills 64 bytes. `profiles` is types × padded genes, and then a weight of 1 for each gene. `zeroRows` has a zero for
 * each. `lumps` and `sample` are absent for exact sums. The spots are sparse rows, with their `totals`.
 * @kernel
 */
export function rctdOpenProblem(
  problem: Bytes,
  nTypes: i32,
  nGenes: i32,
  maxCount: i32,
  table: F64s,
  intervals: U16s,
  profiles: F64s,
  zeroRows: I32s,
  room: i32,
  lumps: F64s,
  lumpSizes: I32s,
  sample: F64s,
  offsets: U32s,
  genes: U32s,
  counts: F32s,
  totals: F64s,
): void {
  const own = changetype<Problem>(problem);
  own.nTypes = nTypes;
  own.nGenes = nGenes;
  own.maxCount = maxCount;
  own.table = table;
  own.intervals = intervals;
  own.profiles = profiles;
  own.zeroRows = zeroRows;
  own.room = room;
  own.lumps = lumps;
  own.lumpSizes = lumpSizes;
  own.sample = sample;
  own.offsets = offsets;
  own.genes = genes;
  own.counts = counts;
  own.totals = totals;
}

/** The f64s that one thread's solver needs. @kernel */
export function rctdSolverLength(nTypes: i32, nGenes: i32): i32 {
  return HEADER + 4 * PANEL + 2 * BLOCK + 8 + (nTypes + 2) * padded(nGenes) + nTypes + rctdStepLength(nTypes);
}

/** `load` a spot, write some `types`, and `fit` them. The weights are then in `step`. */
@unmanaged
export class Solver {
  problem: Problem;
  step: Step;
  types: I32s;
  total: f64;
  isSparse: bool;
  /** The genes that a sparse spot has, with their counts' excess rows. Empty for other spots. */
  observed: Panel;
  /** All genes, with a count of zero if the spot is sparse, and the two panels that then stand in for them. */
  background: Panel;
  sampled: Panel;
  lumped: Panel;
  /** The types of `lumped`: 0 and 1. */
  lumpTypes: I32s;
  rates: F64s;
  bends: F64s;
  sums: F64s;

  static at(memory: F64s, shared: Bytes): Solver {
    const solver = changetype<Solver>(memory);
    const problem = changetype<Problem>(shared);
    const nTypes = problem.nTypes;
    const room = padded(problem.nGenes);
    const panels = memory.from(HEADER);
    solver.problem = problem;
    solver.rates = panels.from(4 * PANEL);
    solver.bends = solver.rates.from(BLOCK);
    solver.sums = solver.bends.from(BLOCK);
    solver.lumpTypes = solver.sums.from(6).as<i32>();
    solver.lumpTypes[0] = 0;
    solver.lumpTypes[1] = 1;
    const own = solver.sums.from(8);
    solver.observed = solver.panelAt(panels, own, room, nTypes);
    solver.observed.rows = own.from((nTypes + 1) * room).as<i32>();
    solver.background = solver.panelAt(panels.from(PANEL), problem.profiles, room, nTypes);
    solver.sampled = solver.panelAt(panels.from(2 * PANEL), problem.sample, problem.room, nTypes);
    solver.lumped = solver.panelAt(panels.from(3 * PANEL), problem.lumps, problem.room, 2);
    solver.types = own.from((nTypes + 2) * room).as<i32>();
    solver.step = Step.at(own.from((nTypes + 2) * room + nTypes), nTypes);
    return solver;
  }

  private panelAt(memory: F64s, profiles: F64s, room: i32, nTypes: i32): Panel {
    const panel = changetype<Panel>(memory);
    panel.size = panel.stride = room;
    panel.profiles = profiles;
    panel.weights = profiles.from(nTypes * room);
    panel.rows = this.problem.zeroRows;
    panel.table = this.problem.table;
    panel.intervals = this.problem.intervals;
    return panel;
  }

  load(spot: i32): void {
    const problem = this.problem;
    const observed = this.observed;
    const first = i32(problem.offsets[spot]);
    const size = i32(problem.offsets[spot + 1]) - first;
    const genes = problem.genes.from(first).as<i32>();
    this.total = problem.totals[spot];
    this.isSparse = SPARSE_RATIO * size <= problem.nGenes && !problem.lumps.absent;
    this.background.rows = this.isSparse ? problem.zeroRows : observed.rows;
    observed.size = observed.stride = this.isSparse ? padded(size) : 0;
    if (!this.isSparse) {
      observed.rows.clear(this.background.size);
      for (let at = 0; at < size; at++) observed.rows[genes[at]] = this.rowOf(first + at);
      return;
    }
    for (let at = 0; at < observed.size; at++) {
      observed.rows[at] = at < size ? this.rowOf(first + at) + ROW_LENGTH : 0;
      observed.weights[at] = at < size ? 1 : 0;
    }
    for (let type = 0; type < problem.nTypes; type++) {
      const all = this.background.profile(type);
      const own = observed.profile(type);
      for (let at = 0; at < observed.size; at++) own[at] = at < size ? all[genes[at]] : 0;
    }
  }

  /** Where an entry's rows start. Counts are rounded, and capped at the table's last. */
  private rowOf(entry: i32): i32 {
    return 2 * ROW_LENGTH * i32(Math.min(Math.round(this.problem.counts[entry]), this.problem.maxCount));
  }

  /** Makes `types` all of them, and returns their number. */
  useAllTypes(): i32 {
    for (let type = 0; type < this.problem.nTypes; type++) this.types[type] = type;
    return this.problem.nTypes;
  }

  /** Fits the first `size` of `types`, and returns whether the steps became small enough. */
  fit(size: i32, maxSteps: i32): bool {
    this.step.start(size);
    const isLumped = size <= 2 && this.isSparse && this.findLumps(size);
    for (let round = 0; round < maxSteps; round++) {
      if (size <= 2) this.differentiateFew(isLumped);
      else this.differentiateMany();
      if (this.step.take() <= TOLERANCE) return true;
    }
    return false;
  }

  /** The negative log-likelihood of the current weights, with every rate multiplied by `factor`. */
  score(factor: f64 = 1): f64 {
    return -(this.likelihoodOf(this.observed, factor) + this.likelihoodOf(this.background, factor));
  }

  private likelihoodOf(panel: Panel, factor: f64): f64 {
    let sum = 0.0;
    for (let start = 0; start < panel.size; start += BLOCK) {
      const count = min(BLOCK, panel.size - start);
      mixProfiles(panel, start, count, this.types, this.step.size, this.step.weights, this.total, this.rates);
      sum += sumLikelihood(panel, start, count, this.rates, MIN_RATE, factor);
    }
    return sum;
  }

  private findLumps(size: i32): bool {
    const a = this.types[0];
    const b = this.types[size - 1];
    const pair = pairIndex(max(a, b), min(a, b));
    const lumped = this.lumped;
    lumped.size = padded(this.problem.lumpSizes[pair]);
    lumped.profiles = this.problem.lumps.from(3 * lumped.stride * pair);
    lumped.weights = lumped.profile(2);
    this.lumpTypes[0] = i32(a < b);
    this.lumpTypes[1] = i32(a >= b);
    return lumped.size > 0;
  }

  /** Leaves Q' in `rates` and Q'' in `bends`, for a block of a panel. Returns its number of genes. */
  private differentiateBlock(panel: Panel, types: I32s, start: i32): i32 {
    const count = min(BLOCK, panel.size - start);
    mixProfiles(panel, start, count, types, this.step.size, this.step.weights, this.total, this.rates);
    differentiate(panel, start, count, this.rates, Math.max(MIN_RATE, MIN_SHARE * this.total), this.rates, this.bends);
    return count;
  }

  private differentiateFew(isLumped: bool): void {
    const sums = this.sums;
    const step = this.step;
    for (let at = 0; at < 6; at += 2) sums.setVector(at, f64x2.splat(0));
    this.addFew(this.observed, this.types);
    if (isLumped) this.addFew(this.lumped, this.lumpTypes);
    else this.addFew(this.background, this.types);
    step.gradient.setVector(0, f64x2.mul(sums.vector(0), f64x2.splat(this.total)));
    const scale = -this.total * this.total;
    step.hessian[0] = scale * sums[2];
    step.hessian[2] = scale * sums[3];
    step.hessian[3] = scale * sums[4];
  }

  private addFew(panel: Panel, types: I32s): void {
    const a = panel.profile(types[0]);
    const b = panel.profile(types[this.step.size - 1]);
    for (let start = 0; start < panel.size; start += BLOCK) {
      const count = this.differentiateBlock(panel, types, start);
      addPairSums(a.from(start), b.from(start), count, this.rates, this.bends, this.sums);
    }
  }

  private differentiateMany(): void {
    this.step.clearSums();
    this.addMany(this.observed, true, true);
    this.addMany(this.background, true, !this.isSparse);
    if (this.isSparse) this.addMany(this.sampled, false, true);
  }

  private addMany(panel: Panel, toGradient: bool, toHessian: bool): void {
    const step = this.step;
    const types = this.types;
    const rates = this.rates;
    const bends = this.bends;
    for (let start = 0; start < panel.size; start += BLOCK) {
      const count = this.differentiateBlock(panel, types, start);
      if (toGradient) addProjections(panel, start, count, types, step.size, rates, this.total, step.gradient);
      for (let i = 0; toHessian && i < step.size; i++) {
        const profile = panel.profile(types[i]).from(start);
        for (let at = 0; at < count; at += 2) rates.setVector(at, f64x2.mul(bends.vector(at), profile.vector(at)));
        const row = step.hessian.from(i * step.size);
        addProjections(panel, start, count, types, i + 1, rates, -this.total * this.total, row);
      }
    }
  }
}
