import { sumF32x4 } from "../../linalg/vector";
import { Bytes, F32s, I32s } from "../../span";

/**
 * A set of spots that grows one at a time, and can be scored at any size. Each member i keeps w, its summed similarity
 * to the other members, and T, that to all spots. So one pass gives the scores of all a gene's nested sets, or the null
 * scores of every size.
 */
@unmanaged
export class GrowingSet {
  size: i32;
  nSpots: i32;
  stride: i32;
  similarity: F32s;
  totals: F32s;
  members: I32s;
  memberSums: F32s;
  memberTotals: F32s;
  /** Room for the caller's order of all spots. */
  order: I32s;

  /** An empty set in `memory`, which has `growingSetBytes`. */
  static open(memory: Bytes, similarity: F32s, totals: F32s, nSpots: i32, stride: i32): GrowingSet {
    const set = changetype<GrowingSet>(memory);
    set.size = 0;
    set.nSpots = nSpots;
    set.stride = stride;
    set.similarity = similarity;
    set.totals = totals;
    set.members = memory.from(64).as<i32>();
    set.memberSums = set.members.from(stride + 4).as<f32>();
    set.memberTotals = set.memberSums.from(stride + 4);
    set.order = set.memberTotals.from(stride + 4).as<i32>();
    return set;
  }

  add(spot: i32): void {
    const size = this.size++;
    const row = this.similarity.from(spot * this.stride);
    const members = this.members;
    const sums = this.memberSums;
    // The lanes past the last member point at the diagonal, which is 0.
    members.setVector(size, i32x4.splat(spot));
    let own = f32x4.splat(0);
    for (let at = 0; at < size; at += 4) {
      const four = members.from(at);
      let values = v128.load32_zero(row.address(four[0]));
      values = v128.load32_lane(row.address(four[1]), values, 1);
      values = v128.load32_lane(row.address(four[2]), values, 2);
      values = v128.load32_lane(row.address(four[3]), values, 3);
      sums.setVector(at, f32x4.add(sums.vector(at), values));
      own = f32x4.add(own, values);
    }
    sums[size] = sumF32x4(own);
    this.memberTotals[size] = this.totals[spot];
  }

  /**
   * With m members of n spots, a member's mean similarity is u = w / (m - 1) inside and v = (T - w) / (n - m) outside.
   * The silhouette is the mean of (u - v) / (1 - min(u, v)), and the other score the mean of u. It needs 1 < m < n.
   */
  score(silhouette: bool): f32 {
    const size = this.size;
    const sums = this.memberSums;
    const totals = this.memberTotals;
    // Padding with zeros adds nothing to either score.
    sums.setVector(size, f32x4.splat(0));
    totals.setVector(size, f32x4.splat(0));
    const perMember = f32x4.splat(1 / f32(size - 1));
    const perOther = f32x4.splat(1 / f32(this.nSpots - size));
    let total = f32x4.splat(0);
    for (let at = 0; at < size; at += 4) {
      const inside = f32x4.mul(sums.vector(at), perMember);
      if (silhouette) {
        const outside = f32x4.mul(f32x4.sub(totals.vector(at), sums.vector(at)), perOther);
        const wider = f32x4.sub(f32x4.splat(1), f32x4.pmin(inside, outside));
        total = f32x4.add(total, f32x4.div(f32x4.sub(inside, outside), wider));
      } else {
        total = f32x4.add(total, inside);
      }
    }
    return sumF32x4(total) / f32(size);
  }
}

/** @kernel */
export function growingSetBytes(stride: i32): i32 {
  return 64 + 16 * (stride + 4);
}
