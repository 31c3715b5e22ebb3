import fc from "fast-check";
import { beforeAll, describe, expect, it } from "vitest";
import { plantRareType } from "../../bench/data/rare-type.js";
import {
  Dataset,
  Embedding,
  findClusters,
  findNeighbors,
  findVariableGenes,
  leverageScores,
  normalize,
  pca,
  projectSketch,
  qcMetrics,
  read,
  sctransform,
  simulate,
  sketch,
  toH5ad,
  umap,
} from "../../src/index.ts";
import { nearestInReference } from "../../src/neighbors/nearest.ts";
import { inScope, randomCounts, toCells, toDense, toSparse } from "../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { dot } from "../support/statistics.js";
import { readDlpfc } from "../support/tissue.js";
import { quiet } from "../support/warnings.js";

const share = (items, test) => Array.from(items).filter(test).length / items.length;
const ofLogs = (cells, columns, store = toSparse) =>
  new Dataset({ layers: { normalized: store(cells, "log") }, cells: columns });
const leverage = async (data, options) =>
  (await leverageScores(data, { genes: "all", ...options })).cells.numbers("leverage");

/** Row sums of squares of an orthonormal basis of the genes, by Gram-Schmidt. */
function naiveLeverage(cells) {
  const basis = [];
  for (let gene = 0; gene < cells[0].length; gene++) {
    let column = cells.map((cell) => cell[gene]);
    const before = dot(column, column);
    for (const vector of [...basis, ...basis]) {
      const along = dot(column, vector);
      column = column.map((value, at) => value - along * vector[at]);
    }
    const after = dot(column, column);
    if (after > 1e-16 * before) basis.push(column.map((value) => value / Math.sqrt(after)));
  }
  return cells.map((_, cell) => basis.reduce((total, vector) => total + vector[cell] ** 2, 0));
}

describeShared("sketching against Seurat on dlpfc-151673", () => {
  let data;
  let genes;
  beforeAll(async () => {
    const section = await readDlpfc();
    // The file has only some of the genes, and the reference divides by the totals of all.
    const logNormalization = { totals: section.cells.numbers("total_umi"), scaleFactor: 1e4 };
    const all = section.with({ layers: { normalized: section.counts.withView({ kind: "log", logNormalization }) } });
    const symbols = all.genes.strings("symbol");
    const ids = all.genes.strings("id");
    genes = readReference("banksy/genes.tsv").map(({ gene }) => ids[symbols.indexOf(gene)]);
    data = all.selectCells(readReference("sketch/leverage.tsv.gz").map(({ barcode }) => barcode));
  });

  it("gives the exact leverage of both ranks", async () => {
    const expected = readReference("sketch/leverage.tsv.gz");
    // Relative, which is stricter than asked, since every score is below 1.
    expectRelative(
      await leverage(data, { genes }),
      expected.map((row) => row.exact_rank50),
      1e-4,
    );
    expectRelative(
      await leverage(data, { genes, rank: "full" }),
      expected.map((row) => row.exact_full),
      1e-4,
    );
  });

  it("projects and transfers the layers as with exact neighbours", async () => {
    const expected = readReference("sketch/projection.tsv.gz");
    const labelled = data.withCellColumns({ layer: data.cells.strings("layer").map((layer) => layer || "Unknown") });
    const sketched = await pca(
      labelled.filterCells((_, cell) => expected[cell].in_sketch === "TRUE"),
      { genes, components: 20 },
    );
    const { cells, embeddings } = await projectSketch(data, sketched, { ...quiet, labels: "layer" });
    expect(
      share(cells.strings("layer"), (label, cell) => label === expected[cell].label_exact_knn),
    ).toBeGreaterThanOrEqual(0.99);
    expectClose(
      cells.numbers("layerScore"),
      expected.map((row) => row.score_exact_knn),
      1e-4,
    );
    for (let dim = 0; dim < 5; dim++) {
      const [ours, theirs] = [embeddings.pca.dimension(dim), expected.map((row) => row[`PC_${dim + 1}`])];
      const sign = Math.sign(dot(ours, theirs));
      expectClose(
        ours.map((value) => sign * value),
        theirs,
        1e-4,
      );
    }
  });
});

describe("leverageScores", () => {
  it("equals a naive basis, also with absent, repeated and dependent genes, and with fewer cells than genes", () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 2, max: 300 }),
        fc.integer({ min: 2, max: 24 }),
        fc.nat(),
        async (nCells, nGenes, seed) => {
          const cells = randomCounts(nCells, nGenes, { seed }).map((cell) => [
            0,
            ...cell,
            cell[0],
            cell[0] + 2 * cell[1],
          ]);
          expectClose(await leverage(ofLogs(cells), { rank: "full" }), naiveLeverage(cells), 1e-6);
        },
      ),
      { numRuns: 25, seed: 1 },
    ));

  it("stops at the matrix's own rank, and scores each sample on its own", async () => {
    const cells = randomCounts(90, 4).map((cell) => [...cell, ...cell, ...cell]);
    const data = ofLogs(cells, { sample: cells.map((_, cell) => (cell < 30 ? "a" : "b")) });
    expectClose(
      await leverage(data, { rank: 8 }),
      [...naiveLeverage(cells.slice(0, 30)), ...naiveLeverage(cells.slice(30))],
      1e-6,
    );
    expectClose(await leverage(data, { sample: false }), naiveLeverage(cells), 1e-6);
  });

  it("gives the same bits on any threads and storage", async () => {
    const cells = randomCounts(700, 140);
    for (const rank of [10, "full"])
      expect(await sameOnAnyThreads(() => leverage(ofLogs(cells), { rank }))).toEqual(
        await leverage(ofLogs(cells, undefined, toDense), { rank }),
      );
  });
});

