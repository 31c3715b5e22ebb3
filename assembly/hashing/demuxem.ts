// demuxEM (Gaublomme et al. 2019): a cell's counts as a mixture of its own tags and the background.
import { sumF64x2 } from "../linalg/vector";
import { F64s, I32s } from "../span";
import { callOf, NEGATIVE } from "./calls";

const START_MARGIN: f64 = 0.01;
/** The share of a cell's signal from which a tag is present. */
const MIN_SHARE: f64 = 0.1;
const MAX_STEPS = 100_000;
const TINY: f64 = 1e-300;

/** Starts from as much background as the counts allow. Returns its share. */
function startShares(y: F64s, total: f64, background: F64s, nTags: i32, shares: F64s): f64 {
  let noise = Infinity;
  for (let tag = 0; tag < nTags; tag++) noise = min(noise, y[tag] / total / background[tag]);
  noise += START_MARGIN;
  let all = noise;
  for (let tag = 0; tag < nTags; tag++) {
    shares[tag] = max(y[tag] / total - noise * background[tag], START_MARGIN);
    all += shares[tag];
  }
  for (let tag = 0; tag < nTags; tag++) shares[tag] /= all;
  return noise / all;
}

/**
 * Calls each cell from the mode of its shares t under a Dirichlet prior, found by EM: with b the background,
 * r = t / (t + t₀ b), t ∝ max(0, alpha - 1 + y r) and t₀ ∝ max(0, alphaNoise - 1 + Σ y (1 - r)).
 * Tags fill the lanes. `scratch` is three rows of `nTags` + 1, and it and `background` are zero past the last tag.
 * @kernel
 */
export function callByBackground(
  from: i32,
  to: i32,
  counts: F64s,
  nCells: i32,
  nTags: i32,
  background: F64s,
  alpha: f64,
  alphaNoise: f64,
  minSignal: f64,
  tolerance: f64,
  scratch: F64s,
  calls: I32s,
): void {
  const y = scratch;
  const shares = scratch.from(nTags + 1);
  const weights = scratch.from(2 * (nTags + 1));
  const zero = f64x2.splat(0);
  for (let cell = from; cell < to; cell++) {
    let total = 0.0;
    for (let tag = 0; tag < nTags; tag++) {
      y[tag] = counts[tag * nCells + cell];
      total += y[tag];
    }
    let noise = total > 0 ? startShares(y, total, background, nTags, shares) : 1;
    for (let step = 0, change = total; change > tolerance && step < MAX_STEPS; step++) {
      let explained = zero;
      let kept = zero;
      let changes = zero;
      for (let tag = 0; tag < nTags; tag += 2) {
        const expected = f64x2.add(shares.vector(tag), f64x2.mul(f64x2.splat(noise), background.vector(tag)));
        const own = f64x2.mul(y.vector(tag), f64x2.div(shares.vector(tag), f64x2.pmax(expected, f64x2.splat(TINY))));
        const isTag = f64x2.gt(background.vector(tag), zero);
        const weight = v128.and(f64x2.pmax(f64x2.add(own, f64x2.splat(alpha - 1)), zero), isTag);
        weights.setVector(tag, weight);
        explained = f64x2.add(explained, own);
        kept = f64x2.add(kept, weight);
      }
      const noiseWeight = max(TINY, alphaNoise - 1 + total - sumF64x2(explained));
      const all = noiseWeight + sumF64x2(kept);
      for (let tag = 0; tag < nTags; tag += 2) {
        const share = f64x2.div(weights.vector(tag), f64x2.splat(all));
        changes = f64x2.add(changes, f64x2.abs(f64x2.sub(share, shares.vector(tag))));
        shares.setVector(tag, share);
      }
      change = sumF64x2(changes) + abs(noiseWeight / all - noise);
      noise = noiseWeight / all;
    }
    const hasSignal = noise < 1 && total * (1 - noise) >= minSignal;
    calls[cell] = hasSignal ? callOfShares(shares, nTags, 1 - noise) : NEGATIVE;
  }
}

/** A signal so thinly spread that no tag is present makes a doublet. */
function callOfShares(shares: F64s, nTags: i32, signal: f64): i32 {
  let present = 0;
  let last = 0;
  for (let tag = 0; tag < nTags; tag++) {
    if (shares[tag] / signal < MIN_SHARE) continue;
    present++;
    last = tag;
  }
  return callOf(present === 0 ? 2 : present, last);
}
