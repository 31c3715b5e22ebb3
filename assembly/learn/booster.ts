import { sumF32x4 } from "../linalg/vector";
import { expF32x4, logF32x4 } from "../math/exp-log";
import { Random, Stream, substream } from "../math/random";
import { Bytes, F32s, F64s, I32s, U8s } from "../span";
import { Splits } from "./split";
import { addTree } from "./trees";

/** What a row is to a model. Repeated in src/engine/numerics/boosted-trees.ts. */
const TRAINING = 1;
const HELD_OUT = 2;
/** Where a thread's scratch goes on after its `Splits`. */
export const SPLITS_BYTES = 192;

/** 1 / (1 + exp -x) @inline */
function logisticF32x4(x: v128): v128 {
  const one = f32x4.splat(1);
  return f32x4.div(one, f32x4.add(one, expF32x4(f32x4.neg(x))));
}

/** The lanes from `row` on that are under `count`. @inline */
function lanesBelow(row: i32, count: i32): v128 {
  return i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(count - row));
}

/** A power of two in which `total` is between 2^29 and 2^30, so that any sum fits in 32 bits. */
function unitFor(total: f32): f32 {
  return reinterpret<f32>(max((reinterpret<i32>(total) >> 23) - 29, 1) << 23);
}

/** Several models over the same points, grown a tree at a time. */
@unmanaged
export class Booster {
  stream: Stream;
  subsample: f64;
  rate: f32;
  penalty: f32;
  minChildWeight: f32;
  logistic: bool;
  depth: i32;
  maxRounds: i32;
  nRows: i32;
  nFeatures: i32;
  /** Rows × features. */
  points: F32s;
  /** A model's targets and roles start this far after the previous model's: 0 if they are shared. */
  targetStep: i32;
  roleStep: i32;
  targets: F32s;
  roles: U8s;
  /** Models × rows. */
  margins: F32s;
  /** Models × rounds × places, as trees.ts describes. */
  splitFeatures: I32s;
  values: F32s;
  /** Models × rounds. */
  heldOutLosses: F64s;

  @inline
  treeAt(model: i32, round: i32): i32 {
    return (model * this.maxRounds + round) << (this.depth + 1);
  }

  openSplits(scratch: Bytes): Splits {
    const splits = changetype<Splits>(scratch);
    splits.penalty = f32x4.splat(this.penalty);
    splits.minChildWeight = f32x4.splat(max(this.minChildWeight, f32.MIN_NORMAL_VALUE));
    return splits;
  }

  /**
   * Writes the loss's first and second derivative at each row, in the units that it gives `lane` of `splits`. Both are
   * 0 for a row that this round does not train on, and the second is positive for the others.
   */
  differentiate(model: i32, round: i32, splits: Splits, lane: i32, gradients: I32s, hessians: I32s): void {
    const nRows = this.nRows;
    const margins = this.margins.from(model * nRows);
    const targets = this.targets.from(model * this.targetStep);
    const one = f32x4.splat(1);
    let gradientSums = f32x4.splat(0);
    let hessianSums = gradientSums;
    for (let row = 0; row < nRows; row += 4) {
      const trained = this.having(TRAINING, model, row);
      const fitted = this.logistic ? logisticF32x4(margins.vector(row)) : margins.vector(row);
      const gradient = v128.and(trained, f32x4.sub(fitted, targets.vector(row)));
      const hessian = v128.and(trained, this.logistic ? f32x4.mul(fitted, f32x4.sub(one, fitted)) : one);
      gradients.setVector(row, gradient);
      hessians.setVector(row, hessian);
      gradientSums = f32x4.add(gradientSums, f32x4.abs(gradient));
      hessianSums = f32x4.add(hessianSums, hessian);
    }
    splits.units[lane] = unitFor(sumF32x4(gradientSums));
    splits.units[4 + lane] = unitFor(sumF32x4(hessianSums));

    const perGradient = f32x4.splat(1 / splits.units[lane]);
    const perHessian = f32x4.splat(1 / splits.units[4 + lane]);
    const drawLimit = i32x4.splat(i32(this.subsample * 65536));
    Random.start(substream(this.stream, model), round);
    for (let row = 0; row < nRows; row += 4) {
      const drawn = i32x4.lt_s(i32x4.extend_low_i16x8_u(i64x2.splat(Random.bits())), drawLimit);
      const used = v128.and(drawn, this.having(TRAINING, model, row));
      const gradient = i32x4.trunc_sat_f32x4_s(f32x4.nearest(f32x4.mul(gradients.vector(row), perGradient)));
      const hessian = i32x4.trunc_sat_f32x4_s(f32x4.nearest(f32x4.mul(hessians.vector(row), perHessian)));
      gradients.setVector(row, v128.and(used, gradient));
      hessians.setVector(row, v128.and(used, i32x4.max_s(hessian, i32x4.splat(1))));
    }
  }

