// What the guides must find in the simulated data. Each check is given the path of a file in the page's folder.
import { readFileSync, statSync } from "node:fs";
import { expect } from "vitest";
import { read } from "../../src/index.ts";
import { parseCsv } from "../support/commands.js";
import { adjustedRandIndex } from "../support/numbers.js";
import { bins, cells, hashed, spots } from "./tissues.js";

const rowsOf = (path) => parseCsv(readFileSync(path, "utf8"));
const share = (rows, test) => rows.filter(test).length / rows.length;

/** The values of a column of `truth`, for the barcodes of `rows`. */
function truthOf(rows, truth, column) {
  const byBarcode = new Map(Array.from(truth, (row) => [row.barcode, row[column]]));
  return rows.map(({ barcode }) => byBarcode.get(barcode));
}

const agreement = (rows, found, truth, column) =>
  adjustedRandIndex(
    rows.map((row) => row[found]),
    truthOf(rows, truth, column),
  );

// The simulated types shade into each other, so a few cells lie between two.
export const OUTCOMES = {
  async "docs/guide-droplets.md"(path) {
    const found = [...(await read(path("annotated.h5ad"))).cells];
    const types = truthOf(found, (await cells()).cells, "cellType");
    expect(found.length).toBeGreaterThan(180);
    expect(types).not.toContain(undefined);
    expect(share(found, ({ cellType }, at) => cellType === `${types[at]} cell`)).toBeGreaterThan(0.85);
  },

  async "docs/guide-samples.md"(path) {
    const { cells, metadata, embeddings } = await read(path("joint.h5ad"));
    expect(metadata.doublet.samples.length).toBe(6);
    expect(cells.length).toBeGreaterThan(320);
    expect(cells.strings("poor")).not.toContain("true");
    expect(embeddings.pca.model.regressOut).toEqual(["nCounts", "sScore", "g2mScore", "percentMito"]);
    expect(adjustedRandIndex(cells.strings("cluster"), cells.strings("type"))).toBeGreaterThan(0.85);
    expect(statSync(path("umap.png")).size).toBeGreaterThan(10_000);
    // The treatment has no effect.
    const tested = rowsOf(path("treatment.csv")).filter(({ status }) => status === "ok");
    expect(tested.length).toBeGreaterThan(300);
    expect(share(tested, ({ padj }) => padj < 0.05)).toBeLessThan(0.01);
  },

  async "docs/guide-hashing.md"(path) {
    const { data, truth } = await hashed();
    const found = [...(await read(path("samples.h5ad"))).cells];
    const tags = truthOf(found, data.cells.with({ truth }), "truth");
    expect(found.length).toBeGreaterThan(190);
    expect(share(found, ({ donor }, at) => donor === tags[at])).toBeGreaterThan(0.98);
  },

  async "docs/guide-visium.md"(path) {
    const found = [...(await read(path("slide.h5ad"))).cells];
    expect(agreement(found, "domain", (await spots()).cells, "trueDomain")).toBeGreaterThan(0.5);
  },

  async "docs/guide-visium-hd.md"(path) {
    const found = [...(await read(path("slide.h5ad"))).cells];
    const { cells, spatial } = await bins();
    const place = (bin) => Array.from(spatial.array.point(bin), (index) => String(index).padStart(5, "0")).join("_");
    const truth = cells.with({ barcode: Array.from(cells, (_, bin) => `s_016um_${place(bin)}-1`) });
    expect(agreement(found, "cluster", truth, "cellType")).toBeGreaterThan(0.9);
    expect(agreement(found, "domain", truth, "trueDomain")).toBeGreaterThan(0.8);
    const region = rowsOf(path("region.csv"));
    // The polygon's area is 175,000 µm², and a bin's 256.
    expect(Math.abs(region.length / (175_000 / 256) - 1)).toBeLessThan(0.05);
    const types = truthOf(region, truth, "cellType");
    expect(share(region, ({ rctdFirstType }, at) => rctdFirstType === types[at])).toBeGreaterThan(0.9);
  },
};
