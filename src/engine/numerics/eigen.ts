import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";
import { copyOf, type Dense, dense } from "./dense.ts";
import { reflectAll } from "./householder.ts";
import { CALL_WORK, inSteps, rangeOf } from "./steps.ts";

/** Columns in a strip of eigenvectors: enough to outweigh working out the rotations again for each strip. */
const STRIP = 384;

type Values = Span<Float64Array>;

export interface Eigen {
  /** Largest first. */
  readonly values: Values;
  /** One eigenvector a row. */
  readonly vectors: Dense;
}

/** Returns the diagonal followed by the off-diagonal, and leaves the reflections in A. */
async function reduce(scope: Scope, a: Values, size: number, factors: Values): Promise<Values> {
  const bands = scope.f64(2 * size);
  const shared = { a, size, products: scope.f64(size), w: scope.f64(size) };
  await inSteps(scope, size, 1, (k) => {
    scope.call("beginReduction", { k, ...shared, factors, diagonal: bands, offDiagonal: bands.slice(size) });
    return scope.parallel("reduceRows", rangeOf(size - k - 1, 3 * (size - k)), { k, ...shared });
  });
  return bands;
}

async function diagonalize(scope: Scope, bands: Values, { values, vectors }: Eigen): Promise<void> {
  const size = values.length;
  const count = Math.ceil(size / STRIP);
  const width = 2 * Math.ceil(size / count / 2);
  const stripLength = size * (width + 2);
  const strips = scope.f64(count * stripLength);
  const start = (strip: number, row: number) => strip * stripLength + 2 * size + row * width;
  const [source, target] = [strips.view(), vectors.values.view()];
  for (let strip = 0; strip < count; strip++) source.set(bands.view(), strip * stripLength);
  for (let i = 0; i < size; i++) source[start(Math.floor(i / width), i) + (i % width)] = 1;

  await inSteps(scope, size, CALL_WORK / (8 * size * width), (first, end) =>
    scope.parallel("rotateStrips", { count, chunkSize: 1 }, { first, end, size, width, strips }),
  );

  values.view().set(source.subarray(0, size));
  for (let strip = 0; strip < count; strip++) {
    const columns = Math.min(width, size - strip * width);
    for (let row = 0; row < size; row++) {
      target.set(source.subarray(start(strip, row), start(strip, row) + columns), row * size + strip * width);
    }
    await scope.pause();
  }
}

/** Every eigenvalue and eigenvector of a symmetric matrix, of which both triangles are read. */
export async function symmetricEigen(scope: Scope, matrix: Dense): Promise<Eigen> {
  const size = matrix.rows;
  const result = { values: scope.f64(size), vectors: dense(scope.f64(size * size), size, size) };
  const { values: vectors } = result.vectors;
  await scope.temporary(async () => {
    const { values: a } = await copyOf(scope, matrix);
    if (8 * size ** 2 * size <= CALL_WORK) {
      scope.call("symmetricEigen", { a, size, values: result.values, vectors, scratch: scope.f64(4 * size) });
      return;
    }
    const { control } = scope;
    const factors = scope.f64(size);
    const bands = await control.part(0, 0.3, () => reduce(scope, a, size, factors));
    await control.part(0.3, 0.8, () => diagonalize(scope, bands, result));
    const reflections = { reflections: a.slice(1), factors, length: size - 1, step: size };
    await control.part(0.8, 1, () =>
      reflectAll(scope, reflections, vectors.slice(1), { count: size, end: size - 1, backward: true }),
    );
  });
  return result;
}
