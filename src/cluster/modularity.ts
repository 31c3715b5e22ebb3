// What Louvain and Leiden share: modularity, local moving, collapsing, and the choice among random starts.
import { range } from "../data/arrays.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { type Edges, forEachNodeRun, reserveEdges } from "./edges.ts";

/** A symmetric graph with positive weights and no loops: the cells', or one whose nodes are clusters of them. */
export interface Network extends Edges {
  nNodes: number;
  nodeWeights: Span<Float64Array>;
  /** W, the sum of the cells' weighted degrees. */
  totalWeight: number;
  /** r = resolution / W. */
  rate: number;
}

export interface SearchSettings {
  seed: number;
  starts: number;
  iterations: number;
}

export interface Run {
  scope: Scope;
  /** Fills `order` with the nodes in a new random order. */
  drawOrder(order: Span<Int32Array>): void;
  /** Awaited after each slice of work. */
  pause(): Promise<void>;
}

export async function toNetwork(scope: Scope, edges: Edges, resolution: number): Promise<Network> {
  const nNodes = edges.offsets.length - 1;
  const nodeWeights = scope.f64(nNodes);
  await forEachNodeRun(scope, edges, (nodes) => scope.call("sumNodeWeights", { ...edges, ...nodes, nodeWeights }));
  const totalWeight = nodeWeights.view().reduce((total, weight) => total + weight, 0);
  return { ...edges, nNodes, nodeWeights, totalWeight, rate: totalWeight > 0 ? resolution / totalWeight : 0 };
}

/** (weight within clusters - r Σ K²) / W, where K is a cluster's summed node weight. 0 for a graph without edges. */
export function modularity(scope: Scope, network: Network, labels: Span<Int32Array>): Promise<number> {
  return scope.temporary(async () => {
    if (network.totalWeight === 0) return 0;
    let total = 0;
    await forEachNodeRun(scope, network, (nodes) => {
      total = scope.call("addInnerWeight", { ...network, ...nodes, labels, total });
    });
    const clusterWeights = scope.reserve(Float64Array, network.nNodes);
    return scope.call("subtractExpectedWeight", { ...network, labels, clusterWeights, total }) / network.totalWeight;
  });
}

export function moveLocally({ scope, drawOrder, pause }: Run, network: Network, labels: Span<Int32Array>) {
  return scope.temporary(async () => {
    const state = scope.zeros(Uint8Array, scope.call("localMovingBytes", network));
    const args = { ...network, labels, state, order: scope.reserve(Int32Array, network.nNodes) };
    drawOrder(args.order);
    scope.call("beginLocalMoving", args);
    while (!scope.call("moveNodes", args)) await pause();
    return { moved: scope.call("anyNodeMoved", args) !== 0, nClusters: scope.call("endLocalMoving", args) };
  });
}

export async function collapse(
  run: Run,
  network: Network,
  labels: Span<Int32Array>,
  nClusters: number,
): Promise<Network> {
  const { scope } = run;
  const nEdges = network.offsets.view()[network.nNodes];
  const out = reserveEdges(scope, nClusters, Math.min(nEdges, nClusters * (nClusters - 1)));
  const args = {
    ...network,
    labels,
    nClusters,
    cursors: scope.i32(nClusters + 1),
    members: scope.reserve(Int32Array, network.nNodes),
    clusterWeights: scope.f64(nClusters),
    links: scope.f64(nClusters),
    outOffsets: out.offsets,
    outTargets: out.targets,
    outWeights: out.weights,
  };
  scope.call("listClusterMembers", args);
  for (let next = 0; next < network.nNodes; await run.pause()) next = scope.call("collapseClusters", { ...args, next });
  return { ...network, ...out, nNodes: nClusters, nodeWeights: args.clusterWeights };
}

/**
 * Each node's cluster, from the first start with the highest modularity. A start makes passes of `improve` until one
 * changes nothing. Clusters are numbered without gaps.
 */
export async function bestOfStarts(
  scope: Scope,
  network: Network,
  { starts, iterations }: SearchSettings,
  improve: (labels: Span<Int32Array>, pause: Run["pause"]) => Promise<boolean>,
): Promise<Int32Array> {
  const singletons = range(0, network.nNodes);
  const labels = scope.put(singletons);
  // A start's length is not known beforehand, so its progress nears 1 without arriving.
  const usualSlices = 1 + network.offsets.view()[network.nNodes] / 25_000;

  let best = { labels: singletons, quality: -Infinity };
  for (let start = 0; start < starts; start++) {
    let slices = 0;
    const pause = () => {
      scope.control.progress((start + ++slices / (slices + usualSlices)) / starts);
      return scope.pause();
    };
    labels.view().set(singletons);
    for (let pass = 0; pass < iterations; pass++) {
      if (!(await improve(labels, pause))) break;
    }
    const quality = starts > 1 ? await modularity(scope, network, labels) : 0;
    if (quality > best.quality) best = { labels: scope.take(labels), quality };
    await pause();
  }
  return best.labels;
}
