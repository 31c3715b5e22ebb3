import { F32s, U8s, U32s } from "../span";

const CIRCLE = 0;
const SQUARE = 4;
const SIN_60: f32 = 0.8660254;

/** The four bytes of a pixel, as floats. @inline */
export function unpackPixel(bytes: u32): v128 {
  return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(i32x4.splat(bytes))));
}

/** @inline */
export function packPixel(channels: v128): u32 {
  const words = i32x4.trunc_sat_f32x4_s(f32x4.nearest(channels));
  const halves = i16x8.narrow_i32x4_s(words, words);
  return i32x4.extract_lane(i8x16.narrow_i16x8_u(halves, halves), 0);
}

/** How much of a pixel at `offset` lies within `radius` of a line. @inline */
function withinStrip(offset: f32, radius: f32): f32 {
  return max<f32>(0, min<f32>(radius, offset + 0.5) - max<f32>(-radius, offset - 0.5));
}

/** The share of a pixel that a shape covers, from the pixel's centre in the shape's own axes. @inline */
function coverage(u: f32, v: f32, radius: f32, sides: i32): f32 {
  if (sides === CIRCLE) return min<f32>(1, radius + 0.5 - sqrt<f32>(u * u + v * v));
  if (sides === SQUARE) return withinStrip(u, radius) * withinStrip(v, radius);
  return withinStrip(max<f32>(abs<f32>(u), 0.5 * abs<f32>(u) + SIN_60 * abs<f32>(v)), radius);
}

/**
 * Paints rows `from` to `to` of an RGBA image with anti-aliased shapes, whose `radius` reaches the middle of a side.
 * Circles lie over one another in order. Polygons are tiles: their coverage adds up, so that neighbours leave no seam
 * and tiles smaller than a pixel are averaged. `band` holds the rows as premultiplied floats. @kernel
 */
export function paintPoints(
  from: i32,
  to: i32,
  xs: F32s,
  ys: F32s,
  colors: U32s,
  count: i32,
  radius: f32,
  sides: i32,
  cos: f32,
  sin: f32,
  opacity: f32,
  width: i32,
  band: F32s,
  pixels: U8s,
): void {
  const isTile = sides !== CIRCLE;
  // A circle that could fall between pixel centres is drawn larger and fainter.
  const size = isTile ? radius : max<f32>(radius, 0.5);
  const strength = isTile ? f32(1) : (opacity * radius * radius) / (size * size);
  const reach = isTile ? (size + 0.5) * 1.42 : size + 0.5;
  const above = f32x4.splat(f32(from) - reach);
  const below = f32x4.splat(f32(to) + reach);
  band.clear(4 * width * (to - from));

  for (let first = 0; first < count; first += 4) {
    const four = ys.vector(first);
    for (let near = i32x4.bitmask(v128.and(f32x4.gt(four, above), f32x4.lt(four, below))); near; near &= near - 1) {
      const point = first + ctz(near);
      if (point >= count) break;
      const x = xs[point];
      const y = ys[point];
      if (!(x > -reach && x < f32(width) + reach)) continue;
      const color = unpackPixel(colors[point]);
      const left = max(0, i32(ceil<f32>(x - reach - 0.5)));
      const right = min(width, i32(x + reach + 0.5));
      const bottom = min(to, i32(y + reach + 0.5));
      for (let row = max(from, i32(ceil<f32>(y - reach - 0.5))); row < bottom; row++) {
        const line = band.from(4 * width * (row - from));
        const dy = f32(row) + 0.5 - y;
        for (let column = left; column < right; column++) {
          const dx = f32(column) + 0.5 - x;
          const covered = coverage(dx * cos + dy * sin, dy * cos - dx * sin, size, sides);
          if (covered <= 0) continue;
          const old = line.vector(4 * column);
          const change = isTile ? color : f32x4.sub(color, old);
          line.setVector(4 * column, f32x4.add(old, f32x4.mul(f32x4.splat(covered * strength), change)));
        }
      }
    }
  }

  const out = pixels.as<u32>().from(width * from);
  for (let pixel = 0; pixel < width * (to - from); pixel++) {
    const sum = band.vector(4 * pixel);
    const alpha = f32x4.extract_lane(sum, 3);
    const straight = f32x4.mul(sum, f32x4.splat(alpha > 0 ? 255 / alpha : 0));
    out[pixel] = packPixel(f32x4.replace_lane(straight, 3, isTile ? opacity * min<f32>(alpha, 255) : alpha));
  }
}
