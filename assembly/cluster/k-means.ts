// Points and centres have `dims` values each. For the search, centres are copied into panels of 8, a dimension at a
// time, so that one point meets 8 centres at once; unused places are infinitely far away.
import { addScaled, mulAddF64x2, sumF64x2 } from "../linalg/vector";
import { Random, Stream } from "../math/random";
import { F64s, I32s, lowerBound } from "../span";

/** Repeated in src/engine/numerics/k-means.ts. */
const PANEL = 8;
/** Keeps a bound on a distance true in spite of rounding. */
const BOUND_MARGIN: f64 = 1 - 1e-12;

/** @inline */
function addSquare(difference: v128, total: v128): v128 {
  return mulAddF64x2(difference, difference, total);
}

function squaredDistance(x: F64s, y: F64s, dims: i32): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  let i = 0;
  for (; i + 4 <= dims; i += 4) {
    even = addSquare(f64x2.sub(x.vector(i), y.vector(i)), even);
    odd = addSquare(f64x2.sub(x.vector(i + 2), y.vector(i + 2)), odd);
  }
  let total = sumF64x2(f64x2.add(even, odd));
  for (; i < dims; i++) total += (x[i] - y[i]) * (x[i] - y[i]);
  return total;
}

function distancesToPanel(point: F64s, panel: F64s, dims: i32, out: F64s): void {
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  for (let dim = 0, row = panel.address(); dim < dims; dim++, row += PANEL * 8) {
    const x = point.splat(dim);
    a = addSquare(f64x2.sub(v128.load(row), x), a);
    b = addSquare(f64x2.sub(v128.load(row, 16), x), b);
    c = addSquare(f64x2.sub(v128.load(row, 32), x), c);
    d = addSquare(f64x2.sub(v128.load(row, 48), x), d);
  }
  out.setVector(0, a);
  out.setVector(2, b);
  out.setVector(4, c);
  out.setVector(6, d);
}

/** @kernel */
export function packCenters(centers: F64s, k: i32, dims: i32, panels: F64s): void {
  for (let center = 0; center < ((k + PANEL - 1) & -PANEL); center++) {
    const lane = panels.from((center & -PANEL) * dims + (center & (PANEL - 1)));
    for (let dim = 0; dim < dims; dim++) lane[dim * PANEL] = center < k ? centers[center * dims + dim] : Infinity;
  }
}

/**
 * Copies out `trials` points, drawn in proportion to `weights`, or uniformly when that is absent. Returns false if the
 * weights are all 0. `running` is scratch with an entry for each point. @kernel
 */
export function drawCandidates(
  points: F64s,
  count: i32,
  dims: i32,
  weights: F64s,
  running: F64s,
  stream: Stream,
  item: i32,
  trials: i32,
  out: F64s,
): bool {
  let total = 0.0;
  for (let i = 0; i < count; i++) {
    total += weights.absent ? 1 : weights[i];
    running[i] = total;
  }
  Random.start(stream, item);
  for (let trial = 0; trial < trials; trial++) {
    const point = lowerBound<f64>(running, 0, count - 1, Random.uniform() * total);
    out.from(trial * dims).copyFrom(points.from(point * dims), dims);
  }
  return total > 0;
}

/** Adds up, for each candidate in a panel, the squared distances that would remain if it became a centre. @kernel */
export function tryCandidates(
  from: i32,
  to: i32,
  points: F64s,
  dims: i32,
  panel: F64s,
  distances: F64s,
  scratch: F64s,
  remaining: F64s,
): void {
  for (let i = from; i < to; i++) {
    distancesToPanel(points.from(i * dims), panel, dims, scratch);
    for (let lane = 0; lane < PANEL; lane += 2) {
      remaining.setVector(
        lane,
        f64x2.add(remaining.vector(lane), f64x2.pmin(scratch.vector(lane), distances.splat(i))),
      );
    }
  }
}

