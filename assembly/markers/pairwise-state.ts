// What the pairwise tests know of one gene. A stratum is one group's cells in one block: block × nGroups + group.
import { Bytes, I32s } from "../span";
import { Genes } from "../sparse/genes";
import { meanDifference } from "./fold-change";

/** A stratum's values of the gene. */
@unmanaged
export class Moments {
  mean: f64;
  /** The sum of squared deviations from the mean. */
  squares: f64;
  nonZeros: f64;
  /** What rounding had lost from the first estimate of the mean, times the number of cells. */
  lost: f64;
}

/** The evidence that a group lies above another, summed over the blocks in which they can be compared. */
@unmanaged
export class Pair {
  /** Has a t distribution on `df` degrees of freedom, which are infinite for a normal one. */
  score: f64;
  df: f64;
  /** 0 if no block can compare them. */
  weight: f64;
  squaredWeight: f64;
  /** These two are multiplied by the weights. */
  difference: f64;
  effect: f64;

  /** Adds one of several blocks' normal scores to Stouffer's Z = Σ w z / √(Σ w²), or takes the only block's score as it is. */
  @inline
  add(score: f64, df: f64, weight: f64, difference: f64, weightedEffect: f64, blocked: bool): void {
    this.score += blocked ? weight * score : score;
    this.df = blocked ? Infinity : df;
    this.squaredWeight += blocked ? weight * weight : 1;
    this.weight += weight;
    this.difference += weight * difference;
    this.effect += weightedEffect;
  }

  @inline
  get combinedScore(): f64 {
    return this.score / Math.sqrt(this.squaredWeight);
  }
}

/** The header of a thread's scratch, which goes on with the strata's `Moments` and the ordered `Pair`s. */
@unmanaged
export class Comparisons {
  nGroups: i32;
  nBlocks: i32;
  /** Cells in each stratum. */
  sizes: I32s;
  /** The stratum of each cell. */
  strata: I32s;
  /** The least difference of interest. */
  lfc: f64;

  @inline
  moments(stratum: i32): Moments {
    return changetype<Moments>(changetype<usize>(this) + offsetof<Comparisons>() + stratum * offsetof<Moments>());
  }

  @inline
  pair(group: i32, other: i32): Pair {
    const first = changetype<usize>(this.moments(this.nBlocks * this.nGroups));
    return changetype<Pair>(first + (group * this.nGroups + other) * offsetof<Pair>());
  }

  @inline
  difference(stratum: i32, other: i32): f64 {
    return meanDifference(this.moments(stratum).mean, this.moments(other).mean, 3);
  }

  /** Forgets the last gene, and takes the moments of the current one in two passes, so that nothing cancels. */
  start(genes: Genes): void {
    const first = changetype<usize>(this.moments(0));
    memory.fill(first, 0, changetype<usize>(this.pair(this.nGroups, 0)) - first);
    const nStrata = this.nBlocks * this.nGroups;
    const strata = this.strata;
    const cells = genes.cells;
    const values = genes.values;
    for (let k = 0, size = genes.size; k < size; k++) {
      const own = this.moments(strata[cells[k]]);
      own.mean += values[k];
      own.nonZeros += 1;
    }
    for (let stratum = 0; stratum < nStrata; stratum++) this.moments(stratum).mean /= max(1, this.sizes[stratum]);
    for (let k = 0, size = genes.size; k < size; k++) {
      const own = this.moments(strata[cells[k]]);
      const deviation = values[k] - own.mean;
      own.squares += deviation * deviation;
      own.lost += deviation;
    }
    for (let stratum = 0; stratum < nStrata; stratum++) {
      const own = this.moments(stratum);
      const zeros = this.sizes[stratum] - own.nonZeros;
      own.squares += zeros * own.mean * own.mean;
      // Sums of 32-bit floats lose next to nothing.
      if (genes.wide) own.mean += (own.lost - zeros * own.mean) / max(1, this.sizes[stratum]);
    }
  }
}

/** The bytes of a `Comparisons` with its arrays. @kernel */
export function comparisonBytes(nGroups: i32, nBlocks: i32): f64 {
  const perGroup = f64(nBlocks) * f64(offsetof<Moments>()) + f64(nGroups) * f64(offsetof<Pair>());
  return f64(offsetof<Comparisons>()) + nGroups * perGroup;
}

export function openComparisons(
  scratch: Bytes,
  nGroups: i32,
  nBlocks: i32,
  sizes: I32s,
  strata: I32s,
  lfc: f64,
): Comparisons {
  const state = changetype<Comparisons>(scratch);
  state.nGroups = nGroups;
  state.nBlocks = nBlocks;
  state.sizes = sizes;
  state.strata = strata;
  state.lfc = lfc;
  return state;
}
