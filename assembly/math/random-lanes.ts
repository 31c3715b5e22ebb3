import { mulAddF32x4 } from "../linalg/vector";
import { F32s } from "../span";
import { logOfNormalF32x4 } from "./exp-log";
import { Random, Stream } from "./random";

// Four generators side by side. Wasm globals belong to one thread.
let s0 = i32x4(0, 0, 0, 0);
let s1 = i32x4(0, 0, 0, 0);
let s2 = i32x4(0, 0, 0, 0);
let s3 = i32x4(0, 0, 0, 0);

/** sin x / x and cos x, in powers of x². */
const SINE = memory.data<f32>([1, -0.166666667, 0.00833333333, -1.98412698e-4, 2.75573192e-6, -2.50521084e-8]);
const COSINE = memory.data<f32>([1, -0.5, 0.0416666667, -0.00138888889, 2.48015873e-5, -2.75573192e-7]);

/** @inline */
function toUniform(bits: v128): v128 {
  return f32x4.sub(v128.or(i32x4.shr_u(bits, 9), f32x4.splat(1)), f32x4.splat(1 - f32.EPSILON / 2));
}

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
    return toUniform(RandomLanes.bits());
  }

  /** With mean 1. */
  @inline
  static exponential(): v128 {
    return f32x4.neg(logOfNormalF32x4(RandomLanes.uniform(), 0));
  }

  /** Writes products of `factors` uniforms, up to three past `length`. It is `bits` with the state in registers. */
  static fillUniform(out: F32s, length: i32, factors: i32 = 1): void {
    let first = s0;
    let second = s1;
    let third = s2;
    let fourth = s3;
    for (let factor = 0; factor < factors; factor++) {
      for (let at = out.address(), end = out.address(length); at < end; at += 16) {
        const uniform = toUniform(i32x4.add(first, fourth));
        v128.store(at, factor > 0 ? f32x4.mul(uniform, v128.load(at)) : uniform);
        const shifted = i32x4.shl(second, 9);
        third = v128.xor(third, first);
        fourth = v128.xor(fourth, second);
        second = v128.xor(second, third);
        first = v128.xor(first, fourth);
        third = v128.xor(third, shifted);
        fourth = v128.or(i32x4.shl(fourth, 11), i32x4.shr_u(fourth, 21));
      }
    }
    s0 = first;
    s1 = second;
    s2 = third;
    s3 = fourth;
  }

  /** Gammas of whole shape and scale 1: minus the logs of products of uniforms, which are too few to underflow. */
  static fillErlang(out: F32s, length: i32, shape: i32, work: F32s): void {
    out.clear((length + 3) & ~3);
    for (let left = shape; left > 0; left -= 12) {
      RandomLanes.fillUniform(work, length, min(left, 12));
      for (let at = 0; at < length; at += 4)
        out.setVector(at, f32x4.sub(out.vector(at), logOfNormalF32x4(work.vector(at), 0)));
    }
  }

  /** Writes standard normals by Box and Muller's method, eight at a time, so up to seven past `length`. */
  static fillNormal(out: F32s, length: i32): void {
    RandomLanes.fillUniform(out, (length + 7) & ~7);
    // Two short loops keep their constants in registers.
    for (let at = 0; at < length; at += 8)
      out.setVector(at, f32x4.sqrt(f32x4.mul(logOfNormalF32x4(out.vector(at), 0), f32x4.splat(-2))));
    for (let at = 0; at < length; at += 8) {
      const radius = out.vector(at);
      // Half the angle, within ±π/2, where Taylor's series are good to 1e-6.
      const half = f32x4.mul(f32x4.sub(out.vector(at + 4), f32x4.splat(0.5)), f32x4.splat(f32(Math.PI)));
      const square = f32x4.mul(half, half);
      const sine = f32x4.mul(half, series(changetype<F32s>(SINE), square));
      const cosine = series(changetype<F32s>(COSINE), square);
      out.setVector(at, f32x4.mul(f32x4.add(radius, radius), f32x4.mul(sine, cosine)));
      out.setVector(at + 4, f32x4.mul(radius, f32x4.mul(f32x4.add(cosine, sine), f32x4.sub(cosine, sine))));
    }
  }
}

/** c[0] + c[1] x + … + c[5] x⁵ @inline */
function series(c: F32s, x: v128): v128 {
  const high = mulAddF32x4(mulAddF32x4(c.splat(5), x, c.splat(4)), x, c.splat(3));
  return mulAddF32x4(mulAddF32x4(mulAddF32x4(high, x, c.splat(2)), x, c.splat(1)), x, c.splat(0));
}
