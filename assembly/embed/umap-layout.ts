import { mulAddF32x4 } from "../linalg/vector";
import { packLanes } from "../math/lanes";
import { Random, Stream, substream } from "../math/random";
import { F32s, I32s, U16s } from "../span";
import { twoPoints } from "./spectral";

// UMAP's stochastic descent, arranged so that nothing races. In an epoch a cell moves only itself, against where the
// others were when the epoch began. An edge is due on the original schedule, and is seen from both of its ends.
//
// A tile's cells are ordered by how many of their edges are due. Round r then takes the r-th due edge of a leading run
// of the cells, four cells to a vector: one pull, then some pushes from consecutive places of a pool of random cells.

const MAX_STEP: f32 = 4;
/** A hub takes fewer edges than this in one epoch. */
const COUNT_BUCKETS = 1024;

/** What the forces of one epoch depend on. */
@unmanaged
class Forces {
  /** See `slope`. */
  exponent: i32;
  offset: i32;
  maxStep: f32;

  set(a: f32, b: f32, learningRate: f32): void {
    const exponent = i32(nearest((b - 1) * 32768));
    this.exponent = exponent << 16;
    // The straight pieces lie up to 0.086 below log2, so they are centred.
    this.offset = i32(i64(8388608.0 * (Math.log2(a) + (127 - 0.043) * (1 - exponent / 32768.0))));
    this.maxStep = MAX_STEP * learningRate;
  }
}

/**
 * a x^(b - 1), in three instructions and within about 3% for the usual b, which a stochastic descent does not notice.
 * A float's bits, read as an integer, are a piecewise linear log2 of it (Schraudolph 1999).
 * @inline
 */
function slope(x: v128, exponent: v128, offset: v128): v128 {
  const half = i32x4.dot_i16x8_s(x, exponent);
  return i32x4.add(i32x4.add(half, offset), half);
}

/** A tile's cells, most due edges first. */
@unmanaged
class Tile {
  /** Each cell's due edges' far ends, one cell after another. */
  due: I32s;
  /** By cell: where its due edges start. */
  dueStarts: I32s;
  buckets: I32s;
  /** By place: the cell, its first due edge, how many it has, and its position. */
  cells: I32s;
  firsts: I32s;
  counts: I32s;
  xs: F32s;
  ys: F32s;
  /** 2b × the learning rate, or 0 once the cell has no due edge left. */
  strengths: F32s;
  tailXs: F32s;
  tailYs: F32s;

  /** An edge is due when its rate, added up over the epochs, carries past 16 bits. */
  findDue(starts: I32s, size: i32, tails: I32s, rates: U16s, epoch: i32): void {
    const due = this.due;
    const dueStarts = this.dueStarts;
    const epochs = i32x4.splat((epoch + 1) & 0xffff);
    let count = 0;
    for (let cell = 0; cell < size; cell++) {
      dueStarts[cell] = count;
      for (let edge = starts[cell], end = starts[cell + 1]; edge < end; edge += 4) {
        const own = v128.load16x4_u(rates.address(edge));
        const mask = i32x4.bitmask(i32x4.lt_s(i16x8.mul(own, epochs), own));
        due.setVector(count, packLanes(tails.vector(edge), mask));
        count += popcnt(mask);
      }
    }
    dueStarts[size] = count;
  }

  order(size: i32, points: F32s): void {
    const dueStarts = this.dueStarts;
    const buckets = this.buckets;
    buckets.clear(COUNT_BUCKETS);
    for (let cell = 0; cell < size; cell++) buckets[min(COUNT_BUCKETS - 1, dueStarts[cell + 1] - dueStarts[cell])] += 1;
    for (let count = COUNT_BUCKETS - 1, place = 0; count >= 0; count--) {
      const inBucket = buckets[count];
      buckets[count] = place;
      place += inBucket;
    }
    for (let cell = 0; cell < size; cell++) {
      const count = min(COUNT_BUCKETS - 1, dueStarts[cell + 1] - dueStarts[cell]);
      const place = buckets[count];
      buckets[count] = place + 1;
      this.cells[place] = cell;
      this.firsts[place] = dueStarts[cell];
      this.counts[place] = count;
      this.xs[place] = points[2 * cell];
      this.ys[place] = points[2 * cell + 1];
    }
    this.counts.setVector(size, i32x4.splat(0));
    this.firsts.setVector(size, i32x4.splat(0));
  }

  gatherTails(active: i32, round: i32, points: F32s): void {
    const due = this.due;
    for (let place = 0; place < active; place += 4) {
      // A cell that has run out of edges reads the first place; it has no strength to move.
      const inRound = i32x4.gt_s(this.counts.vector(place), i32x4.splat(round));
      const at = v128.and(i32x4.add(this.firsts.vector(place), i32x4.splat(round)), inRound);
      const low = twoPoints(points, due[i32x4.extract_lane(at, 0)], due[i32x4.extract_lane(at, 1)]);
      const high = twoPoints(points, due[i32x4.extract_lane(at, 2)], due[i32x4.extract_lane(at, 3)]);
      this.tailXs.setVector(place, f32x4.shuffle(low, high, 0, 2, 4, 6));
      this.tailYs.setVector(place, f32x4.shuffle(low, high, 1, 3, 5, 7));
    }
  }

