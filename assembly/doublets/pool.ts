import { mulAddF32x4 } from "../linalg/vector";
import { logF32x4 } from "../math/exp-log";
import { Random, Stream } from "../math/random";
import { F32s, F64s, I32s, U8s, U16s } from "../span";
import { Cells } from "../sparse/cells";
import { drawPoisson } from "../stats/samplers";

// A pool holds real cells and then artificial doublets, over a few thousand genes. Member i has `sizes[i]` entries of
// `genes` and `values` from `starts[i]` on, with its genes ascending.

/** What becomes of a mixture of cells. Repeated in src/droplets/doublets/recipes.ts. */
const ROUNDED = 1;
const RESAMPLED = 2;

/** Copies the real cells in. @kernel */
export function fillPool(cells: Cells, starts: I32s, sizes: I32s, genes: U16s, values: F32s): void {
  while (cells.next()) {
    const start = starts[cells.index];
    sizes[cells.index] = cells.size;
    for (let k = 0; k < cells.size; k++) {
      genes[start + k] = u16(cells.genes[k]);
      values[start + k] = f32(cells.values[k]);
    }
  }
}

/**
 * Makes artificial doublet d, the pool's member `nReal + d`: the weighted sum of the real cells
 * `parents[recipeStarts[d], recipeStarts[d + 1])`. `mixture` has a zero for each gene, and is left so.
 * @kernel
 */
export function mixDoublets(
  from: i32,
  to: i32,
  nReal: i32,
  nGenes: i32,
  recipeStarts: I32s,
  parents: I32s,
  weights: F32s,
  finishes: U8s,
  stream: Stream,
  mixture: F32s,
  starts: I32s,
  sizes: I32s,
  genes: U16s,
  values: F32s,
): void {
  for (let doublet = from; doublet < to; doublet++) {
    for (let part = recipeStarts[doublet]; part < recipeStarts[doublet + 1]; part++) {
      const parent = parents[part];
      const weight = weights[part];
      for (let at = starts[parent], end = at + sizes[parent]; at < end; at++) mixture[genes[at]] += weight * values[at];
    }
    Random.start(stream, doublet);
    const finish = finishes[doublet];
    let at = starts[nReal + doublet];
    for (let first = 0; first < nGenes; first += 4) {
      for (let bits = i32x4.bitmask(f32x4.gt(mixture.vector(first), f32x4.splat(0))); bits !== 0; bits &= bits - 1) {
        const gene = first + ctz(bits);
        let value = mixture[gene];
        if (finish === RESAMPLED) value = f32(drawPoisson(value));
        else if (finish === ROUNDED) value = nearest(value);
        genes[at] = u16(gene);
        values[at] = value;
        at += i32(value > 0);
      }
      mixture.setVector(first, f32x4.splat(0));
    }
    sizes[nReal + doublet] = at - starts[nReal + doublet];
  }
}

/** Each member's total count, and its number of genes with a count above 2. @kernel */
export function measurePool(
  from: i32,
  to: i32,
  starts: I32s,
  sizes: I32s,
  values: F32s,
  totals: F32s,
  aboveTwo: I32s,
): void {
  for (let member = from; member < to; member++) {
    let total = 0.0;
    let count = 0;
    for (let at = starts[member], end = at + sizes[member]; at < end; at++) {
      total += values[at];
      count += i32(values[at] > 2);
    }
    totals[member] = f32(total);
    aboveTwo[member] = count;
  }
}

/** Replaces each count by log2(1 + count × meanTotal / total). @kernel */
export function normalizePool(
  from: i32,
  to: i32,
  starts: I32s,
  sizes: I32s,
  values: F32s,
  totals: F32s,
  meanTotal: f32,
): void {
  const one = f32x4.splat(1);
  const perLn2 = f32x4.splat(f32(Math.LOG2E));
  for (let member = from; member < to; member++) {
    const own = values.from(starts[member]);
    const size = sizes[member];
    const factor = f32x4.splat(meanTotal / totals[member]);
    let k = 0;
    for (; k + 4 <= size; k += 4)
      own.setVector(k, f32x4.mul(perLn2, logF32x4(mulAddF32x4(own.vector(k), factor, one))));
    for (; k < size; k++) {
      own[k] = f32x4.extract_lane(f32x4.mul(perLn2, logF32x4(mulAddF32x4(own.splat(k), factor, one))), 0);
    }
  }
}

/** Divides each value by its gene's deviation, and caps it at `clip` deviations above the gene's mean. @kernel */
export function scalePool(
  from: i32,
  to: i32,
  starts: I32s,
  sizes: I32s,
  genes: U16s,
  values: F32s,
  means: F64s,
  deviations: F64s,
  clip: f64,
): void {
  for (let member = from; member < to; member++) {
    for (let at = starts[member], end = at + sizes[member]; at < end; at++) {
      const deviation = deviations[genes[at]];
      values[at] = deviation > 0 ? f32(min(f64(values[at]), means[genes[at]] + clip * deviation) / deviation) : 0;
    }
  }
}
