// CLARA as R's cluster package runs it, with its own generator, so that the clusters are the same.
import { indicesWhere, range } from "../../data/arrays.ts";
import { inSteps, summedAnew } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { cellRange, type TagValues } from "./calls.ts";

const PERIOD = 65_536;

function pointDrawer(count: number): () => number {
  let state = 0;
  return () => {
    state = (5761 * state + 999) % PERIOD;
    return Math.floor((count * state) / PERIOD);
  };
}

/** The best medoids so far and random points, in ascending order. Of few points, those left out are drawn. */
function drawSample(draw: () => number, count: number, size: number, medoids: Int32Array): Int32Array {
  const kept = new Set(medoids);
  if (count >= 2 * size) {
    while (kept.size < size) kept.add(draw());
    return Int32Array.from(kept).sort();
  }
  const left = new Set<number>();
  while (left.size < count - size) {
    const point = draw();
    if (!kept.has(point)) left.add(point);
  }
  return indicesWhere(count, (point) => !left.has(point));
}

/** Each cell's cluster around the k medoids that fit all cells best, of those that PAM finds in samples. */
export async function clara(scope: Scope, { values, nCells, nTags }: TagValues, k: number, samples: number) {
  const size = Math.min(nCells, 40 + 2 * k);
  const shared = { points: values, count: nCells, dims: nTags, k, medoids: scope.i32(k) };
  const pam = {
    ...shared,
    size,
    sample: scope.i32(size),
    reals: scope.f64(size * (size + 2)),
    wholes: scope.i32(2 * size),
  };
  const [nearest, labels, total] = [scope.f64(nCells), scope.f64(nCells), scope.f64(1)];
  const draw = pointDrawer(nCells);

  let best = { total: Infinity, medoids: range(0, 0), labels: range(0, 0) };
  await inSteps(scope, size < nCells ? samples : 1, 1, async () => {
    pam.sample.view().set(drawSample(draw, nCells, size, best.medoids));
    scope.call("medoidsOfSample", pam);
    const medoids = scope.take(shared.medoids);
    if (medoids.every((medoid, at) => medoid === best.medoids[at])) return;
    const args = { ...shared, nearest, labels, total: summedAnew(scope, total) };
    await scope.parallel("assignToMedoids", cellRange(nCells, k * nTags), args);
    if (total.view()[0] < best.total) best = { total: total.view()[0], medoids, labels: new Int32Array(labels.view()) };
  });
  return best.labels;
}
