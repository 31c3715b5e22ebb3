// Simulated counts with known spatial genes. `cytosol` is the library, so that tests and benchmarks each pass their own.
import { seeded } from "../random.js";

const normal = (random) => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());

function poisson(random, mean) {
  let count = 0;
  for (let logProduct = Math.log(random()); logProduct > -mean; count++) logProduct += Math.log(random());
  return count;
}

/** Each makes a function from a place in the unit square to a level between 0 and 1. */
const PATTERNS = {
  patch(random) {
    const [x0, y0] = [0.25 + random() / 2, 0.25 + random() / 2];
    return (x, y) => Math.exp(-((Math.hypot(x - x0, y - y0) / 0.25) ** 4));
  },
  gradient(random) {
    const along = axis(random);
    return (x, y) => Math.min(1, Math.max(0, 0.5 + 1.25 * along(x, y)));
  },
  stripes(random) {
    const [along, phase] = [axis(random), random()];
    return (x, y) => 0.5 + 0.5 * Math.sin(2 * Math.PI * (2.5 * along(x, y) + phase));
  },
};

function axis(random) {
  const angle = 2 * Math.PI * random();
  return (x, y) => (x - 0.5) * Math.cos(angle) + (y - 0.5) * Math.sin(angle);
}

function inUnitSquare({ values, dims, length }) {
  const [xs, ys] = [0, 1].map((dim) => {
    const along = Array.from({ length }, (_, spot) => values[spot * dims + dim]);
    const [low, high] = [along.reduce((a, b) => Math.min(a, b)), along.reduce((a, b) => Math.max(a, b))];
    return along.map((value) => (value - low) / (high - low || 1));
  });
  return xs.map((x, spot) => [x, ys[spot]]);
}

/**
 * The spots of `tissue` with new genes. The first `nSpatial` are `fold` times higher in a patch, along a gradient or in
 * stripes, as the gene column `pattern` says; the others have "none". Counts are negative binomial with size 4, around
 * gene means of about `mean`. Depth varies between spots but not in space, and a share `dropout` of counts is zeroed.
 */
export function simulateSpatialGenes(cytosol, tissue, options = {}) {
  const { nGenes = 200, nSpatial = nGenes >> 2, fold = 3, mean = 5, dropout = 0.1, seed = 1 } = options;
  const random = seeded(seed);
  const kinds = Object.keys(PATTERNS);
  const pattern = Array.from({ length: nGenes }, (_, gene) => (gene < nSpatial ? kinds[gene % kinds.length] : "none"));
  const genes = pattern.map((kind) => ({
    base: mean * Math.exp(0.7 * normal(random)),
    level: PATTERNS[kind]?.(random) ?? (() => 0.5),
  }));
  const values = new Float32Array(tissue.nCells * nGenes);
  for (const [spot, [x, y]] of inUnitSquare(tissue.spatial.pixel).entries()) {
    const depth = Math.exp(0.3 * normal(random));
    for (const [gene, { base, level }] of genes.entries()) {
      const noise = -Math.log(random() * random() * random() * random()) / 4;
      const count = poisson(random, depth * base * fold ** (level(x, y) - 0.5) * noise);
      values[spot * nGenes + gene] = random() < dropout ? 0 : count;
    }
  }
  const id = pattern.map((kind, gene) => `${kind}${gene}`);
  return new cytosol.Dataset({
    counts: cytosol.denseMatrix({ nCells: tissue.nCells, nGenes, values, kind: "counts" }),
    genes: { id, symbol: id, pattern },
    cells: tissue.cells,
    spatial: tissue.spatial,
  });
}

/** The same expression at shuffled positions, and so with no spatial gene. Graphs are dropped. */
export function shufflePositions(data, seed = 1) {
  const random = seeded(seed);
  const order = Int32Array.from({ length: data.nCells }, (_, spot) => spot);
  for (let last = order.length - 1; last > 0; last--) {
    const other = random.below(last + 1);
    [order[last], order[other]] = [order[other], order[last]];
  }
  const { pixel, array } = data.spatial;
  return data.with({ spatial: { ...data.spatial, pixel: pixel.pick(order), array: array?.pick(order) }, graphs: {} });
}

/** The share of the null genes, and of the spatial ones, that a result with a row for every gene calls. */
export function callRates(data, result, isCalled = (row) => row.pval < 0.05) {
  const patterns = data.genes.strings("pattern");
  const share = (rows) => rows.filter(isCalled).length / rows.length;
  const rows = [...result];
  return {
    falsePositives: share(rows.filter((_, gene) => patterns[gene] === "none")),
    power: share(rows.filter((_, gene) => patterns[gene] !== "none")),
  };
}

/** The indices of `count` genes, evenly spaced. */
export const spreadGenes = ({ nGenes }, count) =>
  Array.from({ length: count }, (_, at) => Math.floor((at * nGenes) / count));
