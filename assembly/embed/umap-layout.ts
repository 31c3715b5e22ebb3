import { mulAddF32x4 } from "../linalg/vector";
import { Random, Stream, substream } from "../math/random";
import { F32s, I32s, U16s } from "../span";
import { twoPoints } from "./spectral";

// UMAP's stochastic descent, arranged so that nothing races. In an epoch a cell moves only itself, against where the
// others were when the epoch began. An edge is due on the original schedule, and is seen from both of its ends.
//
// A tile's cells are ordered by how many of their edges are due. Round r then takes the r-th due edge of a leading run
// of the cells, four cells to a vector: one pull, then some pushes from consecutive places of a pool of random cells.

const MAX_STEP: f32 = 4;
/** Hubs with more due edges than this are not told apart when ordering. */
const COUNT_BUCKETS = 256;

/** Byte shuffles that pack the lanes named by a 4-bit mask to the front. */
const PACK_LANES = memory.data<u32>(
  [
    0x03020100, 0, 0, 0, 0x03020100, 0, 0, 0, 0x07060504, 0, 0, 0, 0x03020100, 0x07060504, 0, 0, 0x0b0a0908, 0, 0, 0,
    0x03020100, 0x0b0a0908, 0, 0, 0x07060504, 0x0b0a0908, 0, 0, 0x03020100, 0x07060504, 0x0b0a0908, 0, 0x0f0e0d0c, 0, 0,
    0, 0x03020100, 0x0f0e0d0c, 0, 0, 0x07060504, 0x0f0e0d0c, 0, 0, 0x03020100, 0x07060504, 0x0f0e0d0c, 0, 0x0b0a0908,
    0x0f0e0d0c, 0, 0, 0x03020100, 0x0b0a0908, 0x0f0e0d0c, 0, 0x07060504, 0x0b0a0908, 0x0f0e0d0c, 0, 0x03020100,
    0x07060504, 0x0b0a0908, 0x0f0e0d0c,
  ],
  16,
);

/** Constants are read from memory: there are too few registers to hold them, and building one takes three instructions. */
@unmanaged
class Forces {
  /** b / 2^23 and the like: see `power`. */
  exponentScale: v128;
  exponentOffset: v128;
  logBend: v128;
  expBend: v128;
  mantissa: v128;
  one: v128;
  two: v128;
  a: v128;
  pull: v128;
  push: v128;
  softening: v128;
  tiny: v128;
  maxStep: v128;
  minStep: v128;

  set(a: f32, b: f32, rate: f32): void {
    this.exponentScale = f32x4.splat(b / 8388608);
    this.exponentOffset = f32x4.splat(383 - 127 * b);
    this.logBend = f32x4.splat(0.346 * b);
    this.expBend = f32x4.splat(0.235);
    this.mantissa = i32x4.splat(0x7fffff);
    this.one = f32x4.splat(1);
    this.two = f32x4.splat(2);
    this.a = f32x4.splat(a);
    this.pull = f32x4.splat(-2 * a * b * rate);
    this.push = f32x4.splat(2 * b * rate);
    this.softening = f32x4.splat(0.001);
    this.tiny = f32x4.splat(1e-10);
    this.maxStep = f32x4.splat(MAX_STEP * rate);
    this.minStep = f32x4.splat(-MAX_STEP * rate);
  }

  /** f (1 - f), where f is the fraction in the float's mantissa. */
  @inline
  private bend(value: v128): v128 {
    const mantissa = v128.or(v128.and(value, this.mantissa), this.one);
    return f32x4.mul(f32x4.sub(mantissa, this.one), f32x4.sub(this.two, mantissa));
  }

  /**
   * x^b within 2%. A float's bits, read as an integer, are a piecewise linear log2; adding 383 puts the result's
   * exponent and mantissa in the low bits (Schraudolph 1999). A parabola corrects each of the two.
   */
  @inline
  private power(x: v128): v128 {
    const line = mulAddF32x4(f32x4.convert_i32x4_s(x), this.exponentScale, this.exponentOffset);
    const rough = i32x4.shr_u(i32x4.shl(mulAddF32x4(this.bend(x), this.logBend, line), 9), 1);
    return f32x4.mul(rough, f32x4.sub(this.one, f32x4.mul(this.bend(rough), this.expBend)));
  }

  /** The attraction's factor: -2ab d^(2b - 2) / (1 + a d^2b). */
  @inline
  attraction(dx: v128, dy: v128): v128 {
    const square = mulAddF32x4(dx, dx, mulAddF32x4(dy, dy, this.tiny));
    const power = this.power(square);
    return f32x4.div(f32x4.mul(this.pull, power), f32x4.mul(square, mulAddF32x4(this.a, power, this.one)));
  }

