import { Bytes, F32s, F64s, I32s, Span } from "../span";
import { dotProduct, EMPTY, PANEL, panelWords, passing, scanPanel, squaredDistance } from "./panels";

// A tile of queries from one leaf visits the other leaves from near to far, so that a leaf is read from cache by all
// of them. The 16-bit scan only rules points out, with a margin that covers its rounding; what is left at the end is
// measured in full precision. A query q skips the leaf with centre c when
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

/** One query's search so far. Its arrays follow it in memory. */
@unmanaged
class Query {
  point: i32;
  squaredLength: i32;
  /** The least closeness of a point that can still matter. */
  pointLimit: i32;
  /** Minus the same of a centre. It lies in the first row of the tile's panels. */
  centreMargin: I32s;
  /** No neighbour is further away, between 16-bit points. */
  radius: f32;
  /** Its closeness to its own centre. */
  home: i32;
  /** The greatest closenesses of other points, in falling order. */
  closest: I32s;
  /** Pairs of a closeness and a point, which have passed the scan and are not yet measured. */
  pending: I32s;
  nPending: i32;
  /** The nearest of those measured, ordered by squared distance and then by index. */
  squares: F64s;
  found: I32s;

  /** Each place takes the median of its old value, the one before it, and the new one. That needs no branch. */
  @inline
  rank(closeness: i32, count: i32): void {
    const closest = this.closest;
    const entering = i32x4.splat(closeness);
    for (let at = 0, before = entering; at < count; at += 4) {
      const own = closest.vector(at);
      closest.setVector(at, i32x4.max_s(own, i32x4.min_s(i32x4.shuffle(before, own, 3, 4, 5, 6), entering)));
      before = own;
    }
  }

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

  /** Measures the pending points that still matter. By now most do not, which saves reading them from memory. */
  settle(index: Index, count: i32, measured: F64s): void {
    const pending = this.pending;
    const width = index.width;
    let kept = 0;
    for (let at = 0, end = 2 * this.nPending, limit = this.pointLimit; at < end; at += 2) {
      const matters = pending[at] >= limit;
      pending[kept] = pending[at + 1];
      kept += i32(matters);
    }
    const own = index.points.from(this.point * width);
    for (let at = 0; at < kept; at++)
      measured[at] = squaredDistance(own, index.points.from(pending[at] * width), width);
    for (let at = 0; at < kept; at++) this.offer(pending[at], measured[at], count);
    this.nPending = 0;
  }

  /** Rounding can have moved both the furthest point so far and a true neighbour, so the slack counts twice. */
  @inline
  tighten(index: Index, count: i32, reach: f64): void {
    const last = this.closest[count - 1];
    if (last === EMPTY) return;
    const furthest = Math.sqrt(max(0, f64(this.squaredLength) - 2 * f64(last))) + 2 * index.slack;
    const square = furthest * furthest;
    this.radius = f32(furthest);
    this.pointLimit = i32(max(f64(EMPTY + 1), floor((this.squaredLength - square) / 2)));
    this.centreMargin[0] = -i32(max(f64(EMPTY), this.home - (reach * square) / 2));
  }

  /** Takes in the points of a panel whose `results` reach the limit. */
  admit(index: Index, panel: i32, count: i32, reach: f64, results: I32s): void {
    const members = index.members.from(panel * PANEL);
    for (let bits = passing(results, this.pointLimit); bits !== 0; bits &= bits - 1) {
      const place = i32(ctz(bits));
      if (members[place] === this.point) continue;
      this.rank(results[place], count);
      const pair = this.pending.from(2 * this.nPending++);
      pair[0] = results[place];
      pair[1] = members[place];
    }
    this.tighten(index, count, reach);
    if (this.nPending + PANEL > pendingRoom(count)) this.settle(index, count, results.from(PANEL).as<f64>());
  }

  visit(index: Index, leaf: i32, count: i32, reach: f64, results: I32s): void {
    const pairs = index.width >> 1;
    const own = index.quantized.from(this.point * pairs);
    for (let panel = index.leafStarts[leaf], end = index.leafStarts[leaf + 1]; panel < end; panel++) {
      if (scanPanel(index.panels.from(panel * panelWords(pairs)), own, pairs, this.pointLimit, results))
        this.admit(index, panel, count, reach, results);
    }
  }
}

const QUERY_BYTES = 48;

/** In a random order, about count × (1 + ln(points / count)) points are among the nearest when they are met. @inline */
function pendingRoom(count: i32): i32 {
  return 8 * count + 2 * PANEL;
}

