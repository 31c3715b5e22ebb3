import { describe, expect, it } from "vitest";
import { cdi, cdiGenes, cdiSizeFactors } from "../../src/index.ts";
import { toDense, toSparse } from "../support/matrices.js";
import { datasetOf, negativeBinomialCells } from "../support/negative-binomial.js";
import { expectClose, expectRelative, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { pbmcNormalized } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";
import { quiet, withWarnings } from "../support/warnings.js";
import { naiveCdi, naiveSizeFactors } from "./naive-cdi.js";

const cells = negativeBinomialCells(240, 60, { markers: 15 });
const labelsBy = (label) => cells.map((_, cell) => label(cell));
const labelings = {
  truth: labelsBy((cell) => cell % 2),
  split: labelsBy((cell) => cell % 6),
  wrong: labelsBy((cell) => cell % 3),
};
const data = datasetOf(cells).withCellColumns(labelings);
const names = Object.keys(labelings);
const best = (scores, criterion) => scores.sort(criterion).row(0).labeling;

describeShared("CDI on pbmc3k", () => {
  const reference = (name) => readReference(`cdi/${name}.tsv`);
  async function pbmc() {
    const rows = reference("cells");
    const columns = Object.keys(rows[0]).slice(1);
    return (await pbmcNormalized()).withCellColumns(columns.map((name) => [name, rows.map((row) => row[name])]));
  }
  const indicesOf = (data, file) => reference(file).map(({ gene }) => data.genes.strings("seuratName").indexOf(gene));

  it("gives the size factors, to the reference's ten digits", async () => {
    const data = await pbmc();
    expectClose(await cdiSizeFactors(data), data.cells.numbers("size_factor"), 1e-9);
  });

  it.each([
    ["features_500", {}],
    ["features_100_batch", { batch: "batch", count: 100 }],
  ])("chooses the genes of %s", async (file, options) => {
    const data = await pbmc();
    expect([...(await cdiGenes(data, options)).numbers("index")]).toEqual(indicesOf(data, file));
  });

  it("differs from features_500_batch only in a tie for the last place, which goes by id and not by row", async () => {
    const data = await pbmc();
    const theirs = indicesOf(data, "features_500_batch");
    const ours = (await cdiGenes(data, { batch: "batch" })).numbers("index");
    const ranked = (await cdiGenes(data, { batch: "batch", count: 501 })).sort("rank");
    const disputed = [...ours, ...theirs].filter((gene) => ours.includes(gene) !== theirs.includes(gene));
    expect(ranked.row(499).rank).toBe(ranked.row(500).rank);
    expect(disputed.toSorted()).toEqual([ranked.row(499).index, ranked.row(500).index].toSorted());
  });

  it.each([
    ["cdi", "features_500", undefined],
    ["cdi_batch", "features_100_batch", "batch"],
  ])("is within 1e-3 of %s, with the same best labelings", async (file, features, batch) => {
    const [data, rows] = [await pbmc(), reference(file)];
    const column = (name) => rows.map((row) => row[name]);
    const scores = await cdi(data, {
      ...quiet,
      labelings: column("Label_name"),
      batch,
      genes: indicesOf(data, features),
    });
    expectClose(scores.numbers("aic"), column("CDI_AIC"), 1e-3);
    expectClose(scores.numbers("bic"), column("CDI_BIC"), 1e-3);
    expectClose(scores.numbers("negLogLikelihood"), column("neg_llk_val"), 1e-3);
    expect(scores.strings("method")).toEqual(column("Cluster_method"));
    expect([...scores.numbers("nClusters")]).toEqual(column("N_cluster"));
    expect([best(scores, "aic"), best(scores, "bic")]).toEqual(["Louvain_k12", "KMeans_k3"]);
  });
});

describe("cdiSizeFactors", () => {
  it("equals a dense median at any density, number of genes and kind of count", async () => {
    const random = seeded(3);
    for (let trial = 0; trial < 40; trial++) {
      const [nGenes, density, unit] = [1 + random.below(70), 1.2 * random(), [1, 0.3, 100][trial % 3]];
      const count = () => (random() < density ? unit * (1 + random.below(5)) : 0);
      const counts = Array.from({ length: 9 }, () => Array.from({ length: nGenes }, count));
      expectRelative(await cdiSizeFactors(toSparse(counts)), naiveSizeFactors(counts), 1e-12);
    }
  });
});

describe("cdiGenes", () => {
  it("ranks by dispersion among the genes with few enough zeros", async () => {
    const dispersion = (gene) => {
      const values = cells.map((cell) => cell[gene]);
      const mean = values.reduce((a, b) => a + b) / values.length;
      const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1);
      return values.filter((value) => value === 0).length < 0.7 * values.length
        ? (variance - mean) / mean ** 2
        : -Infinity;
    };
    const expected = cells[0].map((_, gene) => gene).sort((a, b) => dispersion(b) - dispersion(a) || 0);
    const chosen = await cdiGenes(data, { count: 12, maxZeroShare: 0.7 });
    expect([...chosen.sort("rank").numbers("index")]).toEqual(expected.slice(0, 12));
  });

  it("finds the markers by vst", async () => {
    const wide = datasetOf(negativeBinomialCells(400, 300, { markers: 10 }));
    const chosen = await cdiGenes(wide, { method: "vst", count: 20 });
    expect(chosen.numbers("index").filter((gene) => gene < 10).length).toBeGreaterThanOrEqual(8);
  });

  it("does not depend on the genes' order where batches tie", async () => {
    const options = { batch: labelsBy((cell) => cell < 100), count: 7 };
    const reversed = data.selectGenes(data.genes.strings("id").toReversed());
    const ids = async (input) => (await cdiGenes(input, options)).strings("geneId").toSorted();
    expect(await ids(reversed)).toEqual(await ids(data));
  });
});

