import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Dataset, findSpatialNeighbors, Graph, moransI, normalize } from "../../../src/index.ts";
import { toDense, toSparse } from "../../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared } from "../../support/shared.js";
import { callRates, shufflePositions, spatialGenes } from "../../support/spatial-genes.js";
import { sum } from "../../support/statistics.js";
import { placed, readMob, squareGrid } from "../../support/tissue.js";

const average = (values) => sum(values) / values.length;
const ranksOf = (x) => x.map((a) => sum(x.map((b) => (b < a ? 1 : b === a ? 0.5 : 0))));

function naiveI(x, graph) {
  const z = x.map((value) => value - average(x));
  const edges = [...graph.edges()];
  const weight = (edge) => (graph.kind === "distance" ? 1 : edge.weight);
  const products = sum(edges.map((edge) => weight(edge) * z[edge.from] * z[edge.to]));
  return (x.length * products) / sum(edges.map(weight)) / sum(z.map((value) => value * value));
}

const permutations = (x) =>
  x.length < 2 ? [x] : x.flatMap((first, at) => permutations(x.toSpliced(at, 1)).map((rest) => [first, ...rest]));

const withValues = (tissue, cells, store = toSparse) =>
  new Dataset({ cells: tissue.cells, spatial: tissue.spatial, layers: { normalized: store(cells, "other") } });

describe("moransI", () => {
  it("matches the definition, on values and on ranks, with ties, negatives and a directed graph", async () => {
    for (let seed = 1; seed <= 6; seed++) {
      const random = seeded(seed);
      const points = Array.from({ length: 20 + 7 * seed }, () => [random(), random()]);
      const cells = points.map(() => [
        random.below(3),
        random.below(5) - 2,
        1e9 + random(),
        random() < 0.3 ? random() : 0,
      ]);
      const values = withValues(placed(points), cells, seed % 2 ? toSparse : toDense);
      const data = await findSpatialNeighbors(values, { k: 4 });
      for (const ranks of [true, false]) {
        const columns = cells[0].map((_, gene) => cells.map((cell) => cell[gene] - (gene === 2 ? 1e9 : 0)));
        const expected = columns.map((x) => naiveI(ranks ? ranksOf(x) : x, data.graphs.spatial));
        expectClose((await moransI(data, { ranks })).numbers("statistic"), expected, 1e-12);
      }
    }
  });

  it("takes its mean, variance and skewness from all permutations", async () => {
    const pairs = ["01", "12", "02", "23", "34", "45", "35", "56", "13", "14"];
    const graph = Graph.fromEdges(
      7,
      pairs.map(([from, to], at) => ({ from: Number(from), to: Number(to), weight: 1 + (at % 3) })),
    );
    const x = [0, 0, 1, 0, 2, 9, 7];
    const all = permutations(x).map((order) => naiveI(order, graph));
    const mean = average(all);
    const moment = (power) => average(all.map((value) => (value - mean) ** power));
    const z = (naiveI(x, graph) - mean) / Math.sqrt(moment(2));
    const shape = (4 * moment(2) ** 3) / moment(3) ** 2;
    const mass = (from) => {
      const steps = Array.from({ length: 200_000 }, (_, step) => from + (step + 0.5) / 2000);
      return sum(steps.map((at) => at ** (shape - 1) * Math.exp(-at)));
    };
    const data = new Dataset({
      layers: {
        normalized: toSparse(
          x.map((value) => [value]),
          "other",
        ),
      },
      graphs: { graph },
    });
    const row = (await moransI(data, { graph: "graph", ranks: false })).row(0);
    expect(moment(3)).toBeGreaterThan(0);
    expectClose([row.expected, row.z], [mean, z], 1e-12);
    expectClose([row.pval], [mass(shape + z * Math.sqrt(shape)) / mass(0)], 1e-6);
  });

  it("finds simulated spatial genes, and keeps its level", async () => {
    const data = await normalize(spatialGenes({ nGenes: 600, nSpatial: 60 }));
    const { falsePositives, power } = callRates(data, await sameOnAnyThreads(() => moransI(data)));
    expect(falsePositives).toBeLessThanOrEqual(0.08);
    expect(power).toBeGreaterThan(0.6);
  });

  it("does not take a difference between samples for a pattern", async () => {
    const random = seeded(1);
    const points = [...squareGrid(8, 8), ...squareGrid(8, 8)];
    const tissue = placed(points, { sample: points.map((_, spot) => (spot < 64 ? "a" : "b")) });
    const cells = points.map(([x], spot) => [random() + (spot < 64 ? 5 : 0), x + random(), spot < 64 ? 1 : 2]);
    const data = withValues(tissue, cells);
    const [both, a, b] = await Promise.all(
      ["ab", "a", "b"].map((kept) => moransI(data.filterCells((cell) => kept.includes(cell.sample)))),
    );
    expect(both.row(0).pval).toBeGreaterThan(0.01);
    expect(both.row(1).statistic).toBeCloseTo((a.row(1).statistic + b.row(1).statistic) / 2, 12);
    expect(both.row(1).z).toBeCloseTo((a.row(1).z + b.row(1).z) / Math.SQRT2, 10);
    expect(both.row(2).status).toBe("constant");
  });

  it("keeps isolated spots and counts them in a warning", async () => {
    const points = [...squareGrid(5, 5), [20, 20]];
    const cells = points.map(([x]) => [x]);
    const warnings = [];
    const result = await moransI(withValues(placed(points), cells), {
      onWarning: ({ message }) => warnings.push(message),
    });
    expect(warnings).toEqual([expect.stringContaining("1 of 26 spots")]);
    expect(result.row(0).expected).toBeCloseTo(-1 / 25, 12);
  });
});

