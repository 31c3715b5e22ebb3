// UMAP's transform: new cells settle among their neighbours in a layout that stays as it is.
import { range } from "../../data/arrays.ts";
import type { Embedding } from "../../data/embedding.ts";
import { Graph } from "../../data/graph.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Neighbors } from "../../neighbors/nearest.ts";
import { fuzzyGraph, putDistances } from "../fuzzy-graph.ts";
import type { UmapModel } from "../umap.ts";
import { descend } from "../umap-layout.ts";

/** As in UMAP's own transform of many cells. They start near their place, so the steps are few and short. */
const SETTLING = { epochs: 30, learningRate: 0.25, negativeSamples: 5 };
const USUAL_NEIGHBORS = 30;

/** Over the `nFixed` cells of the layout and then the new ones, which alone have edges. */
function edgesToLayout({ k, neighbors, distances }: Neighbors, nFixed: number, degree: number): Graph {
  const count = neighbors.length / k;
  const [targets, weights] = [new Int32Array(count * degree), new Float32Array(count * degree)];
  const [allTargets, allWeights] = [neighbors.view(), distances.view()];
  for (let cell = 0, edge = 0; cell < count; cell++) {
    for (let at = cell * k + 1; at <= cell * k + degree; at++, edge++) {
      targets[edge] = allTargets[at];
      weights[edge] = allWeights[at];
    }
  }
  const offsets = range(0, nFixed + count + 1).map((node) => Math.max(0, node - nFixed) * degree);
  return new Graph({ offsets, targets, weights, kind: "distance" });
}

/** (x, y) of each cell that has a row of neighbours among the layout's cells. */
export function placeInUmap(scope: Scope, layout: Embedding, found: Neighbors, seed: number): Promise<Float32Array> {
  const { a, b, search } = layout.model as UmapModel;
  const edges = edgesToLayout(found, layout.length, Math.min(found.k - 1, search?.k ?? USUAL_NEIGHBORS));
  return scope.temporary(async () => {
    const graph = await scope.control.part(0, 0.4, () =>
      fuzzyGraph(scope, putDistances(scope, edges), 1 / SETTLING.epochs, false),
    );
    const points = scope.f32(2 * edges.nNodes);
    points.view().set(layout.values);
    await aside(scope, () =>
      scope.parallel("startAmongNeighbors", rangeOf(edges.nNodes, 4 * found.k), { ...graph, points }),
    );
    const settled = await scope.control.part(0.4, 1, () =>
      descend(scope, graph, points, { ...SETTLING, a, b, seed }, layout.length),
    );
    return scope.take(settled.slice(2 * layout.length));
  });
}
