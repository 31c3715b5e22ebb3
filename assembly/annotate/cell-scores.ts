// Scores are cells × types. A gene's memberships run from `starts[gene]` to `starts[gene + 1]` in `types` and `weights`.
import { addScaled, dot, scale, sum } from "../linalg/vector";
import { F64s, I32s } from "../span";
import { Cells } from "../sparse/cells";

/** @inline */
function addMarker(row: F64s, value: f64, gene: i32, starts: I32s, types: I32s, weights: F64s): void {
  for (let at = starts[gene], end = starts[gene + 1]; at < end; at++) row[types[at]] += value * weights[at];
}

/** Σ weight × x over a type's genes whose x is above `floor`. @kernel */
export function weightedTypeScores(
  cells: Cells,
  starts: I32s,
  types: I32s,
  weights: F64s,
  floor: f64,
  nTypes: i32,
  scores: F64s,
): void {
  while (cells.next()) {
    const row = scores.from(cells.index * nTypes);
    for (let k = 0, size = cells.size; k < size; k++) {
      if (cells.values[k] > floor) addMarker(row, cells.values[k], cells.genes[k], starts, types, weights);
    }
  }
}

/**
 * Σ weight × (e - μ) / σ over a type's genes, where e is x less the gene's mean, and μ and σ are the mean and deviation
 * of e over all of the cell's genes. `typeWeights` is Σ weight and `typeMeans` is Σ weight × mean, which lets the
 * zeros go unvisited.
 * @kernel
 */
export function enrichmentTypeScores(
  cells: Cells,
  starts: I32s,
  types: I32s,
  weights: F64s,
  means: F64s,
  typeWeights: F64s,
  typeMeans: F64s,
  nTypes: i32,
  scores: F64s,
): void {
  const nGenes = cells.nGenes;
  const meanTotal = sum(means, nGenes);
  const meanSquares = dot(means, means, nGenes);
  while (cells.next()) {
    const row = scores.from(cells.index * nTypes);
    const genes = cells.genes;
    const values = cells.values;
    const size = cells.size;
    let cross: f64 = 0;
    for (let k = 0; k < size; k++) {
      cross += values[k] * means[genes[k]];
      addMarker(row, values[k], genes[k], starts, types, weights);
    }
    const center = (sum(values, size) - meanTotal) / nGenes;
    const variance = (dot(values, values, size) - 2 * cross + meanSquares) / nGenes - center * center;
    addScaled(row, -1, typeMeans, nTypes);
    addScaled(row, -center, typeWeights, nTypes);
    scale(row, size > 0 && variance > 1e-12 ? 1 / Math.sqrt(variance) : 0, nTypes);
  }
}

/** The rank of `value` from the top among a cell's genes, with ties averaged. */
function descendingRank(cells: Cells, value: f64): f64 {
  const values = cells.values;
  const size = cells.size;
  const target = f64x2.splat(value);
  // A true comparison is -1. Twice the rank, less 1, is the count of values above plus the count at or above.
  let counts = i64x2.splat(0);
  let k = 0;
  for (; k + 1 < size; k += 2) {
    const pair = values.vector(k);
    counts = i64x2.sub(counts, i64x2.add(f64x2.gt(pair, target), f64x2.ge(pair, target)));
  }
  let twice = i32(i64x2.extract_lane(counts, 0) + i64x2.extract_lane(counts, 1));
  if (k < size) twice += i32(values[k] > value) + i32(values[k] >= value);
  twice += (cells.nGenes - size) * (i32(value < 0) + i32(value <= 0));
  return f64(twice + 1) / 2;
}

function rankCredit(cells: Cells, value: f64, top: f64): f64 {
  const rank = descendingRank(cells, value);
  return rank <= top ? 0.7 + 0.3 * (1 - rank / cells.nGenes) : 0;
}

const REMEMBERED = 64;

/**
 * The mean over a type's genes of 0.7 + 0.3 (1 - rank / genes) for ranks up to `top`. A type's weights sum to 1. Values
 * that come from counts repeat, so nothing is sorted: `seen`, which is 2 × 64, keeps each distinct value's credit.
 * @kernel
 */
export function rankTypeScores(
  cells: Cells,
  starts: I32s,
  types: I32s,
  weights: F64s,
  top: f64,
  seen: F64s,
  nTypes: i32,
  scores: F64s,
): void {
  while (cells.next()) {
    const row = scores.from(cells.index * nTypes);
    const zeroCredit = rankCredit(cells, 0, top);
    for (let type = 0; type < nTypes; type++) row[type] = zeroCredit;
    let known = 0;
    for (let k = 0, size = cells.size; k < size; k++) {
      const gene = cells.genes[k];
      if (starts[gene] === starts[gene + 1]) continue;
      const value = cells.values[k];
      let at = 0;
      while (at < known && seen[2 * at] !== value) at++;
      if (at === known) {
        if (known === REMEMBERED) at--;
        else known++;
        seen[2 * at] = value;
        seen[2 * at + 1] = rankCredit(cells, value, top);
      }
      addMarker(row, seen[2 * at + 1] - zeroCredit, gene, starts, types, weights);
    }
  }
}

/** Divides each cell's scores by their sum, unless that is 0. @kernel */
export function typeShares(from: i32, to: i32, nTypes: i32, scores: F64s): void {
  for (let cell = from; cell < to; cell++) {
    const row = scores.from(cell * nTypes);
    const total = sum(row, nTypes);
    if (total > 0) scale(row, 1 / total, nTypes);
  }
}

/**
 * (1 - share) × own + share × the neighbours' mean, each weighing 1 / (distance + 1e-6). A row of `neighbors` starts
 * with the cell itself. Distances are taken anew from `points`, since the search keeps only 32 bits.
 * @kernel
 */
export function smoothTypeScores(
  from: i32,
  to: i32,
  neighbors: I32s,
  k: i32,
  points: F64s,
  dims: i32,
  share: f64,
  nTypes: i32,
  scores: F64s,
  out: F64s,
): void {
  for (let cell = from; cell < to; cell++) {
    const row = out.from(cell * nTypes);
    let total: f64 = 0;
    for (let at = 1; at < k; at++) {
      const other = neighbors[cell * k + at];
      let squares: f64 = 0;
      for (let dim = 0; dim < dims; dim++) {
        const gap = points[cell * dims + dim] - points[other * dims + dim];
        squares += gap * gap;
      }
      const weight = 1 / (Math.sqrt(squares) + 1e-6);
      addScaled(row, weight, scores.from(other * nTypes), nTypes);
      total += weight;
    }
    scale(row, share / total, nTypes);
    addScaled(row, 1 - share, scores.from(cell * nTypes), nTypes);
  }
}

/** Each cell's first best type, its score, and the next highest score, which is at least 0. @kernel */
export function bestTwoTypes(
  from: i32,
  to: i32,
  nTypes: i32,
  scores: F64s,
  best: I32s,
  first: F64s,
  second: F64s,
): void {
  for (let cell = from; cell < to; cell++) {
    const row = scores.from(cell * nTypes);
    let top = 0;
    let next: f64 = 0;
    for (let type = 1; type < nTypes; type++) {
      next = Math.max(next, Math.min(row[type], row[top]));
      if (row[type] > row[top]) top = type;
    }
    best[cell] = top;
    first[cell] = row[top];
    second[cell] = next;
  }
}