describe("sketch", () => {
  const cells = randomCounts(200, 10);
  const barcodes = (data) => data.cells.strings("barcode");

  it("draws in proportion to leverage", async () => {
    // With one gene, the scores are the squares over their sum: 1, 4, 9, 0 and 16 thirtieths.
    const data = ofLogs([[1], [2], [3], [0], [4]]);
    const drawn = [];
    for (let seed = 0; seed < 500; seed++)
      drawn.push(...barcodes(await sketch(data, { cells: 1, genes: "all", seed })));
    // Three standard errors at most.
    expectClose(
      barcodes(data).map((name) => share(drawn, (own) => own === name)),
      [1, 4, 9, 0, 16].map((x) => x / 30),
      0.067,
    );
    expect(drawn).not.toContain("cell3");
  });

  it.each(["leverage", "uniform"])(
    "draws by %s from each sample, whatever the order and the other samples",
    async (method) => {
      const data = ofLogs(cells, { sample: cells.map((_, cell) => (cell % 4 ? "a" : "b")) });
      const options = { cells: 20, genes: "all", method };
      const both = await sketch(data, options);
      expect([...both.cells.factor("sample").sizes()]).toEqual([20, 20]);
      const alone = data.selectCells(data.cells.where(({ sample }) => sample === "b").reverse());
      expect(barcodes(await sketch(alone, options)).reverse()).toEqual(
        barcodes(both.filterCells(({ sample }) => sample === "b")),
      );
      expect(barcodes(await sketch(data, { ...options, seed: 1 }))).not.toEqual(barcodes(both));
    },
  );

  it("keeps all of data that is smaller than the sketch, and says so", async () => {
    const warnings = [];
    const all = await sketch(ofLogs(cells), { genes: "all", onWarning: ({ message }) => warnings.push(message) });
    expect(all.nCells).toBe(200);
    expect(warnings).toEqual([
      expect.stringMatching(/5,000 is larger than the data, which has 200 cells.*Ask for fewer/),
    ]);
  });

  it("names the step that is missing", async () => {
    await expect(sketch(new Dataset({ counts: toSparse(cells) }))).rejects.toThrow(/call normalize/);
    await expect(sketch(ofLogs(cells))).rejects.toThrow(/findVariableGenes/);
  });
});

describe("nearestInReference", () => {
  it("equals a full scan, in clumps, with ties and far from the reference", async () => {
    const random = seeded(3);
    const cloud = (count, spread) =>
      Array.from({ length: count }, () => {
        const clump = random.below(4);
        return [0, 1, 2].map((dim) => Math.round(spread * (20 * (clump === dim) + 3 * random.normal())));
      });
    const [reference, queries] = [cloud(900, 1), [...cloud(150, 1), ...cloud(50, 8)]];
    const found = await inScope(async (scope) => {
      const points = [reference, queries].map((own) => new Embedding(own.flat(), 3));
      return scope.take((await nearestInReference(scope, ...points, { k: 7, dims: 3 })).neighbors);
    });
    for (const [at, query] of queries.entries()) {
      const squares = reference.map((point) =>
        point.reduce((total, value, dim) => total + (value - query[dim]) ** 2, 0),
      );
      const nearest = [...squares.keys()].sort((a, b) => squares[a] - squares[b]).slice(0, 7);
      expect([...found.subarray(8 * at + 1, 8 * at + 8)]).toEqual(nearest);
    }
  });
});

