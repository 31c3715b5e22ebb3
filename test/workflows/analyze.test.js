import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { analyze, Dataset, findNeighbors, read, simulate, write } from "../../src/index.ts";
import { qualityControl } from "../../src/workflows/quality-control.ts";
import { resolveSettings } from "../../src/workflows/settings.ts";
import { execute, workingFolder, writeMtxFolder } from "../support/commands.js";
import { fingerprint } from "../support/fingerprint.js";
import { toSparse } from "../support/matrices.js";
import { adjustedRandIndex, sameOnAnyThreads } from "../support/numbers.js";
import { describeShared, readLines, readReference, sharedPath } from "../support/shared.js";

const { path } = workingFolder();
const quick = { variableGenes: 300, epochs: 50 };
let tissue;
let analysis;

beforeAll(async () => {
  tissue = await simulate({ cells: 700, genes: 800, types: 4 });
  analysis = await analyze(tissue, quick);
});

describe("analyze", () => {
  it("drops the poor cells, and finds the types and their markers", () => {
    const { data, markers } = analysis;
    expect(data.cells.filter((cell) => cell.poor).length).toBe(0);
    expect(data.nCells).toBeGreaterThan(660);
    expect(adjustedRandIndex(data.cells.strings("cluster"), data.cells.strings("cellType"))).toBeGreaterThan(0.95);
    for (const cluster of data.cells.factor("cluster").levels) {
      const type = data.cells.filter((cell) => cell.cluster === cluster).row(0).cellType;
      const best = markers.filter((row) => row.group === cluster).sort("auc", { descending: true });
      const top = data.selectGenes(best.head(5).strings("geneId"));
      expect(top.genes.strings("markerOf")).toEqual(new Array(5).fill(type));
    }
  });

  it("gives the same bits on 1, 2 and 5 threads, also with the approximate search", async () => {
    const hashes = await sameOnAnyThreads(async () => {
      const result = await analyze(tissue, quick);
      return fingerprint(result, await findNeighbors(result.data, { dims: 30, exact: false }));
    });
    expect((await fingerprint(await analyze(tissue, { ...quick, seed: 1 }))).umap).not.toBe(hashes.umap);
  });

  it("gives the same bits from mtx and from .h5ad, when both are awaited at once", async () => {
    await writeMtxFolder(path("mtx"), tissue);
    await write(tissue, path("counts.h5ad"));
    const run = async (name) => fingerprint(await analyze(await read(path(name)), quick));
    const expected = await fingerprint(analysis);
    expect(await Promise.all(["mtx", "counts.h5ad"].map(run))).toEqual([expected, expected]);
  });

  it("does not grow memory over 20 repeats", async () => {
    const script = join(import.meta.dirname, "repeat.js");
    const { code, stdout, stderr } = await execute(process.execPath, ["--expose-gc", script]);
    expect(code, stderr).toBe(0);
    const repeats = JSON.parse(stdout);
    const growth = (name) => repeats[19][name] - repeats[4][name];
    expect([growth("workspace"), growth("top")]).toEqual([0, 0]);
    // One analysis holds about 1 MB, so keeping each would add 15. Compiled code adds a little.
    expect(growth("objects")).toBeLessThan(3e6);
    // V8 enlarges its heaps in steps of up to 16 MB.
    expect(growth("rss")).toBeLessThan(50e6);
  });

  it("warns, and has no markers, where there is one cluster", async () => {
    const warnings = [];
    const onWarning = ({ message }) => warnings.push(message);
    const { markers } = await analyze(await simulate({ cells: 80, genes: 800, types: 1 }), {
      resolution: 0,
      onWarning,
    });
    expect(markers.length).toBe(0);
    expect(markers.names).toEqual(analysis.markers.names);
    expect(warnings.join()).toContain("one cluster");
  });

  it("can be aborted between steps", async () => {
    const controller = new AbortController();
    const onProgress = ({ step, fraction }) => step === "pca" && fraction === 1 && controller.abort();
    await expect(analyze(tissue, { signal: controller.signal, onProgress })).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describe("quality control", () => {
  const data = new Dataset({
    genes: { symbol: ["mt-Co1", "A", "B", "rare", "rarer"] },
    counts: toSparse([
      [0, 0, 0, 9, 0],
      [1, 9, 0, 90, 0],
      [2, 4, 4, 0, 90],
      [1, 9, 9, 0, 0],
    ]),
  });
  const control = (options) =>
    qualityControl(data, resolveSettings("analyze", { minGenes: 2, minCells: 2, ...options }));

  it("counts a gene's cells after dropping shallow cells, and measures cells after dropping rare genes", async () => {
    const kept = await control({ maxGenes: 3 });
    expect(kept.genes.strings("symbol")).toEqual(["mt-Co1", "A", "B"]);
    expect(kept.cells.strings("barcode")).toEqual(["cell1", "cell3"]);
  });

  it("warns when most cells are dropped", async () => {
    const warnings = [];
    await control({ maxMito: 6, onWarning: ({ message }) => warnings.push(message) });
    expect(warnings).toEqual([
      expect.stringMatching(/kept only 1 of 4 cells: .*minGenes \(2\) removed 1, .*maxMito \(6\) removed 2/),
    ]);
  });

  it("says which threshold removed how many when nothing is left", async () => {
    await expect(control({ maxGenes: 2, maxMito: 1 })).rejects.toThrow(
      /Of 4 cells, .*minGenes \(2\) removed 1, .*maxGenes \(2\) removed 2, .*maxMito \(1\) removed 1 \(the least in a cell is 5.26%/,
    );
    await expect(control({ minCells: 4 })).rejects.toThrow(/No genes left after QC: none is seen in 4 of the 3 cells/);
  });
});

describeShared("analyze on pbmc3k", () => {
  it("keeps Seurat's cells and finds the published types", async () => {
    const settings = { maxGenes: 2499, maxMito: 5, dims: 10, epochs: 10 };
    const { data } = await analyze(await read(sharedPath("data/pbmc3k")), settings);
    const barcodes = data.cells.strings("barcode");
    expect(barcodes).toEqual(readReference("seurat-pbmc/clusters.tsv").map((row) => Object.values(row)[0]));
    const published = new Map(readLines("data/pbmc3k/labels.tsv").map((line) => line.split("\t")));
    const truth = barcodes.map((barcode) => published.get(barcode));
    expect(adjustedRandIndex(data.cells.strings("cluster"), truth)).toBeGreaterThanOrEqual(0.95);
  });
});
