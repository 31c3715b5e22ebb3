import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { beforeAll, describe, expect, it } from "vitest";
import { Dataset, Embedding, info, normalize, read, simulate, Table, toH5ad, write } from "../../src/index.ts";
import { randomCounts, toCells, toSparse } from "../support/matrices.js";
import { describeIf } from "../support/shared.js";
import { python, rscript } from "../support/tools.js";
import { quiet, warningsOf } from "../support/warnings.js";
import { everything } from "./datasets.js";
import { expectError, runPython, scratchFolders, snapshot } from "./support.js";

const folderWith = scratchFolders();
const names = (prefix, length) => Array.from({ length }, (_, at) => `${prefix}${at}`);
const [counts, tags] = [randomCounts(2500, 30, { max: 70_000 }), randomCounts(2500, 2, { seed: 2 })];
const [barcodes, symbols] = [names("AACCGGTT-", 2500), names("CD", 30)];
const data = new Dataset({
  counts: toSparse(counts),
  cells: { barcode: barcodes },
  genes: { id: names("ENSG0000000", 30), symbol: symbols },
  assays: {
    "Antibody Capture": { matrix: toSparse(tags), genes: new Table({ id: ["a", "b"], symbol: ["HTO1", "HTO2"] }) },
  },
});
const plain = data.with({ assays: {} });

async function throughFile(given, name, options) {
  const path = join(folderWith(), name);
  await write(given, path, { ...quiet, ...options });
  return read(path, quiet);
}

describe("write", () => {
  it.each(["folder", "v1.2/", "data.h5", "data.csv", "data.tsv.gz"])("saves counts and names in %s", async (name) => {
    const back = await throughFile(data, name);
    expect(await toCells(back.counts)).toEqual(counts);
    expect(back.cells.strings("barcode")).toEqual(barcodes);
    expect(back.genes.select("id", "symbol").toJSON()).toEqual(data.genes.toJSON());
    if (!/sv/.test(name)) expect(await toCells(back.assays["Antibody Capture"].matrix)).toEqual(tags);
  });

  it.each([["folder"], ["data.h5"], ["genes.csv"], ["cells.csv", { rows: "cells" }]])(
    "saves a selection of fractions exactly in %s",
    async (name, options) => {
      const values = [
        [0, 0.1, 1e-7],
        [0, 0, 0],
        [1e21, 2 ** 40, 1 / 3],
      ];
      const given = new Dataset({ counts: toSparse(values) }).selectCells([2, 1, 0]).selectGenes([2, 0, 1]);
      expect(await toCells((await throughFile(given, name, options)).counts)).toEqual(await toCells(given.counts));
    },
  );

  it("saves a layer or an assay as a table", async () => {
    const logs = await normalize(data);
    const back = await toCells((await throughFile(logs, "logs.csv", { layer: "normalized" })).layers.normalized);
    expect(back.map((cell) => cell.map(Math.fround))).toEqual(await toCells(logs.layers.normalized));
    expect(await toCells((await throughFile(data, "tags.csv", { layer: "Antibody Capture" })).counts)).toEqual(tags);
  });

  it("compresses more chunks than one node of their index holds", async () => {
    const large = await simulate({ cells: 600, genes: 2000 });
    const many = large.counts.selectCells(Array.from({ length: 30_000 }, (_, cell) => cell % 600));
    const [small, big] = ["small.h5", "big.h5"].map((name) => join(folderWith(), name));
    await write(new Dataset({ counts: large.counts }), small);
    await write(new Dataset({ counts: many }), big);
    const [one, all] = [await info(small), await info(big)];
    expect(all).toMatchObject({ nonzeros: 50 * one.nonzeros, sum: 50 * one.sum });
    expect(all.nonzeros).toBeGreaterThan(64 * 2 ** 17);
    expect(statSync(big).size).toBeLessThan(4 * all.nonzeros);
  });

  it("keeps a whole Dataset in a compressed .h5ad", async () => {
    const whole = await everything();
    expect(await snapshot(await read(await toH5ad(whole, { compress: true })))).toEqual(await snapshot(whole));
  });

  it("names what a format does not hold, and nothing else", async () => {
    const warned = (given, name) => warningsOf((control) => write(given, join(folderWith(), name), control));
    expect(await warned(data, "folder")).toBe("");
    expect(await warned(plain, "data.csv")).toBe("");
    expect(await warned(data, "data.csv")).toMatch(/does not hold: assays "Antibody Capture"\. An \.h5ad/);
    expect(await warned(await everything(), "data.h5")).toMatch(
      /raw; positions; images; layers .*"normalized".*embeddings.*graphs/,
    );
  });

  it.each(["visium", "other"])("saves the positions and images of %s data in the folder", async (platform) => {
    const pixels = Uint8Array.from({ length: 18 }, (_, at) => 14 * at);
    const section = {
      images: { lowres: { width: 3, height: 2, channels: 3, pixels } },
      scaleFactors: { tissue_lowres_scalef: 0.1 },
    };
    const array = platform === "visium" ? new Embedding([0, 2, 5, 1], 2) : undefined;
    const spatial = {
      platform,
      pixel: new Embedding([10.5, 200, 30, -4], 2),
      ...(array && { array }),
      sections: { sample: section },
    };
    const back = await throughFile(plain.selectCells([7, 3]).with({ spatial }), "folder");
    expect(await snapshot(back.spatial)).toEqual(await snapshot(spatial));
  });

  it("keeps formulas as text, and reads them back", async () => {
    const given = new Dataset({ counts: toSparse([[1]]), cells: { barcode: ["=1+1"] }, genes: { id: ["@a,b"] } });
    const path = join(folderWith(), "data.csv");
    await write(given, path);
    expect(readFileSync(path, "utf8")).toBe(`gene,'=1+1\n"'@a,b",1\n`);
    const back = await read(path);
    expect([back.cells.row(0).barcode, back.genes.row(0).id]).toEqual(["=1+1", "@a,b"]);
  });

  it("saves a Table as gzipped TSV", async () => {
    const path = join(folderWith(), "table.tsv.gz");
    await write(new Table({ a: ["x", "-y"], b: Float64Array.of(1.5, Number.NaN) }), path);
    expect(gunzipSync(readFileSync(path)).toString()).toBe("a\tb\nx\t1.5\n'-y\t\n");
  });

  it.each(["old.h5", "old.csv.gz", "old"])("leaves %s untouched when cancelled", async (name) => {
    const inside = name === "old" ? "old/matrix.mtx" : name;
    const [folder, stop] = [folderWith({ [inside]: "old" }), new AbortController()];
    await expectError(
      write(plain, join(folder, name), { signal: stop.signal, onProgress: () => stop.abort() }),
      "ABORTED",
      /cancelled/,
    );
    expect(readdirSync(folder)).toEqual([name]);
    expect(readFileSync(join(folder, inside), "utf8")).toBe("old");
  });

  it("replaces a matrix folder whole, but no folder that holds more", async () => {
    const folder = folderWith({ "own/genes.tsv": "", "own/spatial/positions.csv": "", "other/spatial/notes.txt": "" });
    await write(data, join(folder, "own"));
    expect(readdirSync(join(folder, "own"))).toEqual(["barcodes.tsv.gz", "features.tsv.gz", "matrix.mtx.gz"]);
    await expectError(write(data, join(folder, "other")), "IO", /holds other things, such as spatial\/notes\.txt/);
    expect(readdirSync(folder)).toEqual(["other", "own"]);
  });

  it("refuses what it cannot write", async () => {
    const at = (name) => join(folderWith(), name);
    const logs = new Dataset({ layers: { logs: toSparse([[1.5]], "log") } });
    await expectError(write(logs, at("data.h5")), "WRONG_LAYER", /10x formats hold counts/);
    await expectError(write(data, at("data.h5"), { layer: "counts" }), "BAD_OPTION", /only for a Dataset as CSV/);
    await expectError(write(data.cells, at("cells.h5")), "UNSUPPORTED_FORMAT", /End the name with \.csv/);
    await expectError(write(data.withGeneColumns({ symbol: symbols.with(0, "a\tb") }), at("out")), "BAD_DATA", /tab/);
  });
});

