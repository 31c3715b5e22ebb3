import { mulAddF32x4 } from "../linalg/vector";
import { F32s } from "../span";
import { logF32x4 } from "./exp-log";
import { Random, Stream } from "./random";

// Four generators side by side. Wasm globals belong to one thread.
let s0 = i32x4(0, 0, 0, 0);
let s1 = i32x4(0, 0, 0, 0);
let s2 = i32x4(0, 0, 0, 0);
let s3 = i32x4(0, 0, 0, 0);

function seedWords(): v128 {
  return i64x2.replace_lane(i64x2.splat(Random.bits()), 1, Random.bits());
}

/**
 * Four 32-bit draws at a time, for samplers whose cost is their random numbers: xoshiro128+ (Blackman and Vigna 2021)
 * in each lane. Its top 23 bits are used. Like `Random`, which `start` also starts, it is keyed by (seed, step, item).
 */
export class RandomLanes {
  static start(stream: Stream, item: i32): void {
    Random.start(stream, item);
    s0 = seedWords();
    s1 = seedWords();
    s2 = seedWords();
    s3 = seedWords();
  }

  /** The lowest bits of each lane are weak. */
  @inline
  static bits(): v128 {
    const first = s0;
    const second = s1;
    const result = i32x4.add(first, s3);
    const third = v128.xor(s2, first);
    const fourth = v128.xor(s3, second);
    s0 = v128.xor(first, fourth);
    s1 = v128.xor(second, third);
    s2 = v128.xor(third, i32x4.shl(second, 9));
    s3 = v128.or(i32x4.shl(fourth, 11), i32x4.shr_u(fourth, 21));
    return result;
  }

  /** Uniform on (0, 1): never 0 and never 1. */
  @inline
  static uniform(): v128 {
    const oneToTwo = v128.or(i32x4.shr_u(RandomLanes.bits(), 9), f32x4.splat(1));
    return f32x4.sub(oneToTwo, f32x4.splat(1 - f32.EPSILON / 2));
  }

  /** With mean 1. */
  @inline
  static exponential(): v128 {
    return f32x4.neg(logF32x4(RandomLanes.uniform()));
  }

  /** A gamma of whole shape and scale 1: minus the log of a product of uniforms, which are few enough not to underflow. */
  static erlang(shape: i32): v128 {
    let total = f32x4.splat(0);
    for (let left = shape; left > 0; left -= 12) {
      let product = RandomLanes.uniform();
      for (let factors = min(left, 12); factors > 1; factors--) product = f32x4.mul(product, RandomLanes.uniform());
      total = f32x4.sub(total, logF32x4(f32x4.pmax(product, f32x4.splat(f32.MIN_NORMAL_VALUE))));
    }
    return total;
  }

  /** Writes standard normals by Box and Muller's method, eight at a time, so up to seven past `length`. */
  static fillNormal(out: F32s, length: i32): void {
    for (let at = 0; at < length; at += 8) {
      const radius = f32x4.sqrt(f32x4.mul(RandomLanes.exponential(), f32x4.splat(2)));
      // Half the angle, within ±π/2, where Taylor's series are good to 1e-6.
      const half = f32x4.mul(f32x4.sub(RandomLanes.uniform(), f32x4.splat(0.5)), f32x4.splat(f32(Math.PI)));
      const square = f32x4.mul(half, half);
      const sine = f32x4.mul(half, series(square, -1 / 6.0, 1 / 120.0, -1 / 5040.0, 1 / 362880.0, -1 / 39916800.0));
      const cosine = series(square, -1 / 2.0, 1 / 24.0, -1 / 720.0, 1 / 40320.0, -1 / 3628800.0);
      out.setVector(at, f32x4.mul(f32x4.add(radius, radius), f32x4.mul(sine, cosine)));
      out.setVector(at + 4, f32x4.mul(radius, f32x4.mul(f32x4.add(cosine, sine), f32x4.sub(cosine, sine))));
    }
  }
}

/** 1 + a x + b x² + c x³ + d x⁴ + e x⁵ @inline */
function series(x: v128, a: f32, b: f32, c: f32, d: f32, e: f32): v128 {
  let value = mulAddF32x4(f32x4.splat(e), x, f32x4.splat(d));
  value = mulAddF32x4(value, x, f32x4.splat(c));
  value = mulAddF32x4(value, x, f32x4.splat(b));
  value = mulAddF32x4(value, x, f32x4.splat(a));
  return mulAddF32x4(value, x, f32x4.splat(1));
}
