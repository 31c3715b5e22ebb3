// MAST's hurdle test (Finak et al. 2015). The model without the group is the same for every group against the rest, so
// it is fitted once, and each gene's `NullFit` keeps all that a group's test needs to know of the other cells' values.
import { dot } from "../linalg/vector";
import { Bytes, F64s, I32s } from "../span";
import { Genes } from "../sparse/genes";
import { logChiSquareTail } from "../stats/continuous";
import {
  ALIASED,
  centreValues,
  factorWithAliases,
  keepDetected,
  project,
  shiftValues,
  sumProducts,
} from "./mast-continuous";
import { BLOCK_STEP, Design, Moments } from "./mast-design";
import { fitGroupDetection, fitNullDetection, Solver } from "./mast-discrete";

/** In the order of `STATUSES` in src/markers/mast/hurdle.ts. */
enum Status {
  Ok,
  DetectionOnly,
  NotDetected,
  NotConverged,
}

const NULL_FIELDS = 6;

/** These fields, then two vectors and two Moments. */
@unmanaged
class NullFit {
  nDetected: f64;
  /** The mean of the detected values, their sum of squares about it, and what the covariates leave of that. */
  mean: f64;
  squares: f64;
  residual: f64;
  rank: f64;
  /** Of the discrete part. */
  logLikelihood: f64;

  @inline
  static of(fits: F64s, index: i32, size: i32): NullFit {
    return changetype<NullFit>(fits.from(index * hurdleNullLength(size)));
  }

  /** X'(detected) */
  @inline
  get detected(): F64s {
    return changetype<F64s>(this).from(NULL_FIELDS);
  }

  /** The coefficients at which `expansion` is taken. */
  @inline
  start(size: i32): F64s {
    return this.detected.from(size);
  }

  @inline
  expansion(size: i32): Moments {
    return Moments.at(this.detected.from(2 * size));
  }

  /** L⁻¹ X'y and L, where L L' = X'X over the detected cells. */
  @inline
  factored(size: i32): Moments {
    return Moments.at(this.expansion(size).all.from(Moments.length(size)));
  }
}

/** The values in one gene's NullFit. @kernel */
export function hurdleNullLength(size: i32): i32 {
  return NULL_FIELDS + 2 * size + 2 * Moments.length(size);
}

/** The values in one thread's `scratch`, which starts as zeros. @kernel */
export function hurdleScratchLength(size: i32, nNumeric: i32): i32 {
  return Solver.length(size) + nNumeric * BLOCK_STEP;
}

/** Fits both parts without the group. The matrix has the design's cells, in its order. @kernel */
export function fitHurdleNulls(genes: Genes, design: Bytes, scratch: F64s, fits: F64s): void {
  const solver = Solver.open(changetype<Design>(design), scratch);
  const size = solver.design.size;
  const intercept = solver.design.nNumeric;
  while (genes.next()) {
    const fit = NullFit.of(fits, genes.index, size);
    changetype<F64s>(fit).clear(hurdleNullLength(size));
    keepDetected(genes);
    if (genes.size === 0) continue;
    fit.nDetected = genes.size;
    fit.mean = centreValues(genes);
    fit.squares = dot(genes.values, genes.values, genes.size);

    const factored = fit.factored(size);
    const products = factored.matrix(size);
    sumProducts(solver.design, genes, solver.block, scratch.from(Solver.length(size)), factored);
    for (let term = 0; term < size; term++)
      fit.detected[term] = products[max(term, intercept) * size + min(term, intercept)];
    fit.rank = factorWithAliases(products, size);
    fit.residual = max(0, fit.squares - project(products, size, size, factored.vector));

    solver.detected.copyFrom(fit.detected, size);
    fit.logLikelihood = fitNullDetection(solver, fit.start(size), fit.expansion(size));
  }
}

/**
 * Adds the group to both parts. The matrix has only the design's marked cells, and `fitOf` gives each of its genes'
 * place in `fits`. `sign` is -1 where the marked cells are the group's rivals.
 *
 * For the indicator g, with z = L⁻¹ X'g, the least-squares coefficient is (g'y - z' L⁻¹ X'y) / (g'g - z'z), and
 * `explained` gets the fall in the residual sum of squares. Both are NaN where the part cannot be tested: g is aliased,
 * or fewer than two degrees of freedom are left.
 * @kernel
 */
export function fitHurdleGroups(
  genes: Genes,
  design: Bytes,
  scratch: F64s,
  fits: F64s,
  fitOf: I32s,
  sign: f64,
  nDetected: F64s,
  squares: F64s,
  residual: F64s,
  explained: F64s,
  continuousEffect: F64s,
  discreteEffect: F64s,
  discreteStatistic: F64s,
): void {
  const solver = Solver.open(changetype<Design>(design), scratch);
  const size = solver.design.size;
  const group = size - 1;
  while (genes.next()) {
    const gene = genes.index;
    const fit = NullFit.of(fits, fitOf[gene], size);
    nDetected[gene] = fit.nDetected;
    squares[gene] = fit.squares;
    residual[gene] = fit.residual;
    explained[gene] = continuousEffect[gene] = discreteEffect[gene] = discreteStatistic[gene] = NaN;
    if (fit.nDetected === 0) continue;

    keepDetected(genes);
    shiftValues(genes, fit.mean);
    const own = solver.near;
    sumProducts(solver.design, genes, solver.block, scratch.from(Solver.length(size)), own);
    const z = own.matrix(size).from(group * size);
    const left = f64(genes.size) - project(fit.factored(size).matrix(size), group, size, z);
    if (left > ALIASED * f64(genes.size) && fit.nDetected - (fit.rank + 1) > 1) {
      const product = own.vector[group] - dot(z, fit.factored(size).vector, group);
      continuousEffect[gene] = (sign * product) / left;
      explained[gene] = min(fit.residual, (product * product) / left);
    }

    solver.detected.copyFrom(fit.detected, size);
    solver.detected[group] = genes.size;
    const gain = fitGroupDetection(solver, fit.start(size), fit.expansion(size)) - fit.logLikelihood;
    discreteStatistic[gene] = 2 * gain;
    if (!isNaN(gain)) discreteEffect[gene] = sign * solver.theta[group];
  }
}

/**
 * Sums the parts' likelihood-ratio statistics, with a degree of freedom for each that could be tested. For m detected
 * cells the continuous part's is m ln((RSS without the group + prior) / (RSS with it + prior)).
 * @kernel
 */
export function hurdlePValues(
  from: i32,
  to: i32,
  priorSquares: f64,
  nDetected: F64s,
  residual: F64s,
  explained: F64s,
  discreteStatistic: F64s,
  continuousStatistic: F64s,
  statistic: F64s,
  df: F64s,
  pval: F64s,
  status: I32s,
): void {
  for (let gene = from; gene < to; gene++) {
    const left = residual[gene] - explained[gene] + priorSquares;
    const continuous = nDetected[gene] * Math.log1p(explained[gene] / left);
    const discrete = discreteStatistic[gene];
    const total = (isNaN(continuous) ? 0 : continuous) + (isNaN(discrete) ? 0 : discrete);
    continuousStatistic[gene] = continuous;
    statistic[gene] = total;
    df[gene] = i32(!isNaN(continuous)) + i32(!isNaN(discrete));
    pval[gene] = total > 0 ? Math.exp(logChiSquareTail(total, df[gene], true)) : 1;
    if (nDetected[gene] === 0) status[gene] = Status.NotDetected;
    else if (isNaN(discrete)) status[gene] = Status.NotConverged;
    else status[gene] = isNaN(continuous) ? Status.DetectionOnly : Status.Ok;
  }
}
