// Measures of integration and clusters, and a simulated batch effect. The benchmark uses them too, so nothing is imported.

/**
 * From a graph of nearest neighbours: `mixing` is the share of a cell's neighbours that are of another batch, over that
 * share in its whole type (1 is perfect), and `purity` the share that are of its own type. Labels are arrays.
 */
export function mixingAndPurity({ offsets, targets }, batches, types, isCounted = () => true) {
  const sizes = new Map();
  const keysOf = (cell) => [`${types[cell]}`, `${types[cell]}\t${batches[cell]}`];
  for (let cell = 0; cell < types.length; cell++) {
    for (const key of keysOf(cell)) sizes.set(key, (sizes.get(key) ?? 0) + 1);
  }
  let [foreign, expected, alike, edges] = [0, 0, 0, 0];
  for (let cell = 0; cell < types.length; cell++) {
    if (!isCounted(cell)) continue;
    const [ofType, ofBoth] = keysOf(cell).map((key) => sizes.get(key));
    for (const other of targets.subarray(offsets[cell], offsets[cell + 1])) {
      foreign += batches[other] !== batches[cell];
      alike += types[other] === types[cell];
      expected += 1 - ofBoth / ofType;
      edges++;
    }
  }
  return { mixing: foreign / expected, purity: alike / edges };
}

/** How many pieces the clusters make when only edges within a cluster count. */
export function countPieces({ offsets, targets }, labels) {
  const seen = new Uint8Array(labels.length);
  let pieces = 0;
  for (let start = 0; start < labels.length; start++) {
    if (seen[start]) continue;
    pieces++;
    seen[start] = 1;
    for (const stack = [start]; stack.length > 0; ) {
      const node = stack.pop();
      for (const other of targets.subarray(offsets[node], offsets[node + 1])) {
        if (seen[other] || labels[other] !== labels[node]) continue;
        seen[other] = 1;
        stack.push(other);
      }
    }
  }
  return pieces;
}

/**
 * A simulated batch effect on dense counts (cells × genes), in place. Each batch catches a molecule of each gene with
 * its own chance, whose logarithm is uniform over `strength` below 0. `random` gives uniform numbers.
 */
export function thinByBatch(counts, nGenes, batches, strength, random) {
  const chances = new Map();
  for (const [cell, batch] of batches.entries()) {
    if (!chances.has(batch))
      chances.set(
        batch,
        Float64Array.from({ length: nGenes }, () => Math.exp(-strength * random())),
      );
    const chance = chances.get(batch);
    for (let gene = 0, at = cell * nGenes; gene < nGenes; gene++, at++) {
      for (let left = counts[at]; left > 0; left--) counts[at] -= random() >= chance[gene];
    }
  }
  return counts;
}

/**
 * The principal components of kang-pbmc-8k, with its `type` and `donor`, and a simulated `batch` "a" or "b" for each
 * cell. `api` is cytosol. Cells of the type `onlyInA` are all put in batch "a".
 */
export async function kangInBatches(api, folder, random, { strength = 1.5, onlyInA } = {}) {
  const real = await api.read(folder);
  const labels = await api.readTable(`${folder}/labels.tsv`);
  const { nCells, nGenes } = real;
  const type = labels.strings("cell_type");
  const batch = type.map((own) => (random() < 0.5 || own === onlyInA ? "a" : "b"));
  const values = new Uint16Array(nCells * nGenes);
  const ids = real.genes.strings("id");
  const byGene = await api.expression(real, ids, { layer: "counts" });
  for (const [gene, id] of ids.entries()) {
    byGene.numbers(id).forEach((count, cell) => {
      values[cell * nGenes + gene] = count;
    });
  }
  const counts = api.denseMatrix({ nCells, nGenes, values: thinByBatch(values, nGenes, batch, strength, random) });
  const data = real.with({ counts }).withCellColumns({ type, batch, donor: labels.strings("donor") });
  return api.pca(await api.findVariableGenes(await api.normalize(data)), { components: 30 });
}
