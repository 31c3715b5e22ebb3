import { CytosolError } from "../../data/errors.ts";
import { stream } from "../random.ts";
import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";

type Vector = Span<Float64Array>;

/** A symmetric positive semi-definite matrix, known by its products. */
export interface Operator {
  size: number;
  /** Adds A x to y, which is zero. */
  multiply(x: Vector, y: Vector): Promise<void>;
}

export interface Eigenpairs {
  /** Largest first. */
  values: Float64Array;
  /** One after another, each with its largest element positive. */
  vectors: Vector;
}

/** The residual |A v - λ v| at which a pair is accepted, relative to λ. The error of λ is about its square. */
const TOLERANCE = 1e-7;
/** Relative to the matrix's norm, anything below this is rounding. */
const NEGLIGIBLE = 1e-12;
const STEPS_BETWEEN_CHECKS = 16;

/** The basis so far, and the tridiagonal matrix that the operator is in it. */
interface Run {
  basis: Vector;
  diagonal: number[];
  offDiagonal: number[];
  norm: number;
}

/** Eigenvalues of the tridiagonal matrix, and the last `width` coordinates of each eigenvector. */
async function ritzPairs(scope: Scope, run: Run, width: number) {
  const size = run.diagonal.length;
  const [diagonal, offDiagonal] = [run.diagonal, run.offDiagonal].map((values) => scope.putAs(Float64Array, values));
  const vectors = scope.f64(size * width);
  const identity = vectors.view();
  for (let column = 0; column < width; column++) identity[(size - width + column) * width + column] = 1;
  for (let from = 0; from < size; from += 32) {
    scope.call("tridiagonalEigen", {
      from,
      to: Math.min(size, from + 32),
      size,
      diagonal,
      offDiagonal,
      vectors,
      width,
    });
    await scope.pause();
  }
  return { values: scope.take(diagonal), vectors };
}

function countConverged(scope: Scope, run: Run, count: number): Promise<number> {
  return scope.temporary(async () => {
    const { values, vectors } = await ritzPairs(scope, run, 1);
    const lastCoordinates = vectors.view();
    const coupling = run.offDiagonal[values.length - 1];
    const isConverged = (value: number, i: number) =>
      Math.abs(coupling * lastCoordinates[i]) <= TOLERANCE * value + NEGLIGIBLE * run.norm;
    return values.subarray(0, count).filter(isConverged).length;
  });
}

/**
 * The `count` largest eigenpairs, by Lanczos with full reorthogonalisation. It starts from a fixed pseudo-random
 * vector, so it takes no seed. When the basis closes on itself, as with low rank or repeated eigenvalues, it goes on
 * from a new vector.
 */
export async function largestEigenpairs(
  scope: Scope,
  { size, multiply }: Operator,
  count: number,
): Promise<Eigenpairs> {
  const vectors = scope.f64(count * size);
  const maxSteps = Math.min(size, 1000 + 10 * count);

  const values = await scope.temporary(async () => {
    const basis = scope.reserve(Float64Array, (maxSteps + 1) * size);
    const vector = (index: number) => basis.slice(index * size, (index + 1) * size);
    const run: Run = { basis, diagonal: [], offDiagonal: [], norm: 0 };
    let startedAt = 0;

    for (let step = 0; ; step++) {
      const [x, y] = [vector(step), vector(step + 1)];
      if (step === startedAt) {
        scope.call("fillNormal", { from: 0, to: size, stream: stream(step, "lanczos"), out: x });
        scope.call("orthonormalize", { basis, count: step, length: size });
      }
      y.view().fill(0);
      // The number of steps is not known beforehand, so progress approaches the end without reaching it.
      const reached = (steps: number) => steps / (steps + 2 * count + 20);
      await scope.control.part(reached(step), reached(step + 1), () => multiply(x, y));
      const alpha = scope.call("dot", { x, y, length: size });
      const beta = scope.call("orthonormalize", { basis, count: step + 1, length: size });
      run.norm = Math.max(run.norm, alpha, beta);
      const closed = beta <= NEGLIGIBLE * run.norm;
      run.diagonal.push(alpha);
      run.offDiagonal.push(closed ? 0 : beta);

      const steps = step + 1;
      const onlyZerosLeft = closed && step === startedAt && alpha <= NEGLIGIBLE * run.norm;
      if (steps === size || (onlyZerosLeft && steps >= count)) break;
      if (closed) startedAt = steps;
      const isDue = steps > count && steps > startedAt && (steps - startedAt) % STEPS_BETWEEN_CHECKS === 0;
      if (isDue && (await countConverged(scope, run, count)) === count) break;
      if (steps === maxSteps) {
        throw new CytosolError(
          "BAD_DATA",
          `${scope.control.step}: ${count} components did not converge in ${steps} steps. Ask for fewer.`,
        );
      }
      await scope.pause();
    }

    const steps = run.diagonal.length;
    const ritz = await ritzPairs(scope, run, steps);
    await scope.parallel(
      "combineBasis",
      { count, chunkSize: 4 },
      { weights: ritz.vectors, basis, count: steps, length: size, out: vectors },
    );
    return ritz.values.slice(0, count).map((value) => Math.max(0, value));
  });
  return { values, vectors };
}
