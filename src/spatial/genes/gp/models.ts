// The covariances that all genes share, each factored once. assembly/spatial/gp/study.ts describes the layout.
import { block, dense, transposed } from "../../../engine/numerics/dense.ts";
import { symmetricEigen } from "../../../engine/numerics/eigen.ts";
import { multiply } from "../../../engine/numerics/product.ts";
import { aside, CALL_WORK, rangeOf } from "../../../engine/numerics/steps.ts";
import type { Scope } from "../../../engine/scope.ts";
import { type Sites, siteDistances } from "./sites.ts";

/** The length scale's range is cut into cells whose ends have this ratio. */
const LENGTH_RATIO = 1.25;
/** Directions with less variance are left out. The original raises them to 1e-8, where they have no effect either. */
const LEAST_EIGENVALUE = 1e-7;

export interface Models {
  nSites: number;
  starts: Int32Array;
  eigenvalues: Float32Array;
  ones: Float32Array;
  vectors: Float32Array;
  priors: Float64Array;
  lengths: Float64Array;
}

type Directions = Pick<Models, "eigenvalues" | "ones" | "vectors">;

const padded = (length: number) => 4 * Math.ceil(length / 4);

/** The middles of the cells from `highest` down to `lowest`, each with its share of a uniform prior. */
function lengthScales(lowest: number, highest: number): { length: number; prior: number }[] {
  const cells = [];
  for (let top = highest; top > lowest; top /= LENGTH_RATIO) {
    const bottom = Math.max(lowest, top / LENGTH_RATIO);
    cells.push({ length: (top + bottom) / 2, prior: (top - bottom) / (highest - lowest) });
  }
  return cells;
}

async function pivotedFactor(scope: Scope, { centers, samples }: Sites, length: number) {
  const nSites = centers.length;
  const factor = scope.reserve(Float64Array, nSites * nSites);
  const sites = { points: scope.put(centers.values), dims: centers.dims, samples: scope.put(samples), nSites };
  const left = scope.put(new Float64Array(nSites).fill(1));
  for (let rank = 0; ; await scope.pause()) {
    const end = Math.min(nSites, rank + Math.ceil(CALL_WORK / (nSites * nSites)));
    rank = scope.call("extendKernelFactor", { ...sites, rank, end, length, left, factor });
    if (rank < end || rank === nSites) return dense(factor, rank, nSites);
  }
}

async function directionsOf(scope: Scope, sites: Sites, length: number): Promise<Directions> {
  const nSites = sites.centers.length;
  const factor = await pivotedFactor(scope, sites, length);
  const eigen = await symmetricEigen(scope, await aside(scope, () => multiply(scope, factor, transposed(factor))));
  const kept = eigen.values.view().filter((value) => value > LEAST_EIGENVALUE);
  const rows = await aside(scope, () =>
    multiply(scope, block(eigen.vectors, [0, kept.length], [0, factor.rows]), factor),
  );
  const [rank, step] = [padded(kept.length), padded(nSites)];
  const out = { vectors: scope.f32(rank * step), ones: scope.f32(rank) };
  const args = { ...out, rows: rows.values, eigenvalues: eigen.values, nSites, step };
  await aside(scope, () => scope.parallel("packDirections", rangeOf(kept.length, nSites), args));
  // A padding direction is all zeros, so its variance has no effect.
  const eigenvalues = new Float32Array(rank).fill(1);
  eigenvalues.set(kept);
  return { eigenvalues, ones: scope.take(out.ones), vectors: scope.take(out.vectors) };
}

function joined(parts: readonly Float32Array[]): Float32Array {
  const all = new Float32Array(parts.reduce((total, part) => total + part.length, 0));
  let at = 0;
  for (const part of parts) {
    all.set(part, at);
    at += part.length;
  }
  return all;
}

/** `flatShare` is the share of the null hypothesis's prior that goes to a flat field. */
export async function factorModels(scope: Scope, sites: Sites, flatShare: number): Promise<Models> {
  const { spacing, widest } = siteDistances(sites);
  const scales = lengthScales(spacing / 2, 2 * widest);
  const spatial = await scope.control.each(scales, ({ length }) =>
    scope.temporary(() => directionsOf(scope, sites, length)),
  );
  const identity = new Float32Array(padded(sites.cells.length)).fill(1);
  const starts = [0, 0, identity.length];
  for (const { ones } of spatial) starts.push(starts[starts.length - 1] + ones.length);
  return {
    nSites: padded(sites.centers.length),
    starts: Int32Array.from(starts),
    eigenvalues: joined([identity, ...spatial.map(({ eigenvalues }) => eigenvalues)]),
    ones: joined([identity, ...spatial.map(({ ones }) => ones)]),
    vectors: joined(spatial.map(({ vectors }) => vectors)),
    priors: Float64Array.from([flatShare, 1 - flatShare, ...scales.map(({ prior }) => prior)]),
    lengths: Float64Array.from([0, 0, ...scales.map(({ length }) => length)]),
  };
}