  /** The repulsion's factor: 2b / ((0.001 + d²)(1 + a d^2b)). */
  @inline
  repulsion(dx: v128, dy: v128): v128 {
    const square = mulAddF32x4(dx, dx, mulAddF32x4(dy, dy, this.softening));
    return f32x4.div(this.push, f32x4.mul(square, mulAddF32x4(this.a, this.power(square), this.one)));
  }

  @inline
  step(factor: v128, difference: v128): v128 {
    return f32x4.pmax(f32x4.pmin(f32x4.mul(factor, difference), this.maxStep), this.minStep);
  }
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
        due.setVector(count, i8x16.swizzle(tails.vector(edge), v128.load(PACK_LANES + (mask << 4))));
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
      const count = dueStarts[cell + 1] - dueStarts[cell];
      const bucket = min(COUNT_BUCKETS - 1, count);
      const place = buckets[bucket];
      buckets[bucket] = place + 1;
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
      // A cell that has run out of edges reads the first place; its lane is masked when moving.
      const inRound = i32x4.gt_s(this.counts.vector(place), i32x4.splat(round));
      const at = v128.and(i32x4.add(this.firsts.vector(place), i32x4.splat(round)), inRound);
      const low = twoPoints(points, due[i32x4.extract_lane(at, 0)], due[i32x4.extract_lane(at, 1)]);
      const high = twoPoints(points, due[i32x4.extract_lane(at, 2)], due[i32x4.extract_lane(at, 3)]);
      this.tailXs.setVector(place, f32x4.shuffle(low, high, 0, 2, 4, 6));
      this.tailYs.setVector(place, f32x4.shuffle(low, high, 1, 3, 5, 7));
    }
  }

  /** Moves each cell that is still in this round towards or away from the point at its place. */
  @inline
  move(forces: Forces, active: i32, round: i32, otherXs: F32s, otherYs: F32s, attract: bool): void {
    const xs = this.xs;
    const ys = this.ys;
    const counts = this.counts;
    const rounds = i32x4.splat(round);
    for (let place = 0; place < active; place += 4) {
      const x = xs.vector(place);
      const y = ys.vector(place);
      const dx = f32x4.sub(x, otherXs.vector(place));
      const dy = f32x4.sub(y, otherYs.vector(place));
      const force = attract ? forces.attraction(dx, dy) : forces.repulsion(dx, dy);
      const factor = v128.and(force, i32x4.gt_s(counts.vector(place), rounds));
      xs.setVector(place, f32x4.add(x, forces.step(factor, dx)));
      ys.setVector(place, f32x4.add(y, forces.step(factor, dy)));
    }
  }

  pull(forces: Forces, active: i32, round: i32): void {
    this.move(forces, active, round, this.tailXs, this.tailYs, true);
  }

  push(forces: Forces, active: i32, round: i32, otherXs: F32s, otherYs: F32s): void {
    this.move(forces, active, round, otherXs, otherYs, false);
  }
}

/** The words of scratch that `umapEpoch` needs for tiles of up to `size` cells and `edges` edges. @kernel */
export function umapScratchWords(size: i32, edges: i32): i32 {
  return 128 + COUNT_BUCKETS + 8 * (size + 8) + edges + 4;
}

function openTile(scratch: I32s, size: i32): Tile {
  const tile = changetype<Tile>(scratch.from(96));
  const room = (size + 7) & ~3;
  tile.buckets = scratch.from(128);
  tile.dueStarts = tile.buckets.from(COUNT_BUCKETS);
  tile.cells = tile.dueStarts.from(room);
  tile.firsts = tile.cells.from(room);
  tile.counts = tile.firsts.from(room);
  tile.xs = tile.counts.from(room).as<f32>();
  tile.ys = tile.xs.from(room);
  tile.tailXs = tile.ys.from(room);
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

  Random.start(substream(stream, epoch), from);
  for (let round = 0, active = size; ; round++) {
    while (active > 0 && tile.counts[active - 1] <= round) active--;
    if (active === 0) break;
    tile.gatherTails(active, round, points);
    // In the original an edge pulls both ends each time that either end takes it up, so each end is pulled twice.
    tile.pull(forces, active, round);
    for (let sample = 0; sample < negativeSamples; sample++) {
      const others = pool.from(Random.below(poolSize - active - 3));
      tile.push(forces, active, round, others, others.from(poolSize));
    }
    tile.pull(forces, active, round);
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
