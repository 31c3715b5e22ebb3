import { Bytes, F32s, F64s, I32s, Span } from "../span";
import { EMPTY, PANEL, panelWords, passing, scanPanel, squaredDistance, squaredLength } from "./panels";

// A tile of queries from one leaf visits the other leaves from near to far, so that a leaf is read from cache by all
// of them. The 16-bit scan only rules points out, with a margin that covers its rounding; whatever passes is measured
// in full precision. A query q skips the leaf with centre c when
//
//     |q - c|² - |q - own centre|² > reach × |q - its furthest neighbour so far|²,
//
// which is the only approximation. With an infinite reach the search is exact. It still skips a leaf when q is further
// than that neighbour from the plane halfway between the two centres, since all the leaf's points lie beyond the plane.

@unmanaged
class Index {
  scale: f64;
  /** How far rounding can move a distance between 16-bit points. */
  slack: f64;
  width: i32;
  nLeaves: i32;
  points: F64s;
  quantized: I32s;
  centres: I32s;
  centrePanels: I32s;
  /** Each leaf's first panel, and then the number of panels. */
  leafStarts: I32s;
  members: I32s;
  panels: I32s;
  leafOf: I32s;

  /** Writes a point's closeness to every centre. */
  rateCentres(point: I32s, out: I32s): void {
    const pairs = this.width >> 1;
    for (let first = 0; first < this.nLeaves; first += PANEL) {
      scanPanel(this.centrePanels.from(first * (pairs + 1)), point, pairs, EMPTY, out.from(first));
    }
  }
}

/** Fills in an Index at `index`, which has 64 bytes. @kernel */
export function openIndex(
  index: Bytes,
  scale: f64,
  width: i32,
  nLeaves: i32,
  points: F64s,
  quantized: I32s,
  centres: I32s,
  centrePanels: I32s,
  leafStarts: I32s,
  members: I32s,
  panels: I32s,
  leafOf: I32s,
): void {
  const own = changetype<Index>(index);
  own.scale = scale;
  own.slack = Math.sqrt(width) + 1;
  own.width = width;
  own.nLeaves = nLeaves;
  own.points = points;
  own.quantized = quantized;
  own.centres = centres;
  own.centrePanels = centrePanels;
  own.leafStarts = leafStarts;
  own.members = members;
  own.panels = panels;
  own.leafOf = leafOf;
}

/** One query's search so far. */
@unmanaged
class Query {
  point: i32;
  squaredLength: i32;
  /** The least closeness of a point, and of a centre, that can still matter. */
  pointLimit: i32;
  centreLimit: i32;
  /** No neighbour is further away, between 16-bit points. */
  radius: f32;
  /** Its closeness to each centre. */
  centres: I32s;
  /** The nearest others, ordered by squared distance and then by index. */
  squares: F64s;
  found: I32s;

  @inline
  offer(other: i32, square: f64, count: i32): void {
    const squares = this.squares;
    const found = this.found;
    let at = count;
    for (; at > 0 && (square < squares[at - 1] || (square === squares[at - 1] && other < found[at - 1])); at--) {
      // The arrays have a spare place for what falls off the end.
      squares[at] = squares[at - 1];
      found[at] = found[at - 1];
    }
    squares[at] = square;
    found[at] = other;
  }

  tighten(index: Index, count: i32, reach: f64): void {
    const furthest = Math.sqrt(this.squares[count - 1]) * index.scale + index.slack;
    const square = furthest * furthest;
    this.radius = f32(furthest);
    this.pointLimit = i32(max(f64(EMPTY + 1), floor((this.squaredLength - square) / 2)));
    this.centreLimit = i32(max(f64(EMPTY), this.centres[index.leafOf[this.point]] - (reach * square) / 2));
  }

  visit(index: Index, leaf: i32, count: i32, reach: f64, results: I32s): void {
    const width = index.width;
    const pairs = width >> 1;
    const own = index.quantized.from(this.point * pairs);
    for (let panel = index.leafStarts[leaf], end = index.leafStarts[leaf + 1]; panel < end; panel++) {
      if (!scanPanel(index.panels.from(panel * panelWords(pairs)), own, pairs, this.pointLimit, results)) continue;
      for (let bits = passing(results, this.pointLimit); bits !== 0; bits &= bits - 1) {
        const other = index.members[panel * PANEL + i32(ctz(bits))];
        if (other === this.point) continue;
        this.offer(
          other,
          squaredDistance(index.points.from(this.point * width), index.points.from(other * width), width),
          count,
        );
      }
      this.tighten(index, count, reach);
    }
  }
}

function paddedLeaves(nLeaves: i32): i32 {
  return (nLeaves + PANEL - 1) & -PANEL;
}

function queryBytes(nLeaves: i32, k: i32): i32 {
  return 32 + 4 * paddedLeaves(nLeaves) + 12 * ((k + 3) & ~3);
}

