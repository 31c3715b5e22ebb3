import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { read, write } from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { describeIf } from "../support/shared.js";
import { python } from "../support/tools.js";
import { everything } from "./datasets.js";
import { asFiles, visiumFiles } from "./folders.js";
import { runPython, scratchFolders } from "./support.js";

const folder = scratchFolders()();

describeIf(python, "scanpy (set CYTOSOL_PYTHON)", "scanpy, given our .h5ad", () => {
  let data;
  let seen;
  beforeAll(async () => {
    data = await everything();
    await write(data, join(folder, "data.h5ad"));
    await write(await read(asFiles(visiumFiles())), join(folder, "slide.h5ad"));
    seen = runPython("open-in-scanpy.py", folder);
  }, 180_000);

  it("sees counts, clusters, embeddings and graphs as its own", async () => {
    expect(seen).toMatchObject({
      X: await toCells(data.layers.normalized),
      counts: await toCells(data.counts),
      barcodes: data.cells.strings("barcode"),
      genes: ["s_0", "s_1", "s_3", "s_4", "s_5", "s_6", "s_7", "s_8", "s_0-1", "s_1-1", "s_2"],
      ids: data.genes.strings("id"),
      clusters: ["0", "1", "2"],
      flags: "bool",
      pca: [...data.embeddings.pca.values],
      umap: [39, 2],
      edges: [data.graphs.knn.nEdges, data.graphs.snn.nEdges],
      version: 1,
    });
  });

  it("draws spots on the image", () => {
    const spots = [
      [-0.1, 0.21],
      [19.9, 0.23],
      [39.9, 0.25],
    ];
    expect(seen).toMatchObject({ image: [4, 6, 4], spots });
  });

  it("saves changes that are read as they are, with nothing stale", async () => {
    const edited = await read(join(folder, "edited.h5ad"));
    expect(await toCells(edited.layers.normalized)).toEqual(
      seen.X.slice(0, 20).map((cell) => cell.map((value) => value / 2)),
    );
    expect(await toCells(edited.counts)).toEqual(seen.counts.slice(0, 20));
    expect(edited.cells.strings("leiden")).toEqual(seen.leiden);
    expect(edited.genes.strings("symbol")).toEqual(data.genes.strings("symbol"));
    expect(edited.embeddings.pca.model).toBeUndefined();
    expect(edited.assays["Antibody Capture"].genes.strings("symbol")).toEqual(["CD3", "CD4"]);
    expect(edited.history.map(({ step }) => step)).toEqual(data.history.map(({ step }) => step));
    expect(edited.spatial.platform).toBe("visium");
  });

  it("can change the file in place", async () => {
    const amended = await read(join(folder, "amended.h5ad"));
    expect(amended.metadata.added).toBe("in place");
    expect(Object.keys(amended.layers)).toEqual(["spliced/all", "imported", "perHundred"]);
    expect(await toCells(amended.counts)).toEqual(seen.counts);
  });
});
