import { beforeAll, describe, expect, it } from "vitest";
import { analyze, denseMatrix, merge, read, simulate, write } from "../../src/index.ts";
import { parseCsv, workingFolder, writeMtxFolder } from "../support/commands.js";
import { thinByBatch } from "../support/integration.js";
import { toCells } from "../support/matrices.js";
import { adjustedRandIndex, seeded } from "../support/numbers.js";

const { cytosol, path, text } = workingFolder();
const [SIZE, GENES, BATCH_GENE] = [200, 800, 500];
const OPTIONS = { minGenes: 50, components: 10, variableGenes: 200, starts: 1, epochs: 10, onWarning() {} };
const FLAGS = "--min-genes 50 --components 10 --variable-genes 200 --starts 1";
let samples;

// Three simulated samples with the same barcodes and a batch effect. One gene is seen in the first alone.
beforeAll(async () => {
  const all = await simulate({ cells: 3 * SIZE, genes: GENES, types: 3, poorShare: 0 });
  const batches = Array.from({ length: all.nCells }, (_, cell) => cell % 3);
  const values = thinByBatch(Int32Array.from((await toCells(all.counts)).flat()), GENES, batches, 2, seeded(1));
  for (const [cell, batch] of batches.entries()) values[cell * GENES + BATCH_GENE] = batch === 0 ? 30 + (cell % 2) : 0;
  const data = all.with({ counts: denseMatrix({ nCells: all.nCells, nGenes: GENES, values }), spatial: undefined });
  const barcode = all.cells.strings("barcode").slice(0, SIZE);
  samples = [0, 1, 2].map((batch) =>
    data.filterCells((_, cell) => batches[cell] === batch).withCellColumns({ barcode }),
  );
});

const TYPE = "cellType";
const agreement = ({ cells }, column) => adjustedRandIndex(cells.strings("cluster"), cells.strings(column));

describe("integration in the standard workflow", () => {
  it("finds the types where the plain analysis finds samples, from genes that vary within samples", async () => {
    const merged = await merge(samples, { onWarning() {} });
    const plain = (await analyze(merged, OPTIONS)).data;
    const { data, seconds } = await analyze(merged, { ...OPTIONS, integrate: true });
    expect(agreement(plain, "sample")).toBeGreaterThan(0.2);
    expect(agreement(data, "sample")).toBeLessThan(0.02);
    expect(agreement(data, TYPE)).toBeGreaterThan(0.9);
    const id = merged.genes.strings("id")[BATCH_GENE];
    const isChosen = ({ genes }) => [...genes].find((gene) => gene.id === id).variable;
    expect([isChosen(plain), isChosen(data)]).toEqual([true, false]);
    expect(seconds).toHaveProperty("integrate");
  });

  it("joins inputs of three formats, with other gene lists and names, and a batch of three cells", async () => {
    await writeMtxFolder(path("a"), samples[0]);
    const versioned = samples[1].withGeneColumns({ id: samples[1].genes.strings("id").map((id) => `${id}.1`) });
    await write(
      versioned.filterGenes((_, gene) => gene % 10 > 0),
      path("b.h5ad"),
    );
    const bySymbol = samples[2].withGeneColumns({ id: samples[2].genes.strings("symbol") });
    await write(bySymbol, path("c.csv"), { onWarning() {} });
    await writeMtxFolder(path("tiny"), samples[0].selectCells([0, 1, 2]));
    const { code, stderr } = await cytosol(
      `run c.csv a b.h5ad tiny --integrate --algorithm leiden --tsne -o out ${FLAGS}`,
    );
    expect([code, stderr]).toEqual([0, expect.stringContaining("Only 720 of 800 genes")]);
    expect(stderr).toContain("tiny (3 cells)");

    const cells = parseCsv(text("out/cells.csv"));
    expect(Object.keys(cells[0]).slice(0, 6).join()).toBe("barcode,cluster,umap1,umap2,tsne1,tsne2");
    expect(new Set(cells.map(({ barcode }) => barcode)).size).toBe(cells.length);
    expect([...new Set(cells.map(({ sample }) => sample))]).toEqual(["c", "a", "b", "tiny"]);
    const saved = await read(path("out/data.h5ad"));
    expect(agreement(saved, "sample")).toBeLessThan(0.02);
    expect(saved.embeddings.harmony.dims).toBe(10);
    for (const words of [
      "make-up by sample",
      "with Harmony (Korsunsky",
      "Leiden algorithm",
      "UMAP and t-SNE",
      "before and after quality",
    ])
      expect(text("out/report.html")).toContain(words);
  });

  it("takes one input with a batch column, and says what is missing", async () => {
    const merged = await merge(samples, { onWarning() {} });
    await write(
      merged.with({ cells: merged.cells.without("sample").with({ lane: merged.cells.factor("sample") }) }),
      path("one.h5ad"),
    );
    expect((await cytosol(`run one.h5ad --integrate --batch lane -o one ${FLAGS}`)).code).toBe(0);
    expect(agreement(await read(path("one/data.h5ad")), TYPE)).toBeGreaterThan(0.9);
    expect(await cytosol("run one.h5ad --integrate -o none")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("--batch"),
    });
    expect(await cytosol("run one.h5ad --batch lane -o none")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("--integrate"),
    });
  });
});
