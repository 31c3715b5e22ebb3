import { sharedNeighbors } from "../../../dist/cluster/shared-neighbors.js";
import { Embedding } from "../../../dist/index.js";
import { nearestNeighbors } from "../../../dist/neighbors/nearest.js";
import { seeded } from "../../random.js";
import { assertAgree, fastestIn, fastestPlain, inScope } from "../harness.js";
import { cells, DIMS, K, withPca } from "../inputs.js";
import { accumulate, normal } from "../plain.js";

const SEARCH = { k: K, dims: DIMS, metric: "euclidean", exact: true, seed: 0 };
const PLAIN_QUERIES = 400;
const PRUNE = 1 / 15;

/** The neighbours of the first points, by comparing each with all. */
function plainNearest({ values, length, dims: stride }) {
  const [found, squares] = [new Int32Array(PLAIN_QUERIES * K), new Float64Array(K)];
  for (let query = 0; query < PLAIN_QUERIES; query++) {
    const own = found.subarray(query * K);
    squares.fill(Infinity);
    for (let other = 0; other < length; other++) {
      let square = 0;
      for (let dim = 0; dim < DIMS; dim++) {
        const difference = values[query * stride + dim] - values[other * stride + dim];
        square += difference * difference;
      }
      if (square >= squares[K - 1]) continue;
      let at = K - 1;
      for (; at > 0 && square < squares[at - 1]; at--) {
        squares[at] = squares[at - 1];
        own[at] = own[at - 1];
      }
      squares[at] = square;
      own[at] = other;
    }
  }
  return found;
}

/** Operations: 2 × dimensions for every ordered pair of points. Bytes: the points, and the lists with their distances. */
function search(title, points) {
  const { length } = points;
  return inScope(async (scope) => {
    const { result, seconds } = await fastestIn(scope, () => nearestNeighbors(scope, points, SEARCH));
    const plain = await fastestPlain(() => plainNearest(points));
    assertAgree("neighbours", result.neighbors.view(), plain.result);
    const work = { operations: 2 * DIMS * length * length, unit: "i16", bytes: length * (4 * DIMS + 8 * K) };
    return { title, seconds, plainSeconds: (plain.seconds * length) / PLAIN_QUERIES, ...work };
  });
}

/** Among points without structure the search can rule out no leaf, so this is the rate of the scan itself. */
export async function scan() {
  const random = seeded(1);
  const values = Float32Array.from({ length: (await cells()).nCells * DIMS }, () => normal(random));
  return search("Exact neighbour scan, normal points", new Embedding(values, DIMS));
}

/** Here it passes over some of the pairs that are counted. */
export const nearest = async () => search("Exact neighbours of cells, as all pairs", (await withPca()).embeddings.pca);

/** For each cell, counts the members that it shares with the cells that list one of its neighbours. */
function plainShared(neighbors, nCells) {
  const starts = new Int32Array(nCells + 1);
  for (let at = 0; at < neighbors.length; at++) starts[neighbors[at] + 1]++;
  const cursors = accumulate(starts).slice();
  const holders = new Int32Array(neighbors.length);
  for (let at = 0; at < neighbors.length; at++) holders[cursors[neighbors[at]]++] = at / K;

  const [counts, met] = [new Int32Array(nCells), new Int32Array(nCells)];
  const [targets, weights] = [[], []];
  let steps = 0;
  for (let cell = 0; cell < nCells; cell++) {
    let nMet = 0;
    for (let at = cell * K; at < (cell + 1) * K; at++) {
      const end = starts[neighbors[at] + 1];
      steps += end - starts[neighbors[at]];
      for (let holder = starts[neighbors[at]]; holder < end; holder++)
        if (counts[holders[holder]]++ === 0) met[nMet++] = holders[holder];
    }
    let kept = 0;
    for (let at = 0; at < nMet; at++) {
      const other = met[at];
      if (other !== cell && counts[other] >= PRUNE * (2 * K - counts[other])) met[kept++] = other;
      else counts[other] = 0;
    }
    met.subarray(0, kept).sort();
    for (let at = 0; at < kept; at++) {
      targets.push(met[at]);
      weights.push(counts[met[at]] / (2 * K - counts[met[at]]));
      counts[met[at]] = 0;
    }
  }
  return { targets, weights, steps };
}

/** Operations: an addition for every two lists and each member of both. Bytes: the lists, and 12 an edge. */
export async function shared() {
  const { embeddings, nCells } = await withPca();
  return inScope(async (scope) => {
    const { neighbors } = await nearestNeighbors(scope, embeddings.pca, SEARCH);
    const settings = { nCells, k: K, prune: PRUNE };
    const { result, seconds } = await fastestIn(scope, () => sharedNeighbors(scope, neighbors, settings));
    const plain = await fastestPlain(() => plainShared(scope.take(neighbors), nCells));
    assertAgree("targets", result.targets, plain.result.targets);
    assertAgree("weights", result.weights, plain.result.weights, 1e-7);
    const work = { operations: plain.result.steps, unit: "i16", bytes: 4 * neighbors.length + 12 * result.nEdges };
    return { title: "Shared neighbours", seconds, plainSeconds: plain.seconds, ...work };
  });
}
