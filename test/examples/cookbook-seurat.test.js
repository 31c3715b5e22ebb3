import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { expect, it } from "vitest";
import { read, write } from "../../src/index.ts";
import { workingFolder } from "../support/commands.js";
import { runPage } from "../support/cookbook.js";
import { adjustedRandIndex } from "../support/numbers.js";
import { describeIf } from "../support/shared.js";
import { cyclingStudy } from "../support/study.js";
import { rscript } from "../support/tools.js";

const { path } = workingFolder();

const TO_SEURAT = `
counts <- as.matrix(read.csv("counts.csv", row.names = 1, check.names = FALSE))
cells <- read.csv("cells.csv", row.names = "barcode")
about <- data.frame(orig.ident = cells$sample, cellType = cells$cellType, poor = as.logical(cells$poor), row.names = rownames(cells))
saveRDS(SeuratObject::CreateSeuratObject(counts, meta.data = about), "study.rds")`;

/** Sees the page's `data` and `resumed`. */
const COMPARISON = `
const { deepStrictEqual } = await import("node:assert");
const table = (own) => own.toCsv();
const parts = async (own) => ({
  cells: table(own.cells),
  genes: table(own.genes),
  counts: table(await cytosol.expression(own, own.genes.strings("id"), { layer: "counts" })),
  logs: table(await cytosol.expression(own, own.genes.strings("id"))),
  embeddings: Object.entries(own.embeddings).sort().map(([name, { values, model }]) => [name, values, model.loadings?.values]),
  graphs: Object.entries(own.graphs).sort().map(([name, { offsets, targets, weights }]) => [name, offsets, targets, weights]),
  history: own.history.slice(0, data.history.length),
  doublets: table(own.metadata.doublet.samples),
  limits: table(own.metadata.qc.limits),
});
deepStrictEqual(await parts(resumed), await parts(data));`;

describeIf(rscript, "R with SeuratObject", "the cookbook for a Seurat object", () => {
  it("finds the types despite the cycle, and its checkpoint opens whole", async () => {
    const study = await cyclingStudy({ cells: 400, genes: 500, types: 3, samples: ["left", "right"], thinning: 0.6 });
    await write(study.withGeneColumns({ id: study.genes.strings("symbol") }), path("counts.csv"), { onWarning() {} });
    await write(study.cells, path("cells.csv"));
    execFileSync(rscript, ["-e", TO_SEURAT], { cwd: path(), stdio: "pipe" });
    await runPage("docs/cookbook-seurat.md", path(), { after: COMPARISON });

    const { cells, metadata, embeddings } = await read(path("checkpoint.h5ad"));
    expect(metadata.doublet.samples.strings("sample")).toEqual(["left", "right"]);
    expect(cells.length).toBeGreaterThan(320);
    expect(cells.filter(({ poor }) => poor).length).toBe(0);
    expect(embeddings.pca.model.regressOut).toEqual(["nCounts", "sScore", "g2mScore", "percentMito"]);
    // The simulated types shade into each other, so a few cells lie between two.
    expect(adjustedRandIndex(cells.strings("cluster"), cells.strings("cellType"))).toBeGreaterThan(0.85);
    expect(statSync(path("umap.png")).size).toBeGreaterThan(10_000);
  });
});
