// Lanczos on several vectors at once, for a matrix that costs much the same to apply to a block as to one vector.
import { CytosolError } from "../../data/errors.ts";
import { stream } from "../random.ts";
import type { Scope } from "../scope.ts";
import { block, type Dense, dense, transposed } from "./dense.ts";
import { type Eigenpairs, largestEigenpairs } from "./lanczos.ts";
import { addProduct, multiply } from "./product.ts";
import { aside } from "./steps.ts";

/** A symmetric positive semi-definite matrix, known by its products to about 32-bit precision. */
export interface BlockOperator {
  size: number;
  /** The most vectors in one product. */
  width: number;
  /** Adds A times each row of x to that row of y, which is zero. */
  multiply(x: Dense, y: Dense): Promise<void>;
}

/** The residual |A v - λ v| at which a pair is accepted, relative to λ. It bounds λ's error, which is near its square. */
const TOLERANCE = 1e-3;
/** Relative to the largest eigenvalue, anything below this is the operator's rounding. */
const NEGLIGIBLE = 1e-5;
/** A vector that keeps less of its length against the basis has no direction of its own. */
const LEAST_REMAINDER = 1e-9;

/** Makes row `at` of the basis orthonormal to those before it, from a random one if it is zero or depends on them. */
function extendBasis(scope: Scope, { values: basis, columns: length }: Dense, at: number): void {
  const row = basis.slice(at * length, (at + 1) * length);
  const before = Math.sqrt(scope.call("dot", { x: row, y: row, length }));
  if (scope.call("orthonormalize", { basis, count: at, length }) > LEAST_REMAINDER * before) return;
  scope.call("fillNormal", { from: 0, to: length, stream: stream(at, "block lanczos"), out: row });
  scope.call("orthonormalize", { basis, count: at, length });
}

/** The leading eigenpairs of the symmetric matrix whose lower triangle is the first `size` rows of `projected`. */
function ritzPairs(scope: Scope, projected: Dense, size: number, count: number): Promise<Eigenpairs> {
  const upper = scope.reserve(Float64Array, (size * (size + 1)) / 2);
  const [packed, full] = [upper.view(), projected.values.view()];
  for (let row = 0, at = 0; row < size; row++) {
    for (let column = row; column < size; column++) packed[at++] = full[column * projected.rowStep + row];
  }
  return largestEigenpairs(
    scope,
    {
      size,
      multiply: async (x, y) => void scope.call("symmetricProduct", { from: 0, to: 1, shares: 1, upper, size, x, y }),
    },
    count,
  );
}

/** A Ritz vector's residual is its last block of coordinates times that block's `coupling` with the next. */
async function isConverged(scope: Scope, values: Float64Array, lastCoordinates: Dense, coupling: Dense) {
  const { values: residuals, columns: length } = await multiply(scope, lastCoordinates, coupling);
  return values.every((value, pair) => {
    const x = residuals.slice(pair * length);
    return Math.sqrt(scope.call("dot", { x, y: x, length })) <= TOLERANCE * value + NEGLIGIBLE * values[0];
  });
}

/** The `count` largest eigenpairs, with full reorthogonalisation. It starts from fixed vectors, so it takes no seed. */
export async function largestEigenpairsByBlocks(
  scope: Scope,
  operator: BlockOperator,
  count: number,
): Promise<Eigenpairs> {
  const { size, width } = operator;
  const vectors = scope.f64(count * size);
  const room = Math.min(size, width * Math.ceil((1000 + 10 * count) / width));

  const values = await scope.temporary(async () => {
    const basis = dense(scope.reserve(Float64Array, room * size), room, size);
    const projected = dense(scope.f64(room * room), room, room);
    const products = scope.f64(width * size);
    const rowsOf = (from: number, to: number) => block(basis, [from, to], [0, size]);
    const extend = async (from: number, to: number) => {
      basis.values.view().set(products.view().subarray(0, (to - from) * size), from * size);
      for (let at = from; at < to; at++, await scope.pause()) extendBasis(scope, basis, at);
    };
    // The number of blocks is not known beforehand, so progress approaches the end without reaching it.
    const reached = (rows: number) => rows / (rows + 3 * count + 40);

    await extend(0, Math.min(width, size));
    for (let from = 0; ; from += width) {
      const to = Math.min(from + width, size);
      const next = Math.min(to + width, size);
      if (next > room)
        throw new CytosolError(
          "BAD_DATA",
          `${scope.control.step}: ${count} components did not converge. Ask for fewer.`,
        );
      const y = dense(products, to - from, size);
      products.view().fill(0);
      await scope.control.part(reached(from), reached(to), () => operator.multiply(rowsOf(from, to), y));
      await extend(to, next);
      await aside(scope, () =>
        addProduct(scope, block(projected, [from, to], [0, next]), [y, transposed(rowsOf(0, next))]),
      );
      if (to < count) continue;

      const found = await scope.temporary(() =>
        aside(scope, async () => {
          const ritz = await ritzPairs(scope, projected, to, count);
          const last = block(dense(ritz.vectors, count, to), [0, count], [from, to]);
          const coupling = block(projected, [from, to], [to, next]);
          if (to < size && !(await isConverged(scope, ritz.values, last, coupling))) return undefined;
          const args = { weights: ritz.vectors, basis: basis.values, count: to, length: size, out: vectors };
          await scope.parallel("combineBasis", { count, chunkSize: 4 }, args);
          return ritz.values;
        }),
      );
      if (found) return found;
    }
  });
  return { values, vectors };
}
