import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Dataset, normalize, pca, pearsonResiduals, read, sctransform, toH5ad } from "../../src/index.ts";
import { randomCounts, toCells, toDense } from "../support/matrices.js";
import { datasetOf, negativeBinomialCells } from "../support/negative-binomial.js";
import { expectClose, sameOnAnyThreads } from "../support/numbers.js";
import { dot, sum } from "../support/statistics.js";
import { quiet } from "../support/warnings.js";

const clamp = (value, limit) => Math.min(Math.max(value, -limit), limit);
const cells = negativeBinomialCells(600, 201, { markers: 6 });
const covariate = Float64Array.from(cells, (_, cell) => Math.sin(cell) + (cell % 2) / 2);
const input = datasetOf(cells).withCellColumns({ covariate });

/** The model's formulas, entry by entry. */
function naive({ genes, metadata: { sctransform: model } }, gene, counts = cells) {
  const { sctTheta, sctIntercept, sctSlope } = genes.row(gene);
  const meanAt = (total) => Math.exp(sctIntercept + sctSlope * Math.log10(total));
  const varianceOf = (mean) => mean + mean ** 2 / sctTheta;
  const residuals = counts.map((cell) => {
    const mean = meanAt(sum(cell));
    return (cell[gene] - mean) / Math.sqrt(Math.max(varianceOf(mean), model.minVariance));
  });
  const typical = meanAt(model.medianTotal);
  return {
    residuals,
    corrected: residuals.map((r) => Math.max(0, Math.round(typical + r * Math.sqrt(varianceOf(typical))))),
  };
}

function without(values, direction) {
  const factor = dot(values, direction) / dot(direction, direction);
  return Array.from(values, (value, i) => value - factor * direction[i]);
}

