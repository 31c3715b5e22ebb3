import { pbmcNormalized } from "../support/pbmc.js";
import { readReference } from "../support/shared.js";

/** pbmc3k with Seurat's clusters and only the genes that a file of presto's lists, under R's names. */
export async function prestoInput(file = "presto/genes.tsv") {
  const data = await pbmcNormalized();
  const names = data.genes.strings("seuratName");
  const indexOf = new Map(names.map((name, index) => [name, index]));
  const wanted = new Set(readReference(file).map((row) => indexOf.get(row.gene)));
  return data
    .withGeneColumns({ symbol: names })
    .withCellColumns({ cluster: data.cells.column("seuratCluster") })
    .selectGenes([...wanted]);
}
