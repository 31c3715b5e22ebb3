import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Storage } from "../../src/data/matrix.ts";
import { countGeneEntries, forEachGeneBlock } from "../../src/engine/gene-blocks.ts";
import { Dataset, Matrix, normalize, qcMetrics, sparseMatrix } from "../../src/index.ts";
import { inScope, randomCounts, toCells, toDense, toSparse } from "../support/matrices.js";
import { sameOnAnyThreads } from "../support/numbers.js";
import { quiet } from "../support/warnings.js";

function byGene(matrix, options) {
  return inScope(async (scope) => {
    const out = scope.f64(matrix.nCells * matrix.nGenes);
    await forEachGeneBlock(scope, matrix, "densifyGenes", { out }, options);
    return scope.take(out);
  });
}

const transposed = (cells, nGenes) =>
  Float64Array.from(Array.from({ length: nGenes }, (_, gene) => cells.map((cell) => cell[gene])).flat());

describe("streaming a matrix", () => {
  it("gives every view's values by cell and by gene, for any storage", async () => {
    const cases = fc.record({
      seed: fc.nat(),
      build: fc.constantFrom(toSparse, toDense),
      factor: fc.constantFrom(1, 300, 1e6 + 1, 0.5, 0.1),
      cells: fc.array(fc.nat(299), { minLength: 1, maxLength: 700, size: "max" }),
      genes: fc.shuffledSubarray([...Array(70).keys()]),
    });
    const property = fc.asyncProperty(cases, async ({ seed, build, factor, cells, genes }) => {
      const all = randomCounts(300, 70, { seed }).map((cell) => cell.map((value) => value * factor));
      const view = build(all).selectCells(cells).selectGenes(genes);
      const expected = cells.map((cell) => genes.map((gene) => all[cell][gene]));
      expect(await toCells(view)).toEqual(expected);
      expect(await byGene(view, { bandBytes: 4000 })).toEqual(transposed(expected, genes.length));
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it.each([1, 1e7 + 1, 0.1])("gives a few genes of many as it gives them among all, in units of %d", async (unit) => {
    const counts = toSparse(randomCounts(300, 400).map((cell) => cell.map((value) => value * unit)));
    const { layers } = await normalize(new Dataset({ counts }), quiet);
    const genes = [399, 5, 17];
    for (const matrix of [counts, layers.normalized]) {
      const all = await byGene(matrix);
      const expected = genes.flatMap((gene) => [...all.subarray(300 * gene, 300 * (gene + 1))]);
      expect([...(await byGene(matrix.selectGenes(genes)))]).toEqual(expected);
    }
  });

  it("reads blocks of different types as one matrix", async () => {
    const parts = [1, 1e3, 1e7 + 1, 0.25].map((factor, seed) =>
      randomCounts(100, 9, { seed }).map((cell) => cell.map((value) => value * factor)),
    );
    const blocks = parts.flatMap((part, index) => (index % 2 ? toDense : toSparse)(part).storage.blocks);
    expect(await toCells(new Matrix(new Storage(blocks, 9), { kind: "counts" }))).toEqual(parts.flat());
  });

  it("indexes more than 65,536 genes", async () => {
    const wide = sparseMatrix({
      nCells: 2,
      nGenes: 70_000,
      offsets: [0, 2, 3],
      genes: [69_999, 3, 65_536],
      values: [5, 6, 7],
    });
    expect(await toCells(wide.selectGenes([65_536, 3, 69_999]))).toEqual([
      [0, 6, 5],
      [7, 0, 0],
    ]);
  });

  it("sums to the same bits on any thread count, from a view or a copy", async () => {
    const all = randomCounts(3000, 40).map((cell) => cell.map((value) => value / 7));
    const odd = [...all.keys()].filter((cell) => cell % 2);
    const geneTotals = async (counts) =>
      (await qcMetrics(new Dataset({ counts }), { mito: [] })).genes.numbers("nCounts");
    const fromView = await sameOnAnyThreads(() => geneTotals(toSparse(all).selectCells(odd)));
    expect(await geneTotals(toDense(odd.map((cell) => all[cell])))).toEqual(fromView);
  });

  it("keeps a cell's normalisation when genes and cells are selected later", async () => {
    const { layers } = await normalize(new Dataset({ counts: toSparse(randomCounts(600, 50)) }));
    const whole = await toCells(layers.normalized);
    expect(await toCells(layers.normalized.selectGenes([7, 2]).selectCells([599, 4]))).toEqual(
      [599, 4].map((cell) => [whole[cell][7], whole[cell][2]]),
    );
  });

  it("counts past 2^31 non-zeros", async () => {
    const nGenes = 2 ** 14;
    const nCells = 2 ** 17 + 1;
    const repeated = toSparse([new Array(nGenes).fill(1)]).storage.blocks[0];
    const matrix = new Matrix(new Storage([repeated], nGenes), { kind: "counts" }).selectCells(new Int32Array(nCells));
    const counts = await inScope((scope) => countGeneEntries(scope, matrix));
    expect(counts.reduce((total, count) => total + count, 0)).toBe(2 ** 31 + nGenes);
  });
});
