import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { read } from "../../src/index.ts";
import { withHdf5 } from "../../src/io/hdf5/file.ts";
import { toFileArray } from "../../src/io/hdf5/file-array.ts";
import { openSource } from "../../src/io/source.ts";
import { toCells, toSparse } from "../support/matrices.js";
import { describeIf } from "../support/shared.js";
import { python } from "../support/tools.js";
import { expectError, runPython, scratchFolders } from "./support.js";

const folder = scratchFolders()();
const open = (name, options) => read(join(folder, name), options);

describeIf(python, "h5py and anndata (set CYTOSOL_PYTHON)", "HDF5 files that others wrote", () => {
  let made;
  beforeAll(() => {
    made = runPython("make-hdf5.py", folder);
  }, 120_000);

  it("give the same counts in every numeric type, order, layout and encoding", async () => {
    const names = readdirSync(folder).filter((name) => name.startsWith("good-"));
    expect(names.length).toBe(25);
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
    const [piece] = await withHdf5(file, async (root) =>
      toFileArray(root.require("matrix").require("data")).pieces(0, 10),
    );
    expect(piece.deflated).toBe(deflated);
  });

  it("are known by content, as bytes or as a File", async () => {
    const bytes = readFileSync(join(folder, "good-descending.h5"));
    for (const source of [bytes, new Uint8Array(bytes).buffer, new File([bytes], "upload.txt")]) {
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
    ["lzf.h5", "UNSUPPORTED_FORMAT", /lzf filter/],
    ["other.h5", "UNSUPPORTED_FORMAT", /holds no 10x matrix or AnnData/],
    ["unknown.h5ad", "UNSUPPORTED_FORMAT", /encoding "hologram" at obs\/flag/],
    ["old.h5ad", "UNSUPPORTED_FORMAT", /before anndata 0\.8/],
    ["future.h5ad", "UNSUPPORTED_FORMAT", /format 99.*Update cytosol/],
  ])("are refused like %s", (name, code, message) => expectError(open(name), code, message));
});