function wholePanels(count: i32): i32 {
  return ((count + PANEL - 1) / PANEL) * PANEL;
}

function queryBytes(k: i32): i32 {
  return QUERY_BYTES + 16 * ((k + 3) & ~3) + 8 * pendingRoom(k - 1);
}

/** The scratch that `searchTiles` needs for tiles of up to `tileSize` queries. @kernel */
export function searchScratchBytes(nLeaves: i32, width: i32, k: i32, tileSize: i32): i32 {
  const panels = 4 * wholePanels(tileSize) * ((width >> 1) + 1);
  return 8 * PANEL + 8 * pendingRoom(k - 1) + 12 * wholePanels(nLeaves) + tileSize * queryBytes(k) + panels;
}

/** `column` is its place in the first row of the tile's panels. */
function startQuery(query: Query, index: Index, point: i32, k: i32, column: I32s): void {
  const pairs = index.width >> 1;
  const room = (k + 3) & ~3;
  const own = index.quantized.from(point * pairs);
  const centre = index.centres.from(index.leafOf[point] * pairs);
  query.point = point;
  query.squaredLength = dotProduct(own, own, pairs);
  query.home = dotProduct(own, centre, pairs) - (dotProduct(centre, centre, pairs) >> 1);
  query.pointLimit = EMPTY + 1;
  query.centreMargin = column;
  query.radius = Infinity;
  query.nPending = 0;
  query.closest = changetype<Bytes>(query).from(QUERY_BYTES).as<i32>();
  query.squares = query.closest.from(room).as<f64>();
  query.found = query.squares.from(room).as<i32>();
  query.pending = query.found.from(room);
  for (let at = 0; at < room; at++) {
    query.closest[at] = EMPTY;
    query.squares[at] = Infinity;
  }
  column[0] = -EMPTY;
  for (let pair = 0; pair < pairs; pair++) column[(pair + 1) * PANEL] = own[pair];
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
  const pairs = own.width >> 1;
  const margins = scratch.as<i32>();
  const results = margins.from(PANEL);
  const measured = results.from(PANEL).as<f64>();
  const closeness = measured.from(pendingRoom(k - 1)).as<i32>();
  const leaves = closeness.from(wholePanels(nLeaves)).as<i64>();
  const states = leaves.address(wholePanels(nLeaves));
  const stride = queryBytes(k);

  for (let tile = from; tile < to; tile++) {
    const members = queries.from(tileStarts[tile]);
    const size = tileStarts[tile + 1] - tileStarts[tile];
    // The queries form panels too, so that one scan tells which of them must visit a leaf.
    const panels = changetype<I32s>(states + size * stride);
    panels.clear(wholePanels(size) * (pairs + 1));
    for (let at = 0; at < wholePanels(size); at++) {
      const column = panels.from((at / PANEL) * panelWords(pairs) + (at % PANEL));
      if (at < size) startQuery(changetype<Query>(states + at * stride), own, members[at], k, column);
      else column[0] = EMPTY;
    }

    const home = own.leafOf[members[0]];
    own.rateCentres(own.centres.from(home * pairs), closeness);
    for (let leaf = 0; leaf < nLeaves; leaf++) leaves[leaf] = (i64(closeness[leaf]) << 32) | leaf;
    for (let root = nLeaves >> 1; root >= 0; root--) siftDown(leaves, root, nLeaves);
    for (let left = nLeaves; left > 0; left--) {
      const leaf = i32(leaves[0]);
      leaves[0] = leaves[left - 1];
      siftDown(leaves, 0, left - 1);
      // The distance between the two centres, or a little more: closeness is rounded.
      const apart = Math.sqrt(2 * (f64(closeness[home]) - closeness[leaf]) + 4);
      const centre = own.centres.from(leaf * pairs);
      const halfLength = -own.centrePanels[(leaf / PANEL) * panelWords(pairs) + (leaf % PANEL)];
      for (let first = 0; first < size; first += PANEL) {
        if (!scanPanel(panels.from(first * (pairs + 1)), centre, pairs, halfLength, margins)) continue;
        for (let bits = passing(margins, halfLength); bits !== 0; bits &= bits - 1) {
          const place = i32(ctz(bits));
          const query = changetype<Query>(states + (first + place) * stride);
          const closer = margins[place] - query.centreMargin[0] - halfLength;
          if (!(f64(query.home) - closer > query.radius * apart)) query.visit(own, leaf, k - 1, reach, results);
        }
      }
    }

    for (let at = 0; at < size; at++) {
      const query = changetype<Query>(states + at * stride);
      query.settle(own, k - 1, measured);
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
