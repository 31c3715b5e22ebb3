import { F32s, I32s } from "../span";

// The regularised objective of Chen and Guestrin (2016). With G and H the sums of a node's gradients and hessians, its
// score is G² / (H + penalty), and as a leaf it adds -rate G / (H + penalty). A split must raise the summed score.
//
// Gradients and hessians are held as whole multiples of a unit, so that their sums are exact in any order: two
// features that part the rows alike tie exactly, and the first wins.

const LEAST_GAIN: f32 = 1e-6;

/** The best split so far in each of four lanes, which are four models or four features. */
@unmanaged
export class Splits {
  gradientUnits: v128;
  hessianUnits: v128;
  penalty: v128;
  minChildWeight: v128;
  totalGradients: v128;
  totalHessians: v128;
  scores: v128;
  /** What the caller passed with the best split, or -1. */
  tags: v128;
  leftGradients: v128;
  leftHessians: v128;

  /** Starts on nodes with these sums. */
  begin(gradients: v128, hessians: v128): void {
    const gradient = this.gradient(gradients);
    const score = f32x4.div(f32x4.mul(gradient, gradient), f32x4.add(this.hessian(hessians), this.penalty));
    this.totalGradients = gradients;
    this.totalHessians = hessians;
    this.scores = f32x4.add(score, f32x4.splat(LEAST_GAIN));
    this.tags = i32x4.splat(-1);
  }

  /** Weighs the split whose left side has these sums. Most are turned down without a division. */
  @inline
  offer(gradients: v128, hessians: v128, tag: i32): void {
    const left = this.gradient(gradients);
    const right = this.gradient(i32x4.sub(this.totalGradients, gradients));
    const leftWeight = this.hessian(hessians);
    const rightWeight = this.hessian(i32x4.sub(this.totalHessians, hessians));
    const leftDivisor = f32x4.add(leftWeight, this.penalty);
    const rightDivisor = f32x4.add(rightWeight, this.penalty);
    const leftSquare = f32x4.mul(left, left);
    const rightSquare = f32x4.mul(right, right);
    const numerator = f32x4.add(f32x4.mul(leftSquare, rightDivisor), f32x4.mul(rightSquare, leftDivisor));
    if (v128.any_true(f32x4.ge(numerator, f32x4.mul(this.scores, f32x4.mul(leftDivisor, rightDivisor))))) {
      const scores = f32x4.add(f32x4.div(leftSquare, leftDivisor), f32x4.div(rightSquare, rightDivisor));
      const allowed = f32x4.ge(f32x4.pmin(leftWeight, rightWeight), this.minChildWeight);
      const better = v128.and(allowed, f32x4.gt(scores, this.scores));
      this.scores = v128.bitselect(scores, this.scores, better);
      this.tags = v128.bitselect(i32x4.splat(tag), this.tags, better);
      this.leftGradients = v128.bitselect(gradients, this.leftGradients, better);
      this.leftHessians = v128.bitselect(hessians, this.leftHessians, better);
    }
  }

  @inline
  score(lane: i32): f32 {
    return this.field(offsetof<Splits>("scores")).as<f32>()[lane];
  }

  @inline
  tag(lane: i32): i32 {
    return this.field(offsetof<Splits>("tags"))[lane];
  }

  @inline
  totalGradient(lane: i32): i32 {
    return this.field(offsetof<Splits>("totalGradients"))[lane];
  }

  @inline
  totalHessian(lane: i32): i32 {
    return this.field(offsetof<Splits>("totalHessians"))[lane];
  }

  @inline
  leftGradient(lane: i32): i32 {
    return this.field(offsetof<Splits>("leftGradients"))[lane];
  }

  @inline
  leftHessian(lane: i32): i32 {
    return this.field(offsetof<Splits>("leftHessians"))[lane];
  }

  /** The gradients' unit of each lane, and then the hessians'. */
  @inline
  get units(): F32s {
    return this.field(offsetof<Splits>("gradientUnits")).as<f32>();
  }

  /** What a leaf with these sums adds, at a rate of 1. */
  step(lane: i32, gradient: i32, hessian: i32): f32 {
    const divisor = f64(hessian) * this.units[4 + lane] + f32x4.extract_lane(this.penalty, 0);
    return hessian > 0 ? f32((-f64(gradient) * this.units[lane]) / divisor) : 0;
  }

  @inline
  private field(offset: usize): I32s {
    return changetype<I32s>(changetype<usize>(this) + offset);
  }

  @inline
  private gradient(sums: v128): v128 {
    return f32x4.mul(f32x4.convert_i32x4_s(sums), this.gradientUnits);
  }

  @inline
  private hessian(sums: v128): v128 {
    return f32x4.mul(f32x4.convert_i32x4_s(sums), this.hessianUnits);
  }
}
