import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { info, read, toH5ad } from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { describeShared, sharedPath } from "../support/shared.js";
import { sum as total } from "../support/statistics.js";
import { quiet } from "../support/warnings.js";
import { R_CASES } from "./r-support.js";
import { snapshot } from "./support.js";

const expectedOf = (name) => JSON.parse(readFileSync(sharedPath("data/formats", name, "expected.json"), "utf8"));
const pathOf = (name) => sharedPath("data/formats", name, expectedOf(name).path);

describeShared("reading real R files", () => {
  it.each(R_CASES)("sees in %s what R sees", async (name) => {
    const { nGenes, nCells, nonzeros, sum, figuresFrom, ...expected } = expectedOf(name);
    const { counts, ...figures } = await info(pathOf(name), quiet);
    expect(figures).toEqual({ format: expected.path.slice(-3), nGenes, nCells, nonzeros, sum: expect.closeTo(sum, 6) });
    if (figuresFrom[0] === "data") expect(counts).toBe(null);
    else expect(counts.split(" + ").map((label) => label.split("/").at(-1))).toEqual(figuresFrom);

    const data = await read(sharedPath("data/formats", name), quiet);
    expect([data.genes.row(0).id, data.cells.row(0).barcode]).toEqual([expected.firstGene, expected.firstBarcode]);
    expect(data.cells.names.slice(1, 1 + expected.metadataColumns.length)).toEqual(expected.metadataColumns);
    const dims = Object.entries(data.embeddings).map(([key, { dims }]) => [key, dims]);
    expect(Object.fromEntries(dims)).toEqual(expected.reductions);
    if (expected.identLevels) expect(data.cells.factor("ident").levels).toEqual(expected.identLevels);
    expect(data.spatial?.pixel.dimension(0).filter(Number.isFinite).length).toBe(expected.nPositions);
    for (const [key, other] of Object.entries(expected.altExps ?? {})) {
      const { matrix, genes } = data.assays[key];
      const seen = { nGenes: matrix.nGenes, sum: total((await toCells(matrix)).flat()), firstGene: genes.row(0).id };
      expect(other).toMatchObject(seen);
    }
    for (const [key, { firstPosition: first, imageDim, scaleFactors }] of Object.entries(expected.images ?? {})) {
      const cell = data.cells.strings("barcode").indexOf(first.barcode);
      const position = [first.imagecol ?? first.x, first.imagerow ?? first.y].map((value) => expect.closeTo(value, 8));
      expect([...data.spatial.pixel.point(cell)]).toEqual(position);
      if ("row" in first) expect([...data.spatial.array.point(cell)]).toEqual([first.row, first.col]);
      const section = data.spatial.sections[key];
      expect(["height", "width", "channels"].map((size) => section.images.lowres[size])).toEqual(imageDim);
      expect(section.scaleFactors.tissue_lowres_scalef).toBeCloseTo(scaleFactors.lowres, 8);
      expect(section.scaleFactors.spot_diameter_fullres).toBeCloseTo(scaleFactors.spot, 5);
    }
    if (expected.firstPosition) expect([...data.spatial.pixel.point(0)]).toEqual(Object.values(expected.firstPosition));
  });

  it("joins interleaved layers to the counts that the same cells have in an experiment", async () => {
    const seurat = await read(pathOf("seurat-v5-split-layers-rds"), quiet);
    const experiment = await read(pathOf("sce-rds-gzip"), quiet);
    expect(seurat.cells.strings("barcode")).toEqual(experiment.cells.strings("barcode"));
    expect(await toCells(seurat.counts)).toEqual(await toCells(experiment.counts));
    expect(experiment.genes.row(0).symbol).toBe("NOC2L");
    expect(seurat.layers.normalized.storage).toBe(seurat.counts.storage);
    expect(seurat.genes.numbers("variableRank")).toContain(1);
    expect(Object.keys(seurat.graphs)).toEqual(["RNA_nn", "RNA_snn"]);
  });

  it.each(["seurat-v4-rda-bzip2", "seurat-v5-visiumv1-rds", "sce-citeseq-rda"])(
    "keeps %s through .h5ad",
    async (name) => {
      const data = await read(pathOf(name), quiet);
      const again = await read(await toH5ad(data), quiet);
      expect(await snapshot(again)).toEqual(await snapshot(data));
    },
  );
});
