// BANKSY as its formulas read, on dense rows of cells.

import { sum } from "../support/statistics.js";

const WEIGHTS = {
  median(distances) {
    const middle = (distances[(distances.length - 1) >> 1] + distances[distances.length >> 1]) / 2;
    return distances.map((r) => Math.exp(-((r / middle) ** 2)));
  },
  inverse: (distances, power) => distances.map((r) => r ** -power),
  uniform: (distances) => distances.map(() => 1),
  rank: ({ length: k }) => Array.from({ length: k }, (_, at) => Math.exp(-((at + 1) ** 2) / (2 * (k / 1.5) ** 2))),
};

/** Cells × genes. */
export function naiveHarmonic({ rows, points, samples }, order, { k, weighting = "median", power = 1 }) {
  return points.map((here, cell) => {
    const near = points
      .map((there, other) => ({ other, offset: there.map((value, dim) => value - here[dim]) }))
      .filter(({ other }) => other !== cell && samples[other] === samples[cell])
      .sort((a, b) => Math.hypot(...a.offset) - Math.hypot(...b.offset))
      .slice(0, k);
    const distances = near.map(({ offset }) => Math.hypot(...offset));
    const weights = WEIGHTS[weighting](distances, power);
    return rows[0].map((_, gene) => {
      const values = near.map(({ other }) => rows[other][gene]);
      const mean = order > 0 ? sum(values) / values.length : 0;
      const part = (wave) =>
        sum(near.map(({ offset: [x, y] }, at) => weights[at] * (values[at] - mean) * wave(order * Math.atan2(y, x))));
      return Math.hypot(part(Math.cos), part(Math.sin)) / sum(weights);
    });
  });
}

/** The scaled stack, as columns. */
export function naiveStack(tissue, { kGeom, lambda, groups }) {
  const parts = [tissue.rows, ...kGeom.map((k, order) => naiveHarmonic(tissue, order, { k }))];
  const total = sum(kGeom.map((_, order) => 2 ** -order));
  return parts.flatMap((rows, part) =>
    rows[0].map((_, gene) =>
      rows.map((row, cell) => {
        const own = rows.filter((_, other) => groups[other] === groups[cell]).map((other) => other[gene]);
        const mean = sum(own) / own.length;
        const deviation = Math.sqrt(sum(own.map((value) => (value - mean) ** 2)) / (own.length - 1));
        const share = part === 0 ? 1 - lambda : (lambda * 2 ** (1 - part)) / total;
        return deviation < 1e-9 ? 0 : (Math.sqrt(share) * (row[gene] - mean)) / deviation;
      }),
    ),
  );
}

/** A map from "a b" to the weight of the edge from a to b. */
export function naiveGraph(embedding, k) {
  const points = Array.from({ length: embedding.length }, (_, cell) => [...embedding.point(cell)]);
  const distance = (a, b) => Math.hypot(...points[a].map((value, dim) => value - points[b][dim]));
  const lists = points.map((_, cell) =>
    [...points.keys()].sort((a, b) => distance(cell, a) - distance(cell, b)).slice(1, k + 1),
  );
  const edges = new Map();
  for (const [cell, list] of lists.entries()) {
    const shared = (other) => lists[other].filter((third) => third === cell || list.includes(third)).length;
    const best = list.toSorted((a, b) => shared(b) - shared(a)).slice(0, 3);
    for (const other of list.filter((other) => shared(other) >= 5 || best.includes(other))) {
      for (const key of [`${cell} ${other}`, `${other} ${cell}`])
        edges.set(key, (edges.get(key) ?? 0) + 1 / (1 + distance(cell, other)));
    }
  }
  return edges;
}
