import { beforeAll, describe, expect, it } from "vitest";
import { Control } from "../../src/data/control.ts";
import { compute } from "../../src/engine/compute.ts";
import {
  Dataset,
  expression,
  findClusters,
  findNeighbors,
  findSpatialNeighbors,
  Graph,
  normalize,
  pearsonResiduals,
  read,
  sctransform,
  simulate,
  write,
} from "../../src/index.ts";
import { serial } from "../../src/parallel/backends/serial.ts";
import { denoiseSpaco } from "../../src/spatial/spaco/denoise.ts";
import { testSpaco } from "../../src/spatial/spaco/gene-test.ts";
import { projectSpaco } from "../../src/spatial/spaco/project.ts";
import { spaco } from "../../src/spatial/spaco/spaco.ts";
import { workingFolder } from "../support/commands.js";
import { expressed } from "../support/expressed.js";
import { adjustedRandIndex, expectClose, expectRelative, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { dot, sum } from "../support/statistics.js";
import { readDlpfc, readMob, squareGrid } from "../support/tissue.js";
import { quiet } from "../support/warnings.js";

const rejected = (table, column = "pval") => table.numbers(column).filter((p) => p < 0.05).length / table.length;
const column = (rows, name) => rows.map((row) => row[name]);
const pointsOf = ({ spatial, nCells }) => Array.from({ length: nCells }, (_, spot) => [...spatial.pixel.point(spot)]);

function standardized(values) {
  const mean = sum(values) / values.length;
  const centred = values.map((value) => value - mean);
  const deviation = Math.sqrt(dot(centred, centred) / (values.length - 1));
  return centred.map((value) => value / deviation);
}

function expectCloseUpToSign(actual, expected, tolerance) {
  const sign = Math.sign(dot(actual, expected));
  expectClose(
    actual.map((value) => sign * value),
    expected,
    tolerance,
  );
}

describe("SPACO", () => {
  const { path } = workingFolder();
  const grid = squareGrid(20, 20);
  const quadrant = ([x, y]) => Number(x < 10) + 2 * Number(y < 10);
  function makeGenes(seed) {
    const random = seeded(seed);
    const factor = grid.map(() => random.normal());
    // 40 genes mark a quadrant, 40 share a factor that is not spatial, and the rest are noise.
    const signal = (gene, spot) => (gene < 40 ? 2 * (quadrant(grid[spot]) === gene % 4) : gene < 80 ? factor[spot] : 0);
    return Object.fromEntries(
      Array.from({ length: 200 }, (_, gene) => [
        `g${gene}`,
        grid.map((_, spot) => signal(gene, spot) + random.normal()),
      ]),
    );
  }
  const shuffled = (seed) => {
    const random = seeded(seed);
    return grid
      .map((point) => [random(), point])
      .sort(([a], [b]) => a - b)
      .map(([, point]) => point);
  };
  const genes = makeGenes(1);
  const data = expressed(grid, genes);
  let fitted;
  beforeAll(async () => {
    fitted = await spaco(data);
  });

  it.each([
    [1, 12],
    [2, 70],
  ])("gives uncorrelated patterns with the stated smoothness on a weighted graph (%i)", async (seed, nGenes) => {
    const random = seeded(seed);
    const points = squareGrid(5, 9);
    const edges = points.slice(1).flatMap((_, at) => [{ from: at + 1, to: random.below(at + 1), weight: random() }]);
    const graph = Graph.fromEdges(points.length, edges);
    const noise = expressed(points, { ...Array.from({ length: nGenes }, () => points.map(random.normal)) });
    const result = await spaco(noise.with({ graphs: { tree: graph } }), {
      graph: "tree",
      pcs: 9,
      components: 3,
      whiten: true,
    });
    const { spaco: embedding } = result.embeddings;
    const patterns = [0, 1, 2].map((dim) => embedding.dimension(dim));
    const linked = (x, y) =>
      dot(x, y) / x.length +
      sum([...graph.edges()].map(({ from, to, weight }) => weight * x[from] * y[to])) / sum(graph.weights);
    for (const [i, x] of patterns.entries()) {
      expectClose(
        patterns.map((y) => dot(x, y) / (x.length - 1)),
        patterns.map((_, j) => Number(i === j)),
        1e-10,
      );
      expectClose(
        patterns.map((y) => linked(x, y)),
        patterns.map((_, j) => (i === j ? embedding.model.smoothness[i] : 0)),
        1e-10,
      );
    }
    const gene = standardized((await expression(noise, "0")).numbers("0"));
    const share = sum(patterns.map((x) => linked(x, gene) ** 2 / linked(x, x))) / linked(gene, gene);
    expectClose((await testSpaco(result, { genes: "0" })).numbers("statistic"), [share], 1e-10);
  });

  it("finds three patterns and one more, which cluster into the quadrants", async () => {
    expect(fitted.embeddings.spaco.dims).toBe(4);
    const clustered = await findClusters(await findNeighbors(fitted, { embedding: "spaco" }), { resolution: 0.2 });
    expect(adjustedRandIndex(clustered.cells.strings("cluster"), grid.map(quadrant))).toBeGreaterThan(0.9);
  });

  it("takes as its threshold the mean greatest smoothness of shuffled spots", async () => {
    const maxima = [];
    for (let seed = 0; seed < 12; seed++)
      maxima.push(
        (await spaco(expressed(shuffled(seed), genes), { components: 1 })).embeddings.spaco.model.smoothness[0],
      );
    expectClose([fitted.embeddings.spaco.model.threshold], [sum(maxima) / maxima.length], 0.015); // Three standard errors.
  });

  it("finds the marker genes, with the same bits on any threads, in tasks, and after saving", async () => {
    const rows = await sameOnAnyThreads(async () => [...(await testSpaco(data))]);
    expect(rows.slice(0, 40).filter(({ padj }) => padj < 0.05).length).toBe(40);
    expect(rows.slice(80).filter(({ padj }) => padj < 0.05).length).toBeLessThan(3);
    await write(fitted, path("spaco.h5ad"));
    expect([...(await testSpaco(await read(path("spaco.h5ad")), { backend: serial() }))]).toEqual(rows);
  });

  it("holds its level on shuffled spots, fitted or projected, where the original's p-value does not", async () => {
    const rates = { fitted: [], projected: [], nominal: [] };
    for (let seed = 0; seed < 8; seed++) {
      const other = expressed(shuffled(seed), makeGenes(10 + seed));
      const table = await testSpaco(other, quiet);
      rates.fitted.push(rejected(table));
      rates.nominal.push(rejected(table, "nominalPval"));
      rates.projected.push(rejected(await testSpaco(await projectSpaco(other, { reference: fitted }))));
    }
    expect(sum(rates.fitted) / 8).toBeLessThan(0.08);
    expect(sum(rates.projected) / 8).toBeLessThan(0.08);
    expect(sum(rates.nominal) / 8).toBeGreaterThan(0.2);
  });

  it("projects by gene name, and finds the markers in a new section", async () => {
    const reversed = expressed(grid, Object.fromEntries(Object.entries(genes).reverse()));
    expectClose(
      (await projectSpaco(reversed, { reference: fitted })).embeddings.spaco.values,
      fitted.embeddings.spaco.values,
      1e-12,
    );
    const warnings = [];
    const { g199, ...fewer } = makeGenes(2);
    const projected = await projectSpaco(expressed(grid, fewer), {
      reference: fitted,
      onWarning: ({ message }) => warnings.push(message),
    });
    expect(warnings).toEqual([expect.stringContaining("lacks 1 of")]);
    expect(Math.max(...(await testSpaco(projected)).numbers("padj").slice(0, 40))).toBeLessThan(1e-4);
    await expect(projectSpaco(expressed(grid, { other: g199 }), { reference: fitted })).rejects.toThrow(
      /none of the components' genes/,
    );
  });

  it("fits on patches and places every spot", async () => {
    const { spaco: embedding } = (await spaco(data, { fitCells: 200, pcs: 10, components: 3 })).embeddings;
    const clustered = await findClusters(await findNeighbors(data.with({ embeddings: { pca: embedding } })), {
      resolution: 0.2,
    });
    expect(adjustedRandIndex(clustered.cells.strings("cluster"), grid.map(quadrant))).toBeGreaterThan(0.9);
    expect((await spaco(data, { fitCells: 9999 })).embeddings.spaco.values).toEqual(fitted.embeddings.spaco.values);
  });

  it("denoises towards the true pattern", async () => {
    const truth = standardized(grid.map((point) => Number(quadrant(point) === 0)));
    const denoised = (await denoiseSpaco(fitted, "g0")).numbers("g0");
    expect(dot(denoised, truth)).toBeGreaterThan(1.25 * dot(standardized(genes.g0), truth));
  });

  it("projects when it denoises with orthonormal components: a component stays as it is", async () => {
    const component = fitted.embeddings.spaco.dimension(2);
    const withComponent = expressed(grid, { component }).with({ embeddings: fitted.embeddings });
    const denoised = await denoiseSpaco(withComponent, "component", { orthonormal: true });
    expectClose(denoised.numbers("component"), standardized(component), 1e-10);
  });

  it("gives the same fit and test when the spots come in batches", async () => {
    const tissue = await normalize(await simulate({ cells: 3000, genes: 100, types: 3, layout: "square" }));
    const small = await spaco(tissue, { pcs: 8, components: 2, ...quiet });
    const spots = Array.from({ length: 30 * tissue.nCells }, (_, spot) => spot % tissue.nCells);
    const layers = { normalized: tissue.layers.normalized.selectCells(spots) };
    const graph = await findSpatialNeighbors(tissue, quiet).then(({ graphs }) => graphs.spatial);
    const edges = [...graph.edges()].filter(({ from, to }) => from < to);
    const copies = Array.from({ length: 30 }, (_, copy) =>
      edges.map(({ from, to }) => ({ from: from + 3000 * copy, to: to + 3000 * copy })),
    );
    const repeated = new Dataset({
      layers,
      genes: tissue.genes,
      graphs: { spatial: Graph.fromEdges(spots.length, copies.flat()) },
    });
    const large = await spaco(repeated, { pcs: 8, components: 2, ...quiet });
    // Deviations are over n - 1, which differs by 1 in 6,000.
    expectClose(large.embeddings.spaco.values.slice(-6000), small.embeddings.spaco.values, 2e-4);
    expectClose((await testSpaco(large, quiet)).numbers("pval"), (await testSpaco(small, quiet)).numbers("pval"), 1e-4);
  });

  it("works on the residuals after sctransform", async () => {
    const tissue = await sctransform(await simulate({ cells: 225, genes: 250, types: 3, layout: "square" }), quiet);
    const ids = tissue.genes
      .strings("id")
      .filter((_, gene) => tissue.genes.numbers("sctTheta")[gene] > 0)
      .slice(0, 60);
    const residuals = await pearsonResiduals(tissue, ids);
    const stored = expressed(pointsOf(tissue), Object.fromEntries(ids.map((id) => [id, residuals.numbers(id)])));
    const scores = async (input) =>
      (
        await testSpaco(await spaco(input, { genes: ids, components: 2 }), {
          genes: ids.toReversed(),
          backend: serial(),
        })
      ).numbers("statistic");
    expectClose(await scores(tissue), await scores(stored), 1e-9);
  });

  it("keeps isolated, repeated and empty spots, and gives constant genes a status", async () => {
    const points = [...grid, [50, 50], grid[0]];
    const padded = Object.entries(genes).map(([name, values]) => [name, [...values, 0, 0]]);
    const odd = expressed(points, {
      zero: points.map(() => 0),
      flat: points.map(() => 0.1),
      ...Object.fromEntries(padded),
    });
    const warnings = [];
    const result = await spaco(await findSpatialNeighbors(odd, { radius: 1, ...quiet }), {
      onWarning: ({ message }) => warnings.push(message),
    });
    expect(warnings).toEqual([
      expect.stringContaining("No neighbour for 1 of"),
      expect.stringContaining("2 genes as constant"),
    ]);
    expect(result.embeddings.spaco.values.every(Number.isFinite)).toBe(true);
    const table = await testSpaco(result, { genes: ["zero", "flat", "g0"], ...quiet });
    expect(table.strings("status")).toEqual(["not detected", "constant", "ok"]);
    expect((await testSpaco(result, { genes: "zero", ...quiet })).strings("status")).toEqual(["not detected"]);
    expect(new Set((await denoiseSpaco(result, "flat", quiet)).numbers("flat"))).toEqual(new Set([0]));
    await expect(spaco(odd, { genes: ["zero", "flat"], ...quiet })).rejects.toThrow(
      /none of the 2 chosen genes varies/,
    );
  });

  it("refuses bad calls, and can be cancelled", async () => {
    await expect(spaco(data, { pcs: 3, variance: 0.5 })).rejects.toThrow(/not both/);
    await expect(denoiseSpaco(data, "g0")).rejects.toThrow(/call spaco first/);
    const stop = new AbortController();
    await expect(testSpaco(data, { signal: stop.signal, onProgress: () => stop.abort() })).rejects.toMatchObject({
      code: "ABORTED",
    });
  });

  it("has the tail of a weighted sum of chi-squares, however far out", async () => {
    const x = Float64Array.of(0, 0.1, 5, 100, 20_000);
    const logP = await compute(new Control("test"), (scope) => {
      const [weights, out] = [scope.put(Float64Array.of(3, 3, 1, 1)), scope.f64(x.length)];
      scope.call("logChiSquareSumTail", {
        from: 0,
        to: x.length,
        x: scope.put(x),
        weights,
        count: 4,
        sums: scope.f64(4),
        out,
      });
      return scope.take(out);
    });
    // Two exponentials, of means 6 and 2.
    expectRelative(
      logP,
      x.map((value) => -value / 6 + Math.log(1.5 - 0.5 * Math.exp(-value / 3))),
      1e-10,
      1,
    );
  });
});

describeShared("SPACO against the original", () => {
  const reference = (name) => readReference(`spaco/${name}`);
  /** log2(1 + count / size factor), standardised. */
  async function scaledLogs(data, names) {
    const { totals } = (await normalize(data)).layers.normalized.logNormalization;
    const [counts, meanTotal] = [await expression(data, names), sum(totals) / totals.length];
    const logs = (name) => counts.numbers(name).map((count, spot) => Math.log2(1 + (count * meanTotal) / totals[spot]));
    return Object.fromEntries(names.map((name) => [name, standardized(logs(name))]));
  }
  /** With under five components the original's p-values are off by up to 0.003, and some are 2: its integration fails. */
  async function expectTest(data, rows) {
    const table = await testSpaco(data, quiet);
    expectClose(table.numbers("statistic"), column(rows, "score"), 1e-8);
    const isSound = (_, gene) => rows[gene].pVal <= 1;
    const tolerance = data.embeddings.spaco.dims < 5 ? 5e-3 : 1e-8;
    expectClose(table.numbers("nominalPval").filter(isSound), column(rows, "pVal").filter(isSound), tolerance);
  }
  function expectComponents(embedding, rows) {
    for (const [dim, name] of Object.keys(rows[0]).slice(1).entries())
      expectCloseUpToSign(embedding.dimension(dim), column(rows, name), 1e-7);
  }

  let mob;
  beforeAll(async () => {
    const spots = column(reference("input_check.tsv"), "spot");
    const counts = (await readMob()).selectCells(spots);
    const edges = reference("input_edges.tsv").map(({ from, to }) => ({
      from: spots.indexOf(from),
      to: spots.indexOf(to),
    }));
    const genes = await scaledLogs(counts, column(reference("input_genes.tsv"), "gene"));
    mob = expressed(pointsOf(counts), genes).with({ graphs: { spatial: Graph.fromEdges(spots.length, edges) } });
  });

  it.each([
    ["default", {}],
    ["pc30", { pcs: 30 }],
  ])("gives its %s fit, test and profiles", async (name, options) => {
    const result = await spaco(mob, { ...options, ...quiet });
    const { spaco: embedding } = result.embeddings;
    const lambdas = reference(`${name}_lambdas.tsv`);
    expectClose(embedding.model.smoothness, column(lambdas, "lambda"), 1e-8);
    expect(embedding.dims).toBe(sum(column(lambdas, "kept")));
    expectComponents(embedding, reference(`${name}_projection.tsv`));
    const { values } = embedding.model.loadings;
    expectComponents(
      { dimension: (dim) => values.filter((_, at) => at % embedding.dims === dim) },
      reference(`${name}_loadings.tsv`),
    );
    await expectTest(result, reference(`${name}_svgtest.tsv`));
    const profiles = reference(`${name}_denoised.tsv`);
    const ours = await denoiseSpaco(result, Object.keys(profiles[0]).slice(1), quiet);
    for (const gene of ours.names) expectClose(ours.numbers(gene), column(profiles, gene), 1e-7);
  });

  it("gives its transfer to other spots", async () => {
    const half = (isLeft) => mob.filterCells((_, spot) => mob.spatial.pixel.point(spot)[0] <= 17.9845 === isLeft);
    const fitted = await spaco(half(true), { pcs: 30, components: 4, scale: false, ...quiet });
    const projected = await projectSpaco(half(false), { reference: fitted });
    expectComponents(projected.embeddings.spaco, reference("transfer_projection.tsv"));
    await expectTest(projected, reference("transfer_svgtest.tsv"));
  });

  it("gives its results on the cortex", async () => {
    const rows = reference("dlpfc_svgtest.tsv");
    const kept = readReference("nnsvg/dlpfc_filter_genes_kept.tsv").map((row) => Object.values(row)[0]);
    const counts = (await readDlpfc()).selectGenes(kept);
    const scaled = expressed(pointsOf(counts), await scaledLogs(counts, column(rows, "gene"))).with({
      spatial: counts.spatial,
    });
    const linked = await findSpatialNeighbors(scaled, { coordinates: "array", radius: 2, ...quiet });
    const result = await spaco(
      linked.filterCells((_, spot) => linked.graphs.spatial.neighbors(spot).length),
      { scale: false },
    );
    expect(result.embeddings.spaco.dims).toBe(17);
    expectComponents(result.embeddings.spaco, reference("dlpfc_projection.tsv.gz"));
    await expectTest(result, rows);
  });
});
