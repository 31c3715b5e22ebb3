import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { beforeAll, expect, it } from "vitest";
import { findNeighbors, read, toH5ad, umap } from "../../src/index.ts";
import { withHdf5 } from "../../src/io/hdf5/file.ts";
import { toFileArray } from "../../src/io/hdf5/file-array.ts";
import { openSource } from "../../src/io/source.ts";
import { inScope, toCells, toSparse } from "../support/matrices.js";
import { describeIf } from "../support/shared.js";
import { python } from "../support/tools.js";
import { expectError, expectToSurviveDamage, readNoting, runPython, scratchFolders, snapshot } from "./support.js";

const folder = scratchFolders()();
const open = (name, options) => read(join(folder, name), { onWarning() {}, ...options });

describeIf(python, "h5py and anndata (set CYTOSOL_PYTHON)", "HDF5 files that others wrote", () => {
  let made;
  beforeAll(() => {
    made = runPython("make-hdf5.py", folder);
  }, 120_000);

  it("give the same counts in every numeric type, order, layout and encoding", async () => {
    const names = readdirSync(folder).filter((name) => name.startsWith("good-"));
    expect(names.length).toBe(32);
    for (const name of names) {
      const { counts } = await open(name);
      expect(String(await toCells(counts)), name).toBe(String(made.counts));
      if (name.endsWith(".h5")) expect(counts.storage.blocks, name).toEqual(toSparse(made.counts).storage.blocks);
    }
  }, 60_000);

  it.each(["large.h5", "large-csc.h5ad", "large-dense.h5ad"])("are whole across the blocks of %s", async (name) => {
    const { counts } = await open(name);
    expect(counts.storage.blocks.length).toBeGreaterThan(1);
    const weighted = (await toCells(counts)).map((cell) =>
      cell.reduce((sum, count, gene) => sum + count * (gene + 1), 0),
    );
    expect(weighted).toEqual(made.weighted);
  });

  it.each([
    ["good-i4-i8.h5", true],
    ["good-v108.h5", true],
    ["good-latest.h5", undefined],
  ])("hand the kernels the raw chunks of %s: %s", async (name, deflated) => {
    const { file } = await openSource(join(folder, name));
    const [piece] = await inScope((scope) =>
      withHdf5(file, scope, async (root) => toFileArray(root.require("matrix").require("data")).pieces(0, 10)),
    );
    expect(piece.deflated).toBe(deflated);
  });

  it("are known by content, as bytes or as a File", async () => {
    const bytes = readFileSync(join(folder, "good-descending.h5"));
    for (const source of [bytes, new Uint8Array(bytes).buffer, new File([bytes], "upload.txt"), gzipSync(bytes)]) {
      const data = await read(source);
      expect([data.nCells, data.genes.row(1)]).toEqual([300, { id: "é1", symbol: "é1", genome: "mm10" }]);
    }
  });

  it("give the genes of one genome on request", async () => {
    const { counts } = await open("good-contiguous.h5", { genome: "mm10" });
    expect(await toCells(counts)).toEqual(made.counts.map((cell) => cell.filter((_, gene) => gene % 2)));
  });

  it("say where the counts were, or that there are none", async () => {
    const sourceOf = async (name) => (await open(name)).history[0].options.counts;
    expect(await Promise.all(["good-csr.h5ad", "good-layer.h5ad", "good-raw.h5ad"].map(sourceOf))).toEqual([
      "X",
      "layers/counts",
      "raw/X",
    ]);
    expect((await open("good-raw.h5ad")).layers.normalized.kind).toBe("log");
    const warnings = [];
    const scaled = await open("scaled.h5ad", { onWarning: ({ message }) => warnings.push(message) });
    expect([scaled.counts, scaled.layers.X.kind]).toEqual([undefined, "other"]);
    expect(warnings).toEqual([expect.stringMatching(/has no counts: X has negative or fractional values/)]);
  });

  it("take counts from a layer of another name, and leave out a layer with NaN, saying both", async () => {
    const { data, warnings } = await readNoting(join(folder, "good-named-layer.h5ad"));
    expect(Object.keys(data.layers)).toEqual(["normalized", "raw_counts"]);
    expect(warnings).toEqual([
      expect.stringMatching(/layers\/velocity\) is left out, since it has NaN/),
      expect.stringMatching(/they were taken from layers\/raw_counts/),
    ]);
  });

  it("keep raw's own gene matrices, also through our .h5ad", async () => {
    const { raw } = await read(await toH5ad(await open("good-raw.h5ad")));
    expect([...raw.geneMatrices.PCs.point(79)]).toEqual([158, 159]);
  });

  it("give the factors, text and embeddings of anndata 0.6 and 0.7", async () => {
    const [six, seven] = [await open("good-0.6.h5ad"), await open("good-0.7.h5ad")];
    for (const { cells } of [six, seven]) expect([...cells.column("type")].slice(0, 3)).toEqual([null, "B", "T"]);
    expect(six.cells.row(299)).toEqual({ barcode: "c299", type: "T", note: "note 299", depth: 149.5 });
    expect([[...six.embeddings.umap.point(5)], Object.keys(six.metadata)]).toEqual([[5, -5], []]);
    expect(seven.cells.column("type").ordered).toBe(true);
  });

  it("give positions, the grid, and each section's images", async () => {
    const data = await open("slides-gzip.h5ad");
    const { platform, pixel, array, sections } = data.spatial;
    expect([platform, ...pixel.point(2), ...array.point(2)]).toEqual(["visium", 4, 5, 2, 7]);
    expect(data.cells.strings("sample")).toEqual(data.cells.strings("library_id"));
    expect(sections.A).toMatchObject({
      scaleFactors: { tissue_hires_scalef: 0.5 },
      metadata: { software_version: "1.0" },
    });
    expect(sections.A.images.hires).toEqual({
      width: 70,
      height: 90,
      channels: 3,
      pixels: new Uint8Array(18_900).fill(51),
    });
    expect(sections.B.images.lowres).toMatchObject({ width: 3, height: 2, channels: 1 });
    expect(data.metadata.spatial).toEqual({ is_single: false });
    expect(await snapshot(await read(await toH5ad(data)))).toEqual(await snapshot(data));
  });

  it("give the same with LZF as with gzip", async () => {
    const [gzip, lzf] = [await open("slides-gzip.h5ad"), await open("slides-lzf.h5ad")];
    expect(await snapshot(lzf.with({ history: [] }))).toEqual(await snapshot(gzip.with({ history: [] })));
  });

  it("give embeddings that our steps use", async () => {
    const data = await umap(await findNeighbors(await open("slides-gzip.h5ad")), { epochs: 10 });
    expect(data.embeddings.umap.values.filter(Number.isFinite).length).toBe(600);
  });

  it.each(["good-i4-i8.h5", "good-lzf-shuffled.h5", "good-0.6.h5ad", "annotated.h5ad"])(
    "give a result or a clear error wherever %s is cut or changed, and leave the library sound",
    async (name) => {
      const before = await snapshot(await open(name));
      await expectToSurviveDamage(readFileSync(join(folder, name)), (bytes) => readNoting(bytes), 80);
      expect(await snapshot(await open(name))).toEqual(before);
    },
  );

  it("keep their annotations", async () => {
    const { cells, genes, graphs, metadata } = await open("annotated.h5ad");
    expect([...cells.columns].map(([name, column]) => [name, ...column])).toEqual([
      ["barcode", "a/1", "b_2", "ç-3"],
      ["barcode_1", "x", "y", "z"],
      ["__proto__", 2.5, null, 1],
      ["constructor", 1, Number.NaN, 3],
      ["flag", true, null, false],
    ]);
    expect(genes.row(2)).toMatchObject({ id: "ENSG03", symbol: "A" });
    expect([graphs.knn.kind, [...graphs.knn.neighbors(0)], [...graphs.dense.targets]]).toEqual([
      "distance",
      [1, 2],
      [0, 1, 2],
    ]);
    expect([metadata.none, metadata.names.row(1)]).toEqual([null, { text: "q", score: 2 }]);
  });

  it.each([
    ["negative.h5", "BAD_DATA", /negative\.h5.*cannot be negative, but the matrix has -2 .* cell at index 1\./],
    ["nan.h5", "BAD_DATA", /has NaN/],
    ["nan.h5ad", "BAD_DATA", /nan\.h5ad \(X\).*has NaN/],
    ["index-high.h5", "BAD_FILE", /out of range: a value for the gene at index 40 .* of 40 genes/],
    ["index-huge.h5", "BAD_FILE", /out of range/],
    ["falling.h5", "BAD_FILE", /indptr must start at 0 and never fall/],
    ["short-data.h5", "BAD_FILE", /but indptr ends at 1,000,000,000,000/],
    ["wrong-shape.h5", "BAD_FILE", /barcodes has 300 names, but the matrix has 301 cells/],
    ["wrong-shape.h5ad", "BAD_FILE", /X is 300 × 41, but its tables describe 300 × 40/],
    ["no-indices.h5", "BAD_FILE", /has no member "indices"/],
    ["corrupt.h5", "BAD_FILE", /does not decompress, or fails its checksum/],
    ["claims.h5", "BAD_FILE", /indices claims more than the file can hold/],
    ["loom.h5", "UNSUPPORTED_FORMAT", /is a loom file.*read_loom/],
    ["seurat.h5", "UNSUPPORTED_FORMAT", /is an h5Seurat file.*saveRDS\(SeuratDisk::LoadH5Seurat/],
    ["molecules.h5", "UNSUPPORTED_FORMAT", /molecule_info\.h5.*Give filtered_feature_bc_matrix\.h5/],
    ["mudata.h5", "UNSUPPORTED_FORMAT", /is a MuData file.*write_h5ad/],
    ["other.h5", "UNSUPPORTED_FORMAT", /holds no 10x matrix or AnnData/],
    ["unknown.h5ad", "UNSUPPORTED_FORMAT", /encoding "hologram" at obs\/flag/],
    ["future.h5ad", "UNSUPPORTED_FORMAT", /format 99.*Update cytosol/],
  ])("are refused like %s", (name, code, message) => expectError(open(name), code, message));
});
