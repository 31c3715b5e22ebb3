// The Leiden algorithm (Traag, Waltman and van Eck 2019, Sci. Rep. 9:5233). Unlike Louvain it collapses connected
// parts of clusters and not whole ones, so a later level can still split a cluster, and none ends up in pieces.
import { range } from "../data/arrays.ts";
import type { Stream } from "../engine/arguments.ts";
import { aside } from "../engine/numerics/steps.ts";
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { bestOfStarts, collapse, moveLocally, type Network, type Run, type SearchSettings } from "./modularity.ts";

/** The paper's θ. It is taken in units of the mean edge weight, so that the weights' scale does not matter. */
const RANDOMNESS = 0.01;

interface LeidenRun extends Run {
  temperature: number;
  nextStream(): Stream;
}

/** Splits each cluster into well-connected parts. `partLabels` has each part's cluster. */
async function refine(run: LeidenRun, network: Network, labels: Span<Int32Array>) {
  const { scope, temperature } = run;
  const { nNodes } = network;
  const [parts, partLabels] = [scope.put(range(0, nNodes)), scope.reserve(Int32Array, nNodes)];
  const nParts = await scope.temporary(async () => {
    const args = {
      ...network,
      labels,
      parts,
      temperature,
      stream: run.nextStream(),
      order: scope.reserve(Int32Array, nNodes),
      clusterWeights: scope.f64(nNodes),
      partWeights: scope.put(network.nodeWeights.view()),
      inward: scope.reserve(Float64Array, nNodes),
      settled: scope.i32(nNodes),
      links: scope.f64(nNodes),
      linked: scope.reserve(Int32Array, nNodes),
      gains: scope.reserve(Float64Array, nNodes),
    };
    run.drawOrder(args.order);
    scope.call("sumClusterWeights", args);
    await aside(scope, () => scope.parallel("sumInwardWeights", { count: nNodes, chunkSize: 8192 }, args));
    for (let next = 0; next < nNodes; await run.pause()) next = scope.call("refineClusters", { ...args, next });
    return scope.call("numberParts", { ...args, partLabels, renamed: args.linked });
  });
  return { parts, nParts, partLabels: partLabels.slice(0, nParts) };
}

/** Moves nodes, then parts of clusters, and so on up until each cluster is one node. True if anything moved. */
async function improve(run: LeidenRun, network: Network, labels: Span<Int32Array>): Promise<boolean> {
  const { scope } = run;
  const { nNodes } = network;
  const { moved, nClusters } = await moveLocally(run, network, labels);
  if (nClusters === nNodes) return moved;
  return scope.temporary(async () => {
    const { parts, nParts, partLabels } = await refine(run, network, labels);
    // After local moving some merger always gains, unless the gains are mere rounding. Then the nodes stay apart.
    const movedAbove = nParts < nNodes && (await improve(run, await collapse(run, network, parts, nParts), partLabels));
    if (nParts < nNodes) scope.call("adoptLabels", { nNodes, labels: parts, clusterLabels: partLabels });
    labels.view().set(parts.view());
    return moved || movedAbove;
  });
}

export function leiden(scope: Scope, network: Network, settings: SearchSettings): Promise<Int32Array> {
  let draws = 0;
  const nextStream = () => stream(settings.seed, `leiden ${draws++}`);
  const drawOrder: Run["drawOrder"] = (order) =>
    scope.call("randomPermutation", { stream: nextStream(), out: order, length: order.length });
  const temperature = (RANDOMNESS * network.totalWeight) / Math.max(1, network.offsets.view()[network.nNodes]);
  return bestOfStarts(scope, network, settings, (labels, pause) =>
    improve({ scope, drawOrder, pause, temperature, nextStream }, network, labels),
  );
}
