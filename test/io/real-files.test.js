import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { info, qcMetrics, read } from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { describeShared, sharedPath } from "../support/shared.js";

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
