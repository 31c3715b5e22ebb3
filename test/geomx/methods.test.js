// The steps on simulated studies: against naive versions, by their properties, and where the data is degenerate.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { partitionAgreement } from "../../src/cluster/agreement.ts";
import {
  compareCorrections,
  findControlGenes,
  logCpm,
  normalizeRegions,
  reduceRegions,
  regionQc,
  removeBatchEffects,
  tuneCorrection,
} from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { adjustedRandIndex, expectClose } from "../support/numbers.js";
import { dot, mean } from "../support/statistics.js";
import { listening, readStudy, rleBoxes, transpose } from "./study.js";

/** Sums of a few hundred doubles agree to about 1e-13; eigenvectors lose some digits more. */
const EXACT = 1e-9;
const RUV = { design: "~ tissue", k: 2 };

const studies = fc.record({
  seed: fc.nat(),
  slides: fc.array(fc.integer({ min: 4, max: 7 }), { minLength: 2, maxLength: 4 }),
  nGenes: fc.integer({ min: 41, max: 90 }),
});
const forStudies = (check) => fc.assert(fc.asyncProperty(studies, check), { seed: 13, numRuns: 8 });

const genesOf = async (matrix) => transpose(await toCells(matrix));
const withControls = async (study) => findControlGenes(await readStudy(study), { batch: "SlideName" });
const meansBy = (values, labels) =>
  [...new Set(labels)].map((label) => mean(values.filter((_, at) => labels[at] === label)));
const zeroGene = ({ counts }) => counts[30].fill(0);

describe("regionQc", () => {
  it("rounds half a region to the even number, as R does", async () => {
    // 0.9 × 25 is 22.5: a gene that is low in 22 regions goes, and one that is low in 21 stays.
    const edit = ({ counts }) => [counts[0].fill(500).fill(0, 3), counts[1].fill(500).fill(0, 4)];
    const data = await readStudy({ slides: [25], edit });
    expect((await regionQc(data)).assays.removedGenes.genes.strings("id")).toEqual(["G0"]);
    const marked = await regionQc(data, { removeGenes: false });
    expect([marked.nGenes, marked.genes.row(0).expressed, marked.assays.removedGenes]).toEqual([300, false, undefined]);
  });

  it("spares a gene of one small group if it has the design", async () => {
    const data = await readStudy({ slides: [30, 3], edit: ({ counts }) => counts[0].fill(500).fill(0, 0, 30) });
    expect((await regionQc(data)).genes.row(0).id).toBe("G1");
    expect((await regionQc(data, { design: "~ SlideName" })).genes.row(0).id).toBe("G0");
    await expect(regionQc(data, { lowCount: 1e6 })).rejects.toThrow("all 300 genes are too low");
  });
});

