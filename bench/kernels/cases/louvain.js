import { moveLocally, toNetwork } from "../../../dist/cluster/modularity.js";
import { putUndirected } from "../../../dist/cluster/undirected.js";
import { range } from "../../../dist/data/arrays.js";
import { seeded } from "../../random.js";
import { assertAgree, fastestIn, fastestPlain, inScope } from "../harness.js";
import { withGraphs } from "../inputs.js";

const RESOLUTION = 0.5;

/** Visits the nodes round and round, from singletons, until none moves. Also counts the edges that it reads. */
function plainMoving({ offsets, targets, weights, nNodes }, order) {
  const nodeWeights = new Float64Array(nNodes);
  for (let node = 0; node < nNodes; node++)
    for (let edge = offsets[node]; edge < offsets[node + 1]; edge++) nodeWeights[node] += weights[edge];
  const rate = RESOLUTION / nodeWeights.reduce((total, weight) => total + weight);
  const [labels, clusterWeights, sizes] = [range(0, nNodes), nodeWeights.slice(), new Int32Array(nNodes).fill(1)];
  const [links, linked, unused] = [new Float64Array(nNodes), new Int32Array(nNodes), []];
  let reads = 0;
  for (let position = 0, stable = 0; stable < nNodes; position = (position + 1) % nNodes) {
    const node = order[position];
    const own = labels[node];
    let nLinked = 0;
    for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++) {
      const label = labels[targets[edge]];
      if (links[label] === 0) linked[nLinked++] = label;
      links[label] += weights[edge];
    }
    reads += offsets[node + 1] - offsets[node];
    clusterWeights[own] -= nodeWeights[node];
    if (--sizes[own] === 0) unused.push(own);
    let choice = -1;
    for (let at = 0, best = 0; at < nLinked; at++) {
      const label = linked[at];
      const gain = links[label] - nodeWeights[node] * clusterWeights[label] * rate;
      links[label] = 0;
      if (gain < best || (gain === best && label > choice)) continue;
      best = gain;
      choice = label;
    }
    if (choice < 0) choice = unused.pop();
    clusterWeights[choice] += nodeWeights[node];
    sizes[choice]++;
    labels[node] = choice;
    stable = choice === own ? stable + 1 : 1;
  }
  let next = 0;
  const renamed = sizes.map((size) => (size > 0 ? next++ : -1));
  return { labels: labels.map((label) => renamed[label]), reads };
}

/**
 * Operations: an addition for each edge that the plain algorithm reads, though the kernel proves most visits idle
 * without reading them. Bytes: the graph once, at 12 an edge.
 */
export async function louvain() {
  const graph = (await withGraphs()).graphs.snn;
  const random = seeded(1);
  const keys = Float64Array.from({ length: graph.nNodes }, random);
  const order = range(0, graph.nNodes).sort((a, b) => keys[a] - keys[b]);
  return inScope(async (scope) => {
    const network = await toNetwork(scope, (await putUndirected(scope, graph)).edges, RESOLUTION);
    const run = { scope, drawOrder: (span) => span.view().set(order), pause: () => scope.pause() };
    const { result, seconds } = await fastestIn(scope, async () => {
      const labels = scope.put(range(0, graph.nNodes));
      await moveLocally(run, network, labels);
      return labels;
    });
    const plain = await fastestPlain(() => plainMoving(graph, order));
    assertAgree("labels", result.view(), plain.result.labels);
    const work = { operations: plain.result.reads, bytes: 12 * graph.nEdges };
    return { title: "Louvain's local moving", seconds, plainSeconds: plain.seconds, ...work };
  });
}
