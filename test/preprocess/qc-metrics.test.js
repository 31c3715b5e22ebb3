import { describe, expect, it } from "vitest";
import { Dataset, qcMetrics } from "../../src/index.ts";
import { randomCounts, toSparse } from "../support/matrices.js";
import { expectClose } from "../support/numbers.js";
import { pbmcMeasured, pbmcNormalized } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";

describeShared("qcMetrics against Seurat", () => {
  it("measures the same, and the same cells pass", async () => {
    const reference = readReference("seurat-pbmc/qc.tsv");
    const { cells, nGenes } = await pbmcMeasured();
    expect(nGenes).toBe(13_714);
    expect([...cells.numbers("nCounts")]).toEqual(reference.map((row) => row.nCount));
    expect([...cells.numbers("nGenes")]).toEqual(reference.map((row) => row.nFeature));
    // The reference has ten significant digits.
    expectClose(
      cells.numbers("percentMito"),
      reference.map((row) => row.percent_mt),
      1e-9,
    );
    expect((await pbmcNormalized()).cells.strings("barcode")).toEqual(
      reference.filter((row) => row.kept === "TRUE").map((row) => row.barcode),
    );
  });
});

describe("qcMetrics", () => {
  it("finds mitochondrial genes in any letter case, and gives an empty cell 0", async () => {
    const symbol = ["MT-CO1", "mt-Nd1", "Mt-atp6", "GRCh38_MT-ND2", "mt:CoI", "MTOR", "MT1A", "DNMT-3"];
    const { cells } = await qcMetrics(
      new Dataset({ counts: toSparse([Array(8).fill(1), Array(8).fill(0)]), genes: { symbol } }),
    );
    expect([...cells.numbers("percentMito")]).toEqual([62.5, 0]);
  });

  it("equals naive sums, for any number of gene sets", async () => {
    const counts = randomCounts(700, 12, { density: 0.9 });
    const sets = Object.fromEntries(counts[0].map((_, gene) => [`share${gene}`, [`gene${gene}`]]));
    const { cells, genes } = await qcMetrics(new Dataset({ counts: toSparse(counts) }), { mito: [], sets });
    const sum = (values) => values.reduce((a, b) => a + b);
    for (const gene of counts[0].keys()) {
      expectClose(
        cells.numbers(`share${gene}`),
        counts.map((cell) => (100 * cell[gene]) / sum(cell)),
        1e-14,
      );
      expect(genes.row(gene)).toMatchObject({
        nCounts: sum(counts.map((cell) => cell[gene])),
        nCells: counts.filter((cell) => cell[gene]).length,
      });
    }
  });

  it("warns when no gene is mitochondrial", async () => {
    const warnings = [];
    await qcMetrics(new Dataset({ counts: toSparse([[1]]) }), { onWarning: (warning) => warnings.push(warning) });
    expect(warnings).toEqual([{ step: "qcMetrics", message: expect.stringMatching(/percentMito is 0 in every cell/) }]);
  });
});
