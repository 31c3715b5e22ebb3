import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import {
  Dataset,
  denseMatrix,
  Embedding,
  enhanceFeatures,
  enhanceSpots,
  expression,
  readChain,
  relabelDomains,
  threadCount,
  timeEnhancement,
  toH5ad,
  writeChain,
} from "../../src/index.ts";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { correlation } from "../support/statistics.js";
import { placed, squareGrid } from "../support/tissue.js";
import { components } from "./bayesspace-input.js";

const random = seeded(1);
const cloud = (count, cells) =>
  new Dataset({ cells, embeddings: { pca: new Embedding(Array.from({ length: 2 * count }, random.normal), 2) } });
const pointsOf = ({ embeddings: { pca } }) => Array.from({ length: pca.length }, (_, at) => [...pca.point(at)]);

/** Marsaglia and Tsang's method, for a shape of at least 1. */
function gamma(shape) {
  const d = shape - 1 / 3;
  const x = random.normal();
  const v = (1 + x / Math.sqrt(9 * d)) ** 3;
  return v > 0 && Math.log(random()) < (x * x) / 2 + d - d * v + d * Math.log(v) ? d * v : gamma(shape);
}

describe("enhanceFeatures", () => {
  const [spots, subspots] = [cloud(1500), cloud(50)];

  it("finds a linear column exactly, and floors it at 0", async () => {
    const line = ([a, b]) => 1 + 2 * a - b;
    const result = await enhanceFeatures(subspots, spots.withCellColumns({ line: pointsOf(spots).map(line) }), {
      columns: ["line"],
      method: "linear",
    });
    expectClose(
      result.cells.numbers("line"),
      pointsOf(subspots).map((point) => Math.max(0, line(point))),
      1e-6,
    );
    expectClose(result.metadata.enhancedColumns.numbers("rSquared"), [1], 1e-12);
  });

  it("recovers the proportions behind Dirichlet draws, with or without zeros", async () => {
    const alphas = ([a, b]) => [3 + 0.5 * a, 3 - 0.4 * b, 2.5].map(Math.exp);
    const shares = (amounts) => amounts.map((amount) => amount / amounts.reduce((x, y) => x + y));
    const draws = pointsOf(spots).map((point) => shares(alphas(point).map(gamma)));
    for (const first of [draws[0], [0, 0.5, 0.5]]) {
      const columns = Object.fromEntries(
        [..."abc"].map((name, part) => [name, draws.with(0, first).map((draw) => draw[part])]),
      );
      const options = { columns: [..."abc"], method: "dirichlet" };
      const rows = await sameOnAnyThreads(async () => [
        ...(await enhanceFeatures(subspots, spots.withCellColumns(columns), options)).cells,
      ]);
      // The standard error of a predicted share is under 0.005.
      expectClose(
        rows.flatMap(({ a, b, c }) => [a, b, c]),
        pointsOf(subspots).flatMap((point) => shares(alphas(point))),
        0.02,
      );
    }
  });

  it("grows few trees for noise and many for a step", async () => {
    const few = spots.selectCells([...Array(300).keys()]);
    const noise = [..."abcdefg"].map((name) => [name, pointsOf(few).map(() => 0.5 + random.normal())]);
    const columns = [["step", pointsOf(few).map(([a]) => (a > 0 ? 4 : 1))], ...noise];
    const result = await enhanceFeatures(subspots, few.withCellColumns(columns), {
      columns: columns.map(([name]) => name),
    });
    const [step, ...others] = result.metadata.enhancedColumns.numbers("rounds");
    expect(step).toBeGreaterThan(100);
    // A hundred held-out spots can favour many trees by chance, so this is the median.
    expect(others.sort((a, b) => a - b)[3]).toBeLessThan(60);
    const clear = pointsOf(subspots).flatMap(([a], at) =>
      Math.abs(a) > 0.1 ? [[result.cells.row(at).step, a > 0 ? 4 : 1]] : [],
    );
    expectClose(
      clear.map(([ours]) => ours),
      clear.map(([, truth]) => truth),
      0.05,
    );
  });

  it("says what is wrong with its input", async () => {
    const marked = spots.withCellColumns({ a: pointsOf(spots).map(([a]) => a), gap: pointsOf(spots).map(() => null) });
    await expect(enhanceFeatures(subspots, marked)).rejects.toThrow(/no variable genes/);
    await expect(enhanceFeatures(subspots, marked, { columns: ["gap"] })).rejects.toThrow(/"gap" has NaN at spot 0/);
    await expect(enhanceFeatures(subspots, marked, { columns: ["a"], method: "dirichlet" })).rejects.toThrow(
      /from 2 to 100 parts/,
    );
    await expect(enhanceFeatures(subspots, marked, { columns: ["a", "a"], method: "dirichlet" })).rejects.toThrow(
      /some are negative/,
    );
  });
});

