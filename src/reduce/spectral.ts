import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import type { FuzzyGraph } from "./fuzzy-graph.ts";

const ROUNDS = 4;
const DEGREE = 12;
/** Eigenvalues above this are never damped, so that clusters which barely touch do not all collapse onto one point. */
const MAX_CUTOFF = 0.98;
const CELLS_PER_CALL = 4096;

/**
 * Turns (x, y) pairs towards the graph's two leading non-constant eigenvectors, by Chebyshev-filtered subspace
 * iteration (Zhou and Saad 2007). The number of steps is fixed: parts of the graph that are not connected, between
 * which eigenvectors say nothing, stay arranged as they were in `points`.
 */
export async function smoothOnGraph(scope: Scope, graph: FuzzyGraph, points: Span<Float32Array>): Promise<void> {
  const nCells = graph.degrees.length;
  const cells = { count: nCells, chunkSize: CELLS_PER_CALL, isBrief: true };
  const weighted = { nCells, weights: graph.degrees, points };
  const walked = scope.f32(2 * nCells);
  const walk = (current: Span<Float32Array>, older: Span<Float32Array>, [ofWalk, ofCurrent, ofOlder]: number[]) =>
    scope.control.part(0, 0, () =>
      scope.parallel("walkStep", cells, { ...graph, current, older, ofWalk, ofCurrent, ofOlder }),
    );

  for (let round = 0; round < ROUNDS; round++) {
    scope.call("whitenPoints", weighted);
    await walk(points, walked, [1, 0, 0]);
    const cutoff = Math.max(0, Math.min(MAX_CUTOFF, scope.call("leastSmoothness", { ...weighted, walked })));
    // The polynomial stays within ±1 for eigenvalues from -1 to the cutoff, and grows beyond.
    const [slope, offset] = [2 / (cutoff + 1), (1 - cutoff) / (cutoff + 1)];
    await walk(points, walked, [slope, offset, 0]);
    for (let degree = 2; degree <= DEGREE; degree++) {
      const [current, older] = degree % 2 === 0 ? [walked, points] : [points, walked];
      await walk(current, older, [2 * slope, 2 * offset, -1]);
    }
    scope.control.progress((round + 1) / ROUNDS);
  }
  scope.call("whitenPoints", weighted);
}
