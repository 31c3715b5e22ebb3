import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { beforeAll, expect, it } from "vitest";
import { CytosolError, read } from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { describeIf } from "../support/shared.js";
import { rscript } from "../support/tools.js";
import { readNoting } from "./r-support.js";
import { expectError, scratchFolders } from "./support.js";

const folder = scratchFolders()();
const file = (name) => join(folder, name);
let seen;

/** Compares as text, which is far quicker for long arrays. */
const expectValues = async (matrix, cells) => expect(String(await toCells(matrix)) === String(cells)).toBe(true);

async function expectLogs(matrix, cells, digits) {
  const values = (await toCells(matrix)).slice(0, cells.length).flat();
  expect(values).toEqual(cells.flat().map((value) => expect.closeTo(value, digits)));
}

function expectLabels({ cells }) {
  expect(cells.strings("barcode")).toEqual(seen.cells);
  expect(cells.factor("type").levels).toEqual(["T", "NK", "B", "unused"]);
  expect([...cells.select("type", "place", "flag", "whole", "day").head(3)]).toEqual([
    { type: "T", place: "Zürich", flag: true, whole: 1, day: "2024-02-28" },
    { type: "B", place: "東京", flag: false, whole: Number.NaN, day: "2024-02-29" },
    { type: null, place: null, flag: null, whole: -3, day: "2024-03-01" },
  ]);
}