describe("other programs", () => {
  const folder = folderWith();
  const genes = { values: counts, barcodes, genes: symbols };
  beforeAll(async () => {
    await write(data, join(folder, "folder"));
    await write(data, join(folder, "data.h5"));
    await write(data, join(folder, "data.h5ad"), { compress: true });
    await write(plain, join(folder, "cells.csv"), { rows: "cells", ...quiet });
  });

  describeIf(python, "scanpy (set CYTOSOL_PYTHON)", "scanpy", () => {
    it("opens the folder, the .h5, the compressed .h5ad and the CSV", () => {
      const types = [...symbols.map(() => "Gene Expression"), "Antibody Capture", "Antibody Capture"];
      expect(runPython("open-converted.py", folder)).toEqual({
        folder: genes,
        h5: genes,
        h5ad: genes,
        csv: genes,
        types,
      });
    }, 180_000);
  });

  describeIf(rscript, "R with Seurat and hdf5r", "Seurat", () => {
    it("opens the folder with Read10X, and the .h5 with Read10X_h5", () => {
      const script = join(import.meta.dirname, "open-converted.R");
      const seen = JSON.parse(execFileSync(rscript, [script], { cwd: folder, encoding: "utf8", stdio: "pipe" }));
      const both = {
        "Gene Expression": genes,
        "Antibody Capture": { values: tags, barcodes, genes: ["HTO1", "HTO2"] },
      };
      expect(seen).toEqual({ folder: both, h5: both });
    }, 180_000);
  });
});
