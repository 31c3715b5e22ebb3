import { describe, expect, it } from "vitest";
import { Dataset, Embedding, merge, normalize } from "../../src/index.ts";
import { toCells, toDense, toSparse } from "../support/matrices.js";
import { quiet } from "../support/warnings.js";

const first = new Dataset({
  counts: toSparse([
    [1, 0, 2],
    [0, 3, 0],
  ]),
  cells: { barcode: ["A", "C"], age: [5, 6] },
  genes: { id: ["x", "y", "z"] },
});
const second = new Dataset({
  counts: toDense([[700, 8, 9]]),
  cells: { barcode: ["A"] },
  genes: { id: ["w", "z", "x"] },
});

describe("merge", () => {
  it("matches genes by id and keeps shared barcodes apart", async () => {
    const warnings = [];
    const merged = await merge(
      { treated: first, control: second },
      { onWarning: ({ message }) => warnings.push(message) },
    );
    expect(merged.genes.strings("id")).toEqual(["x", "y", "z", "w"]);
    expect(await toCells(merged.counts)).toEqual([
      [1, 0, 2, 0],
      [0, 3, 0, 0],
      [9, 0, 8, 700],
    ]);
    expect([...merged.cells]).toEqual([
      { barcode: "treated_A", age: 5, originalBarcode: "A", sample: "treated" },
      { barcode: "treated_C", age: 6, originalBarcode: "C", sample: "treated" },
      { barcode: "control_A", age: null, originalBarcode: "A", sample: "control" },
    ]);
    expect(warnings).toEqual([expect.stringMatching(/lack 2 genes/)]);
  });

  it("keeps only shared genes on request, also from views", async () => {
    const merged = await merge([first.selectCells([1, 0]).selectGenes(["z", "x"]), second], { genes: "intersection" });
    expect(await toCells(merged.counts)).toEqual([
      [0, 0],
      [2, 1],
      [8, 9],
    ]);
  });

  it("shares blocks, and keeps normalised values as a view", async () => {
    const [a, b] = [await normalize(first), await normalize(second)];
    const merged = await merge([a, b], quiet);
    expect(merged.layers.normalized.storage).toBe(merged.counts.storage);
    expect((await toCells(merged.layers.normalized))[2][3]).toBe((await toCells(b.layers.normalized))[0][0]);
    expect((await merge([a, a])).counts.storage.blocks[1]).toBe(a.counts.storage.blocks[0]);
    const rescaled = await normalize(first, { scaleFactor: 10 });
    expect(await toCells((await merge([a, rescaled])).layers.normalized)).toEqual([
      ...(await toCells(a.layers.normalized)),
      ...(await toCells(rescaled.layers.normalized)),
    ]);
  });

  it("carries assays and positions that only some samples have, and names what it leaves out", async () => {
    const section = { images: {}, scaleFactors: { tissue_lowres_scalef: 0.1 } };
    const rich = first.with({
      assays: { hashtags: { matrix: toSparse([[4], [5]]), genes: first.genes.head(1) } },
      spatial: { platform: "visium", pixel: new Embedding([1, 2, 3, 4], 2), sections: { slide: section } },
      embeddings: { pca: new Embedding([1, 2], 1) },
    });
    const warnings = [];
    const merged = await merge({ plain: first, rich }, { onWarning: ({ message }) => warnings.push(message) });
    expect(await toCells(merged.assays.hashtags.matrix)).toEqual([[0], [0], [4], [5]]);
    expect([...merged.spatial.pixel.values]).toEqual([Number.NaN, Number.NaN, Number.NaN, Number.NaN, 1, 2, 3, 4]);
    expect({ ...merged.spatial.sections }).toEqual({ rich: section });
    expect(warnings).toEqual([expect.stringMatching(/"embeddings.pca"/)]);
  });

  it("keeps the samples of a merged input apart", async () => {
    const merged = await merge({ old: await merge({ a: first, b: first }), late: first });
    expect(merged.cells.factor("sample").levels).toEqual(["old_a", "old_b", "late"]);
  });

  it("refuses samples without a gene in common", async () => {
    await expect(merge([first, first.withGeneColumns({ id: ["P", "Q", "R"] })])).rejects.toThrow(
      /no gene id is in every sample.*"x".*"P"/,
    );
  });
});