describeIf(rscript, "R with SeuratObject and SingleCellExperiment", "reading what R has written", () => {
  beforeAll(() => {
    const options = { cwd: folder, maxBuffer: 1 << 26, env: { ...process.env, LC_ALL: "C.UTF-8" } };
    seen = JSON.parse(execFileSync(rscript, [join(import.meta.dirname, "r-cases.R")], options));
  }, 120_000);

  it.each(["seurat.rds", "seurat-version-2.rds"])("takes every part of %s, and runs none of its code", async (name) => {
    const { data, warnings } = await readNoting(file(name));
    expect(data.history[0].options.counts).toBe("RNA/counts");
    await expectValues(data.counts, seen.counts);
    expect(data.layers.normalized.storage).toBe(data.counts.storage);
    // The view has 32-bit floats, of values below 10.
    await expectLogs(data.layers.normalized, seen.logs, 5);
    expectLabels(data);
    expect([...data.cells.factor("ident")].slice(0, 2)).toEqual(["left", "right"]);
    await expectValues(data.assays.ADT.matrix, seen.tags);
    expect([data.assays.integrated.matrix.kind, data.assays.integrated.genes.length]).toEqual(["other", 20]);
    expect([...data.embeddings.pca.values]).toEqual(seen.scores.flat().map((value) => expect.closeTo(value, 12)));
    expect([...data.geneMatrices.pca.point(8)]).toEqual([0.25, 0.75, 1.25]);
    expect([...data.graphs.RNA_nn.edges()].map(Object.values)).toEqual([
      [0, 1, 0.5],
      [0, 4, 0.25],
      [2, 0, 1],
    ]);
    expect([1, 8].map((gene) => data.genes.row(gene).variableRank)).toEqual([2, 1]);
    expect({ ...data.metadata }).toEqual({
      stdev: { pca: Float64Array.of(3, 2, 1) },
      note: "kept",
      sizes: Int32Array.of(1, 2, 3),
      printed: seen.printed,
      sorted: Float64Array.of(1, 2, 3),
      square: { shape: [2, 3], values: Int32Array.of(1, 3, 5, 2, 4, 6) },
    });
    expect(warnings).toMatch(/Left out: RNA\/scale\.data .*misc\/code, misc\/trap/);
    expect(warnings).toMatch("tools/outlines");
    expect([file("executed"), "executed"].some(existsSync)).toBe(false);
  });

  it("has no normalised layer where Seurat's only repeats the counts", async () => {
    const { data, warnings } = await readNoting(file("seurat-fresh.rds"));
    expect([Object.keys(data.layers), warnings]).toEqual([[], ""]);
  });

  it("goes back for normalised values that do not follow from the counts", async () => {
    const { data } = await readNoting(file("seurat-other-data.rds"));
    expect(data.layers.normalized.kind).toBe("log");
    await expectLogs(data.layers.normalized, seen.otherLogs, 12);
  });

  it("reads the assay that is asked for", async () => {
    const { data } = await readNoting(file("seurat.rds"), { assay: "ADT" });
    await expectValues(data.counts, seen.tags);
    await expectValues(data.assays.RNA.matrix, seen.counts);
    expect((await readNoting(file("seurat.rds"), { assay: "integrated" })).warnings).toMatch(/no counts/);
    await expectError(read(file("seurat.rds"), { assay: "rna" }), "NOT_FOUND", /Did you mean "RNA"/);
  });

  it.each(["experiment.rds", "experiment-ranges.rds"])("takes every part of %s", async (name) => {
    const { data } = await readNoting(file(name));
    await expectValues(data.counts, seen.counts);
    await expectValues(data.assays.ADT.matrix, seen.tags);
    expectLabels(data);
    expect(data.cells.strings("runs").slice(0, 3)).toEqual(["a", "b", "b"]);
    const gene = name.includes("ranges") ? { id: "G2", biotype: "coding" } : { id: "ENSG02" };
    expect(data.genes.row(1)).toMatchObject({ symbol: "G2", ...gene });
    expect([data.layers.normalized.kind, data.embeddings.PCA.dims]).toEqual(["log", 3]);
    expect(data.metadata.study).toBe("simulated");
  });

  it("says what to do about delayed counts, and reads the other assay on request", async () => {
    const path = file("experiment-delayed.rds");
    await expectError(read(path), "UNSUPPORTED_FORMAT", /assays\/counts is a DelayedMatrix.*"dgCMatrix"/);
    expect(Object.keys((await readNoting(path, { assay: "logcounts" })).data.layers)).toEqual(["normalized"]);
  });

  it.each(
    "gzip bzip2 xz triplets rows dense integers general frame named turned turnedDense turnedTriplets".split(" "),
  )("gets the same counts from %s.rds", async (name) => {
    const data = await read(file(`${name}.rds`));
    await expectValues(data.counts, seen.counts);
    expect([data.cells.strings("barcode"), data.genes.strings("id")]).toEqual([seen.cells, seen.genes]);
  });

  it.each(["gzip", "xz"])("takes off a second gzip around %s", async (name) => {
    await expectValues((await read(gzipSync(readFileSync(file(`${name}.rds`))))).counts, seen.counts);
  });

  it("reads a list of feature types, and a workspace of loose parts", async () => {
    const types = await read(file("types.rds"));
    await expectValues(types.assays["Antibody Capture"].matrix, seen.tags);
    const { data, warnings } = await readNoting(file("workspace.RData"));
    await expectValues(data.counts, seen.counts);
    expectLabels(data);
    expect([data.embeddings.scores.dims, data.spatial.pixel.length]).toEqual([3, 500]);
    expect(warnings).toMatch(/Left out: logs/);
  });

  it.each(["ascii.rds", "ascii.rda"])("says how to save %s again", (name) =>
    expectError(read(file(name)), "UNSUPPORTED_FORMAT", /ascii = TRUE.*saveRDS/),
  );

  it.each(["small-bzip2.rds", "small-xz.rds"])("never gives other counts when %s is cut or corrupt", async (name) => {
    const whole = readFileSync(file(name));
    const expected = await toCells((await read(whole)).counts);
    const property = fc.asyncProperty(fc.nat(whole.length - 1), fc.nat(255), fc.boolean(), async (at, byte, cut) => {
      const bytes = cut ? whole.subarray(0, at) : Uint8Array.from(whole).fill(byte, at, at + 1);
      const outcome = await read(bytes).catch((error) => error);
      if (outcome instanceof Error) expect(outcome).toBeInstanceOf(CytosolError);
      else expect(await toCells(outcome.counts)).toEqual(expected);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });
});
