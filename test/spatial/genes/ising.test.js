import { describe, expect, it } from "vitest";
import { boostIsing, Dataset, findSpatialNeighbors } from "../../../src/index.ts";
import { threads } from "../../../src/parallel.ts";
import { toSparse } from "../../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { callRates, spatialGenes } from "../../support/spatial-genes.js";
import { placed, readMob, squareGrid } from "../../support/tissue.js";
import { quiet } from "../../support/warnings.js";
import { exactPosterior, originalChain } from "./ising-naive.js";

const given = { layer: "labels", binarization: "none", minCells: 1 };

function labelled(points, genes) {
  const { cells, spatial } = placed(points);
  const labels = toSparse(
    points.map((_, spot) => genes.map((gene) => gene[spot])),
    "other",
  );
  return new Dataset({ cells, spatial, layers: { labels } });
}

describeShared("boostIsing on the olfactory bulb", () => {
  it("is within 0.1 of each of the original's runs, and calls every gene whose tail was 0", async () => {
    const runs = readReference("boost_ising/results.tsv");
    const genes = runs.map((run) => run.gene);
    // The short reference runs are themselves up to 0.06 off. A long chain keeps our own error from adding to that.
    const chain = { iterations: 100_000, burnIn: 0.05 };
    const fit = async (normalization, genes) =>
      boostIsing(await readMob(), { genes, binarization: "mixture", normalization, ...chain, ...quiet });
    const ours = { TSS: [...(await fit("TSS", genes))], counts: [...(await fit("none", "Apoe"))] };
    for (const run of runs) {
      const row = ours[run.input].find(({ gene }) => gene === run.gene);
      expect(row.nHigh).toBe(run.n_ones);
      expect(Math.abs(row.theta - run.theta_mean)).toBeLessThan(0.1);
      if (run["pval.neg"] === 0) expect(row.pval).toBeLessThan(0.05);
    }
  });
});

