import { inspect } from "node:util";
import { describe, expect, it } from "vitest";
import { Dataset, denseMatrix, Embedding, expression, Graph, normalize, sparseMatrix, Table } from "../../src/index.ts";
import { toCells, toSparse } from "../support/matrices.js";

const counts = toSparse([
  [1, 0, 2],
  [0, 3, 0],
  [4, 5, 6],
]);
const data = new Dataset({
  counts,
  cells: { barcode: ["A", "C", "G"], depth: [3, 3, 15] },
  genes: { id: ["E1", "E2", "E3"], symbol: ["HLA_A/é", "DUP", "DUP"] },
  embeddings: { pca: new Embedding([1, 2, 3, 4, 5, 6], 2) },
  graphs: {
    snn: Graph.fromEdges(3, [
      { from: 0, to: 1 },
      { from: 0, to: 2, weight: 0.5 },
    ]),
  },
  spatial: { platform: "other", pixel: new Embedding([10, 11, 20, 21, 30, 31], 2), sections: {} },
  raw: { matrix: counts, genes: new Table({ id: ["a", "b", "c"], symbol: ["a", "b", "c"] }) },
});

describe("Dataset", () => {
  it("subsets every part of the cells alike, and re-indexes graphs", async () => {
    const subset = data.selectCells(["G", 0]);
    expect(await toCells(subset.counts)).toEqual([
      [4, 5, 6],
      [1, 0, 2],
    ]);
    expect([...subset.embeddings.pca.values]).toEqual([5, 6, 1, 2]);
    expect([...subset.spatial.pixel.values]).toEqual([30, 31, 10, 11]);
    expect([...subset.graphs.snn.edges()]).toEqual([
      { from: 0, to: 1, weight: 0.5 },
      { from: 1, to: 0, weight: 0.5 },
    ]);
    expect(subset.counts.storage).toBe(counts.storage);
    expect(data.nCells).toBe(3);
  });

  it("keeps raw's genes when its own are filtered, and records each step", () => {
    const subset = data.filterGenes((gene) => gene.symbol === "DUP").filterCells((cell) => cell.depth < 10);
    expect(subset.raw.matrix).toMatchObject({ nCells: 2, nGenes: 3 });
    expect(subset.history).toEqual([
      { step: "filterGenes", options: {}, nCells: 3, nGenes: 2 },
      { step: "filterCells", options: {}, nCells: 2, nGenes: 2 },
    ]);
  });

  it("finds genes by id or symbol as written, and lists the ids of a repeated symbol", async () => {
    expect((await expression(data, ["HLA_A/é", "E3"])).row(2)).toEqual({ "HLA_A/é": 4, E3: 6 });
    await expect(expression(data, ["DUP"])).rejects.toMatchObject({
      code: "AMBIGUOUS",
      message: expect.stringContaining('"E2", "E3"'),
    });
    expect(() => data.selectGenes(["hla-a/é"])).toThrow('Did you mean "HLA_A/é"?');
  });

  it("catches a misspelt column in a filter", () => {
    expect(() => data.filterCells((cell) => cell.dept > 1)).toThrow('Did you mean "depth"?');
  });

  it("refuses parts of the wrong size or kind", () => {
    expect(() => new Dataset({ counts, cells: { barcode: ["A"] } })).toThrow(
      "counts has 3 cells, but the table of cells has 1",
    );
    expect(() => new Dataset({ counts, genes: { id: ["A"] } })).toThrow(
      "counts has 3 genes, but the table of genes has 1",
    );
    expect(() => data.with({ embeddings: { umap: [1, 2, 3] } })).toThrow(/embeddings.umap must be of type Embedding/);
    expect(() =>
      data.with({
        counts: toSparse(
          [
            [1, 1, 1],
            [1, 1, 1],
            [1, 1, 1],
          ],
          "log",
        ),
      }),
    ).toThrow(/kind "counts"/);
    expect(() => new Dataset({ count: counts })).toThrow('Did you mean "counts"?');
  });

  it("prints a summary", () => {
    expect(inspect(data)).toMatch(/^Dataset of 3 cells × 3 genes\n {2}layers: counts\n {2}cells: barcode, depth\n/);
  });
});

describe("making a matrix", () => {
  const parts = { nCells: 2, nGenes: 3, offsets: [0, 3, 4], genes: [2, 0, 2, 1], values: [1, 2, 3, 0] };

  it("sorts genes, adds repeats, drops zeros and narrows types", async () => {
    const matrix = sparseMatrix(parts);
    expect(await toCells(matrix)).toEqual([
      [2, 0, 4],
      [0, 0, 0],
    ]);
    expect(matrix.storage.blocks[0].values).toEqual(Uint8Array.of(2, 4));
    expect(sparseMatrix({ ...parts, values: [0.1, 2, 3, 0] }).valueType).toBe(Float64Array);
  });

  it.each([
    [{ values: [1, -2, 3, 0] }, /cannot be negative.*-2 for the gene at index 0 in the cell at index 0/],
    [{ values: [1, 2, 3, Number.NaN] }, /must be finite.*NaN for the gene at index 1 in the cell at index 1/],
    [{ genes: [3, 0, 2, 1] }, /gene at index 3, but there are 3 genes/],
    [{ offsets: [0, 4] }, /2 cells need 3 offsets/],
    [{ offsets: [0, 5, 4] }, /never fall/],
  ])("refuses %j", (change, message) => {
    expect(() => sparseMatrix({ ...parts, ...change })).toThrow(message);
  });

  it("refuses a dense matrix of the wrong size", () => {
    expect(() => denseMatrix({ nCells: 2, nGenes: 3, values: [1] })).toThrow("need 6 values, but there are 1");
  });
});

it("a Dataset of another copy of the package is named as such", async () => {
  const other = await import("../../dist/bundle/index.js");
  const counts = other.denseMatrix({ nCells: 1, nGenes: 1, values: [1] });
  await expect(normalize(new other.Dataset({ counts }))).rejects.toThrow(/another copy of cytosol.*npm ls/);
});