describe("normalizeRegions", () => {
  it("recomputes CPM from the genes that are left, as logCpm does", () =>
    forStudies(async (study) => {
      const data = (await readStudy(study)).filterGenes((_, gene) => gene % 3 > 0);
      const ours = (await normalizeRegions(data, { method: "CPM" })).layers.normalized;
      const expected = (await logCpm(data, { normalization: "none" })).layers.logCpm;
      expectClose((await toCells(ours)).flat(), (await toCells(expected)).flat(), EXACT);
    }));

  it("gives each method's formula without logs", async () => {
    const lengths = Float64Array.from({ length: 301 }, (_, gene) => 300 + 7 * gene);
    const data = (await readStudy({ nGenes: 301, edit: zeroGene })).withGeneColumns({ Length: lengths });
    const counts = (await toCells(data.counts))[3];
    const perMillion = (values) => values.map((value) => (1e6 * value) / (mean(values) * values.length));
    for (const method of ["TMM", "upperQuartile", "CPM", "sizeFactors", "RPKM", "TPM"]) {
      const { layers, cells } = await normalizeRegions(data, { method, log: false });
      const expected = {
        RPKM: () => perMillion(counts).map((value, gene) => (1000 * value) / lengths[gene]),
        TPM: () => perMillion(counts.map((count, gene) => count / lengths[gene])),
        sizeFactors: () => counts.map((count) => count / cells.row(3).sizeFactor),
      }[method]?.();
      const byFactor = perMillion(counts).map((value) => value / cells.row(3).normFactor);
      expectClose((await toCells(layers.normalized))[3], expected ?? byFactor, EXACT);
      expect(layers.normalized.kind).toBe("other");
    }
  });

  it("does not count the library's size twice in the factors for voom", async () => {
    const { cells } = await normalizeRegions(await regionQc(await readStudy()), { method: "sizeFactors" });
    const ratios = Array.from(cells, (region) => (region.nCounts * region.normFactor) / region.sizeFactor);
    expectClose(
      ratios,
      ratios.map(() => ratios[0]),
      EXACT,
    );
  });

  it("handles missing lengths and zeros", async () => {
    const data = await readStudy({ edit: zeroGene });
    await expect(normalizeRegions(data, { method: "TPM" })).rejects.toThrow("TPM needs each gene's length");
    const length = Array.from({ length: 300 }, (_, gene) => (gene < 2 ? [null, 0][gene] : 1000));
    const { heard, onWarning } = listening();
    const { layers } = await normalizeRegions(data.withGeneColumns({ length }), { method: "RPKM", onWarning });
    expect((await toCells(layers.normalized)).flat().every(Number.isFinite)).toBe(true);
    expect(heard).toEqual([expect.stringContaining('no length for 2 genes ("G0", "G1"), so the median of 1,000')]);
    const two = data.withGeneColumns({ length, probeLength: length });
    await expect(normalizeRegions(two, { method: "RPKM" })).rejects.toThrow("lengthColumn");
  });

  it("names an empty region, which reading survives", async () => {
    const data = await readStudy({ edit: ({ counts }) => counts.map((row) => row.fill(0, 1, 2)) });
    expect((await toCells(data.layers.logCpm)).flat().every(Number.isFinite)).toBe(true);
    await expect(normalizeRegions(data)).rejects.toThrow('no counts in 1 region ("scan 1 | 002 | PanCK+")');
  });
});

describe("findControlGenes", () => {
  it("leaves out a slide of one region, with a warning", async () => {
    const data = await readStudy({ slides: [8, 8, 1] });
    const { heard, onWarning } = listening();
    const all = await findControlGenes(data, { batch: "slide", onWarning });
    const without = await findControlGenes(
      data.filterCells(({ slide }) => slide < 3),
      { batch: "slide" },
    );
    expect(all.genes.numbers("controlScore")).toEqual(without.genes.numbers("controlScore"));
    expect(heard).toEqual([expect.stringContaining('only one region with "slide" 3')]);
    await expect(findControlGenes(data, { batch: "barcode" })).rejects.toThrow("each region has its own value");
  });

  it("lets no constant gene spoil the scores, or be a control", async () => {
    const data = await readStudy({ edit: ({ counts }) => [counts[30].fill(0), counts[31].fill(0, 0, 8)] });
    const { genes } = await findControlGenes(data, { batch: "SlideName" });
    const { genes: others } = await findControlGenes(
      data.filterGenes(({ id }) => id !== "G30"),
      { batch: "SlideName" },
    );
    expect(genes.row(30)).toMatchObject({ controlScore: Number.NaN, control: false });
    expect(genes.numbers("controlScore").filter(Number.isFinite)).toEqual(others.numbers("controlScore"));
    expect(genes.numbers("control").filter(Boolean)).toHaveLength(150);
  });
});

