// Small matrices as plain arrays of cells, for comparing kernels with naive versions.
import { Control } from "../../src/data/control.ts";
import { compute } from "../../src/engine/compute.ts";
import { packBlocks } from "../../src/engine/pack.ts";
import { denseMatrix, sparseMatrix } from "../../src/index.ts";
import { seeded } from "./numbers.js";

export const inScope = (work, options) => compute(new Control("test", options), work);

/** Counts with genes of differing abundance, as an array of cells. */
export function randomCounts(nCells, nGenes, { seed = 1, density = 0.3, max = 40 } = {}) {
  const random = seeded(seed);
  const rates = Array.from({ length: nGenes }, () => 2 * density * random());
  return Array.from({ length: nCells }, () =>
    rates.map((rate) => (random() < rate ? Math.ceil(max * random() ** 4) : 0)),
  );
}

export function toDense(cells, kind = "counts") {
  return denseMatrix({ nCells: cells.length, nGenes: cells[0].length, values: cells.flat(), kind });
}

export function toSparse(cells, kind = "counts") {
  const offsets = [0];
  const genes = [];
  const values = [];
  for (const cell of cells) {
    for (const [gene, value] of cell.entries()) {
      if (value === 0) continue;
      genes.push(gene);
      values.push(value);
    }
    offsets.push(genes.length);
  }
  return sparseMatrix({ nCells: cells.length, nGenes: cells[0].length, offsets, genes, values, kind });
}

/** A matrix's values as an array of cells. */
export async function toCells(matrix) {
  const cells = [];
  await inScope((scope) =>
    packBlocks(scope, matrix, ({ nCells, offsets, genes, values }) => {
      for (let cell = 0; cell < nCells; cell++) {
        const own = new Array(matrix.nGenes).fill(0);
        for (let k = offsets[cell]; k < offsets[cell + 1]; k++) own[genes[k]] = values[k];
        cells.push(own);
      }
    }),
  );
  return cells;
}

/** One column of a Table, or of an array of rows. */
export const pluck = (rows, name) => Array.from(rows, (row) => row[name]);

export const oneGene = (values) =>
  toDense(
    values.map((value) => [value]),
    "other",
  );
