import { fuzzyGraph, putDistances } from "../../../dist/reduce/fuzzy-graph.js";
import { descend } from "../../../dist/reduce/umap-layout.js";
import { seeded } from "../../random.js";
import { assertAgree, fastestIn, fastestPlain, inScope } from "../harness.js";
import { withGraphs } from "../inputs.js";

/** a and b are those of the default minDist. */
const LAYOUT = { a: 0.9922, b: 1.112, epochs: 12, learningRate: 1, negativeSamples: 5, seed: 1 };
const FULL_RATE = 2 ** 16;
const MAX_STEP = 4;

/** A cell moves only itself. For each edge that is due it is pulled, pushed by random cells, and pulled again. */
function plainDescent({ starts, tails, rates }, start) {
  const { a, b, epochs, negativeSamples } = LAYOUT;
  const nCells = start.length / 2;
  const random = seeded(1);
  let [points, moved] = [start.slice(), start.slice()];
  let forces = 0;
  for (let epoch = 0; epoch < epochs; epoch++) {
    const learningRate = 1 - epoch / epochs;
    for (let cell = 0; cell < nCells; cell++) {
      let x = points[2 * cell];
      let y = points[2 * cell + 1];
      for (let edge = starts[cell]; edge < starts[cell + 1]; edge++) {
        if ((rates[edge] * (epoch + 1)) % FULL_RATE >= rates[edge]) continue;
        for (let turn = 0; turn < negativeSamples + 2; turn++, forces++) {
          const pulls = turn === 0 || turn > negativeSamples;
          const other = pulls ? tails[edge] : random.below(nCells);
          const dx = x - points[2 * other];
          const dy = y - points[2 * other + 1];
          const square = dx * dx + dy * dy + (pulls ? 1e-10 : 0.001);
          const power = a * square ** b;
          const factor = (2 * b * (pulls ? -power : 1)) / (square * (1 + power));
          x += learningRate * Math.max(-MAX_STEP, Math.min(MAX_STEP, factor * dx));
          y += learningRate * Math.max(-MAX_STEP, Math.min(MAX_STEP, factor * dy));
        }
      }
      moved[2 * cell] = x;
      moved[2 * cell + 1] = y;
    }
    [points, moved] = [moved, points];
  }
  return { points, forces };
}

function meanEdgeLength({ offsets, targets, nNodes, nEdges }, points) {
  let total = 0;
  for (let cell = 0; cell < nNodes; cell++) {
    for (const other of targets.subarray(offsets[cell], offsets[cell + 1]))
      total += Math.hypot(points[2 * cell] - points[2 * other], points[2 * cell + 1] - points[2 * other + 1]);
  }
  return total / nEdges;
}

/** Operations: 20 a force, with the power as one. Bytes: 6 for each end of an edge, and 16 a cell. */
export async function umap() {
  const { graphs, embeddings, nCells } = await withGraphs();
  const { values, dims } = embeddings.pca;
  const start = new Float32Array(2 * nCells).map((_, at) => values[(at >> 1) * dims + (at % 2)]);
  return inScope(async (scope) => {
    const graph = await fuzzyGraph(scope, putDistances(scope, graphs.knn), 1 / 200);
    const [starts, tails, rates] = [graph.starts, graph.tails, graph.rates].map((span) => scope.take(span));
    const { result, seconds } = await fastestIn(scope, () => descend(scope, graph, scope.put(start), LAYOUT));
    const plain = await fastestPlain(() => plainDescent({ starts, tails, rates }, start));
    // The two draw other repellers, and the kernel's power is only within 3%.
    const [ours, theirs] = [result.view(), plain.result.points].map((points) => [meanEdgeLength(graphs.knn, points)]);
    assertAgree("mean length of an edge", ours, theirs, 0.05);
    return {
      title: "A UMAP epoch",
      seconds: seconds / LAYOUT.epochs,
      plainSeconds: plain.seconds / LAYOUT.epochs,
      operations: (20 * plain.result.forces) / LAYOUT.epochs,
      unit: "f32",
      bytes: 6 * rates.filter(Boolean).length + 16 * nCells,
    };
  });
}
