// Simulated spots of known make-up, on a platform that captures each gene more or less well than the reference's.

/** `markers` is the share of genes that one type or another has sixfold. `random` gives uniform numbers. */
export function simulateMixtures(
  { Dataset, sparseMatrix },
  random,
  { spots, genes, types, depth, markers = 0.5, mixture },
) {
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const shares = (values) => {
    const sum = values.reduce((total, value) => total + value);
    return values.map((value) => value / sum);
  };
  const base = Array.from({ length: genes }, () => Math.exp(0.8 * normal()));
  const effect = base.map(() => Math.exp(0.5 * normal()));
  const profiles = Array.from({ length: types }, (_, type) =>
    shares(
      base.map(
        (level, gene) => level * Math.exp(0.3 * normal()) * (gene < markers * genes && gene % types === type ? 6 : 1),
      ),
    ),
  );
  const urns = profiles.map((profile) => {
    let sum = 0;
    return Float64Array.from(shares(profile.map((share, gene) => share * effect[gene])), (share) => (sum += share));
  });
  const draw = (urn) => {
    let low = 0;
    for (let high = genes - 1, u = random(); low < high; ) {
      const middle = (low + high) >> 1;
      if (urn[middle] < u) low = middle + 1;
      else high = middle;
    }
    return low;
  };

  const truth = Array.from({ length: spots }, (_, spot) => mixture(spot));
  const [offsets, indices, values] = [[0], [], []];
  for (const parts of truth) {
    const total = depth * (0.5 + random());
    const drawn = parts.flatMap(([type, share]) =>
      Array.from({ length: Math.round(share * total) }, () => draw(urns[type])),
    );
    for (const gene of Int32Array.from(drawn).sort()) {
      if (indices.length > offsets.at(-1) && indices.at(-1) === gene) values[values.length - 1]++;
      else [indices[indices.length], values[values.length]] = [gene, 1];
    }
    offsets.push(indices.length);
  }
  const ids = base.map((_, gene) => `ENSG${100_000 + gene}`);
  const symbols = base.map((_, gene) => `GENE${gene}`);
  const counts = sparseMatrix({
    nCells: spots,
    nGenes: genes,
    offsets: Uint32Array.from(offsets),
    genes: Uint32Array.from(indices),
    values: Uint16Array.from(values),
  });
  const names = profiles.map((_, type) => `L${type}/${type + 1} IT`);
  return {
    slide: new Dataset({ counts, genes: { id: ids, symbol: symbols } }),
    reference: { types: names, nCells: names.map(() => 100), ids, symbols, profiles },
    truth,
  };
}

/** Even spots hold one type, and odd ones two, from 30:70 to 70:30. */
export const singletsAndDoublets = (random, types) => (spot) => {
  const first = Math.floor(random() * types);
  const [second, share] = [(first + 1 + Math.floor(random() * (types - 1))) % types, 0.3 + 0.4 * random()];
  return spot % 2 === 0
    ? [[first, 1]]
    : [
        [first, share],
        [second, 1 - share],
      ];
};
