import { Dataset, Factor } from "../../src/index.ts";
import { toSparse } from "../support/matrices.js";
import { seeded } from "../support/numbers.js";

/**
 * Logs that follow the hurdle model, as `genes` by cell and as a Dataset. They depend on `depth`, `noise` and `batch`,
 * and every third gene on the cluster.
 */
export function hurdleData({ nCells = 120, nGenes = 24, nGroups = 3, seed = 1, level = 0 } = {}) {
  const random = seeded(seed);
  const cluster = Array.from({ length: nCells }, (_, cell) =>
    cell < 4 * nGroups ? cell % nGroups : random.below(nGroups),
  );
  const depth = cluster.map((group) => 1000 * Math.exp(0.5 * random.normal() + 0.2 * group));
  const noise = cluster.map(() => random.normal());
  const batch = cluster.map(() => "abc"[random.below(3)]);
  const genes = Array.from({ length: nGenes }, (_, gene) => {
    const [base, spread] = [level + 1.5 * random.normal(), 0.3 * Math.exp(0.5 * random.normal())];
    return cluster.map((group, cell) => {
      const shift = (gene % 3 === 0 && group === gene % nGroups ? 2 : 0) + (batch[cell] === "b" ? 0.5 : 0);
      const odds = Math.exp(base + shift + Math.log(depth[cell] / 1000) + 0.2 * noise[cell]);
      return random() < odds / (1 + odds) ? Math.fround(Math.abs(2 + shift / 4 + spread * random.normal())) : 0;
    });
  });
  return withGenes({ cluster: Factor.from(cluster), depth, noise, batch }, genes);
}

export function withGenes(cells, genes, toMatrix = toSparse) {
  const byCell = genes[0].map((_, cell) => genes.map((values) => values[cell]));
  const id = genes.map((_, gene) => `g${gene}`);
  return { genes, cells, data: new Dataset({ layers: { normalized: toMatrix(byCell, "log") }, cells, genes: { id } }) };
}

/** A group's rows in the order of the genes. */
export const rowsOf = (table, group) =>
  [...table].filter((row) => row.group === group).sort((a, b) => a.gene.slice(1) - b.gene.slice(1));