describe("removeBatchEffects", () => {
  it("never moves a group's mean by standR's RUV4", () =>
    forStudies(async (study) => {
      const { layers, cells } = await removeBatchEffects(await withControls(study), RUV);
      const means = async (layer) => (await genesOf(layer)).flatMap((gene) => meansBy(gene, cells.strings("tissue")));
      expectClose(await means(layers.corrected), await means(layers.logCpm), EXACT);
    }));

  it("leaves every gene orthogonal to RUVg's factors", () =>
    forStudies(async (study) => {
      const { layers, cells } = await removeBatchEffects(await withControls(study), { method: "RUVg", k: 2 });
      const products = (await genesOf(layers.corrected)).map((gene) => dot(gene, cells.numbers("correctedW2")));
      expectClose(
        products,
        products.map(() => 0),
        EXACT,
      );
    }));

  it("levels the batches and a covariate by limma's method", () =>
    forStudies(async (study) => {
      const options = { method: "limma", batch: ["slide", "tissue"], covariates: ["AOINucleiCount"] };
      const { layers, cells } = await removeBatchEffects(await readStudy(study), options);
      const [gene] = await genesOf(layers.corrected);
      const means = ["slide", "tissue"].flatMap((name) => meansBy(gene, cells.strings(name)));
      expectClose(
        means,
        means.map(() => mean(gene)),
        EXACT,
      );
      expect(
        Math.abs(
          dot(
            gene.map((value) => value - means[0]),
            cells.numbers("AOINucleiCount"),
          ),
        ),
      ).toBeLessThan(1e-7);
    }));

  it.each(["RUV4", "publishedRUV4", "RUVg"])(
    "%s does not depend on order, nor move a constant gene",
    async (method) => {
      const data = await withControls({ edit: zeroGene });
      const backwards = (count) => Array.from({ length: count }, (_, at) => count - 1 - at);
      const flip = (own) => own.selectCells(backwards(own.nCells)).selectGenes(backwards(own.nGenes));
      const [straight, flipped] = [data, flip(data)].map((own) => removeBatchEffects(own, { ...RUV, method }));
      const values = await genesOf((await straight).layers.corrected);
      expectClose((await genesOf(flip(await flipped).layers.corrected)).flat(), values.flat(), EXACT);
      expectClose(values[30], (await genesOf(data.layers.logCpm))[30], EXACT);
    },
  );

  it("gives counts for counts by RUVg", async () => {
    const { layers, counts, cells } = await removeBatchEffects(await withControls(), {
      method: "RUVg",
      k: 1,
      layer: "counts",
    });
    const factor = cells.numbers("correctedW1");
    const logs = (await genesOf(counts))[50].map(Math.log1p);
    const expected = logs.map((log, at) => Math.round(Math.expm1(log - factor[at] * dot(logs, factor))));
    expect((await genesOf(layers.corrected))[50]).toEqual(expected);
  });

  it("explains a confounded batch, and only such a one", async () => {
    const data = await withControls({ slides: [6, 6, 6, 6] });
    const { heard, onWarning } = listening();
    await removeBatchEffects(data, { ...RUV, batch: "slide", onWarning });
    expect(heard).toEqual([]);
    await removeBatchEffects(data, { k: 1, design: "~ tissue + arm", batch: "slide", onWarning });
    expect(heard).toEqual([expect.stringMatching(/confounded.*only one "arm".*leaves the groups' means/)]);
  });

  it("replaces an earlier call's factors, and names what is wrong with a call", async () => {
    const data = await removeBatchEffects(await withControls(), { ...RUV, k: 3 });
    const { names } = (await removeBatchEffects(data, { ...RUV, k: 1 })).cells;
    expect(names.filter((name) => name.includes("correctedW"))).toEqual(["correctedW1"]);
    await expect(removeBatchEffects(data, { ...RUV, k: 23 })).rejects.toThrow("cannot estimate 23 unwanted factors");
    await expect(removeBatchEffects(data, { k: 1, design: "~ barcode" })).rejects.toThrow("cannot estimate 1");
    await expect(removeBatchEffects(data, { ...RUV, controls: ["G50"] })).rejects.toThrow("from 1 control gene");
    await expect(removeBatchEffects(data, { k: 2 })).rejects.toThrow("needs design");
    await expect(removeBatchEffects(await readStudy(), RUV)).rejects.toThrow("call findControlGenes");
    const gap = data.withCellColumns({ tissue: data.cells.strings("tissue").with(0, "") });
    await expect(removeBatchEffects(gap, RUV)).rejects.toThrow('no value for 1 region ("scan 1 | 001 | PanCK-")');
  });
});

describe("tuneCorrection and compareCorrections", () => {
  it.each(["RUV4", "publishedRUV4", "RUVg"])("agree on the silhouette after %s", async (method) => {
    const data = await withControls({ nGenes: 603 });
    const tuning = await tuneCorrection(data, { batch: "slide", design: "~ tissue", method, maxK: 2 });
    const corrected = await removeBatchEffects(data, { ...RUV, method });
    const [before, after] = await compareCorrections(corrected, { groupBy: "slide" });
    expectClose([tuning.row(1).silhouette], [after.silhouette], EXACT);
    expect(after.silhouette).toBeLessThan(before.silhouette - 0.3);
  });

  it("say so where there is one batch", async () => {
    const data = await withControls({ slides: [10] });
    await expect(tuneCorrection(data, { batch: "slide", design: "~ tissue" })).rejects.toThrow("has only 1");
    const [slide, tissue] = await compareCorrections(data, { groupBy: ["slide", "tissue"] });
    expect([slide.silhouette, slide.jaccard, tissue.adjustedRand, tissue.mirkin]).toEqual([
      Number.NaN,
      Number.NaN,
      1,
      0,
    ]);
  });

  it("count the pairs on which two partitions agree", () => {
    const labelings = fc.array(fc.tuple(fc.nat(2), fc.nat(3)), { minLength: 12, maxLength: 30 });
    const agrees = (rows) => {
      const [a, b] = transpose(rows).map((labels) => Int32Array.from(labels));
      const pairs = rows.flatMap((x, at) => rows.slice(0, at).map((y) => [x[0] === y[0], x[1] === y[1]]));
      const [both, either] = [(p) => p[0] && p[1], (p) => p[0] || p[1]].map((test) => pairs.filter(test).length);
      const { jaccard, mirkin, adjustedRand } = partitionAgreement(a, b);
      expectClose(
        [jaccard, mirkin, adjustedRand],
        [both / either, 2 * (either - both), adjustedRandIndex(a, b)],
        EXACT,
      );
    };
    fc.assert(fc.property(labelings, agrees), { seed: 13, numRuns: 50 });
  });
});

describe("reduceRegions", () => {
  it("keeps all distances with all components, and warns that there are no more", async () => {
    const data = await readStudy({ slides: [3, 3], edit: zeroGene });
    const { heard, onWarning } = listening();
    const { pca } = (await reduceRegions(data, { components: 6, onWarning })).embeddings;
    const square = (x, y) => x.reduce((sum, value, at) => sum + (value - y[at]) ** 2, 0);
    const regions = await toCells(data.layers.logCpm);
    expectClose(
      regions.map((_, at) => square(pca.point(0), pca.point(at))),
      regions.map((own) => square(regions[0], own)),
      EXACT,
    );
    expect(heard).toEqual(["The regions span only 5 dimensions, not 6."]);
    expect(pca.model.genes).not.toContain("G30");
  });

  // With the changes in the genes that the kernel samples, its first guess of a cut is too high.
  const inSample = ({ counts }) => counts.map((row, gene) => gene % 128 < 8 && row.fill(1e5, 2, 3));
  it.each([
    [37, 500],
    [1501, 60],
    [1501, 200, inSample],
  ])("scales the leading fold changes of %i genes", async (nGenes, topGenes, edit) => {
    const data = await readStudy({ slides: [5, 4], nGenes, edit });
    const regions = await toCells(data.layers.logCpm);
    const leading = (x, y) =>
      mean(
        x
          .map((value, at) => (value - y[at]) ** 2)
          .sort((a, b) => b - a)
          .slice(0, topGenes),
      );
    const squares = regions.map((x) => regions.map((y) => leading(x, y)));
    const means = squares.map(mean);
    const products = squares.map((row, i) => row.map((own, j) => (means[i] + means[j] - own - mean(means)) / 2));
    const { mds } = (await reduceRegions(data, { method: "mds", topGenes })).embeddings;
    for (const dim of [0, 1]) {
      const axis = mds.dimension(dim);
      expectClose(
        products.map((row) => dot(row, axis)),
        axis.map((value) => value * dot(axis, axis)),
        EXACT,
      );
    }
  });
});

it("gives Tukey's hinges of the relative log expression, for any number of genes", async () => {
  const at = (sorted, place) => (sorted[Math.floor(place)] + sorted[Math.ceil(place)]) / 2;
  const ascending = (values) => values.toSorted((a, b) => a - b);
  for (const nGenes of [1, 2, 20, 21, 22, 23]) {
    const { logCpm: layer } = (await readStudy({ nGenes, slides: [5] })).layers;
    const own = ascending((await genesOf(layer)).map((gene) => gene[0] - at(ascending(gene), 2)));
    const depth = Math.floor((nGenes + 3) / 2) / 2 - 1;
    const expected = [depth, (nGenes - 1) / 2, nGenes - 1 - depth].map((place) => at(own, place));
    expectClose((await rleBoxes(layer)).slice(1, 4), expected, EXACT);
  }
});
