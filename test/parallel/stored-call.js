// The call that made fixtures/checkpoint-1. Nothing here may change: later releases must still resume it.
import { Dataset, denseMatrix, Embedding, Factor, Graph, sparseMatrix } from "../../dist/index.js";
import { parallelMap } from "../../dist/parallel.js";

const fn = new Function("item", "context", "return [item, context.shared, context.random.normal()]");

export function storedCall(options) {
  const data = new Dataset({
    counts: sparseMatrix({ nCells: 2, nGenes: 2, offsets: [0, 1, 2], genes: [0, 1], values: [3, 4], kind: "counts" }),
    layers: { scaled: denseMatrix({ nCells: 2, nGenes: 2, values: [0.5, 0, 1, -2], kind: "other" }) },
    cells: { barcode: ["a", "b"], kind: Factor.from(["x", null]) },
    embeddings: { pca: new Embedding([1, 2], 1) },
    graphs: { snn: Graph.fromEdges(2, [{ from: 0, to: 1 }]) },
  });
  const items = [data, new Map([[1n, new Set([new Date(0), Number.NaN, undefined])]]), Int16Array.of(-1)];
  return parallelMap(items, fn, { shared: { k: 1 }, seed: 5, ...options });
}
