// Simulated raw matrices, as arrays of barcodes.
import { Dataset } from "../../src/index.ts";
import { toSparse } from "../support/matrices.js";
import { seeded } from "../support/numbers.js";

/** `size` molecules from a profile of weights. */
function droplet(weights, size, random) {
  const total = weights.reduce((sum, weight) => sum + weight);
  const counts = weights.map(() => 0);
  for (let molecule = 0; molecule < size; molecule++) {
    let [gene, left] = [0, random() * total];
    while (gene < weights.length - 1 && left >= weights[gene]) left -= weights[gene++];
    counts[gene]++;
  }
  return counts;
}

/** In this order: 40 large cells, 20 small ones, 60 empty droplets as large as those, and 600 of up to 60 counts. */
export function rawLibrary(seed = 1, nGenes = 30) {
  const random = seeded(seed);
  const ambient = Array.from({ length: nGenes }, (_, gene) => 1 / (gene + 2) ** 1.5);
  const cell = ambient.toReversed();
  const some = (count, weights, least, spread) =>
    Array.from({ length: count }, () => droplet(weights, least + random.below(spread), random));
  return [
    ...some(40, cell, 1000, 600),
    ...some(20, cell, 110, 80),
    ...some(60, ambient, 110, 80),
    ...some(600, ambient, 0, 60),
  ];
}

/** The first gene is mitochondrial, and the second ribosomal. */
export function toData(barcodes, cells = {}) {
  const symbol = barcodes[0].map((_, gene) => ["MT-CO1", "RPL3"][gene] ?? `G${gene}`);
  return new Dataset({ counts: toSparse(barcodes), genes: { symbol }, cells });
}
