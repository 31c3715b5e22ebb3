import type { FloatArray } from "../../data/arrays.ts";
import type { Scope } from "../scope.ts";
import { block, type Dense, dense } from "./dense.ts";
import { inSteps, rangeOf } from "./steps.ts";

/** These three are repeated in assembly/linalg/product.ts. */
const TILE = 128;
const DEPTH = 256;
export const PRODUCT_SCRATCH_BYTES = (2 * TILE * DEPTH + 32) * 8;
/** How much of the inner dimension one call covers. */
const PASS = 32 * DEPTH;

/** C += factor × A B. The factors may be any views; the entries of a row of C must be adjacent. */
export async function addProduct<Elements extends FloatArray>(
  scope: Scope,
  c: Dense<Elements>,
  [a, b]: [Dense<Elements>, Dense<Elements>],
  factor = 1,
): Promise<void> {
  const { rows, columns } = c;
  if (a.columns !== b.rows || a.rows !== rows || b.columns !== columns || c.columnStep !== 1) {
    throw new RangeError(`cannot add (${a.rows} × ${a.columns}) (${b.rows} × ${b.columns}) to ${rows} × ${columns}`);
  }
  if (rows === 0 || columns === 0) return;
  const across = Math.ceil(columns / TILE);
  // A small result is cut finer, so that a long inner dimension still keeps several threads busy.
  const tileRows = Math.min(TILE, 32 * Math.ceil((rows * across) / 256));
  const tiles = Math.ceil(rows / tileRows) * across;
  await scope.temporary(() => {
    const scratch = scope.perThread(Uint8Array, PRODUCT_SCRATCH_BYTES);
    return inSteps(scope, a.columns, PASS, (from, to) =>
      scope.parallel("addProductTiles", rangeOf(tiles, (tileRows * Math.min(TILE, columns) * (to - from)) / 4), {
        tileRows,
        single: c.values.type.BYTES_PER_ELEMENT === 4,
        c: c.values,
        cRowStep: c.rowStep,
        factor,
        a: block(a, [0, rows], [from, to]).values,
        aRowStep: a.rowStep,
        aColumnStep: a.columnStep,
        b: block(b, [from, to], [0, columns]).values,
        bRowStep: b.rowStep,
        bColumnStep: b.columnStep,
        rows,
        inner: to - from,
        columns,
        scratch,
      }),
    );
  });
}

/** A B, stored by rows. */
export async function multiply<Elements extends FloatArray>(
  scope: Scope,
  a: Dense<Elements>,
  b: Dense<Elements>,
): Promise<Dense<Elements>> {
  const product = dense(scope.zeros(a.values.type, a.rows * b.columns), a.rows, b.columns);
  await addProduct(scope, product, [a, b]);
  return product;
}
