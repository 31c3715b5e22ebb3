// The Louvain algorithm (Blondel et al. 2008, J. Stat. Mech. P10008) with the visiting order, tie rules and random
// numbers of Waltman and van Eck's optimiser, which Seurat runs.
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

export interface LouvainSettings {
  seed: number;
  starts: number;
  iterations: number;
}

interface Run {
  scope: Scope;
  generator: Span<Uint8Array>;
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

function moveLocally({ scope, generator, pause }: Run, network: Network, labels: Span<Int32Array>) {
  return scope.temporary(async () => {
    const state = scope.zeros(Uint8Array, scope.call("localMovingBytes", network));
    const args = { ...network, labels, state, generator, order: scope.reserve(Int32Array, network.nNodes) };
    scope.call("drawLouvainOrder", args);
    scope.call("beginLocalMoving", args);
    while (!scope.call("moveNodes", args)) await pause();
    return { moved: scope.call("anyNodeMoved", args) !== 0, nClusters: scope.call("endLocalMoving", args) };
  });
}

async function collapse(run: Run, network: Network, labels: Span<Int32Array>, nClusters: number): Promise<Network> {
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

/** Each node's cluster, from the first start with the highest modularity. Clusters are numbered without gaps. */
export async function louvain(scope: Scope, network: Network, settings: LouvainSettings): Promise<Int32Array> {
  const { seed, starts, iterations } = settings;
  const generator = scope.reserve(Uint8Array, 8);
  scope.call("seedLouvain", { generator, seed });
  const singletons = range(0, network.nNodes);
  const labels = scope.put(singletons);
  // A start's length is not known beforehand, so its progress nears 1 without arriving.
  const usualSlices = 1 + network.offsets.view()[network.nNodes] / 200_000;

  let best = { labels: singletons, quality: -Infinity };
  for (let start = 0; start < starts; start++) {
    let slices = 0;
    const pause = () => {
      scope.control.progress((start + ++slices / (slices + usualSlices)) / starts);
      return scope.pause();
    };
    labels.view().set(singletons);
    for (let pass = 0; pass < iterations; pass++) {
      if (!(await improve({ scope, generator, pause }, network, labels))) break;
    }
    const quality = starts > 1 ? await modularity(scope, network, labels) : 0;
    if (quality > best.quality) best = { labels: scope.take(labels), quality };
    await pause();
  }
  return best.labels;
}
