import { beforeAll, describe, expect, it } from "vitest";
import { expression, pearsonResiduals, sctransform } from "../../src/index.ts";
import { fitEachGene } from "../../src/preprocess/sctransform/first-fits.ts";
import { findOutliers, regularize } from "../../src/preprocess/sctransform/regularize.ts";
import { inScope } from "../support/matrices.js";
import { expectClose, expectRelative } from "../support/numbers.js";
import { pbmcNormalized } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";

const column = (rows, name) => Float64Array.from(rows, (row) => (row[name] === "Inf" ? Infinity : row[name]));
const modelsOf = (rows) =>
  Object.fromEntries(["theta", "intercept", "slope"].map((name) => [name, column(rows, name)]));
const abundanceOf = (geometricMeans) => ({ geometricMeans, abundances: geometricMeans.map(Math.log10) });
const share = (values, test) => Array.from(values).filter(test).length / values.length;

describeShared("sctransform against Seurat on pbmc3k", () => {
  describe.each([1, 2])("v%i", (version) => {
    let data, genes, first, indicesOf, firstAbundance;
    beforeAll(async () => {
      data = await sctransform(await pbmcNormalized(), { version });
      genes = readReference(`seurat-pbmc/sct_v${version}_genes.tsv.gz`);
      first = readReference(`seurat-pbmc/sct_v${version}_step1.tsv`);
      const geneOf = new Map(data.genes.strings("seuratName").map((name, gene) => [name, gene]));
      indicesOf = (rows) => Int32Array.from(rows, (row) => geneOf.get(row.gene));
      firstAbundance = abundanceOf(column(first, "log10_gmean").map((x) => 10 ** x));
      firstAbundance.weights = new Float64Array(first.length).fill(1);
    });

    it("models the same genes, and shares 2,900 of the 3,000 variable ones", () => {
      const ours = data.genes.pick(indicesOf(genes));
      expect(data.genes.numbers("sctTheta").filter((theta) => theta > 0).length).toBe(genes.length);
      expectRelative(ours.numbers("geometricMean"), column(genes, "gmean"), 1e-9);
      expect([...ours.numbers("sctTheta")].map(Number.isFinite)).toEqual(
        [...column(genes, "theta")].map(Number.isFinite),
      );
      const variable = ours.numbers("variable");
      const shared = genes.filter((row, gene) => row.rank && variable[gene]).length;
      expect(shared).toBeGreaterThanOrEqual(2900);
    });

    it("makes the same first fits", async () => {
      const counts = data.counts.selectGenes(indicesOf(first));
      const fits = await inScope((scope) => fitEachGene(scope, counts, data.cells.numbers("sctTotal"), version));
      const expected = modelsOf(first);
      // θ is compared as it is smoothed: its own value is ill-determined for a nearly Poisson gene.
      const factors = ({ theta }) =>
        theta.map((value, gene) => Math.log10(1 + firstAbundance.geometricMeans[gene] / value));
      const gaps = (ours, theirs) => ours.map((value, gene) => Math.abs(value - theirs[gene]));
      const factorGaps = gaps(factors(fits), factors(expected));
      if (version === 1) {
        // The same iteration, but for the grid of depths.
        expect(Math.max(...factorGaps)).toBeLessThan(1e-4);
        for (const name of ["intercept", "slope"]) expectClose(fits[name], expected[name], 1e-3);
      } else {
        // glmGamPoi fits the intercept with a dispersion shrunk across genes, which matters for a few bursty ones.
        expect(share(factorGaps, (gap) => gap < 0.01)).toBeGreaterThan(0.99);
        expect(share(gaps(fits.intercept, expected.intercept), (gap) => gap < 0.05)).toBeGreaterThan(0.9);
      }
    });

    it("regularises the reference's first fits as it does", async () => {
      const smoothed = genes.filter((row) => row.theta !== "Inf");
      const fits = modelsOf(first);
      const poisson = new Set(genes.filter((row) => row.theta === "Inf").map((row) => row.gene));
      const usable = (fit) => fits.theta[fit] < Infinity && !poisson.has(first[fit].gene);
      await inScope(async (scope) => {
        const dropped = findOutliers(scope, fits, firstAbundance).map((isOutlier, fit) => isOutlier || !usable(fit));
        expect(dropped).toEqual(first.map((row) => row.outlier === "TRUE"));
        const ours = await regularize(scope, fits, firstAbundance, abundanceOf(column(smoothed, "gmean")), usable);
        // The reference has ten digits.
        for (const name of ["theta", "intercept", "slope"]) expectRelative(ours[name], column(smoothed, name), 1e-7);
      });
    });

    it("gives its residuals and corrected counts from its model", async () => {
      const subset = data.selectGenes(indicesOf(genes));
      const { theta, intercept, slope } = modelsOf(genes);
      const reference = subset.withGeneColumns({ sctTheta: theta, sctIntercept: intercept, sctSlope: slope });
      const applied = (await sctransform(data, { reference })).selectGenes(indicesOf(genes));
      // v2's floor puts a kink in the residuals, which the grid of depths rounds off.
      const tolerance = version === 1 ? 1e-6 : 1e-4;
      expectClose(applied.genes.numbers("residualMean"), column(genes, "residual_mean"), tolerance);
      expectClose(applied.genes.numbers("residualVariance"), column(genes, "residual_variance"), tolerance);

      const sample = readReference(`seurat-pbmc/sct_v${version}_sample.tsv`);
      const names = ["LYZ", "PPBP", "MS4A1"];
      const residuals = await pearsonResiduals(applied, names);
      const corrected = await expression(applied, names, { layer: "corrected" });
      for (const name of names) {
        const values = residuals.numbers(name);
        const mean = values.reduce((total, value) => total + value) / values.length;
        expectClose(
          values.map((value) => value - mean),
          column(sample, name),
          1e-7,
        );
        expect(corrected.numbers(name)).toEqual(column(sample, `${name}_corrected`));
      }
    });
  });
});
