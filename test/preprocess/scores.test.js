import { describe, expect, it } from "vitest";
import { normalize, pca, scoreCellCycle, scoreModules } from "../../src/index.ts";
import { G2M_GENES, S_GENES } from "../../src/preprocess/cell-cycle-genes.ts";
import { toCells } from "../support/matrices.js";
import { datasetOf, negativeBinomialCells } from "../support/negative-binomial.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { pbmcNormalized } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";
import { correlation, mean } from "../support/statistics.js";
import { quiet } from "../support/warnings.js";

describeShared("cell-cycle scores against Seurat on pbmc3k", () => {
  it("agree with each of its seeds better than those agree with each other", async () => {
    const { cells } = await scoreCellCycle(await pbmcNormalized(), quiet);
    const rows = readReference("seurat-pbmc/cell_cycle.tsv.gz");
    for (const seed of ["", "_seed2"]) {
      const theirs = (name) => rows.map((row) => row[name + seed]);
      expect(correlation(cells.numbers("sScore"), theirs("S_score"))).toBeGreaterThan(0.982);
      expect(correlation(cells.numbers("g2mScore"), theirs("G2M_score"))).toBeGreaterThan(0.977);
      expect(mean(cells.strings("phase").map((phase, cell) => phase === rows[cell][`phase${seed}`]))).toBeGreaterThan(
        0.903,
      );
    }
  });
});

describe("scoreModules", async () => {
  const input = await normalize(datasetOf(negativeBinomialCells(20, 120, { seed: 3 })));

  it("is the average of scores against drawn controls, on any threads", async () => {
    const members = [3, 10, 11, 50, 77, 90];
    const sets = { own: members.map((gene) => `gene${gene}`) };
    const scores = await sameOnAnyThreads(async () =>
      (await scoreModules(input, sets, { bins: 4, controls: 10 })).cells.numbers("own"),
    );
    const logs = await toCells(input.layers.normalized);
    const means = logs[0].map((_, gene) => mean(logs.map((cell) => cell[gene])));
    const order = [...means.keys()].sort((a, b) => means[a] - means[b]);
    const random = seeded(1);
    const drawFor = (gene) => {
      const bin = order.slice(30 * Math.floor(order.indexOf(gene) / 30)).slice(0, 30);
      return Array.from({ length: 10 }, () => bin.splice(random.below(bin.length), 1)[0]);
    };
    const draws = Array.from({ length: 2000 }, () => [...new Set(members.flatMap(drawFor))]);
    const over = (cell, genes) => mean(genes.map((gene) => cell[gene]));
    // One draw's deviation is about 0.3, and so that of their mean 0.007.
    expectClose(
      scores,
      logs.map((cell) => over(cell, members) - mean(draws.map((genes) => over(cell, genes)))),
      0.03,
    );
  });

  it("warns of absent genes, and refuses counts, empty lists and lists without a match", async () => {
    const warnings = [];
    await scoreModules(input, new Map([["a", ["GENE1", "nope"]]]), {
      onWarning: ({ message }) => warnings.push(message),
    });
    expect(warnings).toEqual([expect.stringContaining('1 of 2 genes of "a" ("nope")')]);
    await expect(scoreModules(input, { a: ["gene1"] }, { layer: "counts" })).rejects.toMatchObject({
      code: "WRONG_LAYER",
    });
    for (const sets of [{ a: [] }, ["gene1"], undefined])
      await expect(scoreModules(input, sets)).rejects.toThrow(/with its genes|needs gene sets/);
    await expect(scoreCellCycle(input)).rejects.toThrow(/no gene of "S".*"gene0"/);
    await expect(scoreModules(input, { a: ["gene1"] }, { signal: AbortSignal.abort() })).rejects.toMatchObject({
      code: "ABORTED",
    });
  });
});

describe("scoreCellCycle", () => {
  const phases = ["G1", "S", "G2M"];
  const phaseOfGene = (gene) => (gene < 43 ? 1 : gene < 97 ? 2 : 0);
  const cells = negativeBinomialCells(150, 1200, { markers: 0 }).map((cell, at) =>
    cell.map((count, gene) => (phaseOfGene(gene) === 0 ? count : phaseOfGene(gene) === at % 3 ? 3 * count + 1 : 0)),
  );
  const score = async (rename, counts = cells, options = {}) => {
    const listed = [...S_GENES, ...G2M_GENES].map(rename);
    const genes = { symbol: cells[0].map((_, gene) => listed[gene] ?? `other${gene}`) };
    return scoreCellCycle(await normalize(datasetOf(counts).with({ genes }), quiet), options);
  };

  it("finds the phases from current human or old mouse symbols alike", async () => {
    const human = await score((names) => names[0]);
    const mouse = await score((names) => names.at(-1)[0] + names.at(-1).slice(1).toLowerCase());
    expect(human.cells.strings("phase")).toEqual(cells.map((_, cell) => phases[cell % 3]));
    expect(mouse.cells.columns).toEqual(human.cells.columns);
    expect(mouse.history.at(-1).options.found).toEqual([43, 54]);
  });

  it("gives scores that pca can regress out, both or as their difference", async () => {
    const data = await score((names) => names[0]);
    const left = async (regressOut, name) => {
      const { embeddings } = await pca(data, { genes: "all", components: 2, clip: Infinity, regressOut, ...quiet });
      return Math.max(
        ...[0, 1].map((k) => Math.abs(correlation(embeddings.pca.dimension(k), data.cells.numbers(name)))),
      );
    };
    expect(await left(["sScore", "g2mScore"], "sScore")).toBeLessThan(1e-5);
    expect(await left(["cycleDifference"], "cycleDifference")).toBeLessThan(1e-5);
    expect(await left(["cycleDifference"], "sScore")).toBeGreaterThan(0.3);
  });

  it("reports a cell without counts", async () => {
    const warnings = [];
    const data = await score((names) => names[0], [...cells, cells[0].map(() => 0)], {
      onWarning: ({ message }) => warnings.push(message),
    });
    expect(data.cells.row(150)).toMatchObject({ sScore: 0, phase: "Undecided" });
    expect(warnings).toEqual([expect.stringContaining("cell150")]);
  });
});