/** The scratch that `searchTiles` needs for tiles of up to `tileSize` queries. @kernel */
export function searchScratchBytes(nLeaves: i32, k: i32, tileSize: i32): i32 {
  return 4 * PANEL + 12 * paddedLeaves(nLeaves) + tileSize * queryBytes(nLeaves, k);
}

function startQuery(query: Query, index: Index, point: i32, k: i32): void {
  const pairs = index.width >> 1;
  query.point = point;
  query.squaredLength = squaredLength(index.quantized.from(point * pairs), pairs);
  query.pointLimit = EMPTY + 1;
  query.centreLimit = EMPTY;
  query.radius = Infinity;
  query.centres = changetype<Bytes>(query).from(32).as<i32>();
  query.squares = query.centres.from(paddedLeaves(index.nLeaves)).as<f64>();
  query.found = query.squares.from(k).as<i32>();
  for (let at = 0; at < k; at++) query.squares[at] = Infinity;
  index.rateCentres(index.quantized.from(point * pairs), query.centres);
}

/** Restores a max-heap below `root`. */
function siftDown(heap: Span<i64>, root: i32, size: i32): void {
  const value = heap[root];
  let at = root;
  for (let child = 2 * at + 1; child < size; child = 2 * at + 1) {
    child += i32(child + 1 < size && heap[child + 1] > heap[child]);
    if (heap[child] <= value) break;
    heap[at] = heap[child];
    at = child;
  }
  heap[at] = value;
}

/**
 * Finds the k - 1 nearest others of each query. Tile t is `queries[tileStarts[t], tileStarts[t + 1])`, all of one leaf.
 * A point's row of `neighbors` and `distances` (points × k) starts with itself. With `cosine` the points have
 * length 1, and the distance is 1 - cosine.
 * @kernel
 */
export function searchTiles(
  from: i32,
  to: i32,
  index: Bytes,
  tileStarts: I32s,
  queries: I32s,
  k: i32,
  reach: f64,
  cosine: bool,
  scratch: Bytes,
  neighbors: I32s,
  distances: F32s,
): void {
  const own = changetype<Index>(index);
  const nLeaves = own.nLeaves;
  const results = scratch.as<i32>();
  const closeness = results.from(PANEL);
  const leaves = closeness.from(paddedLeaves(nLeaves)).as<i64>();
  const states = leaves.address(paddedLeaves(nLeaves));
  const stride = queryBytes(nLeaves, k);

  for (let tile = from; tile < to; tile++) {
    const members = queries.from(tileStarts[tile]);
    const size = tileStarts[tile + 1] - tileStarts[tile];
    for (let at = 0; at < size; at++) startQuery(changetype<Query>(states + at * stride), own, members[at], k);

    const home = own.leafOf[members[0]];
    own.rateCentres(own.centres.from(home * (own.width >> 1)), closeness);
    for (let leaf = 0; leaf < nLeaves; leaf++) leaves[leaf] = (i64(closeness[leaf]) << 32) | leaf;
    for (let root = nLeaves >> 1; root >= 0; root--) siftDown(leaves, root, nLeaves);
    for (let left = nLeaves; left > 0; left--) {
      const leaf = i32(leaves[0]);
      leaves[0] = leaves[left - 1];
      siftDown(leaves, 0, left - 1);
      // The distance between the two centres, or a little more: closeness is rounded.
      const apart = Math.sqrt(2 * (f64(closeness[home]) - closeness[leaf]) + 4);
      for (let at = 0; at < size; at++) {
        const query = changetype<Query>(states + at * stride);
        const closer = query.centres[leaf];
        if (closer < query.centreLimit || f64(query.centres[home]) - closer > query.radius * apart) continue;
        query.visit(own, leaf, k - 1, reach, results);
      }
    }

    for (let at = 0; at < size; at++) {
      const query = changetype<Query>(states + at * stride);
      const row = query.point * k;
      neighbors[row] = query.point;
      distances[row] = 0;
      for (let rank = 1; rank < k; rank++) {
        neighbors[row + rank] = query.found[rank - 1];
        distances[row + rank] = f32(cosine ? query.squares[rank - 1] / 2 : Math.sqrt(query.squares[rank - 1]));
      }
    }
  }
}

/** From exact `neighbors`: the least reach that is sure to find each, as queries × (k - 1). @kernel */
export function neededReach(
  from: i32,
  to: i32,
  index: Bytes,
  queries: I32s,
  k: i32,
  neighbors: I32s,
  closeness: I32s,
  out: F64s,
): void {
  const own = changetype<Index>(index);
  const width = own.width;
  for (let at = from; at < to; at++) {
    const point = queries[at];
    const row = neighbors.from(point * k);
    const square = squaredDistance(own.points.from(point * width), own.points.from(row[k - 1] * width), width);
    const furthest = Math.sqrt(square) * own.scale + own.slack;
    own.rateCentres(own.quantized.from(point * (width >> 1)), closeness);
    for (let rank = 1; rank < k; rank++) {
      out[at * (k - 1) + rank - 1] =
        (2 * f64(closeness[own.leafOf[point]] - closeness[own.leafOf[row[rank]]])) / (furthest * furthest);
    }
  }
}