describe.each([1, 2])("sctransform v%i", (version) => {
  const fit = (data = input, options = {}) => sctransform(data, { version, count: 60, ...quiet, ...options });

  it("recovers the simulated model, and ranks the markers in the top tenth", async () => {
    const { genes } = await fit();
    const usual = [...genes].slice(6).filter((gene) => gene.geometricMean > 0.2 && gene.geometricMean < 2);
    expectClose([sum(usual.map((gene) => gene.sctTheta)) / usual.length], [2], 0.2);
    expectClose([sum(usual.map((gene) => gene.residualVariance)) / usual.length], [1], 0.1);
    expect(Math.max(...genes.numbers("variableRank").subarray(0, 6))).toBeLessThanOrEqual(20);
  });

  it("gives the formulas' residual variances, corrected counts and logs", async () => {
    const data = await fit();
    const [corrected, logs] = [await toCells(data.layers.corrected), await toCells(data.layers.normalized)];
    for (const [gene, { sctStatus, residualVariance }] of [...data.genes].entries()) {
      const own = corrected.map((cell) => cell[gene]);
      if (sctStatus === "unmodelled") {
        expect(own).toEqual(cells.map((cell) => cell[gene]));
        continue;
      }
      const expected = naive(data, gene);
      const centred = without(
        expected.residuals.map((r) => clamp(r, Math.sqrt(600))),
        Array(600).fill(1),
      );
      expectClose([residualVariance], [dot(centred, centred) / 599], 1e-4);
      expect(own).toEqual(expected.corrected);
    }
    expectClose(logs.flat(), corrected.flat().map(Math.log1p), 1e-7);
  });

  it("makes pca decompose the clipped, regressed residuals", async () => {
    const data = await pca(await fit(input, { regressOut: ["covariate"] }), { components: 5 });
    const { model } = data.embeddings.pca;
    const ones = Array(600).fill(1);
    const columns = model.genes.map((id) => {
      const clipped = naive(data, Number(id.slice(4))).residuals.map((r) => clamp(r, Math.sqrt(20)));
      return without(without(clipped, ones), without(covariate, ones));
    });
    // The grid of depths rounds off the kink that v2's floor makes.
    const tolerance = version === 1 ? 1e-5 : 1e-3;
    expectClose([model.totalVariance], [sum(columns.map((z) => dot(z, z))) / 599], tolerance);
    for (let k = 0; k < 5; k++) {
      const loadings = columns.map((_, gene) => model.loadings.values[5 * gene + k]);
      const scores = cells.map((_, cell) => sum(columns.map((z, gene) => z[cell] * loadings[gene])));
      expectClose(data.embeddings.pca.dimension(k), scores, tolerance);
      const eigenvalue = 599 * model.standardDeviations[k] ** 2;
      expectClose(
        columns.map((z) => dot(z, scores) / eigenvalue),
        loadings,
        tolerance,
      );
    }
  });

  it("gives the same bits on any threads and storage, and ignores the order of genes and cells", async () => {
    const run = async (data) => {
      const { genes, embeddings } = await pca(await fit(data, { fitCells: 400 }), { components: 3 });
      return [genes.numbers("residualVariance"), embeddings.pca.values];
    };
    const first = await sameOnAnyThreads(() => run(input));
    expect(await run(new Dataset({ counts: toDense(cells) }))).toEqual(first);
    const backwards = (length) => Array.from({ length }, (_, i) => length - 1 - i);
    const [variances] = await run(input.selectGenes(backwards(201)).selectCells(backwards(600)));
    expectClose(variances.reverse(), first[0], 1e-6);
  });

  it("stays finite on any small matrix", async () => {
    const shapes = fc.tuple(
      fc.integer({ min: 8, max: 40 }),
      fc.integer({ min: 1, max: 30 }),
      fc.nat(),
      fc.constantFrom(1, 9, 1e5),
    );
    const property = fc.asyncProperty(shapes, async ([nCells, nGenes, seed, max]) => {
      const counts = randomCounts(nCells, nGenes, { seed, max }).map((cell, at) => [...cell, at < 7 ? 3 : 0]);
      const data = await pca(await fit(datasetOf(counts)), { components: 1, genes: "all", ...quiet });
      const modelled = [...data.genes].filter((gene) => gene.sctStatus !== "unmodelled");
      expect(modelled.every((gene) => Number.isFinite(gene.residualVariance))).toBe(true);
      expect(data.embeddings.pca.values.every(Number.isFinite)).toBe(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });
});

describe("the model of sctransform", () => {
  it("survives an .h5ad and subsetting", async () => {
    const data = await sctransform(input, { count: 60, regressOut: ["covariate"] });
    const stored = await read(await toH5ad(data));
    const scores = async (from) => (await pca(from, { components: 3 })).embeddings.pca.values;
    expect(await scores(stored)).toEqual(await scores(data));
    expect(await toCells(stored.layers.normalized)).toEqual(await toCells(data.layers.normalized));
    const subset = stored.selectCells([9, 4, 7]).selectGenes(["gene8", "gene2"]);
    const { residuals } = naive(data, 2);
    const found = await pearsonResiduals(subset, ["gene2", 0], { clip: Infinity });
    expectClose(found.numbers("gene2"), [residuals[9], residuals[4], residuals[7]], 1e-12);
    expect(found.names).toEqual(["gene2", "gene8"]);
  });

  it("places new cells among the reference's components", async () => {
    const reference = await pca(await sctransform(input, { count: 60 }), { components: 2 });
    const query = await sctransform(input.selectCells([17]), { reference });
    const { genes, means, loadings } = reference.embeddings.pca.model;
    const residuals = (await pearsonResiduals(query, genes)).row(0);
    const scores = [0, 1].map((k) =>
      sum(genes.map((id, g) => (residuals[id] - means[g]) * loadings.values[2 * g + k])),
    );
    expectClose(scores, reference.embeddings.pca.point(17), 1e-3);
    const strangers = input.with({ genes: { id: cells[0].map((_, gene) => `other${gene}`) } });
    await expect(sctransform(strangers, { reference })).rejects.toThrow(/none of these genes/);
  });

  it("gives way to a later normalize", async () => {
    const data = await normalize(await sctransform(input, { count: 60 }));
    const layerOf = async (options) => (await pca(data, { components: 2, ...options })).embeddings.pca.model.layer;
    expect([await layerOf(), await layerOf({ layer: "residuals" })]).toEqual(["normalized", "residuals"]);
    await expect(pca(input, { layer: "residuals" })).rejects.toThrow(/call sctransform first/);
  });
});

describe("sctransform on awkward input", () => {
  it("reports a cell without counts, which changes nothing for the others", async () => {
    const warnings = [];
    const onWarning = ({ message }) => warnings.push(message);
    const data = await sctransform(datasetOf([...cells, Array(201).fill(0)]), { onWarning });
    expectClose(
      data.genes.numbers("residualVariance"),
      (await sctransform(input)).genes.numbers("residualVariance"),
      1e-12,
    );
    expect((await pca(data, { components: 2, onWarning })).embeddings.pca.values.every(Number.isFinite)).toBe(true);
    expect(warnings).toEqual([expect.stringMatching(/No counts in 1 cell.*cell600/), expect.stringMatching(/cell600/)]);
    expect((await pearsonResiduals(data, "gene0")).numbers("gene0")[600]).toBe(0);
  });

  it("takes equal totals, constant genes and fractional counts", async () => {
    const level = cells.map((cell) => [...cell.map((count) => count / 2), 5, 4000 - sum(cell) / 2]);
    for (const version of [1, 2]) {
      const { genes } = await sctransform(datasetOf(level), { version });
      expect(genes.row(201).variable).toBe(false);
      expect(genes.row(0).residualVariance).toBeGreaterThan(1);
    }
  });

  it("refuses logs, too few cells and unknown covariates, and can be cancelled", async () => {
    await expect(sctransform(await normalize(input), { layer: "normalized" })).rejects.toMatchObject({
      code: "WRONG_LAYER",
    });
    await expect(sctransform(input.selectCells([0, 1, 2]))).rejects.toThrow(/no gene is seen in 5 cells/);
    await expect(sctransform(input.with({ counts: toDense(cells.map((cell) => cell.map(() => 0))) }))).rejects.toThrow(
      /no gene/,
    );
    await expect(sctransform(input, { regressOut: ["covariat"] })).rejects.toThrow(/covariate/);
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    await expect(sctransform(input, options)).rejects.toMatchObject({ code: "ABORTED" });
  });
});
