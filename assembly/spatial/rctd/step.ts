// One step of RCTD's solver, from the gradient g and the negative Hessian H of a log-likelihood at the weights w:
//
//     raise H's eigenvalues to at least 0.001, and add 1e-7 of the largest to all
//     v = argmin (v - w)' H (v - w) / 2 - g' (v - w) over v ≥ 0
//     w += 0.3 (v - w)
import { cholesky, choleskySolve } from "../../linalg/cholesky";
import { symmetricEigen } from "../../linalg/eigen";
import { addScaled, dot } from "../../linalg/vector";
import { F64s, I32s } from "../../span";

const MIN_EIGENVALUE: f64 = 0.001;
const RIDGE: f64 = 1e-7;
const DAMPING: f64 = 0.3;
/** The largest eigenvalue only sizes the ridge, so a few digits of it are enough. */
const POWER_ITERATIONS = 8;
/** A type joins the free set if its slope is above rounding, which is this share of the slope's terms. */
const ROUNDING: f64 = 1e-13;
const HEADER = 8;

/** The f64s that a `Step` of up to `nTypes` types needs. @kernel */
export function rctdStepLength(nTypes: i32): i32 {
  return HEADER + 3 * nTypes * nTypes + 10 * nTypes;
}

/** Call `start`, and then for each step fill `gradient` and the lower triangle of `hessian`, and call `take`. */
@unmanaged
export class Step {
  size: i32;
  weights: F64s;
  gradient: F64s;
  /** Rows are `size` apart. */
  hessian: F64s;
  /** The last step's v, from which the next one's search starts. */
  target: F64s;
  /** g + H w */
  pull: F64s;
  free: I32s;
  values: F64s;
  factor: F64s;
  vectors: F64s;
  scratch: F64s;

  static at(memory: F64s, nTypes: i32): Step {
    const step = changetype<Step>(memory);
    step.weights = memory.from(HEADER);
    step.gradient = step.weights.from(nTypes);
    step.target = step.gradient.from(nTypes);
    step.pull = step.target.from(nTypes);
    step.free = step.pull.from(nTypes).as<i32>();
    step.values = step.pull.from(2 * nTypes);
    step.scratch = step.values.from(nTypes);
    step.hessian = step.scratch.from(4 * nTypes);
    step.factor = step.hessian.from(nTypes * nTypes);
    step.vectors = step.factor.from(nTypes * nTypes);
    return step;
  }

  start(size: i32): void {
    this.size = size;
    for (let i = 0; i < size; i++) {
      this.weights[i] = 1 / f64(size);
      this.target[i] = 0;
    }
  }

  @inline
  clearSums(): void {
    this.gradient.clear(this.size);
    this.hessian.clear(this.size * this.size);
  }

  /** Moves the weights, and returns the sum of the changes' sizes. */
  take(): f64 {
    if (this.size === 1) this.aimOne();
    else if (this.size === 2) this.aimTwo();
    else this.aim();
    let change = 0.0;
    for (let i = 0; i < this.size; i++) {
      const move = DAMPING * (this.target[i] - this.weights[i]);
      this.weights[i] += move;
      change += Math.abs(move);
    }
    return change;
  }

  private aimOne(): void {
    const curvature = Math.max(this.hessian[0], MIN_EIGENVALUE) * (1 + RIDGE);
    this.target[0] = Math.max(0, this.weights[0] + this.gradient[0] / curvature);
  }

  /** H is its mean eigenvalue × I plus a traceless part, which scales with the gap between the eigenvalues. */
  private aimTwo(): void {
    const h = this.hessian;
    const mean = (h[0] + h[3]) / 2;
    const skew = (h[0] - h[3]) / 2;
    const radius = Math.sqrt(skew * skew + h[2] * h[2]);
    const high = Math.max(mean + radius, MIN_EIGENVALUE);
    const low = Math.max(mean - radius, MIN_EIGENVALUE);
    const shrink = radius > 0 ? (high - low) / (2 * radius) : 0;
    const middle = (high + low) / 2 + RIDGE * high;
    const aa = middle + shrink * skew;
    const bb = middle - shrink * skew;
    const ab = shrink * h[2];
    const pullA = this.gradient[0] + aa * this.weights[0] + ab * this.weights[1];
    const pullB = this.gradient[1] + ab * this.weights[0] + bb * this.weights[1];
    const determinant = aa * bb - ab * ab;
    let a = (bb * pullA - ab * pullB) / determinant;
    let b = (aa * pullB - ab * pullA) / determinant;
    if (a < 0 || b < 0) {
      a = Math.max(0, pullA / aa);
      b = Math.max(0, pullB / bb);
      if (a * pullA >= b * pullB) b = 0;
      else a = 0;
    }
    this.target[0] = a;
    this.target[1] = b;
  }

