// DropletUtils' hashedDrops (Lun et al.): each cell's tags, less their share of the ambient counts.
import { sum } from "../linalg/vector";
import { sortF64 } from "../math/sort";
import { Bytes, F64s, I32s, U8s } from "../span";

/** Moving a point lowers the sum of squares, so only rounding could keep the passes going. */
const MAX_PASSES = 1000;

/**
 * Two-means of x from the centres `low` < `high`, by the rule of Hartigan and Wong (1979): a point changes group when
 * n₂ d₂² / (n₂ + 1) < n₁ d₁² / (n₁ - 1), and both means move at once. Writes 1 for the points of the upper group.
 * @kernel
 */
export function splitInTwo(x: F64s, length: i32, low: f64, high: f64, isUpper: U8s, scratch: F64s): void {
  const means = scratch;
  const sizes = scratch.from(2);
  scratch.clear(4);
  for (let i = 0; i < length; i++) {
    const group = i32(abs(x[i] - high) < abs(x[i] - low));
    isUpper[i] = u8(group);
    means[group] += x[i];
    sizes[group] += 1;
  }
  means.setVector(0, f64x2.div(means.vector(0), sizes.vector(0)));
  for (let pass = 0, moves = 1; moves > 0 && pass < MAX_PASSES; pass++) {
    moves = 0;
    for (let i = 0; i < length; i++) {
      const own = i32(isUpper[i]);
      const other = 1 - own;
      const near = x[i] - means[own];
      const far = x[i] - means[other];
      const joining = sizes[other] * far * far * (sizes[own] - 1);
      if (sizes[own] === 1 || joining >= sizes[own] * near * near * (sizes[other] + 1)) continue;
      sizes[own] -= 1;
      sizes[other] += 1;
      means[own] -= near / sizes[own];
      means[other] += far / sizes[other];
      isUpper[i] = u8(other);
      moves++;
    }
  }
}

/** A typical ratio of count to ambient, from ascending ratios, that a doublet's 2 × `perSample` tags cannot reach. */
function ambientScale(ratios: F64s, nTags: i32, perSample: i32): f64 {
  const skipped = min(nTags - 1, 2 * perSample);
  const half = nTags >> 1;
  if (half <= skipped) return ratios[nTags - 1 - skipped];
  return nTags & 1 ? ratios[half] : (ratios[half - 1] + ratios[half]) / 2;
}

/**
 * With s the cell's scale and a the ambient profile, a tag's abundance is max(0, count - s a) + P, where
 * P = max(pseudoCount, s × mean a). `ranked` gets each cell's `perSample` + 1 most abundant tags, the later tag first
 * on ties, and `last` and `next` the last two of those abundances. `values` and `order` are scratch for `nTags`.
 * @kernel
 */
export function rankTagsAboveAmbient(
  from: i32,
  to: i32,
  counts: F64s,
  nCells: i32,
  nTags: i32,
  ambient: F64s,
  perSample: i32,
  pseudoCount: f64,
  values: F64s,
  order: I32s,
  scratch: Bytes,
  ranked: I32s,
  last: F64s,
  next: F64s,
  pseudoCounts: F64s,
): void {
  const meanAmbient = sum(ambient, nTags) / nTags;
  for (let cell = from; cell < to; cell++) {
    for (let tag = 0; tag < nTags; tag++) values[tag] = counts[tag * nCells + cell] / ambient[tag];
    sortF64(values, nTags, order, scratch);
    const scale = ambientScale(values, nTags, perSample);
    const pseudo = max(pseudoCount, scale * meanAmbient);
    for (let tag = 0; tag < nTags; tag++) {
      values[tag] = max(0, counts[tag * nCells + cell] - scale * ambient[tag]) + pseudo;
    }
    sortF64(values, nTags, order, scratch);
    for (let rank = 0; rank <= perSample; rank++) {
      ranked[cell * (perSample + 1) + rank] = rank < nTags ? order[nTags - 1 - rank] : -1;
    }
    last[cell] = nTags > perSample ? values[nTags - perSample] : NaN;
    next[cell] = nTags > perSample ? values[nTags - perSample - 1] : NaN;
    pseudoCounts[cell] = pseudo;
  }
}
