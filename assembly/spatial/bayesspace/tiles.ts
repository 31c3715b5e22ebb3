// Quadratic forms and weighted moments, a domain at a time. A tile holds the residuals y - μ of points of one domain,
// a row of TILE for each dimension, so that every lane has the same μ and Λ and no sum across lanes is in a hot loop.
import { mulAddF32x4, sumF32x4 } from "../../linalg/vector";
import { packLanes } from "../../math/lanes";
import { F32s, F64s, I32s } from "../../span";
import { Chain, SIZE, SUMS, TILE, WEIGHT } from "./chain";
import { addRectangle, addTriangle, scaleRows } from "./scatter";

/** Up to here a pass over the codes for each domain is faster than counting them. */
const FEW_DOMAINS = 12;

/** One thread's memory. It starts with its own fields. */
@unmanaged
@final
export class Tiles {
  /** The chunk's points by code, and where each code's points end. */
  order: I32s;
  ends: I32s;
  residuals: F32s;
  /** Room for a row. */
  spare: F32s;
  /** r'Λ r and w of the tile's points. */
  squares: F32s;
  weights: F32s;
  /** r'Λ r of the chunk's points, as they are and as proposed. */
  current: F32s;
  proposed: F32s;
  /** Room for the chunk's points twice, and a number for each. */
  moved: F32s;

  static lay(scratch: F32s, chain: Chain): Tiles {
    const tiles = changetype<Tiles>(scratch);
    tiles.residuals = scratch.from(16);
    tiles.spare = tiles.residuals.from(chain.stride * TILE);
    tiles.squares = tiles.spare.from(TILE);
    tiles.weights = tiles.squares.from(TILE + 4);
    tiles.current = tiles.weights.from(TILE + 4);
    tiles.proposed = tiles.current.from(chain.chunkSize);
    tiles.order = tiles.proposed.from(chain.chunkSize).as<i32>();
    tiles.ends = tiles.order.from(chain.chunkSize + 4);
    tiles.moved = tiles.ends.from((chain.domains + 3) & ~3).as<f32>();
    return tiles;
  }

  /** A stable sort of the points 0 to `count`. */
  group(codes: I32s, count: i32, domains: i32): void {
    if (domains <= FEW_DOMAINS) this.groupByPasses(codes, count, domains);
    else this.groupByCounting(codes, count, domains);
  }

  private groupByPasses(codes: I32s, count: i32, domains: i32): void {
    const order = this.order;
    const four = i32x4.splat(4);
    const whole = count & ~3;
    for (let domain = 0, end = 0; domain < domains; domain++) {
      const wanted = i32x4.splat(domain);
      for (let point = 0, points = i32x4(0, 1, 2, 3); point < whole; point += 4, points = i32x4.add(points, four)) {
        const mask = i32x4.bitmask(i32x4.eq(codes.vector(point), wanted));
        order.setVector(end, packLanes(points, mask));
        end += popcnt(mask);
      }
      for (let point = whole; point < count; point++) if (codes[point] === domain) order[end++] = point;
      this.ends[domain] = end;
    }
  }

  private groupByCounting(codes: I32s, count: i32, domains: i32): void {
    const ends = this.ends;
    const order = this.order;
    ends.clear(domains);
    for (let point = 0; point < count; point++) ends[codes[point]] += 1;
    for (let domain = 0, start = 0; domain < domains; domain++) {
      const size = ends[domain];
      ends[domain] = start;
      start += size;
    }
    for (let point = 0; point < count; point++) {
      const at = ends[codes[point]];
      ends[codes[point]] = at + 1;
      order[at] = point;
    }
  }

  /** Transposes four points by four dimensions at a time. Up to a multiple of 16, the last point repeats. */
  fill(points: F32s, stride: i32, members: I32s, count: i32, center: F32s): void {
    const last = count - 1;
    const residuals = this.residuals;
    for (let at = 0; at < ((count + 15) & ~15); at += 4) {
      const first = points.from(members[min(at, last)] * stride);
      const second = points.from(members[min(at + 1, last)] * stride);
      const third = points.from(members[min(at + 2, last)] * stride);
      const fourth = points.from(members[min(at + 3, last)] * stride);
      for (let dim = 0; dim < stride; dim += 4) {
        const mean = center.vector(dim);
        const a = f32x4.sub(first.vector(dim), mean);
        const b = f32x4.sub(second.vector(dim), mean);
        const c = f32x4.sub(third.vector(dim), mean);
        const d = f32x4.sub(fourth.vector(dim), mean);
        const abLow = f32x4.shuffle(a, b, 0, 4, 1, 5);
        const abHigh = f32x4.shuffle(a, b, 2, 6, 3, 7);
        const cdLow = f32x4.shuffle(c, d, 0, 4, 1, 5);
        const cdHigh = f32x4.shuffle(c, d, 2, 6, 3, 7);
        const out = residuals.address(dim * TILE + at);
        v128.store(out, f64x2.shuffle(abLow, cdLow, 0, 2));
        v128.store(out, f64x2.shuffle(abLow, cdLow, 1, 3), 4 * TILE);
        v128.store(out, f64x2.shuffle(abHigh, cdHigh, 0, 2), 8 * TILE);
        v128.store(out, f64x2.shuffle(abHigh, cdHigh, 1, 3), 12 * TILE);
      }
    }
  }