  /**
   * Moves each cell towards or away from the point at its place, by their difference times
   * -2ab d^(2b - 2) / (1 + a d^2b) or 2b / ((0.001 + d²)(1 + a d^2b)).
   */
  @inline
  move(forces: Forces, active: i32, otherXs: F32s, otherYs: F32s, attract: bool): void {
    const xs = this.xs;
    const ys = this.ys;
    const strengths = this.strengths;
    const exponent = i32x4.splat(forces.exponent);
    const offset = i32x4.splat(forces.offset);
    const most = f32x4.splat(forces.maxStep);
    const least = f32x4.neg(most);
    const softening = f32x4.splat(attract ? 1e-10 : 0.001);
    const one = f32x4.splat(1);
    for (let place = 0; place < active; place += 4) {
      const x = xs.vector(place);
      const y = ys.vector(place);
      const dx = attract ? f32x4.sub(otherXs.vector(place), x) : f32x4.sub(x, otherXs.vector(place));
      const dy = attract ? f32x4.sub(otherYs.vector(place), y) : f32x4.sub(y, otherYs.vector(place));
      const square = mulAddF32x4(dx, dx, mulAddF32x4(dy, dy, softening));
      const rise = slope(square, exponent, offset);
      const factor = attract
        ? f32x4.div(f32x4.mul(strengths.vector(place), rise), mulAddF32x4(rise, square, one))
        : f32x4.div(strengths.vector(place), mulAddF32x4(rise, f32x4.mul(square, square), square));
      xs.setVector(place, f32x4.add(x, f32x4.pmax(f32x4.pmin(f32x4.mul(factor, dx), most), least)));
      ys.setVector(place, f32x4.add(y, f32x4.pmax(f32x4.pmin(f32x4.mul(factor, dy), most), least)));
    }
  }

  pull(forces: Forces, active: i32): void {
    this.move(forces, active, this.tailXs, this.tailYs, true);
  }

  push(forces: Forces, active: i32, otherXs: F32s, otherYs: F32s): void {
    this.move(forces, active, otherXs, otherYs, false);
  }
}

/** The words of scratch that `umapEpoch` needs for tiles of up to `size` cells and `edges` edges. @kernel */
export function umapScratchWords(size: i32, edges: i32): i32 {
  return 32 + COUNT_BUCKETS + 9 * (size + 8) + edges + 4;
}

function openTile(scratch: I32s, size: i32): Tile {
  const tile = changetype<Tile>(scratch.from(4));
  const room = (size + 7) & ~3;
  tile.buckets = scratch.from(32);
  tile.dueStarts = tile.buckets.from(COUNT_BUCKETS);
  tile.cells = tile.dueStarts.from(room);
  tile.firsts = tile.cells.from(room);
  tile.counts = tile.firsts.from(room);
  tile.xs = tile.counts.from(room).as<f32>();
  tile.ys = tile.xs.from(room);
  tile.strengths = tile.ys.from(room);
  tile.tailXs = tile.strengths.from(room);
  tile.tailYs = tile.tailXs.from(room);
  tile.due = tile.tailYs.from(room).as<i32>();
  return tile;
}

/** Draws `size` cells at random: their x, and then their y. @kernel */
export function drawRepellers(nCells: i32, points: F32s, stream: Stream, epoch: i32, size: i32, pool: F32s): void {
  Random.start(substream(stream, epoch), -1);
  for (let at = 0; at < size; at++) {
    const cell = Random.below(nCells);
    pool[at] = points[2 * cell];
    pool[size + at] = points[2 * cell + 1];
  }
}

/** Moves the tile of cells `from` to `to` through one epoch, from `points` into `moved`. @kernel */
export function umapEpoch(
  from: i32,
  to: i32,
  starts: I32s,
  tails: I32s,
  rates: U16s,
  a: f32,
  b: f32,
  learningRate: f32,
  negativeSamples: i32,
  stream: Stream,
  epoch: i32,
  pool: F32s,
  poolSize: i32,
  scratch: I32s,
  points: F32s,
  moved: F32s,
): void {
  const size = to - from;
  const forces = changetype<Forces>(scratch);
  forces.set(a, b, learningRate);
  const tile = openTile(scratch, size);
  tile.findDue(starts.from(from), size, tails, rates, epoch);
  tile.order(size, points.from(2 * from));
  for (let place = 0; place < size; place++) tile.strengths[place] = 2 * b * learningRate;

  Random.start(substream(stream, epoch), from);
  for (let round = 0, active = size; ; round++) {
    while (active > 0 && tile.counts[active - 1] <= round) tile.strengths[--active] = 0;
    if (active === 0) break;
    tile.gatherTails(active, round, points);
    // In the original an edge pulls both ends each time that either end takes it up, so each end is pulled twice.
    tile.pull(forces, active);
    for (let sample = 0; sample < negativeSamples; sample++) {
      const others = pool.from(Random.below(poolSize - active - 3));
      tile.push(forces, active, others, others.from(poolSize));
    }
    tile.pull(forces, active);
  }
  for (let place = 0; place < size; place++) {
    const cell = from + tile.cells[place];
    moved[2 * cell] = tile.xs[place];
    moved[2 * cell + 1] = tile.ys[place];
  }
}

/** Scales the points to fill ±`extent` and adds normal noise, which parts cells that coincide. @kernel */
export function spreadPoints(nCells: i32, extent: f32, noise: f32, stream: Stream, points: F32s): void {
  let furthest: f32 = 0;
  for (let at = 0; at < 2 * nCells; at++) furthest = max(furthest, abs(points[at]));
  const factor = furthest > 0 ? extent / furthest : 0;
  Random.start(stream, 0);
  for (let at = 0; at < 2 * nCells; at++) points[at] = points[at] * factor + noise * f32(Random.normal());
}
