// The hurdle model's design, in the layout of assembly/markers/mast-design.ts.
import { gather, meanOf, membersOf } from "../../data/arrays.ts";
import type { Scope } from "../../engine/scope.ts";

/** Of the normal priors of MAST's logistic fit. The intercept's is on the linear predictor at the terms' means. */
const COEFFICIENT_DEVIATION = 2.5;
const INTERCEPT_DEVIATION = 10;
const DESIGN_BYTES = 64;

/** Covariates on the scale on which the prior is the same for all: 0 and 1, or else a standard deviation of 1/2. */
export interface Terms {
  nCells: number;
  numeric: Float64Array[];
  /** The share of cells in which each 0/1 covariate is 1. */
  shares: number[];
  /** Cells with the same code agree in all 0/1 covariates. */
  strata: Int32Array;
  /** The covariates that are 1, for each code. */
  ones: number[][];
}

function standardize(values: Float64Array): Float64Array {
  const mean = meanOf(values);
  const squares = values.reduce((total, value) => total + (value - mean) * (value - mean), 0);
  const unit = 2 * Math.sqrt(squares / (values.length - 1));
  return values.map((value) => (value - mean) / unit);
}

/** Moves the cells that have the value `high` to new strata. */
function addIndicator({ strata, ones, shares, nCells }: Terms, values: Float64Array, high: number): void {
  const moved = new Map<number, number>();
  let count = 0;
  for (let cell = 0; cell < nCells; cell++) {
    if (values[cell] !== high) continue;
    const old = strata[cell];
    if (!moved.has(old)) moved.set(old, ones.push([...ones[old], shares.length]) - 1);
    strata[cell] = moved.get(old) as number;
    count++;
  }
  shares.push(count / nCells);
}

/** A constant covariate, which a subsample can leave, makes no term. */
export function toTerms(covariates: readonly Float64Array[], nCells: number): Terms {
  const terms: Terms = { nCells, numeric: [], shares: [], strata: new Int32Array(nCells), ones: [[]] };
  for (const values of covariates) {
    const other = values.find((value) => value !== values[0]);
    if (other === undefined) continue;
    const hasTwoValues = values.every((value) => value === values[0] || value === other);
    if (hasTwoValues) addIndicator(terms, values, Math.max(values[0], other));
    else terms.numeric.push(standardize(values));
  }
  return terms;
}

/** The number of coefficients: the covariates', the intercept and the group's. */
export const sizeOf = ({ numeric, shares }: Terms) => numeric.length + shares.length + 2;

function priorPrecision({ numeric, shares }: Terms, groupShare: number): Float64Array {
  const means = [...numeric.map(() => 0), 1, ...shares, groupShare];
  const own = (term: number) => (term === numeric.length ? 0 : 1 / (COEFFICIENT_DEVIATION * COEFFICIENT_DEVIATION));
  const rows = means.map((mean, term) =>
    means.map(
      (other, at) => (mean * other) / (INTERCEPT_DEVIATION * INTERCEPT_DEVIATION) + (at === term ? own(at) : 0),
    ),
  );
  return Float64Array.from(rows.flat());
}

function startsOf(lists: readonly ArrayLike<number>[]): Int32Array {
  const starts = new Int32Array(lists.length + 1);
  for (const [index, { length }] of lists.entries()) starts[index + 1] = starts[index] + length;
  return starts;
}

/**
 * Puts the design into the workspace, with the group's indicator at 1 in the `marked` cells. `order` lists the cells as
 * the kernels need them: the marked ones first, and by stratum.
 */
export function putHurdleDesign(scope: Scope, terms: Terms, marked: Int32Array) {
  const { nCells, ones } = terms;
  const [size, nNumeric] = [sizeOf(terms), terms.numeric.length];
  const codes = terms.strata.map((code) => code + ones.length);
  for (const cell of marked) codes[cell] -= ones.length;
  const strata = membersOf(codes, 2 * ones.length).flatMap((cells, code) => {
    const isMarked = code < ones.length;
    const covariates = ones[code % ones.length].map((covariate) => nNumeric + 1 + covariate);
    return cells.length > 0
      ? { cells, isMarked, terms: [nNumeric, ...covariates, ...(isMarked ? [size - 1] : [])] }
      : [];
  });
  const cellStarts = startsOf(strata.map(({ cells }) => cells));
  const order = new Int32Array(nCells);
  for (const [index, { cells }] of strata.entries()) order.set(cells, cellStarts[index]);
  const numeric = scope.f64(nNumeric * nCells + 1);
  for (const [index, values] of terms.numeric.entries()) numeric.view().set(gather(values, order), index * nCells);

  const design = scope.reserve(Uint8Array, DESIGN_BYTES);
  scope.call("openHurdleDesign", {
    ...{ design, size, nNumeric, numeric },
    nStrata: strata.length,
    nMarked: strata.filter(({ isMarked }) => isMarked).length,
    cellStarts: scope.put(cellStarts),
    termStarts: scope.put(startsOf(strata.map((stratum) => stratum.terms))),
    terms: scope.put(Int32Array.from(strata.flatMap((stratum) => stratum.terms))),
    prior: scope.put(priorPrecision(terms, marked.length / nCells)),
  });
  const scratch = scope.perThread(Float64Array, scope.call("hurdleScratchLength", { size, nNumeric }));
  return { design, scratch, order };
}