describe("an enhancement's helpers", () => {
  const spots = placed(squareGrid(6, 6), { domain: squareGrid(6, 6).map(([x]) => (x < 3 ? "L1" : "L/2")) }).with({
    embeddings: cloud(36).embeddings,
  });

  it("save a chain, and read it back", async () => {
    const folder = mkdtempSync(join(tmpdir(), "cytosol-chain-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const subspots = await enhanceSpots(spots, { iterations: 30, keepChain: true, thin: 4, onWarning() {} });
    const { chain } = subspots.metadata.domain;
    await writeChain(chain, join(folder, "chain.h5"));
    const stored = await readChain(join(folder, "chain.h5"));
    expect(stored).toEqual(chain);
    const bare = subspots.with({ metadata: {} });
    expect((await relabelDomains(bare, { chain: stored, burnIn: 0.5 })).cells).toEqual(
      (await relabelDomains(subspots, { burnIn: 15 })).cells,
    );
    await expect(readChain(await toH5ad(spots))).rejects.toThrow(/is not a chain/);
    await expect(writeChain(undefined, join(folder, "none.h5"))).rejects.toThrow(/keepChain/);
  });

  it("time each number of threads, and leave the setting as it was", async () => {
    const before = await threadCount();
    const times = await timeEnhancement(spots, { threads: [1, 3], iterations: 10 });
    expect([[...times.numbers("threads")], times.row(0).speedup, await threadCount()]).toEqual([[1, 3], 1, before]);
  });
});

describeShared("enhanceFeatures against BayesSpace", () => {
  const genes = ["Penk", "Doc2g", "Kctd12", "Apod", "Nrgn"];
  const table = (name) => readReference(`bayesspace/mob_${name}`);
  const embeddings = (name) => ({ pca: new Embedding(components(table(name)), 15) });

  async function predict(options) {
    const values = table("feature_logcounts.tsv").flatMap((row) => genes.map((gene) => row[gene]));
    const normalized = denseMatrix({ nCells: 262, nGenes: 5, values, kind: "log" });
    const spots = new Dataset({ layers: { normalized }, genes: { id: genes }, embeddings: embeddings("input.tsv") });
    return expression(
      await enhanceFeatures(new Dataset({ embeddings: embeddings("enhanced.tsv.gz") }), spots, { genes, ...options }),
      genes,
    );
  }

  it.each([
    ["lm", { method: "linear" }],
    ["xgboost100", { rounds: 100 }],
  ])("gives its %s features, to single precision", async (name, options) => {
    const [ours, theirs] = [await predict(options), table(`features_${name}.tsv`)];
    for (const gene of genes)
      expectClose(
        ours.numbers(gene),
        theirs.map((row) => row[gene]),
        1e-5,
      );
  });

  it("correlates with its tuned trees about as its own seeds do, at 0.992", async () => {
    const [ours, theirs] = [await predict({}), table("features_xgboost_tuned.tsv")];
    for (const gene of genes)
      expect(
        correlation(
          ours.numbers(gene),
          theirs.map((row) => row[gene]),
        ),
      ).toBeGreaterThan(0.985);
  });
});