describe("the frame of the spatial gene tests", () => {
  const points = squareGrid(6, 6);
  const data = withValues(
    placed(points),
    points.map(([x, y]) => [0, x, 3, (x + y) % 2]),
  );

  it("keeps a row and a status for every gene", async () => {
    const result = await moransI(data);
    expect(result.names).toEqual(["gene", "statistic", "pval", "padj", "status", "geneId", "expected", "z"]);
    expect(result.strings("status")).toEqual(["not detected", "ok", "constant", "ok"]);
    expect(result.row(0)).toMatchObject({ statistic: NaN, pval: NaN, padj: NaN, z: NaN });
    expect(result.row(1).padj).toBe(2 * result.row(1).pval);
    expect((await moransI(data, { genes: [0, 2] })).names).toEqual(result.names);
  });

  it("takes one gene or a list, in the order given", async () => {
    const ids = data.genes.strings("id");
    expect((await moransI(data, { genes: ids[3] })).row(0).statistic).toBeCloseTo(-1, 12);
    expect((await moransI(data, { genes: [ids[3], 1, 3] })).strings("geneId")).toEqual([ids[3], ids[1]]);
    await expect(moransI(data, { genes: [] })).rejects.toThrow("list of genes is empty");
    await expect(moransI(data, { genes: "absent" })).rejects.toThrow('no gene "absent"');
  });

  it("gives the same table through a checkpoint, which refuses other options", async () => {
    const checkpoint = mkdtempSync(join(tmpdir(), "moran-"));
    expect((await moransI(data, { checkpoint })).toCsv()).toBe((await moransI(data)).toCsv());
    expect(readdirSync(checkpoint)).not.toEqual([]);
    await expect(moransI(data, { checkpoint, ranks: false })).rejects.toThrow(/checkpoint/);
    rmSync(checkpoint, { recursive: true });
  });

  it("can be cancelled", async () => {
    const controller = new AbortController();
    const run = moransI(data, { signal: controller.signal, onProgress: () => controller.abort() });
    await expect(run).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describeShared("moransI on the olfactory bulb", () => {
  it("rejects at most 8% of genes once positions are shuffled, and discovers next to none", async () => {
    const result = await moransI(shufflePositions(await normalize(await readMob())), { onWarning() {} });
    const tested = result.filter((row) => row.status === "ok");
    expect(tested.filter((row) => row.pval < 0.05).length / tested.length).toBeLessThanOrEqual(0.08);
    expect(tested.filter((row) => row.padj < 0.05).length).toBeLessThanOrEqual(5);
  });
});
