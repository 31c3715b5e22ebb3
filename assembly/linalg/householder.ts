// Reflections I - factor × v v', where v[0] is taken as 1 whatever is stored there.
import { F64s } from "../span";
import { addScaled, dot, scale } from "./vector";

/** A sum of squares below this has lost digits to underflow, and counts as zero. */
const NEGLIGIBLE: f64 = 1e-290;

/** Finds the reflection that takes x to (β, 0, …, 0). x becomes β and the rest of v. Returns the factor. */
export function makeReflection(x: F64s, length: i32): f64 {
  const rest = dot(x.from(1), x.from(1), length - 1);
  if (rest < NEGLIGIBLE) return 0;
  const first = x[0];
  const beta = -copysign(Math.sqrt(first * first + rest), first);
  scale(x.from(1), 1 / (first - beta), length - 1);
  x[0] = beta;
  return (beta - first) / beta;
}

/**
 * Applies the reflections `first` to `end` to x, or with `backward` undoes them. Reflection i acts on the entries
 * from i on, and its v starts at entry i of row i of `reflections`.
 */
export function reflect(
  reflections: F64s,
  step: i32,
  factors: F64s,
  first: i32,
  end: i32,
  backward: bool,
  x: F64s,
  length: i32,
): void {
  for (let done = first; done < end; done++) {
    const i = backward ? end - 1 - (done - first) : done;
    const v = reflections.from(i * step + i + 1);
    const amount = factors[i] * (x[i] + dot(v, x.from(i + 1), length - i - 1));
    x[i] -= amount;
    addScaled(x.from(i + 1), -amount, v, length - i - 1);
  }
}

/** `reflect` for vectors that are `step` apart, like the reflections. @kernel */
export function reflectEach(
  from: i32,
  to: i32,
  reflections: F64s,
  step: i32,
  factors: F64s,
  first: i32,
  end: i32,
  backward: bool,
  vectors: F64s,
  length: i32,
): void {
  for (let i = from; i < to; i++)
    reflect(reflections, step, factors, first, end, backward, vectors.from(i * step), length);
}
