import { describe, expect, it } from "vitest";
import {
  bayesSpace,
  Embedding,
  findSpatialNeighbors,
  prepareBayesSpace,
  read,
  relabelDomains,
  toH5ad,
  tuneBayesSpace,
} from "../../src/index.ts";
import { adjustedRandIndex, expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { placed, squareGrid } from "../support/tissue.js";
import { referenceInput } from "./bayesspace-input.js";

const short = { iterations: 300, starts: 2, onWarning() {} };
const agreement = (data, labels) => adjustedRandIndex(data.cells.strings("domain"), Array.from(labels, String));

/** Three stripes. Stripe k has the mean `apart` × k in every dimension, and the deviation `spreads[k]`. */
function stripes({ side = 24, dims = 3, apart = 1.2, spreads = [1, 1, 1], seed = 1 } = {}) {
  const random = seeded(seed);
  const points = squareGrid(side, side);
  const truth = points.map(([x]) => Math.floor((3 * x) / side));
  const values = truth.flatMap((k) => Array.from({ length: dims }, () => apart * k + spreads[k] * random.normal()));
  return placed(points, { truth }).with({ embeddings: { pca: new Embedding(values, dims) } });
}

describe("bayesSpace", () => {
  const data = stripes();
  const truth = data.cells.column("truth");

  it.each(["spatial", "mixture", "kmeans"])(
    "finds stripes that are blurred spot by spot, from a %s start",
    async (start) => {
      expect(agreement(await bayesSpace(data, { ...short, k: 3, start }), truth)).toBeGreaterThan(0.85);
      expect(agreement(await bayesSpace(data, { ...short, k: 3, start, gamma: 0 }), truth)).toBeLessThan(0.6);
    },
  );

  it("gives, without smoothing and in one dimension, the probabilities of Bayes' rule", async () => {
    const line = stripes({ side: 45, dims: 1, apart: 3 });
    const result = await bayesSpace(line, {
      ...short,
      startFrom: "truth",
      gamma: 0,
      errors: "normal",
      iterations: 3000,
    });
    const { means, precisions } = result.metadata.domain;
    const errors = Array.from(line.embeddings.pca.values, (value, spot) => {
      const densities = means.values.map((mean) => Math.exp((-precisions.values[0] * (value - mean) ** 2) / 2));
      return Math.abs(
        result.cellMatrices.domainProbabilities.column("1")[spot] - densities[1] / densities.reduce((a, b) => a + b),
      );
    });
    // Some 600 independent draws give a probability to 0.02 at worst.
    expect(errors.reduce((a, b) => a + b) / errors.length).toBeLessThan(0.01);
    expectClose([...means.values, ...precisions.values], [0, 3, 6, 1], 0.12);
  });

  it("recovers each domain's own precision", async () => {
    const spreads = [0.5, 1, 2];
    const options = { ...short, startFrom: "truth", errors: "normal", precision: "variable" };
    const { precisions } = (await bayesSpace(stripes({ side: 45, dims: 2, apart: 6, spreads }), options)).metadata
      .domain;
    expect(precisions.shape).toEqual([3, 2, 2]);
    // 675 spots give a precision to about 5%.
    expectClose(
      precisions.values.map((value, at) => value * spreads[at >> 2] ** 2),
      [1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1],
      0.17,
    );
  });

  it("heeds its priors", async () => {
    const fit = async (priors) =>
      (await bayesSpace(data, { ...short, startFrom: "truth", errors: "normal", ...priors })).metadata.domain;
    for (const priorPrecision of [1e8, [1e8, 0, 0, 0, 1e8, 0, 0, 0, 1e8]])
      expectClose(
        (await fit({ priorMean: [1, 2, 3], priorPrecision })).means.values,
        [1, 2, 3, 1, 2, 3, 1, 2, 3],
        1e-3,
      );
    expectClose((await fit({ alpha: 4e7, beta: 1e7 })).precisions.values, [4, 0, 0, 0, 4, 0, 0, 0, 4], 1e-2);
  });

  it("shares domains between samples, on any graph, and keeps isolated spots", async () => {
    const both = data.withCellColumns({
      sample: squareGrid(24, 24).map(([, y]) => (y < 12 ? "a" : y < 23 ? "b" : `alone${y}`)),
    });
    const result = await bayesSpace(await findSpatialNeighbors(both, { k: 8, key: "near" }), {
      ...short,
      k: 3,
      graph: "near",
    });
    expect(agreement(result, truth)).toBeGreaterThan(0.8);
    const warnings = [];
    const scattered = data.withCellColumns({ sample: truth.map((_, spot) => (spot < 5 ? spot : -1)) });
    const kept = await bayesSpace(scattered, { ...short, k: 3, onWarning: ({ message }) => warnings.push(message) });
    expect(kept.cells.factor("domain").codes.includes(-1)).toBe(false);
    expect(warnings[0]).toMatch(/No neighbour for 5 of 576 spots/);
  });

  it("gives the same bits on any number of threads, also where they share a sweep", async () => {
    const large = stripes({ side: 100, dims: 15 });
    for (const options of [
      { k: 3, starts: 3, iterations: 20 },
      { startFrom: "truth", precision: "variable", iterations: 20 },
    ]) {
      await sameOnAnyThreads(async () => {
        const { cells, metadata } = await bayesSpace(options.k ? data : large, { ...short, ...options });
        return [cells.numbers("domainProbability").join(), metadata.domain];
      });
    }
  });

  it("keeps a chain only on request, which survives an .h5ad and gives labels after another burn-in", async () => {
    const options = { ...short, startFrom: "truth", iterations: 41 };
    const plain = await bayesSpace(data, { ...options, burnIn: 20 });
    expect(plain.metadata.domain.chain).toBeUndefined();
    await expect(relabelDomains(plain, { burnIn: 5 })).rejects.toThrow(/keepChain/);

    const kept = await read(await toH5ad(await bayesSpace(data, { ...options, burnIn: 2, keepChain: true, thin: 1 })));
    const { labels, weights, means } = kept.metadata.domain.chain;
    expect([labels, weights, means].map(({ shape }) => [...shape])).toEqual([
      [41, 576],
      [41, 576],
      [41, 3, 3],
    ]);
    expect([...labels.values.slice(0, 576)]).toEqual(truth);
    const again = await relabelDomains(kept.selectCells([9, 8, 7]), { burnIn: 20, onWarning() {} });
    expect([...again.cellMatrices.domainProbabilities]).toEqual([
      ...plain.cellMatrices.domainProbabilities.pick([9, 8, 7]),
    ]);

    const thinned = (await bayesSpace(data, { ...options, keepChain: ["labels"], thin: 15 })).metadata.domain.chain;
    expect([[...thinned.sweeps], thinned.weights]).toEqual([[0, 15, 30], undefined]);
    expect([...thinned.labels.values.slice(576, 1152)]).toEqual([...labels.values.slice(15 * 576, 16 * 576)]);
  });

  it("warns of a chain that is still drifting, and of no other", async () => {
    const warningsOf = async (options) => {
      const warnings = [];
      const noise = data.withCellColumns({ noise: truth.map((_, spot) => ((spot * 7919) % 5) % 3) });
      await bayesSpace(noise, { ...options, onWarning: ({ message }) => warnings.push(message) });
      return warnings;
    };
    expect(await warningsOf({ startFrom: "noise", iterations: 40, burnIn: 0 })).toEqual([
      expect.stringMatching(/has not settled/),
    ]);
    expect(await warningsOf({ startFrom: "truth", iterations: 2000 })).toEqual([]);
  });

  it("can be cancelled, and takes a single domain", async () => {
    const controller = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0.01 && controller.abort();
    await expect(
      bayesSpace(data, { startFrom: "truth", iterations: 1e6, signal: controller.signal, onProgress }),
    ).rejects.toMatchObject({ code: "ABORTED" });
    expect(new Set((await bayesSpace(data, { ...short, k: 1 })).cells.numbers("domainProbability"))).toEqual(
      new Set([1]),
    );
  });

  it("names what is wrong with its input", async () => {
    const changed = (change) =>
      data.with({ embeddings: { pca: new Embedding(data.embeddings.pca.values.map(change), 3) } });
    await expect(
      bayesSpace(
        changed((value, at) => (at % 3 === 1 ? 0.1 : value)),
        { k: 3 },
      ),
    ).rejects.toThrow(/singular.*dimension 1 is constant/);
    await expect(
      bayesSpace(
        changed((value, at, all) => (at % 3 === 2 ? all[at - 1] - all[at - 2] : value)),
        { k: 3 },
      ),
    ).rejects.toThrow(/dimension 2 is a combination/);
    await expect(bayesSpace(data.with({ embeddings: {} }), { k: 3 })).rejects.toThrow(/call prepareBayesSpace first/);
    await expect(bayesSpace(data, {})).rejects.toThrow(/needs the option k/);
    await expect(bayesSpace(data, { k: 3, iterations: 10, burnIn: 10 })).rejects.toThrow(/leaves none/);
    await expect(bayesSpace(data, { k: 3, priorMean: [0] })).rejects.toThrow(/needs 3 values/);
    await expect(bayesSpace(data.selectCells([0, 1, 2, 3, 4]), { k: 6 })).rejects.toThrow(/6 domains of 5 spots/);
  });

  it("puts the elbow of its curve at the true number of domains", async () => {
    const curve = await tuneBayesSpace(stripes({ apart: 3 }), { ...short, k: [1, 2, 3, 4, 5] });
    expect(curve.filter((row) => row.elbow).numbers("k")).toEqual(Float64Array.of(3));
  });
});

describeShared("bayesSpace against BayesSpace 1.4.1, from its components and start", () => {
  const runs = () => readReference("bayesspace/runs.tsv");

  async function compare(errors, precision, seeds) {
    const run = `v1.4.1_${errors}_${precision}_seed1`;
    const input = await referenceInput("dlpfc");
    const options = { ...short, startFrom: "init", iterations: 1500, burnIn: 500, errors, precision };
    const results = await Promise.all(seeds.map((seed) => bayesSpace(input, { ...options, seed })));
    const tables = results.map((result) => [...result.cellMatrices.domainProbabilities.columns.values()]);
    const labels = Array.from({ length: input.nCells }, (_, spot) => {
      const pooled = tables[0].map((_, domain) => tables.reduce((sum, table) => sum + table[domain][spot], 0));
      return pooled.indexOf(Math.max(...pooled));
    });
    const mean = results.reduce((sum, result) => sum + result.metadata.domain.logLikelihood, 0) / seeds.length;
    const expected = runs().find((row) => row.data === "dlpfc" && row.run === run);
    return {
      index: adjustedRandIndex(
        labels,
        readReference("bayesspace/dlpfc_clusters.tsv").map((row) => row[run]),
      ),
      gap: Math.abs(mean - expected.mean_ploglik),
      deviation: expected.sd_ploglik,
      fit: results[0].metadata.domain,
    };
  }

  it("agrees with t errors and equal precision", async () => {
    const { index, gap, fit } = await compare("t", "equal", [0]);
    expect(index).toBeGreaterThanOrEqual(0.95);
    expect(gap).toBeLessThan(15);
    // Twice what the original's two seeds differ by.
    const matrix = (name) =>
      readReference(`bayesspace/dlpfc_${name}.tsv`).flatMap((row) => Object.values(row).slice(-15));
    expectClose(fit.means.values, matrix("mu"), 0.1);
    expectClose(fit.precisions.values, matrix("precision"), 0.014);
  });

  // With variable precision, chains of this length are still drifting, and two seeds can agree at under 0.8.
  it.each([
    ["normal", "equal", [0]],
    ["t", "variable", [0, 1, 2, 3, 4]],
    ["normal", "variable", [0, 1, 2, 3, 4]],
  ])("agrees with %s errors and %s precision, over the seeds %j", async (errors, precision, seeds) => {
    const { index, gap, deviation } = await compare(errors, precision, seeds);
    expect(index).toBeGreaterThanOrEqual(0.85);
    expect(gap).toBeLessThan(deviation);
  });

  it("agrees on the olfactory bulb's curve at five domains", async () => {
    const [{ k, logLikelihood, logLikelihoodSd }] = await tuneBayesSpace(await referenceInput("mob"), {
      startFrom: ["init"],
    });
    expect(
      Math.abs(logLikelihood - readReference("bayesspace/mob_qtune.tsv").find(({ q }) => q === k)["v1.4.1_seed1"]),
    ).toBeLessThan(logLikelihoodSd);
  });

  it.each(["t", "normal"])(
    "finishes with %s errors and variable precision where the original aborts",
    async (errors) => {
      const result = await bayesSpace(await referenceInput("mob"), {
        ...short,
        startFrom: "init",
        iterations: 3000,
        precision: "variable",
        errors,
      });
      const { logLikelihood, precisions } = result.metadata.domain;
      expect([logLikelihood, ...precisions.values].every(Number.isFinite)).toBe(true);
      expect(Math.min(...result.cells.factor("domain").sizes())).toBeLessThan(15);
    },
  );
});

describeShared("prepareBayesSpace against spatialPreprocess", () => {
  it.each(["mob", "dlpfc"])("gives the same genes and components of %s", async (name) => {
    const input = await referenceInput(name);
    const { genes, embeddings } = await prepareBayesSpace(input);
    const expected = readReference(`bayesspace/${name}_hvg.tsv`).map((row) => String(Object.values(row)[0]));
    expect(
      genes
        .filter((gene) => gene.variable)
        .strings("symbol")
        .sort(),
    ).toEqual(expected.sort());
    for (let dim = 0; dim < 15; dim++) {
      const [ours, theirs] = [embeddings.pca, input.embeddings.pca].map((points) => points.dimension(dim));
      const sign = Math.sign(ours.reduce((sum, value, spot) => sum + value * theirs[spot], 0));
      // Logs and scores are 32-bit.
      expectClose(
        ours.map((value) => sign * value),
        theirs,
        1e-4,
      );
    }
  });
});
