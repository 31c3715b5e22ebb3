import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";
import { copyOf, type Dense, dense, transposed } from "./dense.ts";
import { reflectAll } from "./householder.ts";
import { qr } from "./qr.ts";
import { CALL_WORK, inSteps, rangeOf } from "./steps.ts";

/** Repeated in assembly/linalg/svd.ts. */
const MAX_SWEEPS = 60;

/** A = left' diag(values) right. Both hold one singular vector a row, and are orthonormal whatever the rank. */
export interface Svd {
  /** Largest first, as many as the shorter side. */
  readonly values: Span<Float64Array>;
  readonly left: Dense;
  readonly right: Dense;
}

function orthogonalizeRows(scope: Scope, rows: { work: Span<Float64Array>; size: number; noise: number }) {
  const rotations = scope.f64(1);
  const pairs = rangeOf(rows.size >> 1, 11 * rows.size);
  return inSteps(scope, MAX_SWEEPS, 1, async () => {
    rotations.view()[0] = 0;
    await inSteps(scope, (rows.size - 1) | 1, 1, (round) =>
      scope.parallel("jacobiRound", pairs, { round, ...rows, rotations: scope.summed(rotations) }),
    );
    return rotations.view()[0] === 0;
  });
}

/** The thin singular value decomposition. For a few leading vectors of a large matrix, Lanczos is far cheaper. */
export async function thinSvd(scope: Scope, matrix: Dense): Promise<Svd> {
  const { rows, columns: size } = matrix;
  if (rows < size) {
    const { values, left, right } = await thinSvd(scope, transposed(matrix));
    return { values, left: right, right: left };
  }
  const out = { values: scope.f64(size), left: scope.f64(size * rows), right: scope.f64(size * size) };
  await scope.temporary(async () => {
    if ((2 * rows + 60 * size) * size * size <= CALL_WORK) {
      const { values: a } = await copyOf(scope, transposed(matrix));
      scope.call("thinSvd", { a, rows, size, ...out, scratch: scope.f64(2 * size * (size + 1)) });
      return;
    }
    const { control } = scope;
    const factored = await control.part(0, 0.2, () => qr(scope, matrix, { tolerance: -1 }));
    const [work, squares] = [scope.f64(2 * size * size), scope.f64(size)];
    const noise = scope.call("beginJacobi", { a: factored.reflections, rows, size, work });
    await control.part(0.2, 0.7, () => orthogonalizeRows(scope, { work, size, noise }));
    await control.part(0.7, 0.75, () =>
      inSteps(scope, size, CALL_WORK / (5 * size * size + rows), (from, to) =>
        scope.submit("extractSingular", { from, to, work, rows, size, noise, squares, ...out }),
      ),
    );
    await control.part(0.75, 1, () =>
      reflectAll(scope, factored, out.left, { count: size, end: size, backward: true }),
    );
  });
  return { values: out.values, left: dense(out.left, size, rows), right: dense(out.right, size, size) };
}
