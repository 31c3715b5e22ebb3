// Functions of every value in an array. JavaScript's Math differs between runtimes, so results go through these.
import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";

/** In the order of `Formula` in assembly/math/elementwise.ts. */
const FUNCTIONS = [
  "exp",
  "log",
  "logComplement",
  "erfc",
  "logGamma",
  "digamma",
  "trigamma",
  "inverseTrigamma",
] as const;
const chunkSize = 1 << 15;

export async function mapF64(
  scope: Scope,
  name: (typeof FUNCTIONS)[number],
  x: Span<Float64Array>,
): Promise<Span<Float64Array>> {
  const out = scope.reserve(Float64Array, x.length);
  await scope.parallel("mapF64", { count: x.length, chunkSize }, { which: FUNCTIONS.indexOf(name), x, out });
  return out;
}

export async function mapF32(scope: Scope, name: "exp" | "log", x: Span<Float32Array>): Promise<Span<Float32Array>> {
  const out = scope.reserve(Float32Array, x.length);
  await scope.parallel("mapF32", { count: x.length, chunkSize }, { which: FUNCTIONS.indexOf(name), x, out });
  return out;
}

export async function logBeta(scope: Scope, a: Span<Float64Array>, b: Span<Float64Array>): Promise<Span<Float64Array>> {
  const out = scope.reserve(Float64Array, a.length);
  await scope.parallel("mapLogBeta", { count: a.length, chunkSize }, { a, b, out });
  return out;
}