/** Lowers each point's squared distance to that from a new centre. @kernel */
export function approachCenter(from: i32, to: i32, points: F64s, dims: i32, center: F64s, distances: F64s): void {
  for (let i = from; i < to; i++)
    distances[i] = min(distances[i], squaredDistance(points.from(i * dims), center, dims));
}

/**
 * Labels each point with its nearest centre, and counts the changes. `bounds` holds a lower bound on the distance to
 * every other centre, from before the centres moved by at most `shift`; a point inside it needs no search (Hamerly
 * 2010). `scratch` has an entry for each place in the panels. @kernel
 */
export function assignToCenters(
  from: i32,
  to: i32,
  points: F64s,
  dims: i32,
  centers: F64s,
  panels: F64s,
  k: i32,
  shift: f64,
  labels: I32s,
  distances: F64s,
  bounds: F64s,
  scratch: F64s,
  changes: F64s,
): void {
  for (let i = from; i < to; i++) {
    const point = points.from(i * dims);
    const bound = bounds[i] * BOUND_MARGIN - shift;
    if (bound > 0) {
      bounds[i] = bound;
      distances[i] = squaredDistance(point, centers.from(labels[i] * dims), dims);
      if (distances[i] < bound * bound) continue;
    }
    for (let first = 0; first < k; first += PANEL) {
      distancesToPanel(point, panels.from(first * dims), dims, scratch.from(first));
    }
    let label = 0;
    let nearest = scratch[0];
    let second = Infinity;
    for (let center = 1; center < k; center++) {
      const distance = scratch[center];
      if (distance >= second) continue;
      second = max(distance, nearest);
      if (distance >= nearest) continue;
      nearest = distance;
      label = center;
    }
    if (label !== labels[i]) changes[0] += 1;
    labels[i] = label;
    distances[i] = nearest;
    bounds[i] = Math.sqrt(second);
  }
}

/** Adds up each cluster's coordinates and its size. @kernel */
export function sumClusters(from: i32, to: i32, points: F64s, dims: i32, labels: I32s, sums: F64s, sizes: F64s): void {
  for (let i = from; i < to; i++) {
    addScaled(sums.from(labels[i] * dims), 1, points.from(i * dims), dims);
    sizes[labels[i]] += 1;
  }
}

/** Gives an empty cluster the point farthest from its centre that is not alone. Returns false if none is off its centre. @kernel */
export function refillCluster(
  cluster: i32,
  count: i32,
  labels: I32s,
  distances: F64s,
  bounds: F64s,
  sizes: F64s,
): bool {
  let farthest = -1;
  for (let i = 0, most = 0.0; i < count; i++) {
    if (distances[i] <= most || sizes[labels[i]] < 2) continue;
    most = distances[i];
    farthest = i;
  }
  if (farthest < 0) return false;
  sizes[labels[farthest]] -= 1;
  sizes[cluster] = 1;
  labels[farthest] = cluster;
  bounds[farthest] = 0;
  return true;
}

/** Moves the centres to their clusters' means, and returns the longest move. @kernel */
export function moveCenters(centers: F64s, k: i32, dims: i32, sums: F64s, sizes: F64s): f64 {
  let longest = 0.0;
  for (let center = 0; center < k; center++) {
    const mean = sums.from(center * dims);
    for (let dim = 0; dim < dims; dim++) mean[dim] /= sizes[center];
    longest = max(longest, squaredDistance(mean, centers.from(center * dims), dims));
  }
  centers.copyFrom(sums, k * dims);
  return Math.sqrt(longest) / BOUND_MARGIN;
}

/** Adds up each cluster's squared distances from its centre. @kernel */
export function sumWithinSquares(
  from: i32,
  to: i32,
  points: F64s,
  dims: i32,
  centers: F64s,
  labels: I32s,
  withinSquares: F64s,
): void {
  for (let i = from; i < to; i++) {
    withinSquares[labels[i]] += squaredDistance(points.from(i * dims), centers.from(labels[i] * dims), dims);
  }
}
