import { Dataset } from "../../src/index.ts";
import { toSparse } from "./matrices.js";
import { seeded } from "./numbers.js";

function poisson(random, mean) {
  const wait = () => -Math.log(random());
  let count = 0;
  for (let time = wait(); time < mean; time += wait()) count++;
  return count;
}

/** Counts with θ = 2, as an array of cells of varying depth. The first `markers` genes are 8 times up in even cells. */
export function negativeBinomialCells(nCells, nGenes, { seed = 1, markers = 0 } = {}) {
  const random = seeded(seed);
  const means = Array.from({ length: nGenes }, (_, gene) =>
    gene < markers ? 0.5 : Math.exp(1.5 * random.normal() - 1),
  );
  return Array.from({ length: nCells }, (_, cell) => {
    const depth = Math.exp(0.5 * random.normal());
    const fold = (gene) => (gene < markers && cell % 2 === 0 ? 8 : 1);
    return means.map((mean, gene) => poisson(random, (-Math.log(random() * random()) / 2) * depth * mean * fold(gene)));
  });
}

export const datasetOf = (cells) => new Dataset({ counts: toSparse(cells) });
