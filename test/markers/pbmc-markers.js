import { pbmcNormalized } from "../support/pbmc.js";
import { readReference } from "../support/shared.js";

/** pbmc3k with Seurat's clusters, under R's names of the genes. */
export async function seuratInput() {
  const data = await pbmcNormalized();
  return data
    .withGeneColumns({ symbol: data.genes.strings("seuratName") })
    .withCellColumns({ cluster: data.cells.column("seuratCluster") });
}

/** The same with only the genes that a file of presto's lists. */
export async function prestoInput(file = "presto/genes.tsv") {
  const data = await seuratInput();
  return data.selectGenes([...new Set(readReference(file).map((row) => row.gene))]);
}
