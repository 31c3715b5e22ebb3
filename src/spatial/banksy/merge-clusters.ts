import { numberBySize } from "../../cluster/cluster-labels.ts";
import { forEachNodeRun } from "../../cluster/edges.ts";
import { range } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import type { Factor } from "../../data/factor.ts";
import type { Graph } from "../../data/graph.ts";
import { compute } from "../../engine/compute.ts";

/**
 * Merges clusters until `k` are left, in the order in which a falling resolution would: first the pair with the most
 * weight between them for the product of their degrees. Where no edge joins any two, the lightest pair goes first.
 */
export function mergeClusters(
  control: Control,
  graph: Graph,
  { codes, levels }: Factor,
  k: number,
): Promise<Int32Array> {
  const nClusters = levels.length;
  return compute(control, async (scope) => {
    const edges = scope.putGraph(graph);
    const args = { ...edges, labels: scope.put(codes), nClusters, links: scope.f64(nClusters * nClusters) };
    await forEachNodeRun(scope, edges, (nodes) => scope.call("sumClusterLinks", { ...args, ...nodes }));
    const links = levels.map((_, cluster) =>
      scope.take(args.links.slice(cluster * nClusters, (cluster + 1) * nClusters)),
    );
    const degrees = links.map((row) => row.reduce((sum, weight) => sum + weight, 0));

    let mergedInto = range(0, nClusters);
    for (let left = [...mergedInto]; left.length > k; await scope.pause()) {
      let best = { kept: 0, gone: 0, pull: -Infinity };
      for (const [at, kept] of left.entries()) {
        for (const gone of left.slice(at + 1)) {
          const product = degrees[kept] * degrees[gone];
          const pull = links[kept][gone] > 0 ? links[kept][gone] / product : -product;
          if (pull > best.pull) best = { kept, gone, pull };
        }
      }
      const { kept, gone } = best;
      for (const other of left) {
        links[kept][other] += links[gone][other];
        links[other][kept] = links[kept][other];
      }
      degrees[kept] += degrees[gone];
      mergedInto = mergedInto.map((cluster) => (cluster === gone ? kept : cluster));
      left = left.filter((cluster) => cluster !== gone);
    }
    return numberBySize(codes.map((code) => mergedInto[code]));
  });
}
