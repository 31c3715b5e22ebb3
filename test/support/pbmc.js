// pbmc3k at each stage of reference/seurat-pbmc. It is parsed here, so that tests of methods do not rest on `read`.
import { Dataset, Embedding, Factor, Graph, normalize, qcMetrics, sparseMatrix } from "../../src/index.ts";
import { readLines, readReference } from "./shared.js";

function once(make) {
  let made;
  return () => {
    made ??= make();
    return made;
  };
}

export const pbmcCounts = once(() => {
  const [size, ...entries] = readLines("data/pbmc3k/matrix.mtx.gz").filter((line) => line[0] !== "%");
  const [nGenes, nCells] = size.split(" ").map(Number);
  const offsets = new Int32Array(nCells + 1);
  const genes = new Int32Array(entries.length);
  const values = new Int32Array(entries.length);
  for (const [at, line] of entries.entries()) {
    const [gene, cell, value] = line.split(" ");
    genes[at] = gene - 1;
    values[at] = value;
    offsets[cell] = at + 1;
  }
  const features = readLines("data/pbmc3k/features.tsv.gz").map((line) => line.split("\t"));
  return new Dataset({
    counts: sparseMatrix({ nCells, nGenes, offsets, genes, values }),
    cells: { barcode: readLines("data/pbmc3k/barcodes.tsv.gz") },
    genes: { id: features.map((fields) => fields[0]), symbol: features.map((fields) => fields[1]) },
  });
});

/** 2,700 cells × the 13,714 genes seen in three of them, with QC metrics. */
export const pbmcMeasured = once(async () =>
  qcMetrics((await qcMetrics(pbmcCounts())).filterGenes((gene) => gene.nCells >= 3)),
);

/**
 * The 2,638 kept cells, normalised, with the reference's results: the genes' `seuratName` and `seuratRank`, and the
 * cells' `seuratCluster`.
 */
export const pbmcNormalized = once(async () => {
  const kept = (await pbmcMeasured()).filterCells(
    (cell) => cell.nGenes > 200 && cell.nGenes < 2500 && cell.percentMito < 5,
  );
  const vst = readReference("seurat-pbmc/vst.tsv.gz");
  const clusters = readReference("seurat-pbmc/clusters.tsv").map((row) => String(row["res0.5_seed0"]));
  return (await normalize(kept))
    .withGeneColumns({ seuratName: vst.map((row) => row.gene), seuratRank: vst.map((row) => row.rank) })
    .withCellColumns({ seuratCluster: Factor.from(clusters) });
});

/** The reference's 30 principal components. */
export const pbmcPcs = once(() => {
  const rows = readReference("seurat-pbmc/pca_scores.tsv.gz");
  return new Embedding(
    rows.flatMap((row) => Object.values(row).slice(1)),
    30,
  );
});

/** The reference's shared-neighbour graph. */
export const pbmcGraph = once(() => {
  const edges = readReference("seurat-pbmc/snn_edges.tsv.gz");
  return Graph.fromEdges(
    2638,
    edges.map(({ i, j, shared }) => ({ from: i - 1, to: j - 1, weight: shared / (40 - shared) })),
  );
});
