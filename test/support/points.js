import { Dataset, Embedding } from "../../src/index.ts";
import { seeded } from "./numbers.js";

export const withPoints = (embedding) => new Dataset({ embeddings: { pca: embedding } });

/** Normal clouds around `groups` centres. Point i belongs to group i modulo `groups`. */
export function clouds(count, dims, { groups = 4, apart = 3, seed = 1 } = {}) {
  const random = seeded(seed);
  const centres = Array.from({ length: groups * dims }, () => apart * random.normal());
  return new Embedding(
    Float64Array.from({ length: count * dims }, (_, at) => centres[at % centres.length] + random.normal()),
    dims,
  );
}

/** `clouds` as points and as rows, with each one's true group. */
export function labelledClouds(count, dims, options) {
  const points = clouds(count, dims, options);
  const rows = Array.from({ length: count }, (_, point) => [...points.point(point)]);
  return { points, rows, truth: rows.map((_, point) => point % options.groups) };
}

/** The `count` nearest others of one point, by distance and then by index, as [index, squared distance]. */
export function naiveNearest({ values, dims: stride, length }, point, count, dims = stride) {
  const nearest = [];
  for (let other = 0; other < length; other++) {
    let square = 0;
    for (let dim = 0; dim < dims; dim++) square += (values[point * stride + dim] - values[other * stride + dim]) ** 2;
    if (other === point || square >= nearest[count - 1]?.[1]) continue;
    nearest.splice(nearest.findLastIndex((entry) => entry[1] <= square) + 1, 0, [other, square]);
    nearest.length = Math.min(count, nearest.length);
  }
  return nearest;
}

/** The mean share of a point's `count` nearest in `source` that are among its nearest in `picture`. */
export function neighborsKept(source, dims, picture, count) {
  let kept = 0;
  for (let point = 0; point < source.length; point++) {
    const near = new Set(naiveNearest(source, point, count, dims).map(([other]) => other));
    kept += naiveNearest(picture, point, count).filter(([other]) => near.has(other)).length;
  }
  return kept / (count * source.length);
}
