// What our two approximations cost, measured outside the timing.
import { findClusters } from "cytosol";
import { seeded } from "../random.js";

const SAMPLED_CELLS = 1000;
const FULL_STARTS = 10;

const lastOptions = (data, step) => data.history.findLast((entry) => entry.step === step).options;

/** The `count` cells nearest to one, by looking at every other. */
function exactNeighbors({ values, dims: stride, length }, dims, cell, count) {
  const nearest = [];
  let farthest = Infinity;
  for (let other = 0; other < length; other++) {
    let distance = 0;
    for (let dim = 0; dim < dims && distance < farthest; dim++) {
      distance += (values[cell * stride + dim] - values[other * stride + dim]) ** 2;
    }
    if (distance >= farthest || other === cell) continue;
    nearest.push({ other, distance });
    nearest.sort((a, b) => a.distance - b.distance).splice(count);
    if (nearest.length === count) farthest = nearest[count - 1].distance;
  }
  return nearest.map(({ other }) => other);
}

/** The share of sampled cells' true neighbours, not counting the cell itself, that the graph has. */
export function describeRecall(data) {
  const { offsets, targets } = data.graphs.knn;
  const { dims, k } = lastOptions(data, "findNeighbors");
  const random = seeded(1);
  const sample = new Set();
  while (sample.size < Math.min(SAMPLED_CELLS, data.nCells)) sample.add(random.below(data.nCells));
  let found = 0;
  for (const cell of sample) {
    const ours = targets.subarray(offsets[cell], offsets[cell + 1]);
    found += exactNeighbors(data.embeddings.pca, dims, cell, k - 1).filter((other) => ours.includes(other)).length;
  }
  const recall = found / (sample.size * (k - 1));
  return `neighbour recall ${recall.toFixed(4)}, against an exact search for ${sample.size.toLocaleString("en")} sampled cells.`;
}

export async function describeModularity(data) {
  const { modularity, starts, resolution, seed } = lastOptions(data, "findClusters");
  const full = lastOptions(await findClusters(data, { resolution, seed, starts: FULL_STARTS }), "findClusters");
  const percent = (100 * modularity) / full.modularity;
  return `modularity ${modularity.toFixed(5)} with starts = ${starts}, ${percent.toFixed(2)}% of the ${full.modularity.toFixed(5)} with ${FULL_STARTS}.`;
}
