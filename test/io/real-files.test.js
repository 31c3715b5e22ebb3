import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { info, qcMetrics, read, toH5ad } from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { describeShared, sharedPath } from "../support/shared.js";
import { snapshot } from "./support.js";

const CELL_RANGER = [
  "10x-h5-probe",
  "10x-h5-v2",
  "10x-h5-v2-two-genomes",
  "10x-h5-v3",
  "10x-h5-v3-antibody",
  "cellranger-v2-mtx",
  "cellranger-v2-raw-and-filtered",
  "cellranger-v3-mtx",
  "cellranger-v3-mtx-antibody",
  "cellranger-v3-mtx-two-types",
  "raw-droplets-neurons900",
];

const quiet = { onWarning() {} };
const folder = (...parts) => sharedPath("data/formats", ...parts);
const expectedOf = (name) => JSON.parse(readFileSync(folder(name, "expected.json"), "utf8"));
const total = (values) => values.reduce((sum, value) => sum + value, 0);

describeShared("reading real files", () => {
  it.each(CELL_RANGER)("sees in %s what an independent reader sees", async (name) => {
    const { path, nGenes, nCells, nonzeros, sum, genomes, featureTypes = {}, ...first } = expectedOf(name);
    const options = { ...quiet, genome: genomes?.[1] };
    expect(await info(folder(name, path), options)).toMatchObject({ nGenes, nCells, nonzeros, sum });

    const data = await read(folder(name, path), options);
    const genes = data.counts ? data.genes : Object.values(data.assays)[0].genes;
    expect(genes.row(0)).toMatchObject({ id: first.firstGeneId, symbol: first.firstGene });
    expect(data.cells.row(0).barcode).toBe(first.firstBarcode);
    for (const [type, figures] of Object.entries(featureTypes)) {
      const assay = data.assays[type];
      const { cells, nGenes } = await qcMetrics(
        assay ? data.with({ counts: assay.matrix, genes: assay.genes }) : data,
        quiet,
      );
      expect({
        nFeatures: nGenes,
        nonzeros: total(cells.numbers("nGenes")),
        sum: total(cells.numbers("nCounts")),
      }).toEqual(figures);
    }
  });

  it.each([
    ["h5ad-all-encodings", "layers/counts"],
    ["h5ad-csr-counts", "X"],
    ["h5ad-dense-raw-layers", "layers/counts"],
  ])("sees in %s what anndata sees, with the counts in %s", async (name, counts) => {
    const { path, nGenes, nCells, nonzeros, sum, ...parts } = expectedOf(name);
    const figures = { format: "h5ad", nGenes, nCells, nonzeros, sum: expect.closeTo(sum, 5), counts };
    expect(await info(folder(name, path))).toEqual(figures);

    const data = await read(folder(name, path));
    expect(data.cells.names).toEqual(["barcode", ...parts.metadataColumns]);
    expect(data.genes.names).toEqual(["id", "symbol", ...parts.geneColumns]);
    expect([data.genes.row(0).symbol, data.cells.row(0).barcode]).toEqual([parts.firstGene, parts.firstBarcode]);
    for (const [column, expected] of Object.entries(parts.categoricals)) {
      const factor = data.cells.column(column);
      const nMissing = factor.codes.filter((code) => code < 0).length;
      expect({ nLevels: factor.levels.length, nMissing, first: factor.at(0) }).toEqual(expected);
    }
    for (const [key, dims] of Object.entries(parts.reductions ?? {}))
      expect(data.embeddings[key.slice(2)].dims).toBe(dims);
    for (const [key, layer] of Object.entries(parts.layers ?? {})) {
      expect(total((await toCells(data.layers[key] ?? data.counts)).flat())).toBeCloseTo(layer.sum, 5);
    }
    expect(data.raw?.genes.length).toBe(parts.raw?.nGenes);
    expect(await snapshot(await read(await toH5ad(data)))).toEqual(await snapshot(data));
  });

  it.each(["v2", "v3"])("gets the same counts from a %s folder and its .h5", async (version) => {
    const [mtx, h5] = await Promise.all([read(folder(`cellranger-${version}-mtx`)), read(folder(`10x-h5-${version}`))]);
    expect(h5.counts.storage.blocks).toEqual(mtx.counts.storage.blocks);
    expect((await toCells(h5.counts)).length).toBe(mtx.nCells);
  });

  it("prefers the filtered matrix to the raw one", async () => {
    expect(await info(folder("cellranger-v2-raw-and-filtered"))).toMatchObject({ nCells: 62, sum: 18209 });
  });

  it("asks which of two genomes to read", async () => {
    const path = folder("10x-h5-v2-two-genomes");
    await expect(read(path)).rejects.toThrow(/"another_genome", "hg19_chr21"\. Choose one with the genome option/);
    await expect(read(path, { genome: "hg19" })).rejects.toMatchObject({ code: "NOT_FOUND" });
  });

  it("lists the ids behind a symbol that repeats", async () => {
    const data = await read(sharedPath("data/pbmc3k"));
    const repeated = data.genes
      .strings("symbol")
      .sort()
      .find((symbol, at, all) => symbol === all[at + 1]);
    expect(() => data.selectGenes([repeated])).toThrow(/Use one of their ids: "ENSG/);
  });
});
