import { describe, expect, it } from "vitest";
import { Dataset, expression, normalize } from "../../src/index.ts";
import { randomCounts, toCells, toSparse } from "../support/matrices.js";
import { expectClose } from "../support/numbers.js";
import { pbmcNormalized } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";

// Normalised values are 32-bit floats, with a relative error of up to 6e-8.
const TOLERANCE = 1e-7;

describeShared("normalize against Seurat", () => {
  it("gives the same values", async () => {
    const data = await pbmcNormalized();
    const sample = readReference("seurat-pbmc/lognorm_sample.tsv");
    const [names, barcodes] = [data.genes.strings("seuratName"), data.cells.strings("barcode")];
    const ids = data.genes.pick(sample.map((row) => names.indexOf(row.gene))).strings("id");
    const values = await expression(data, ids);
    expectClose(
      sample.map((row, at) => values.numbers(ids[at])[barcodes.indexOf(row.barcode)]),
      sample.map((row) => row.value),
      TOLERANCE,
    );
  });
});

describe("normalize", () => {
  it.each([1, 100, 0.37])("equals the formula for counts times %d, without copying them", async (factor) => {
    const counts = randomCounts(300, 60).map((cell) => cell.map((value) => value * factor));
    const data = await normalize(new Dataset({ counts: toSparse(counts) }), { scaleFactor: 500 });
    const naive = counts.flatMap((cell) =>
      cell.map((value) => Math.log1p((value / cell.reduce((a, b) => a + b)) * 500)),
    );
    expectClose((await toCells(data.layers.normalized)).flat(), naive, TOLERANCE);
    expect(data.layers.normalized.storage).toBe(data.counts.storage);
  });

  it("leaves a cell without counts at zero, and names it", async () => {
    const warnings = [];
    const data = await normalize(
      new Dataset({
        counts: toSparse([
          [1, 2],
          [0, 0],
        ]),
      }),
      { onWarning: ({ message }) => warnings.push(message) },
    );
    expect((await toCells(data.layers.normalized))[1]).toEqual([0, 0]);
    expect(warnings).toEqual([expect.stringMatching(/1 cell \("cell1"\)/)]);
  });

  it("refuses logs, a forgotten await, and data that filtering has emptied", async () => {
    const pending = normalize(new Dataset({ counts: toSparse([[1, 2]]) }));
    await expect(normalize(pending)).rejects.toThrow(/is an await missing/);
    await expect(normalize(await pending, { layer: "normalized" })).rejects.toMatchObject({ code: "WRONG_LAYER" });
    await expect(normalize((await pending).filterCells(() => false))).rejects.toThrow(
      /no cells are left after filtering/,
    );
  });
});