  /** squares = |R r|², for 16 points and two rows of R at a time. R has rows of `stride`, and zeros beyond its own. */
  measure(count: i32, dims: i32, stride: i32, root: F32s): void {
    // Of an odd number of rows, the first and shortest goes alone.
    const corner = f32x4.splat(dims & 1 ? root[0] : 0);
    for (let at = 0, end = (count + 15) & ~15; at < end; at += 4) {
      const product = f32x4.mul(corner, this.residuals.vector(at));
      this.squares.setVector(at, f32x4.mul(product, product));
    }
    for (let row = dims & 1; row < dims; row += 2) {
      const first = root.address(row * stride);
      const last = first + 4 * usize(row + 1);
      for (let at = 0; at < count; at += 16) {
        let upper0 = f32x4.splat(0);
        let upper1 = f32x4.splat(0);
        let upper2 = f32x4.splat(0);
        let upper3 = f32x4.splat(0);
        let lower0 = f32x4.splat(0);
        let lower1 = f32x4.splat(0);
        let lower2 = f32x4.splat(0);
        let lower3 = f32x4.splat(0);
        for (
          let entry = first, residuals = this.residuals.address(at);
          entry <= last;
          entry += 4, residuals += 4 * TILE
        ) {
          const upper = v128.load32_splat(entry);
          const lower = v128.load32_splat(entry + 4 * usize(stride));
          let values = v128.load(residuals);
          upper0 = mulAddF32x4(upper, values, upper0);
          lower0 = mulAddF32x4(lower, values, lower0);
          values = v128.load(residuals, 16);
          upper1 = mulAddF32x4(upper, values, upper1);
          lower1 = mulAddF32x4(lower, values, lower1);
          values = v128.load(residuals, 32);
          upper2 = mulAddF32x4(upper, values, upper2);
          lower2 = mulAddF32x4(lower, values, lower2);
          values = v128.load(residuals, 48);
          upper3 = mulAddF32x4(upper, values, upper3);
          lower3 = mulAddF32x4(lower, values, lower3);
        }
        this.addSquares(at, upper0, lower0);
        this.addSquares(at + 4, upper1, lower1);
        this.addSquares(at + 8, upper2, lower2);
        this.addSquares(at + 12, upper3, lower3);
      }
    }
  }

  @inline
  addSquares(at: i32, a: v128, b: v128): void {
    const squares = this.squares;
    squares.setVector(at, mulAddF32x4(a, a, mulAddF32x4(b, b, squares.vector(at))));
  }

  /**
   * Adds the tile to a domain's moments. Past `count`, the last vector of `weights` must be 0. The residuals are multiplied
   * by √w in place, which makes Σ w r r' the product of one matrix with itself.
   */
  addMoments(count: i32, dims: i32, moments: F64s): void {
    const weights = this.weights;
    const roots = this.spare;
    let total = f32x4.splat(0);
    for (let at = 0; at < count; at += 4) {
      total = f32x4.add(total, weights.vector(at));
      roots.setVector(at, f32x4.sqrt(weights.vector(at)));
    }
    moments[SIZE] += count;
    moments[WEIGHT] += sumF32x4(total);
    for (let row = 0; row < dims; row += 4) {
      const rows = this.residuals.from(row * TILE);
      const out = moments.from(SUMS + dims * (row + 1));
      scaleRows(rows, roots, count, dims - row, moments.from(SUMS + row));
      addTriangle(rows, count, dims - row, out.from(row), dims);
      for (let column = 0; column < row; column += 4) {
        const columns = this.residuals.from(column * TILE);
        addRectangle(rows, columns, count, dims - row, out.from(column), dims);
        if (row + 2 < dims)
          addRectangle(rows.from(2 * TILE), columns, count, dims - row - 2, out.from(2 * dims + column), dims);
      }
    }
  }

  load(chain: Chain, points: F32s, domain: i32, members: I32s, count: i32): void {
    this.fill(points, chain.stride, members, count, chain.centers.from(domain * chain.stride));
    this.measure(count, chain.dims, chain.stride, chain.rootOf(domain));
  }

  /** Copies each member's r'Λ r to its place in `out`. */
  unload(members: I32s, count: i32, out: F32s): void {
    for (let at = 0, squares = this.squares; at < count; at++) out[members[at]] = squares[at];
  }

  /** r'Λ r of every point, in the domain that it was last grouped by. */
  measureGroups(chain: Chain, points: F32s, out: F32s): void {
    for (let domain = 0, start = 0; domain < chain.domains; start = this.ends[domain++]) {
      for (const end = this.ends[domain]; start < end; start += TILE) {
        this.load(chain, points, domain, this.order.from(start), min(TILE, end - start));
        this.unload(this.order.from(start), min(TILE, end - start), out);
      }
    }
  }
}
