// Matrices are regions × genes, stored by rows, so lanes run across genes.
import { mulAddF64x2 } from "../linalg/vector";
import { logF64x2 } from "../math/exp-log";
import { F64s, I32s } from "../span";
import { Cells } from "../sparse/cells";

/** `out` must be zero. @kernel */
export function densifyRegions(cells: Cells, out: F64s): void {
  while (cells.next()) {
    const own = out.from(cells.index * cells.nGenes);
    if (cells.size === cells.nGenes) own.copyFrom(cells.values, cells.size);
    else for (let k = 0; k < cells.size; k++) own[cells.genes[k]] = cells.values[k];
  }
}

/** The `count` genes in `picks` of each region. @kernel */
export function pickRegionGenes(
  from: i32,
  to: i32,
  values: F64s,
  nGenes: i32,
  picks: I32s,
  count: i32,
  out: F64s,
): void {
  for (let region = from; region < to; region++)
    for (let at = 0; at < count; at++) out[region * count + at] = values[region * nGenes + picks[at]];
}

/**
 * Turns each count c into (c + prior) × the region's scale × the gene's scale + `added`, and with `log` into its log2.
 * A count of 0 is taken as `zero`.
 * @kernel
 */
export function scaleRegions(
  from: i32,
  to: i32,
  values: F64s,
  nGenes: i32,
  priors: F64s,
  regionScales: F64s,
  geneScales: F64s,
  added: f64,
  zero: f64,
  log: bool,
): void {
  for (let region = from; region < to; region++) {
    const own = values.from(region * nGenes);
    const prior = priors.splat(region);
    const scale = regionScales.splat(region);
    for (let gene = 0; gene < nGenes; gene += 2) {
      const stored = own.vector(gene);
      const count = v128.bitselect(f64x2.splat(zero), stored, f64x2.eq(stored, f64x2.splat(0)));
      let pair = mulAddF64x2(f64x2.mul(f64x2.add(count, prior), scale), geneScales.vector(gene), f64x2.splat(added));
      if (log) pair = f64x2.mul(logF64x2(pair), f64x2.splat(Math.LOG2E));
      if (gene + 1 < nGenes) own.setVector(gene, pair);
      else own[gene] = f64x2.extract_lane(pair, 0);
    }
  }
}

/**
 * Each gene's mean and sum of squared deviations over the `count` regions in `members`, in two passes. The range is of
 * pairs of genes, and the outputs are zero and have room for a whole last pair.
 * @kernel
 */
export function regionMoments(
  from: i32,
  to: i32,
  values: F64s,
  nGenes: i32,
  members: I32s,
  count: i32,
  means: F64s,
  squares: F64s,
): void {
  for (let at = 0; at < count; at++) {
    const own = values.from(members[at] * nGenes);
    for (let gene = 2 * from; gene < 2 * to; gene += 2)
      means.setVector(gene, f64x2.add(means.vector(gene), own.vector(gene)));
  }
  for (let gene = 2 * from; gene < 2 * to; gene++) means[gene] /= f64(count);
  for (let at = 0; at < count; at++) {
    const own = values.from(members[at] * nGenes);
    for (let gene = 2 * from; gene < 2 * to; gene += 2) {
      const deviation = f64x2.sub(own.vector(gene), means.vector(gene));
      squares.setVector(gene, mulAddF64x2(deviation, deviation, squares.vector(gene)));
    }
  }
}

/**
 * Each gene's sum of squares of Y - W α, which is never stored, about its `centers`. `factors` is W, regions × k, and
 * `effects` α, k × genes. The range is of blocks of eight genes, whose last may read into the padding.
 * @kernel
 */
export function correctedSquares(
  from: i32,
  to: i32,
  values: F64s,
  nRegions: i32,
  nGenes: i32,
  centers: F64s,
  factors: F64s,
  effects: F64s,
  k: i32,
  squares: F64s,
): void {
  for (let region = 0; region < nRegions; region++) {
    for (let gene = 8 * from; gene < 8 * to; gene += 8) {
      const own = values.from(region * nGenes + gene);
      const center = centers.from(gene);
      let a = f64x2.sub(center.vector(0), own.vector(0));
      let b = f64x2.sub(center.vector(2), own.vector(2));
      let c = f64x2.sub(center.vector(4), own.vector(4));
      let d = f64x2.sub(center.vector(6), own.vector(6));
      for (let factor = 0; factor < k; factor++) {
        const weight = factors.splat(region * k + factor);
        const effect = effects.from(factor * nGenes + gene);
        a = mulAddF64x2(weight, effect.vector(0), a);
        b = mulAddF64x2(weight, effect.vector(2), b);
        c = mulAddF64x2(weight, effect.vector(4), c);
        d = mulAddF64x2(weight, effect.vector(6), d);
      }
      const sums = squares.from(gene);
      sums.setVector(0, mulAddF64x2(a, a, sums.vector(0)));
      sums.setVector(2, mulAddF64x2(b, b, sums.vector(2)));
      sums.setVector(4, mulAddF64x2(c, c, sums.vector(4)));
      sums.setVector(6, mulAddF64x2(d, d, sums.vector(6)));
    }
  }
}

/** Adds to `byGene` the regions in which each gene is at most `threshold`, and counts such genes of each region. @kernel */
export function countLowValues(
  from: i32,
  to: i32,
  values: F64s,
  nGenes: i32,
  threshold: f64,
  byGene: F64s,
  byRegion: F64s,
): void {
  for (let region = from; region < to; region++) {
    const own = values.from(region * nGenes);
    let total = 0;
    for (let gene = 0; gene < nGenes; gene++) {
      const low = i32(own[gene] <= threshold);
      byGene[gene] += f64(low);
      total += low;
    }
    byRegion[region] = f64(total);
  }
}