describe("cdi", () => {
  it("prefers the true labels", async () => {
    const scores = await cdi(data, { labelings: names });
    expect([best(scores, "aic"), best(scores, "bic")]).toEqual(["truth", "truth"]);
  });

  // The grid of size factors is good to about 2e-8 a count.
  it.each([1, 2, 3])("equals a search over every cell's density (seed %i)", async (seed) => {
    const random = seeded(seed);
    const batch = Array.from({ length: 90 }, () => random.below(3));
    const counts = negativeBinomialCells(90, 4, { seed }).map(([a, b, c, d], cell) => [
      a,
      b * (1 + 4 * batch[cell]),
      1500 * c,
      d / 2,
      cell % 2,
      0,
    ]);
    const labels = counts.map((_, cell) => (cell < 2 ? 9 : cell < 12 ? 8 : cell % 2));
    const sizeFactors = counts.map((_, cell) => (cell % 3 === 0 ? 1 : Math.exp((cell % 3 === 1 ? 1 : -1) * random())));
    for (const options of [{}, { batch }, { batch, minCells: 1, maxPval: 0.2 }]) {
      const [row] = await cdi(toSparse(counts), labels, {
        ...quiet,
        ...options,
        sizeFactors,
        genes: [0, 1, 2, 3, 4, 5],
      });
      const expected = naiveCdi(counts, labels, sizeFactors, options);
      expectClose(
        Object.keys(expected).map((name) => row[name]),
        Object.values(expected),
        1e-6,
      );
    }
  });

  it("gives the same bits on any threads and storage, and from a bare matrix", async () => {
    const batch = labelsBy((cell) => cell < 100);
    const scores = await sameOnAnyThreads(async () => (await cdi(data, { labelings: names, batch })).toJSON());
    expect((await cdi(toDense(cells), labelings, { batch })).toJSON()).toEqual(scores);
  });

  it("warns of a batch of three cells, and says how many cells were scored", async () => {
    const options = { labelings: ["truth"], batch: labelsBy((cell) => (cell < 3 ? "tiny" : "main")) };
    const { result, warnings } = await withWarnings((control) => cdi(data, { ...control, ...options }));
    expect(warnings).toEqual([
      expect.stringMatching(/left out of "truth".*minCells/),
      expect.stringMatching(/too small.*"tiny"/),
    ]);
    expect(result.row(0).nCells).toBe(237);
    expect((await cdi(data, { ...quiet, ...options, minCells: 1 })).row(0).nCells).toBe(240);
  });

  it("warns of one cluster, and of cells without a label", async () => {
    const odd = { one: labelsBy(() => "a"), holes: labelsBy((cell) => [null, "", "a", "b"][cell % 4]) };
    const { result, warnings } = await withWarnings((control) => cdi(data.counts, odd, control));
    expect(warnings).toEqual([
      expect.stringMatching(/only one cluster in "one"/),
      expect.stringMatching(/without a label in "holes"/),
    ]);
    expect([...result]).toMatchObject([
      { nClusters: 1, nCells: 240 },
      { nClusters: 2, nCells: 120 },
    ]);
  });

  it.each([
    [() => cdi(data), /call findClusters with several resolutions/],
    [() => cdi(data, { labelings: ["truht"] }), /truth/],
    [() => cdi(data, { labelings: ["barcode"] }), /no cluster with 3 cells/],
    [() => cdi(data.counts, { short: [1, 2] }), /each of the 240 cells, but has 2/],
    [() => cdi(data.counts), /an array of labels/],
    [() => cdi(toSparse(cells, "log"), labelings), /needs raw counts/],
    [() => cdi(data, { labelings: names, sizeFactors: "truth" }), /must be positive/],
    [() => cdi(data, { labelings: names, genes: [] }), /non-empty/],
    [() => cdi(toSparse(labelsBy(() => [0, 0])), labelings), /no gene stands out/],
  ])("refuses bad input: %#", (call, message) => expect(call()).rejects.toThrow(message));

  it("reports progress, and can be cancelled", async () => {
    const fractions = [];
    await cdi(data, { labelings: names, onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions.at(-1)).toBe(1);
    const controller = new AbortController();
    const call = cdi(data, { labelings: names, signal: controller.signal, onProgress: () => controller.abort() });
    await expect(call).rejects.toMatchObject({ code: "ABORTED" });
  });
});
