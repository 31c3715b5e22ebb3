// The input of the methods that work on points, not on a graph.
import { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, plural } from "../data/format.ts";
import { type Dense, dense } from "../engine/numerics/dense.ts";
import type { Scope } from "../engine/scope.ts";

/** Sums of squares of larger coordinates could overflow. */
const LARGEST = 1e100;

/** Refuses the first `dims` coordinates of any point if they are not finite, or absurdly large. */
export function checkCoordinates(
  step: string,
  { values, length, dims: stored }: Embedding,
  dims: number,
  noun: string,
): void {
  for (let point = 0; point < length; point++) {
    for (let dim = 0; dim < dims; dim++) {
      const value = values[point * stored + dim];
      if (Math.abs(value) <= LARGEST) continue;
      throw new CytosolError(
        "BAD_DATA",
        `${step} needs finite coordinates within ±${LARGEST}, but ${noun} ${point} has ${value} in dimension ${dim}. Remove or correct it.`,
      );
    }
  }
}

/** Checks that the points can form `k` clusters, and returns how many of their leading dimensions to use. */
export function checkPoints(step: string, points: Embedding, k: number, dims: number | undefined): number {
  if (!(points instanceof Embedding)) {
    throw new CytosolError(
      "BAD_DATA",
      `${step} takes an Embedding, such as data.embeddings.pca or new Embedding(values, dims), but got ${describe(points)}.`,
    );
  }
  if (dims !== undefined && dims > points.dims) {
    const message = `${step}: dims is ${dims}, but the points have only ${plural(points.dims, "dimension")}. Lower dims.`;
    throw new CytosolError("BAD_OPTION", message);
  }
  if (k > points.length) {
    const message = `${step} cannot make ${plural(k, "cluster")} from ${plural(points.length, "point")}. Lower k, or give more points.`;
    throw new CytosolError("BAD_DATA", message);
  }
  checkCoordinates(step, points, dims ?? points.dims, "point");
  return dims ?? points.dims;
}

/** Copies in the first `dims` coordinates of each point, followed by zeros up to `width`. */
export function putPoints(
  scope: Scope,
  { values, length, dims: stored }: Embedding,
  dims: number,
  width = dims,
): Dense {
  const span = scope.f64(length * width);
  const target = span.view();
  for (let point = 0; point < length; point++) {
    for (let dim = 0; dim < dims; dim++) target[point * width + dim] = values[point * stored + dim];
  }
  return dense(span, length, width);
}
