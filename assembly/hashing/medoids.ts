// The steps of CLARA (Kaufman and Rousseeuw 1990): PAM on a sample, and the fit of its medoids to all points.
// Points are dimensions × points, and `distances` is size × size.
import { mulAddF64x2, sum } from "../linalg/vector";
import { F64s, I32s } from "../span";

/** Each swap lowers the cost, so only rounding could keep them going. */
const MAX_SWAPS = 10_000;

function measureSample(points: F64s, count: i32, dims: i32, sample: I32s, size: i32, distances: F64s): f64 {
  let longest = 0.0;
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let squares = 0.0;
      for (let dim = 0; dim < dims; dim++) {
        const gap = points[dim * count + sample[i]] - points[dim * count + sample[j]];
        squares += gap * gap;
      }
      const distance = sqrt(squares);
      distances[i * size + j] = distance;
      distances[j * size + i] = distance;
      longest = max(longest, distance);
    }
  }
  return longest;
}

/** Adds the medoid of the largest gain, the last on ties, until there are k. `nearest` starts above any distance. */
function buildMedoids(distances: F64s, size: i32, k: i32, nearest: F64s, isMedoid: I32s): void {
  isMedoid.clear(size);
  for (let chosen = 0; chosen < k; chosen++) {
    let best = 0;
    let bestGain = 0.0;
    for (let i = 0; i < size; i++) {
      if (isMedoid[i]) continue;
      let gain = 0.0;
      for (let j = 0; j < size; j++) gain += max(0, nearest[j] - distances[i * size + j]);
      best = select(i, best, gain >= bestGain);
      bestGain = max(bestGain, gain);
    }
    isMedoid[best] = 1;
    for (let j = 0; j < size; j++) nearest[j] = min(nearest[j], distances[best * size + j]);
  }
}

/**
 * Makes the best swap, if any lowers the cost. As in R's clara and unlike PAM, a point that loses its medoid goes to
 * the candidate even where another medoid is nearer. So a swap's cost is what all points gain from the candidate, plus
 * what the leaving medoid's points lose, and one pass gives that for every medoid.
 */
function swapMedoid(distances: F64s, size: i32, nearest: F64s, losses: F64s, owners: I32s, isMedoid: I32s): bool {
  for (let j = 0; j < size; j++) nearest[j] = Infinity;
  for (let i = 0; i < size; i++) {
    for (let j = 0; isMedoid[i] && j < size; j++) {
      owners[j] = select(i, owners[j], distances[i * size + j] < nearest[j]);
      nearest[j] = min(nearest[j], distances[i * size + j]);
    }
  }
  let lowest = 0.0;
  let entering = 0;
  let leaving = 0;
  for (let candidate = 0; candidate < size; candidate++) {
    if (isMedoid[candidate]) continue;
    let gains = 0.0;
    losses.clear(size);
    for (let j = 0; j < size; j++) {
      const change = distances[candidate * size + j] - nearest[j];
      gains += min(0, change);
      losses[owners[j]] += max(0, change);
    }
    for (let i = 0; i < size; i++) {
      if (!isMedoid[i] || gains + losses[i] >= lowest) continue;
      lowest = gains + losses[i];
      entering = candidate;
      leaving = i;
    }
  }
  if (lowest === 0) return false;
  isMedoid[entering] = 1;
  isMedoid[leaving] = 0;
  return true;
}

/** Writes k of the sample's points to `medoids`. The scratch is size × (size + 2) `reals` and 2 × size `wholes`. @kernel */
export function medoidsOfSample(
  points: F64s,
  count: i32,
  dims: i32,
  sample: I32s,
  size: i32,
  k: i32,
  reals: F64s,
  wholes: I32s,
  medoids: I32s,
): void {
  const nearest = reals;
  const distances = reals.from(2 * size);
  const isMedoid = wholes;
  const longest = measureSample(points, count, dims, sample, size, distances);
  for (let j = 0; j < size; j++) nearest[j] = 1.1 * longest + 1;
  buildMedoids(distances, size, k, nearest, isMedoid);
  for (let swaps = 0; swaps < MAX_SWAPS; swaps++) {
    if (!swapMedoid(distances, size, nearest, reals.from(size), wholes.from(size), isMedoid)) break;
  }
  for (let i = 0, found = 0; i < size; i++) if (isMedoid[i]) medoids[found++] = sample[i];
}

/** Lowers two points' squared distances to those from a medoid, and notes where it did. @inline */
function approach(squares: v128, medoid: i32, point: i32, nearest: F64s, labels: F64s): void {
  const isNearer = f64x2.lt(squares, nearest.vector(point));
  labels.setVector(point, v128.bitselect(f64x2.splat(medoid), labels.vector(point), isNearer));
  nearest.setVector(point, f64x2.pmin(nearest.vector(point), squares));
}

/**
 * Labels each point with its nearest medoid, the first on ties, and adds the distances to `total`. It takes four
 * points at a time, so chunks must start at multiples of 4.
 * @kernel
 */
export function assignToMedoids(
  from: i32,
  to: i32,
  points: F64s,
  count: i32,
  dims: i32,
  medoids: I32s,
  k: i32,
  nearest: F64s,
  labels: F64s,
  total: F64s,
): void {
  for (let point = from; point < to; point += 2) nearest.setVector(point, f64x2.splat(Infinity));
  for (let medoid = 0; medoid < k; medoid++) {
    const center = points.from(medoids[medoid]);
    for (let point = from; point < to; point += 4) {
      const own = points.from(point);
      let left = f64x2.splat(0);
      let right = left;
      for (let at = 0, end = dims * count; at < end; at += count) {
        const coordinate = center.splat(at);
        const leftGap = f64x2.sub(own.vector(at), coordinate);
        const rightGap = f64x2.sub(own.vector(at + 2), coordinate);
        left = mulAddF64x2(leftGap, leftGap, left);
        right = mulAddF64x2(rightGap, rightGap, right);
      }
      approach(left, medoid, point, nearest, labels);
      approach(right, medoid, point + 2, nearest, labels);
    }
  }
  for (let point = from; point < to; point += 2) nearest.setVector(point, f64x2.sqrt(nearest.vector(point)));
  total[0] += sum(nearest.from(from), to - from);
}