describe("projectSketch", () => {
  let data;
  let sketched;
  beforeAll(async () => {
    const counts = await simulate({ cells: 1500, genes: 400, types: 4, depth: 800, poorShare: 0 });
    data = await findVariableGenes(await normalize(await qcMetrics(counts)), { count: 150 });
    sketched = await findNeighbors(await pca(await sketch(data, { cells: 400 }), { components: 10 }));
    sketched = await umap(await findClusters(sketched), { epochs: 100 });
  });
  const ownRows = (projected, name) =>
    projected.embeddings[name].pick(projected.cells.where((cell) => cell.inSketch)).values;

  it("puts every cell among its own type in the UMAP, with the same bits on any threads", async () => {
    const { cells, embeddings } = await sameOnAnyThreads(() => projectSketch(data, sketched));
    expect(ownRows({ cells, embeddings }, "umap")).toEqual(sketched.embeddings.umap.values);
    const [x, y] = [0, 1].map((dim) => sketched.embeddings.umap.dimension(dim));
    const types = sketched.cells.strings("cellType");
    const isAmongOwn = (type, cell) => {
      const [across, down] = embeddings.umap.point(cell);
      const distances = x.map((_, at) => Math.hypot(x[at] - across, y[at] - down));
      return types[distances.indexOf(Math.min(...distances))] === type;
    };
    expect(share(cells.strings("cellType"), isAmongOwn)).toBeGreaterThan(0.97);
  });

  it.each([
    ["scaled", (own) => pca(own, { components: 5 })],
    ["unscaled", (own) => pca(own, { components: 5, scale: false })],
    ["regressed", (own) => pca(own, { components: 5, regressOut: ["nCounts", "trueDomain"], clip: 3 })],
    [
      "residual",
      async (own) => pca(await sctransform(own, { ...quiet, regressOut: ["percentMito"] }), { components: 5 }),
    ],
  ])("gives the sketch's cells, and their copies, their own %s components", async (_, reduce) => {
    const own = await reduce(await sketch(data, { cells: 400 }));
    const indices = data.cells.where(({ barcode }) => barcode === own.cells.row(7).barcode);
    const withCopy = data.selectCells([...Array(data.nCells).keys(), ...indices]);
    const renamed = withCopy.withCellColumns({ barcode: [...data.cells.strings("barcode"), "copy"] });
    const projected = await projectSketch(renamed, own, { labels: [], umap: false });
    // Residuals of zeros are interpolated over the cells' depths, which differ between the two.
    expectClose(ownRows(projected, "pca"), own.embeddings.pca.values, 1e-3);
    expectClose(projected.embeddings.pca.point(data.nCells), own.embeddings.pca.point(7), 1e-3);
  });

  it("scales other cells by the sketch's means, deviations and cap", async () => {
    const others = data.selectCells([3, 500, 1400]);
    const { genes, means, deviations, loadings } = sketched.embeddings.pca.model;
    const expected = (await toCells(others.selectGenes(genes).layers.normalized)).map((cell) =>
      cell.reduce(
        (total, x, gene) => total + Math.min((x - means[gene]) / deviations[gene], 10) * loadings.values[10 * gene],
        0,
      ),
    );
    expectClose((await projectSketch(others, sketched)).embeddings.pca.dimension(0), expected, 1e-5);
  });

  it("takes any labels, also missing ones, and survives a file", async () => {
    const kind = sketched.cells.strings("cellType").map((type) => (type === "type0" ? null : `T/${type}`));
    const projected = await projectSketch(data, sketched.withCellColumns({ kind }), {
      labels: ["kind", "cluster"],
      k: 1,
    });
    const { cells, history } = await read(await toH5ad(projected));
    expect(
      share([...cells], ({ cellType, kind }) => kind === (cellType === "type0" ? null : `T/${cellType}`)),
    ).toBeGreaterThan(0.9);
    expect([...cells].every(({ kind, kindScore }) => kindScore === Number(kind !== null))).toBe(true);
    expect(history.slice(-6).map(({ step }) => step)).toEqual([
      "sketch",
      "pca",
      "findNeighbors",
      "findClusters",
      "umap",
      "projectSketch",
    ]);
  });

  it("says what is missing, and can be cancelled", async () => {
    await expect(projectSketch(data, data)).rejects.toThrow(/call pca/);
    await expect(projectSketch(data, sketched, { labels: "clusters" })).rejects.toThrow(/"cluster"/);
    for (const run of [(options) => projectSketch(data, sketched, options), (options) => sketch(data, options)]) {
      const controller = new AbortController();
      await expect(run({ signal: controller.signal, onProgress: () => controller.abort() })).rejects.toMatchObject({
        code: "ABORTED",
      });
    }
  });

  it("enriches a population of 0.2% in the sketch, and recovers it in all cells", async () => {
    const all = await simulate({ cells: 20_000, genes: 600, types: 6, depth: 600, poorShare: 0 });
    const isRare = ({ cellType }) => cellType === "rare";
    const whole = await findVariableGenes(await normalize(plantRareType(await qcMetrics(all), 0.002)), { count: 300 });
    expect(share([...whole.cells], isRare)).toBe(0.002);
    const own = await findClusters(
      await findNeighbors(await pca(await sketch(whole, { cells: 3000 }), { components: 15 }), { dims: 15 }),
      { starts: 1 },
    );
    expect(share([...own.cells], isRare)).toBeGreaterThan(2 * 0.002);
    const cells = [...(await projectSketch(whole, own)).cells];
    const cluster = cells
      .filter(isRare)
      .map((cell) => cell.cluster)
      .sort()[20];
    expect(share(cells.filter(isRare), (cell) => cell.cluster === cluster)).toBeGreaterThan(0.9);
    expect(
      share(
        cells.filter((cell) => cell.cluster === cluster),
        isRare,
      ),
    ).toBeGreaterThan(0.9);
  });
});
