// The Louvain algorithm (Blondel et al. 2008, J. Stat. Mech. P10008) with the visiting order, tie rules and random
// numbers of Waltman and van Eck's optimiser, which Seurat runs.
import { range } from "../data/arrays.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { bestOfStarts, collapse, moveLocally, type Network, type Run, type SearchSettings } from "./modularity.ts";

/** Moves nodes, then clusters of them, and so on up. True if anything moved. */
async function improve(run: Run, network: Network, labels: Span<Int32Array>): Promise<boolean> {
  const { scope } = run;
  const { nNodes } = network;
  if (nNodes === 1) return false;
  const { moved, nClusters } = await moveLocally(run, network, labels);
  if (nClusters === nNodes) return moved;
  return scope.temporary(async () => {
    const clusterLabels = scope.put(range(0, nClusters));
    const merged = await improve(run, await collapse(run, network, labels, nClusters), clusterLabels);
    if (merged) scope.call("adoptLabels", { nNodes, labels, clusterLabels });
    return moved || merged;
  });
}

export function louvain(scope: Scope, network: Network, settings: SearchSettings): Promise<Int32Array> {
  const generator = scope.reserve(Uint8Array, 8);
  scope.call("seedLouvain", { generator, seed: settings.seed });
  const drawOrder: Run["drawOrder"] = (order) =>
    scope.call("drawLouvainOrder", { generator, order, nNodes: order.length });
  return bestOfStarts(scope, network, settings, (labels, pause) =>
    improve({ scope, drawOrder, pause }, network, labels),
  );
}