  /** Adds the round's finished tree to the model's margins, and records the mean loss of its held-out rows. */
  adopt(model: i32, round: i32): void {
    const nRows = this.nRows;
    const tree = this.treeAt(model, round);
    const margins = this.margins.from(model * nRows);
    const targets = this.targets.from(model * this.targetStep);
    const splitFeatures = this.splitFeatures.from(tree);
    addTree(splitFeatures, this.values.from(tree), this.depth, this.points, this.nFeatures, nRows, margins);
    let total = 0.0;
    let count = 0;
    for (let row = 0; row < nRows; row += 4) {
      const held = this.having(HELD_OUT, model, row);
      if (!v128.any_true(held)) continue;
      total += sumF32x4(v128.and(held, this.loss(margins.vector(row), targets.vector(row))));
      count += popcnt(i32x4.bitmask(held));
    }
    this.heldOutLosses[model * this.maxRounds + round] = total / count;
  }

  /** (m - y)², or ln(1 + exp m) - y m */
  @inline
  private loss(margin: v128, target: v128): v128 {
    const error = f32x4.sub(margin, target);
    if (!this.logistic) return f32x4.mul(error, error);
    const rest = logF32x4(f32x4.add(f32x4.splat(1), expF32x4(f32x4.neg(f32x4.abs(margin)))));
    return f32x4.add(rest, f32x4.sub(f32x4.pmax(margin, f32x4.splat(0)), f32x4.mul(target, margin)));
  }

  /** Which of the four rows from `row` on have this role. */
  @inline
  private having(role: i32, model: i32, row: i32): v128 {
    const bytes = v128.load32_zero(this.roles.address(model * this.roleStep + row));
    const roles = i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(bytes));
    return v128.and(lanesBelow(row, this.nRows), i32x4.eq(roles, i32x4.splat(role)));
  }
}

/** Fills in a Booster at `booster`, which has 128 bytes. @kernel */
export function openBooster(
  booster: Bytes,
  stream: Stream,
  subsample: f64,
  rate: f32,
  penalty: f32,
  minChildWeight: f32,
  logistic: bool,
  depth: i32,
  maxRounds: i32,
  nRows: i32,
  nFeatures: i32,
  points: F32s,
  targetStep: i32,
  roleStep: i32,
  targets: F32s,
  roles: U8s,
  margins: F32s,
  splitFeatures: I32s,
  values: F32s,
  heldOutLosses: F64s,
): void {
  const own = changetype<Booster>(booster);
  own.stream = stream;
  own.subsample = subsample;
  own.rate = rate;
  own.penalty = penalty;
  own.minChildWeight = minChildWeight;
  own.logistic = logistic;
  own.depth = depth;
  own.maxRounds = maxRounds;
  own.nRows = nRows;
  own.nFeatures = nFeatures;
  own.points = points;
  own.targetStep = targetStep;
  own.roleStep = roleStep;
  own.targets = targets;
  own.roles = roles;
  own.margins = margins;
  own.splitFeatures = splitFeatures;
  own.values = values;
  own.heldOutLosses = heldOutLosses;
}

/** Turns margins into probabilities. `from` is a multiple of 4. @kernel */
export function marginsToProbabilities(from: i32, to: i32, margins: F32s): void {
  for (let at = from; at < to; at += 4) margins.setVector(at, logisticF32x4(margins.vector(at)));
}