  /** Lawson and Hanson's active set, on the normal equations. */
  private aim(): void {
    const size = this.size;
    const h = this.hessian;
    for (let i = 1; i < size; i++) for (let j = 0; j < i; j++) h[j * size + i] = h[i * size + j];
    const ridge = RIDGE * (this.isWellCurved() ? this.largestEigenvalue() : this.raiseEigenvalues());
    let nFree = 0;
    for (let i = 0; i < size; i++) {
      h[i * size + i] += ridge;
      this.pull[i] = this.gradient[i] + dot(h.from(i * size), this.weights, size);
      if (this.target[i] > 0) this.free[nFree++] = i;
    }
    for (let round = 0; round < 10 * size; round++) {
      const left = this.moveFreeTypes(nFree);
      if (left === nFree) {
        const joining = this.steepestBoundType();
        if (joining < 0) return;
        this.free[nFree++] = joining;
      } else nFree = left;
    }
  }

  /** Whether no eigenvalue needs raising, which a Cholesky factor shows for far less than the eigenvalues cost. */
  private isWellCurved(): bool {
    const size = this.size;
    this.factor.copyFrom(this.hessian, size * size);
    for (let i = 0; i < size; i++) this.factor[i * size + i] -= MIN_EIGENVALUE;
    return cholesky(this.factor, size, size) < 0;
  }

  private largestEigenvalue(): f64 {
    const size = this.size;
    const vector = this.scratch;
    let length = 0.0;
    for (let i = 0; i < size; i++) vector[i] = this.hessian[i * size + i];
    for (let round = 0; round < POWER_ITERATIONS; round++) {
      for (let i = 0; i < size; i++) this.values[i] = dot(this.hessian.from(i * size), vector, size);
      length = Math.sqrt(dot(this.values, this.values, size));
      for (let i = 0; i < size; i++) vector[i] = this.values[i] / length;
    }
    return length;
  }

  /** Returns the largest. */
  private raiseEigenvalues(): f64 {
    const size = this.size;
    this.factor.copyFrom(this.hessian, size * size);
    symmetricEigen(this.factor, size, this.values, this.vectors, this.scratch);
    for (let k = size - 1; k >= 0 && this.values[k] < MIN_EIGENVALUE; k--) {
      const vector = this.vectors.from(k * size);
      const rise = MIN_EIGENVALUE - this.values[k];
      for (let i = 0; i < size; i++) addScaled(this.hessian.from(i * size), rise * vector[i], vector, size);
    }
    return Math.max(this.values[0], MIN_EIGENVALUE);
  }

  /** Moves the free types towards their optimum, until one reaches zero and leaves. Returns how many are left. */
  private moveFreeTypes(nFree: i32): i32 {
    const free = this.free;
    const target = this.target;
    const optimum = this.values;
    for (let i = 0; i < nFree; i++) {
      optimum[i] = this.pull[free[i]];
      for (let j = 0; j <= i; j++) this.factor[i * nFree + j] = this.hessian[free[i] * this.size + free[j]];
    }
    cholesky(this.factor, nFree, nFree);
    choleskySolve(this.factor, nFree, nFree, optimum);
    let reach = 1.0;
    let leaving = -1;
    for (let i = 0; i < nFree; i++) {
      const own = optimum[i] < 0 ? target[free[i]] / (target[free[i]] - optimum[i]) : Infinity;
      if (own > reach) continue;
      reach = own;
      leaving = i;
    }
    for (let i = 0; i < nFree; i++)
      target[free[i]] = Math.max(0, target[free[i]] + reach * (optimum[i] - target[free[i]]));
    if (leaving < 0) return nFree;
    target[free[leaving]] = 0;
    free[leaving] = free[nFree - 1];
    return nFree - 1;
  }

  /** The type at zero that would gain most from rising, or -1. */
  private steepestBoundType(): i32 {
    let best = -1;
    let steepest = 0.0;
    for (let i = 0; i < this.size; i++) {
      if (this.target[i] > 0) continue;
      const slope = this.pull[i] - dot(this.hessian.from(i * this.size), this.target, this.size);
      if (slope <= Math.max(steepest, ROUNDING * Math.abs(this.pull[i]))) continue;
      steepest = slope;
      best = i;
    }
    return best;
  }
}
