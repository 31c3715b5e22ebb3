// Grows a data set to any number of cells, keeping its sparsity, its depth and the overlap between its types.
import { seeded } from "../random.js";

const PARENTS = 4;
const CELLS_PER_BLOCK = 4096;

/** For each cell, the gene of each of its molecules. */
function moleculesOf(matrix) {
  return matrix.storage.blocks.flatMap(({ nCells, offsets, genes, values }) =>
    Array.from({ length: nCells }, (_, cell) => {
      const molecules = [];
      for (let entry = offsets[cell]; entry < offsets[cell + 1]; entry++) {
        for (let copy = 0; copy < values[entry]; copy++) molecules.push(genes[entry]);
      }
      return Int32Array.from(molecules);
    }),
  );
}

/** Weights that are uniform on the simplex: the gaps between sorted uniform numbers. */
function blendWeights(random) {
  const cuts = [0, ...Array.from({ length: PARENTS - 1 }, random).sort((a, b) => a - b), 1];
  return cuts.slice(1).map((cut, parent) => cut - cuts[parent]);
}

/**
 * Yields sparse blocks of new cells. Each is as deep as one cell of `source`, and draws its molecules
 * from a random blend of that cell and three others of the same `cellType`.
 */
export function* grow(source, { cells, seed }) {
  const random = seeded(seed);
  const molecules = moleculesOf(source.counts);
  const types = source.cells.strings("cellType");
  const ofType = new Map(types.map((type) => [type, []]));
  for (const [cell, type] of types.entries()) ofType.get(type).push(molecules[cell]);
  const counts = new Int32Array(source.nGenes);

  function drawCell() {
    const first = random.below(source.nCells);
    const kin = ofType.get(types[first]);
    for (const [index, weight] of blendWeights(random).entries()) {
      const parent = index === 0 ? molecules[first] : kin[random.below(kin.length)];
      const draws = Math.min(parent.length, Math.round(weight * molecules[first].length));
      // Drawing with replacement would lose an eighth of the non-zeros, so this is a partial shuffle.
      for (let draw = 0; draw < draws; draw++) {
        const pick = draw + random.below(parent.length - draw);
        const gene = parent[pick];
        parent[pick] = parent[draw];
        parent[draw] = gene;
        counts[gene]++;
      }
    }
  }

  for (let done = 0; done < cells; done += CELLS_PER_BLOCK) {
    const block = { ends: [], genes: [], values: [] };
    while (block.ends.length < Math.min(CELLS_PER_BLOCK, cells - done)) {
      drawCell();
      for (let gene = 0; gene < counts.length; gene++) {
        if (counts[gene] === 0) continue;
        block.genes.push(gene);
        block.values.push(counts[gene]);
        counts[gene] = 0;
      }
      block.ends.push(block.genes.length);
    }
    yield block;
  }
}
