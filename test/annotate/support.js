// pbmc3k as reference/slimr saw it, and simulated cells of known types.
import { Dataset, denseMatrix, Embedding, Factor, normalize, Table } from "../../src/index.ts";
import { seeded } from "../support/numbers.js";
import { pbmcNormalized } from "../support/pbmc.js";
import { readReference } from "../support/shared.js";

let pbmc;
export function referenceCells() {
  pbmc ??= pbmcNormalized().then((data) => {
    const [cells, genes] = [readReference("slimr/input_cells.tsv"), readReference("slimr/input_genes.tsv")];
    const umap = new Embedding(Float64Array.from(cells.flatMap((cell) => [cell.UMAP_1, cell.UMAP_2])), 2);
    return data
      .with({ embeddings: { umap } })
      .withCellColumns({
        cluster: Factor.from(cells.map((cell) => String(cell.cluster))),
        label: cells.map((cell) => cell.label),
      })
      .withGeneColumns({
        symbol: genes.map(({ gene }) => gene),
        variableRank: Float64Array.from(genes, (gene) => gene.variable_rank ?? Number.NaN),
      });
  });
  return pbmc;
}

export function referenceList(name) {
  return Table.fromRows(
    readReference(`slimr/lists/${name}.tsv`).map((row) => ({
      cellType: row.cell_type,
      gene: String(Object.values(row)[1]),
      counts: row.counts ?? 1,
    })),
  );
}

/** SlimR finds only the genes that are spelled in capitals, and so loses C1orf162. */
export function asSlimrSees(data, list) {
  const symbols = new Set(data.genes.strings("symbol"));
  return list.filter(({ gene }) => symbols.has(gene.toUpperCase()));
}

export const genes = (from, to) => Array.from({ length: to - from }, (_, at) => `G${from + at}`);
export const LISTS = { alpha: genes(0, 10), beta: genes(10, 20), gamma: genes(20, 30) };

/** Four clusters of 60 cells. In cluster c the genes 10c to 10c + 9 are up by `rise`, again every `period` genes. The last has no list. */
export function simulated({ seed = 1, rise = 6, nGenes = 300, nCells = 240, period = nGenes } = {}) {
  const random = seeded(seed);
  const clusters = Array.from({ length: nCells }, (_, cell) => cell % 4);
  const values = Float32Array.from({ length: nCells * nGenes }, (_, at) => {
    const isUp = Math.floor(((at % nGenes) % period) / 10) === clusters[Math.floor(at / nGenes)];
    return Math.floor(-Math.log(random()) * (isUp ? 0.7 + rise : 0.7));
  });
  return normalize(
    new Dataset({
      counts: denseMatrix({ nCells, nGenes, values, kind: "counts" }),
      cells: { barcode: clusters.map((_, cell) => `cell${cell}`), cluster: Factor.from(clusters.map(String)) },
      genes: {
        id: genes(0, nGenes).map((_, gene) => `ENSG${String(gene).padStart(11, "0")}`),
        symbol: genes(0, nGenes),
      },
      embeddings: {
        umap: new Embedding(
          clusters.flatMap((cluster) => [10 * cluster + random(), random()]),
          2,
        ),
      },
    }),
  );
}
