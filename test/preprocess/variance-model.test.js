import { describe, expect, it } from "vitest";
import { findVariableGenes, normalize } from "../../src/index.ts";
import { designMatrix } from "../../src/markers/linear/design-matrix.ts";
import { toCells } from "../support/matrices.js";
import { datasetOf, negativeBinomialCells } from "../support/negative-binomial.js";
import { expectClose, expectRelative, sameOnAnyThreads } from "../support/numbers.js";
import { pbmcNormalized } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";

const scran = (data, options) => findVariableGenes(data, { method: "scran", ...options });
const cells = negativeBinomialCells(300, 250, { markers: 5 }).map((cell) => [...cell, 0]);
const side = cells.map((_, cell) => (cell % 2 ? "odd" : "even"));
const input = await normalize(datasetOf(cells).withCellColumns({ side }), { scaleFactor: 300 });
const ranksOfMarkers = ({ genes }) => [...genes.numbers("variableRank").subarray(0, 5)];

describeShared("the variance model against scran on pbmc3k", () => {
  it("gives the same trend and p-values", async () => {
    const { genes } = await scran(await pbmcNormalized());
    const rows = readReference("scran/modelGeneVar.tsv.gz");
    const expected = (name) => rows.map((row) => Number(row[name] ?? Number.NaN));
    // Logs are 32-bit here, and R ends its curve fit at a relative offset of 1e-5.
    expectClose(genes.numbers("mean"), expected("mean"), 1e-6);
    expectClose(genes.numbers("variance"), expected("total"), 1e-6);
    expectRelative(genes.numbers("technicalVariance"), expected("tech"), 1e-4);
    expectClose(genes.numbers("variancePval"), expected("p.value"), 1e-4);
    expectClose(genes.numbers("variancePadj"), expected("FDR"), 1e-4);
  });
});

describe("the variance model", () => {
  it("finds the markers, on any threads, and never a constant gene", async () => {
    const columns = await sameOnAnyThreads(async () => (await scran(input)).genes.columns);
    expect([...columns.get("variableRank").subarray(0, 5)].sort()).toEqual([1, 2, 3, 4, 5]);
    expect([columns.get("variable")[250], columns.get("variancePval")[250]]).toEqual([false, Number.NaN]);
  });

  it("leaves out what a design explains", async () => {
    const data = await scran(input, { covariates: ["side"] });
    const logs = await toCells(input.layers.normalized);
    const squaresWithin = (gene, parity) => {
      const values = logs.filter((_, cell) => cell % 2 === parity).map((cell) => cell[gene]);
      const mean = values.reduce((total, value) => total + value) / values.length;
      return values.reduce((total, value) => total + (value - mean) ** 2, 0);
    };
    const variances = logs[0].map((_, gene) => (squaresWithin(gene, 0) + squaresWithin(gene, 1)) / 298);
    expectClose(data.genes.numbers("variance"), variances, 1e-12);
    expect(ranksOfMarkers(data).every((rank) => rank <= 5)).toBe(false);
    const byMatrix = await scran(input, { covariates: designMatrix(input, "~ 0 + side") });
    expectClose(byMatrix.genes.numbers("variance"), variances, 1e-12);
  });

  it("averages batches, and combines their p-values by Fisher's method", async () => {
    const { genes } = await scran(input, { batch: "side" });
    const halves = await Promise.all(
      ["odd", "even"].map((name) => scran(input.filterCells((cell) => cell.side === name))),
    );
    const both = (name, combine) => {
      const [a, b] = halves.map((half) => half.genes.numbers(name));
      return a.map((value, gene) => combine(value, b[gene]));
    };
    expectClose(
      genes.numbers("biologicalVariance"),
      both("biologicalVariance", (a, b) => (a + b) / 2),
      1e-12,
    );
    const fisher = (a, b) => (Number.isNaN(a * b) ? a || b : a * b * (1 - Math.log(a * b)));
    expectClose(genes.numbers("variancePval"), both("variancePval", fisher), 1e-10);
  });

  it("warns of batches of one and of three cells, and stays finite", async () => {
    const batch = cells.map((_, cell) => (cell < 1 ? "one" : cell < 4 ? "three" : "rest"));
    const warnings = [];
    const { genes } = await scran(input.withCellColumns({ batch }), {
      batch: "batch",
      onWarning: ({ message }) => warnings.push(message),
    });
    expect(warnings).toEqual([
      expect.stringMatching(/left out.*"one"/),
      expect.stringMatching(/under 20 cells.*"three"/),
    ]);
    expect(genes.numbers("biologicalVariance").every(Number.isFinite)).toBe(true);
    expect(Math.max(...genes.numbers("technicalVariance"))).toBeLessThan(3);
  });

  it("refuses counts, another method's options and too few genes, and replaces another method's columns", async () => {
    await expect(scran(input, { layer: "counts" })).rejects.toMatchObject({ code: "WRONG_LAYER" });
    await expect(findVariableGenes(input, { batch: "side" })).rejects.toThrow(/only with method: "scran"/);
    await expect(scran(input, { minMean: 50 })).rejects.toThrow(/Lower minMean/);
    expect((await scran(await findVariableGenes(input))).genes.has("standardizedVariance")).toBe(false);
  });
});
