import { sumF32x4 } from "../linalg/vector";
import { F32s, F64s, I32s, Span, U16s, U32s } from "../span";
import { logBinomialTail } from "../stats/discrete";

// The cxds score (Bais and Kostka 2020): genes that single cells seldom express together betray a doublet that has
// both. A gene is on where its count is at least `cut`. `places` gives each gene of the pool (see pool.ts) its place
// among the chosen ones, in the same order, or -1.

/** Adds to `detected` each gene's number of members with a count of at least 1. @kernel */
export function countDetected(
  from: i32,
  to: i32,
  starts: I32s,
  sizes: I32s,
  genes: U16s,
  values: F32s,
  detected: F64s,
): void {
  for (let member = from; member < to; member++) {
    for (let at = starts[member], end = at + sizes[member]; at < end; at++) detected[genes[at]] += f64(values[at] >= 1);
  }
}

/** Tallies the chosen genes' counts by their whole part. The last of `nBins` takes all that are larger. @kernel */
export function tallyChosenCounts(
  from: i32,
  to: i32,
  starts: I32s,
  sizes: I32s,
  genes: U16s,
  values: F32s,
  places: I32s,
  nBins: i32,
  tally: F64s,
): void {
  for (let member = from; member < to; member++) {
    for (let at = starts[member], end = at + sizes[member]; at < end; at++) {
      tally[i32(min(values[at], f32(nBins - 1)))] += f64(places[genes[at]] >= 0);
    }
  }
}

/**
 * Sets a bit in `bits` (chosen genes × `words`) for each real cell in which the gene is on, and counts all members in
 * which it is. `from` is a multiple of 32.
 * @kernel
 */
export function markGenesOn(
  from: i32,
  to: i32,
  starts: I32s,
  sizes: I32s,
  genes: U16s,
  values: F32s,
  places: I32s,
  cut: f32,
  nReal: i32,
  words: i32,
  bits: U32s,
  on: F64s,
): void {
  for (let member = from; member < to; member++) {
    for (let at = starts[member], end = at + sizes[member]; at < end; at++) {
      const place = places[genes[at]];
      if (place < 0 || values[at] < cut) continue;
      on[place] += 1;
      if (member < nReal) bits[place * words + (member >> 5)] |= u32(1) << u32(member & 31);
    }
  }
}

/**
 * The upper triangle of `surprise` (chosen genes × `width`): -ln P(Binomial(nReal, q) ≥ o), where o real cells have
 * exactly one of the two genes on, and q is the chance of that were they independent. `words` is even.
 * @kernel
 */
export function surpriseOfPairs(
  from: i32,
  to: i32,
  nChosen: i32,
  nReal: i32,
  nMembers: i32,
  words: i32,
  bits: U32s,
  on: F64s,
  width: i32,
  surprise: F32s,
): void {
  for (let first = from; first < to; first++) {
    const own: Span<u64> = bits.from(first * words).as<u64>();
    for (let second = first + 1; second < nChosen; second++) {
      const other = bits.from(second * words).as<u64>();
      let apart: u64 = 0;
      for (let word = 0; word < words >> 1; word++) apart += popcnt(own[word] ^ other[word]);
      const a = on[first] / nMembers;
      const b = on[second] / nMembers;
      surprise[first * width + second] = f32(-logBinomialTail(f64(apart) - 1, nReal, a + b - 2 * a * b, true));
    }
  }
}

/**
 * Each member's summed surprise over its pairs of genes that are on. `width` is a multiple of 16, and both `listed`
 * and `mask` are scratch of that length.
 * @kernel
 */
export function scoreCoexpression(
  from: i32,
  to: i32,
  starts: I32s,
  sizes: I32s,
  genes: U16s,
  values: F32s,
  places: I32s,
  cut: f32,
  width: i32,
  surprise: F32s,
  listed: I32s,
  mask: I32s,
  scores: F32s,
): void {
  for (let member = from; member < to; member++) {
    let count = 0;
    for (let at = starts[member], end = at + sizes[member]; at < end; at++) {
      listed[count] = places[genes[at]];
      count += i32(listed[count] >= 0) & i32(values[at] >= cut);
    }
    mask.clear(width);
    for (let k = 0; k < count; k++) mask[listed[k]] = -1;
    let total = 0.0;
    for (let band = 0; band < width; band += 16) {
      let a = f32x4.splat(0);
      let b = a;
      let c = a;
      let d = a;
      for (let k = 0; k < count && listed[k] < band + 16; k++) {
        const row = surprise.from(listed[k] * width + band);
        a = f32x4.add(a, row.vector(0));
        b = f32x4.add(b, row.vector(4));
        c = f32x4.add(c, row.vector(8));
        d = f32x4.add(d, row.vector(12));
      }
      const own = mask.from(band);
      total += sumF32x4(f32x4.add(v128.and(a, own.vector(0)), v128.and(b, own.vector(4))));
      total += sumF32x4(f32x4.add(v128.and(c, own.vector(8)), v128.and(d, own.vector(12))));
    }
    scores[member] = f32(total);
  }
}