describe("boostIsing", () => {
  // Over seeds these means vary by about 0.01.
  it("has the exact posterior on a 4 × 4 lattice with the corrected sampler, under any priors", async () => {
    const genes = ["1100110010000001", "1010010100100100", "1111011000100000"].map((gene) => [...gene].map(Number));
    const data = await findSpatialNeighbors(labelled(squareGrid(4, 4), genes));
    const exact = exactPosterior(data.graphs.spatial);
    for (const priors of [{}, { thetaMean: 0.5, thetaSd: 0.4, omega0Mean: 0, omega0Sd: 0.7 }]) {
      const chain = { sampler: "corrected", sweeps: 40, iterations: 100_000, burnIn: 0.05, proposalSd: 0.6 };
      const result = await boostIsing(data, { ...given, ...chain, ...priors });
      for (const [gene, labels] of genes.entries()) {
        const expected = exact(labels, priors);
        expectClose(
          Object.keys(expected).map((name) => result.row(gene)[name]),
          Object.values(expected),
          0.03,
        );
      }
    }
  });

  it.each([
    ["a square lattice", {}],
    ["six neighbours, directed", { k: 6 }],
    ["a wide radius", { radius: 2.1 }],
  ])("samples the original's chain on %s", async (_, neighbors) => {
    const random = seeded(3);
    const points = squareGrid(7, 7);
    const labels = points.map(([x]) => Number(random() < 0.15 + 0.1 * x));
    const data = await findSpatialNeighbors(labelled(points, [labels]), neighbors);
    const row = (await boostIsing(data, { ...given, iterations: 200_000, burnIn: 0.01 })).row(0);
    const expected = originalChain(data.graphs.spatial, labels, 60_000);
    // Both are Monte Carlo estimates, good to about 0.01 for θ and 0.02 for ω0.
    expectClose([row.theta, row.thetaSd, row.thetaLow], [expected.theta, expected.thetaSd, expected.thetaLow], 0.03);
    expectClose([row.omega0], [expected.omega0], 0.06);
  });

  it("honours the prior means in the original's chain", async () => {
    const priors = { thetaMean: 0.7, thetaSd: 0.01, omega0Mean: -2, omega0Sd: 0.01, proposalSd: 0.02 };
    const row = (await boostIsing(spatialGenes({ nGenes: 8 }), { genes: 7, iterations: 500, ...priors })).row(0);
    expectClose([row.theta, row.omega0], [0.7, -2], 0.05);
  });

  it("finds simulated spatial genes, and few others", async () => {
    const data = spatialGenes({ nGenes: 400, nSpatial: 60 });
    const { falsePositives, power } = callRates(data, await boostIsing(data, { iterations: 2000 }));
    expect(falsePositives).toBeLessThan(0.1);
    expect(power).toBeGreaterThan(0.5);
  });

  it("gives a gene the same bits on any threads, in any company and on a back end, and others for another seed", async () => {
    const data = spatialGenes({ nGenes: 40 });
    const run = async (options) => (await boostIsing(data, { iterations: 200, ...options })).without("padj").toJSON();
    const all = await sameOnAnyThreads(run);
    expect(await run({ genes: [37, 2] })).toEqual([all[37], all[2]]);
    expect(await run({ backend: threads(1) })).toEqual(all);
    expect((await run({ seed: 1 }))[0].theta).not.toBe(all[0].theta);
  });

  it("gives Bayes factors and both tails, and a status to what it cannot fit", async () => {
    const points = squareGrid(10, 10);
    const patterns = [
      ([x]) => x < 5,
      ([x, y]) => (x + y) % 2,
      () => 0,
      () => 1,
      ([x]) => x / 9,
      ([x]) => -(x < 5),
      ([x, y]) => x + y < 2,
    ];
    const genes = patterns.map((pattern) => points.map(pattern).map(Number));
    const result = await boostIsing(labelled(points, genes), { ...given, minCells: undefined, iterations: 1000 });
    expect(result.names.slice(0, 6)).toEqual(["gene", "statistic", "pval", "padj", "status", "geneId"]);
    expect(result.row(0)).toMatchObject({ pval: 0, bayesFactor: 1e10, bayesFactorRepulsion: 0, nHigh: 50 });
    expect(result.row(1)).toMatchObject({ pval: 1, pvalRepulsion: 0, bayesFactorRepulsion: 1e10 });
    expect(result.strings("status").slice(2)).toEqual([
      "not detected",
      "constant",
      "labels not 0/1",
      "labels not 0/1",
      "too few spots",
    ]);
    expect(result.numbers("pval").slice(2).every(Number.isNaN)).toBe(true);
    expect((await boostIsing(labelled(points, genes), { ...given, genes: 2 })).names).toEqual(result.names);
  });

  it("keeps isolated spots, and counts them in a warning", async () => {
    const points = [...squareGrid(6, 6), [20, 20], [30, 30]];
    const warnings = [];
    const onWarning = ({ message }) => warnings.push(message);
    const result = await boostIsing(labelled(points, [points.map(([x]) => Number(x > 2))]), { ...given, onWarning });
    expect(warnings).toEqual([expect.stringContaining("2 of 38 spots")]);
    expect(result.row(0)).toMatchObject({ nHigh: 20, status: "ok" });
  });

  it("refuses sweeps for the original's chain, and too many neighbours", async () => {
    const data = spatialGenes({ nGenes: 4 });
    await expect(boostIsing(data, { sweeps: 3 })).rejects.toThrow('set sampler to "corrected"');
    await expect(boostIsing(await findSpatialNeighbors(data, { radius: 12 }))).rejects.toThrow("up to 126 neighbours");
  });

  it("can be cancelled in the middle of its chains", async () => {
    const controller = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0.09 && controller.abort();
    const run = boostIsing(spatialGenes({ nGenes: 4 }), { iterations: 1e6, signal: controller.signal, onProgress });
    await expect(run).rejects.toMatchObject({ code: "ABORTED" });
  });
});
