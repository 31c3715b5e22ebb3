import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { findClusters, findNeighbors, info, qcMetrics, read, toH5ad, umap } from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { adjustedRandIndex } from "../support/numbers.js";
import { describeShared, readLines, sharedPath } from "../support/shared.js";
import { sum as total } from "../support/statistics.js";
import { quiet } from "../support/warnings.js";
import { ANNDATA_CASES, INSTRUMENT_CASES } from "./cases.js";
import { readNoting, snapshot } from "./support.js";

const folder = (...parts) => sharedPath("data/formats", ...parts);
const expectedOf = (name) => JSON.parse(readFileSync(folder(name, "expected.json"), "utf8"));

describeShared("reading real files", () => {
  it.each(INSTRUMENT_CASES)("sees in %s what an independent reader sees", async (name) => {
    const { path, nGenes, nCells, nonzeros, sum, genomes, featureTypes = {}, ...first } = expectedOf(name);
    const options = { ...quiet, genome: genomes?.[1], images: "none" };
    expect(await info(folder(name, path), options)).toMatchObject({ nGenes, nCells, nonzeros, sum });
    expect(await info(folder(name), { ...options, raw: path.startsWith("raw") })).toMatchObject({ nCells, sum });

    const data = await read(folder(name, path), options);
    const genes = data.counts ? data.genes : Object.values(data.assays)[0].genes;
    expect(genes.row(0)).toMatchObject({ id: first.firstGeneId ?? first.firstGene, symbol: first.firstGene });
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

  it.each(INSTRUMENT_CASES.filter((name) => /^(spaceranger|visium|xenium)/.test(name)))(
    "places the cells of %s",
    async (name) => {
      const { path, firstBarcodePosition: first, ...expected } = expectedOf(name);
      const { data, warnings } = await readNoting(folder(name, path), { images: "lowres" });
      const { platform, pixel, array, sections } = data.spatial;
      expect([platform, warnings]).toEqual([name.match(/^(visium-hd|xenium)/)?.[0] ?? "visium", []]);
      expect(pixel.dimension(0).filter(Number.isFinite).length).toBe(expected.nBarcodesWithPosition);
      // expected.json has ten decimals.
      const close = (...values) => values.map((value) => expect.closeTo(value, 9));
      if (platform === "xenium") {
        const { cell_id, x_centroid, y_centroid, ...columns } = first;
        expect([...pixel.point(0)]).toEqual(close(x_centroid, y_centroid));
        expect(data.cells.names).toEqual(["barcode", ...Object.keys(columns)]);
        expect(Object.values(data.cells.row(0))).toEqual([String(cell_id), ...close(...Object.values(columns))]);
        return;
      }
      expect([...pixel.point(0)]).toEqual(close(first.pxl_col_in_fullres, first.pxl_row_in_fullres));
      expect([...array.point(0), data.cells.row(0).inTissue]).toEqual([
        first.array_row,
        first.array_col,
        first.in_tissue === 1,
      ]);
      const { width, height, mode } = expected.lowresImage;
      expect(sections.sample.scaleFactors).toEqual(expected.scaleFactors);
      expect(sections.sample.images.lowres).toMatchObject({ width, height, channels: mode.length });
    },
  );

  it.each(Object.entries(ANNDATA_CASES))(
    "sees in %s what anndata sees, with the counts in %s",
    async (name, counts) => {
      const { path, nGenes, nCells, nonzeros, sum, ...parts } = expectedOf(name);
      // Its sums have ten significant digits.
      const figures = { format: "h5ad", nGenes, nCells, nonzeros, sum: expect.closeTo(sum, 4), counts };
      expect(await info(folder(name, path), quiet)).toEqual(figures);

      const data = await read(folder(name, path), quiet);
      expect(data.cells.names).toEqual(["barcode", ...parts.metadataColumns]);
      expect(data.genes.names).toEqual(["id", "symbol", ...parts.geneColumns]);
      expect([data.genes.row(0).symbol, data.cells.row(0).barcode]).toEqual([parts.firstGene, parts.firstBarcode]);
      for (const [column, expected] of Object.entries(parts.categoricals)) {
        const factor = data.cells.column(column);
        const nMissing = factor.codes.filter((code) => code < 0).length;
        expect({ nLevels: factor.levels.length, nMissing, first: factor.at(0) }).toEqual(expected);
      }
      for (const [key, dims] of Object.entries(parts.reductions)) {
        const part =
          key === "spatial" ? data.spatial.pixel : (data.embeddings[key.replace(/^X_/, "")] ?? data.cellMatrices[key]);
        expect(part.dims ?? part.nGenes ?? part.names.length, key).toBe(dims);
      }
      expect(data.spatial && [...data.spatial.pixel.point(0)]).toEqual(parts.firstPosition);
      if (parts.raw) expect(total((await toCells(data.raw.matrix)).flat())).toBeCloseTo(parts.raw.sum, 3);
      for (const [key, layer] of Object.entries(parts.layers ?? {})) {
        expect(total((await toCells(data.layers[key] ?? data.counts)).flat())).toBeCloseTo(layer.sum, 5);
      }
      expect(data.raw?.genes.length).toBe(parts.raw?.nGenes);
      expect(
        JSON.stringify(await snapshot(await read(await toH5ad(data)))) === JSON.stringify(await snapshot(data)),
      ).toBe(true);
    },
  );

  it("takes scanpy's old neighbour graphs, and goes on from its components", async () => {
    const data = await read(folder("h5ad-legacy-pbmc68k"), quiet);
    expect([Object.keys(data.graphs).sort(), Object.keys(data.metadata.neighbors)]).toEqual([
      ["knn", "snn"],
      ["params"],
    ]);
    const labels = data.cells.strings("louvain");
    for (const start of [data, await findNeighbors(data)]) {
      const clustered = await findClusters(await umap(start, { epochs: 10 }));
      // Unrelated labels would give 0.
      expect(adjustedRandIndex(clustered.cells.strings("cluster"), labels)).toBeGreaterThan(0.5);
    }
  });

  it("places the cortex's spots where its authors' table has them, and the olfactory bulb's too", async () => {
    const { cells, spatial } = await read(sharedPath("data/dlpfc-151673"));
    const labels = readLines("data/dlpfc-151673/labels.tsv")
      .slice(1)
      .map((line) => line.split("\t"));
    expect(cells.strings("barcode")).toEqual(labels.map(([barcode]) => barcode));
    expect([...spatial.array.values]).toEqual(labels.flatMap((row) => [Number(row[2]), Number(row[3])]));
    expect([...spatial.pixel.values]).toEqual(labels.flatMap((row) => [Number(row[5]), Number(row[4])]));
    const bulb = await read(sharedPath("data/mob"));
    expect([...bulb.spatial.pixel.values]).toEqual(
      bulb.cells.strings("barcode").flatMap((name) => name.split("x").map(Number)),
    );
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
