// Simulated spatial genes, the same that the benchmarks use.
import { simulateSpatialGenes } from "../../bench/data/spatial-genes.js";
import * as cytosol from "../../src/index.ts";
import { placed, squareGrid } from "./tissue.js";

export { callRates, shufflePositions } from "../../bench/data/spatial-genes.js";

/** Raw counts on the spots of `tissue`, by default a grid of 16 × 16. See `simulateSpatialGenes` for the options. */
export function spatialGenes({ tissue = placed(squareGrid(16, 16)), ...options } = {}) {
  return simulateSpatialGenes(cytosol, tissue, options);
}
