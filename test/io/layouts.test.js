import { join } from "node:path";
import { zipSync } from "fflate";
import { describe, expect, it } from "vitest";
import { info, read } from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { quiet } from "../support/warnings.js";
import { asFiles, gzipped, mtxFiles, tiny, within } from "./folders.js";
import { expectError, readNoting, scratchFolders } from "./support.js";

const folderWith = scratchFolders();

describe("a run's folder", () => {
  it("gives the filtered matrix of cellranger multi, or the raw one on request", async () => {
    const files = asFiles({
      ...tiny("outs/per_sample_outs/a/count/sample_filtered_feature_bc_matrix/", 1),
      ...tiny("outs/multi/count/raw_feature_bc_matrix/", 2),
      "outs/multi/count/raw_probe_bc_matrix.h5": "",
      "outs/multi/count/raw_molecule_info.h5": "",
    });
    expect([(await info(files)).sum, (await info(files, { raw: true })).sum]).toEqual([1, 2]);
    const both = asFiles(
      within("raw_data", { ...tiny("filtered_feature_bc_matrix/", 3), ...tiny("raw_feature_bc_matrix/") }),
    );
    expect([(await info(both)).sum, (await info(both, { raw: true })).sum]).toEqual([3, 1]);
    await expectError(read(files.slice(0, 3), { raw: true }), "NOT_FOUND", /no matrix with "raw"/);
  });

  it.each([
    ['"","x"\n"1","a-1"\n"2","b-1"\n', '"x"\n"1" "G"\n'],
    ["barcode\na-1\nb-1\n", "gene_id,gene_name\nG,G\n"],
    [Buffer.from("\ufeffCells of run 1\r\n\r\na-1\r\nb-1\r\n", "utf16le"), ",0\n0,G\n"],
  ])("takes lists with a heading (%#)", async (barcodes, features) => {
    const data = await read(asFiles({ ...mtxFiles(2, 1, []), "barcodes.tsv": barcodes, "features.tsv": features }));
    expect([data.cells.strings("barcode"), ...data.genes]).toEqual([["a-1", "b-1"], { id: "G", symbol: "G" }]);
  });

  it.each([
    ",gene_ids,feature_types\nG,g1,Gene Expression\n",
    "gene_name,gene_id,genome\nG,g1,hg38\n",
    "Gene Expression;g1;G\n",
  ])("finds a feature's id, symbol and type in %j", async (features) => {
    expect([...(await read(asFiles({ ...tiny(), "features.tsv": features }))).genes]).toEqual([
      { id: "g1", symbol: "G" },
    ]);
  });

  it("gives CITE-seq-Count's UMIs as tags, of which unmapped is none", async () => {
    const counts = (prefix, value) => ({
      ...mtxFiles(2, 3, ["3 2 9", `2 1 ${value}`], { prefix }),
      [`${prefix}features.tsv`]: "HTO1-ACGT\nHTO2-TTGA\nunmapped\n",
    });
    const files = asFiles(gzipped({ ...counts("umi_count/", 4), ...counts("read_count/", 40) }));
    const { cells, assays } = await read(files, quiet);
    const { matrix, genes } = assays["Antibody Capture"];
    expect(genes.strings("id")).toEqual(["HTO1-ACGT", "HTO2-TTGA"]);
    expect([(await toCells(matrix)).flat(), [...cells.numbers("unmapped")]]).toEqual([
      [0, 4, 0, 0],
      [0, 9],
    ]);
    expect(await info(files, quiet)).toMatchObject({ nGenes: 3, sum: 13 });
  });
});

describe("kallisto|bustools", () => {
  const counts = (stem, barcodes, entries) => ({
    [`${stem}.mtx`]: `%%MatrixMarket matrix coordinate real general\n%  \n${barcodes.length} 2 ${entries.length}\n${entries.join("\n")}\n`,
    [`${stem}.barcodes.txt`]: barcodes.join("\n"),
    [`${stem}.genes.txt`]: "ENSG1.5\nENSG2.1\n",
  });
  const square = counts("cells_x_genes", ["AA", "CC"], ["1 2 0.5"]);
  const symbolsOf = async (source, options) => (await read(source, options)).genes.strings("symbol");

  it("has cells as rows, even in a square matrix", async () => {
    const files = { ...within("counts_unfiltered", square), "counts_unfiltered/adata.h5ad": "" };
    expect((await toCells((await read(asFiles(files))).counts)).flat()).toEqual([0, 0.5, 0, 0]);
  });

  it("takes symbols from a list of names, a table nearby, or the table given", async () => {
    const table = "T1\tENSG1.5\tA\tx\nT2\tENSG1.5\tA\tx\nT3\tENSG2\tB\tx\n";
    const root = folderWith({ ...within("counts_filtered", square), "t2g.txt": table });
    expect(await symbolsOf(join(root, "counts_filtered"))).toEqual(["A", "B"]);
    expect(await symbolsOf(asFiles({ ...square, "cells_x_genes.genes.names.txt": "C\nD\n" }))).toEqual(["C", "D"]);
    const { data, warnings } = await readNoting(root, {
      transcriptToGene: new File(["tx,gene,name\nT,ENSG2.1,E"], "own.csv"),
    });
    expect(data.genes.strings("symbol")).toEqual(["ENSG1.5", "E"]);
    expect(warnings).toEqual([expect.stringMatching(/own\.csv lacks 1 of the 2 genes/)]);
  });

  it("joins unspliced to spliced counts by barcode", async () => {
    const { data, warnings } = await readNoting(
      asFiles({
        ...counts("spliced", ["AA", "CC", "GG"], ["1 1 1"]),
        ...counts("unspliced", ["GG", "TT", "AA"], ["1 2 7", "2 1 8", "3 1 9"]),
      }),
    );
    expect(data.layers.spliced).toBe(data.counts);
    expect((await toCells(data.layers.unspliced)).flat()).toEqual([9, 0, 0, 0, 0, 7]);
    expect(warnings).toEqual([expect.stringMatching(/1 barcode with unspliced counts only/)]);
  });
});

describe("a format that is not read", () => {
  const bytes = (text) => Buffer.from(text, "latin1");
  it.each([
    [bytes("\x0b\x0e\x0a\x0c\0\0\0\0"), /is a \.qs file.*saveRDS\(qs::qread/],
    [bytes("\x0b\x0e\x0a\xc1\x01\x01\0\0"), /qs2::qs_read/],
    [zipSync({ ".zgroup": bytes("{}") }), /is a Zarr store.*read_zarr/],
    [zipSync({ "outs/matrix.mtx": bytes("") }), /zip archive.*Unpack it/],
    [bytes(`${"\0".repeat(257)}ustar`), /tar archive/],
  ])("is named, with the way to convert it (%#)", (source, message) =>
    expectError(read(source), "UNSUPPORTED_FORMAT", message),
  );

  it.each([".zgroup", "zarr.json"])("is a folder with %s", async (name) => {
    await expectError(read(folderWith({ [name]: "{}", "X/data/0": "" })), "UNSUPPORTED_FORMAT", /is a Zarr store/);
  });
});
