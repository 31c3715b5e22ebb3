import { Dataset, Embedding, Factor, Graph, normalize, Table } from "../../src/index.ts";
import { randomCounts, toDense, toSparse } from "../support/matrices.js";

const AWKWARD_NAMES = ["__proto__", "_index", "constructor", "a/b", "a_b", "", ".", "größe", "0", "nul\0", "cytosol"];

const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const named = (make) => Object.fromEntries(AWKWARD_NAMES.map((name, at) => [name, make(at)]));
const ring = (size) =>
  Graph.fromEdges(
    size,
    times(size, (from) => ({ from, to: (from + 1) % size, weight: 1 / (from + 1) })),
  );
const points = (length, dims, type, model) =>
  new Embedding(type.from(times(length * dims, (at) => at / 7 - 3)), dims, model);

function everyColumn(length) {
  const cycle = (...values) => times(length, (row) => values[row % values.length]);
  const types = [Int8Array, Int16Array, Int32Array, Uint8Array, Uint16Array, Uint32Array, Float32Array, Float64Array];
  return [
    ...types.map((type) => [type.name, type.from(cycle(-1, 0.1, Number.NaN, -0, 2 ** 40, Infinity))]),
    ["text", cycle("", "é/ü-_", "🧬", "\ufeffmark")],
    ["textOrNull", cycle("a", null, "")],
    ["unstorableText", cycle("a\0b", "\ud800")],
    ["flags", cycle(true, false)],
    ["flagsOrNull", cycle(true, null, false)],
    ["numbersOrNull", cycle(1.5, null, -0)],
    ["nanAndNull", cycle(Number.NaN, null)],
    ["mixed", cycle(1, "1", true, null, -Infinity)],
    ["nulls", cycle(null)],
    ["orderedLabels", new Factor(Int32Array.from(cycle(2, -1, 0)), ["z", "unused", "a"], { ordered: true })],
    ["numericLabels", Factor.from(cycle(0.5, 10, null))],
    ["flagLabels", Factor.from(cycle(true, false))],
    ["noLabels", Factor.from(cycle(null))],
    ...AWKWARD_NAMES.map((name, at) => [name, Int32Array.from(cycle(at))]),
  ];
}

/** 39 cells × 11 genes, with every part, column type and kind of name that a Dataset can have. */
export async function everything() {
  const [nCells, nGenes] = [40, 12];
  const cells = randomCounts(nCells, nGenes, { density: 0.6, max: 400 }).map((cell) => cell.with(0, 1));
  const scaled = cells.map((cell) => cell.map((count) => (count - 2) / 3));
  const image = { width: 3, height: 2, channels: 4, pixels: Uint8Array.from(times(24, (at) => at * 10)) };
  const data = new Dataset({
    counts: toSparse(cells),
    layers: {
      scaled: toDense(scaled, "other"),
      "spliced/all": toSparse(randomCounts(nCells, nGenes, { seed: 2, max: 2 ** 31 })),
      imported: toSparse(
        cells.map((cell) => cell.map((count) => Math.fround(count / 9))),
        "log",
      ),
    },
    cells: [
      ...everyColumn(nCells),
      ["barcode", times(nCells, (cell) => `AC/GT_${cell}-1`)],
      ["cluster", Factor.from(times(nCells, (cell) => String(cell % 3)))],
    ],
    genes: [
      ["id", times(nGenes, (gene) => `G${gene}`)],
      ["symbol", times(nGenes, (gene) => `s_${gene % 9}`)],
      ...everyColumn(nGenes),
    ],
    embeddings: {
      pca: points(nCells, 5, Float32Array, {
        method: "pca",
        loadings: Float32Array.of(1, 2),
        genes: ["G1"],
        clip: Infinity,
      }),
      umap: points(nCells, 2, Float64Array),
      ...named(() => points(nCells, 1, Float64Array)),
    },
    graphs: {
      knn: new Graph({
        offsets: Int32Array.from(times(nCells + 1, (cell) => 3 * cell)),
        targets: Int32Array.from(times(nCells, (cell) => [cell, (cell + 7) % nCells, (cell + 1) % nCells]).flat()),
        weights: Float32Array.from(times(3 * nCells, (edge) => edge % 3)),
        kind: "distance",
      }),
      distances: ring(nCells),
      snn: ring(nCells),
    },
    spatial: {
      platform: "visium",
      pixel: points(nCells, 2, Float64Array),
      array: points(nCells, 2, Float32Array),
      sections: { "slide/1": { images: { lowres: image }, scaleFactors: { tissue_lowres_scalef: 0.25 } } },
    },
    assays: {
      "Antibody Capture": {
        matrix: toSparse(randomCounts(nCells, 2)),
        genes: new Table({ id: ["a", "b"], symbol: ["CD3", "CD4"] }),
      },
    },
    raw: {
      matrix: toSparse(cells.map((cell) => [...cell, 1])),
      genes: new Table({ id: times(13, String), symbol: times(13, String) }),
    },
    cellMatrices: { spatial: new Table(everyColumn(nCells)), X_pca: toDense(scaled, "other") },
    geneMatrices: {
      loadings: points(nGenes, 3, Float32Array, { method: "pca" }),
      table: new Table({}, nGenes),
      matrix: toSparse(randomCounts(nGenes, 4)),
    },
    geneGraphs: { connectivities: ring(nGenes) },
    metadata: {
      ...named((at) => at),
      spatial: "not the images",
      scalars: {
        text: "a\0",
        whole: -3,
        large: 2 ** 60,
        zero: -0,
        nan: Number.NaN,
        flag: false,
        none: null,
        unset: undefined,
      },
      lists: [[], [1, 2], ["a", null], [{ deep: [[true]] }, undefined], {}],
      shaped: { shape: [2, 1, 2], values: Int16Array.of(1, 2, 3, 4) },
      notShaped: { shape: [3], values: Int16Array.of(1) },
      table: new Table(everyColumn(3)),
      noRows: new Table(everyColumn(0)),
      matrix: toDense([[1, 0]]),
      labels: Factor.from(["b", "a"]),
      long: "x".repeat(100_000),
    },
  });
  const normalized = await normalize(await normalize(data, { key: "perHundred", scaleFactor: 100 }));
  return normalized.filterCells((_, cell) => cell !== 4).filterGenes((_, gene) => gene !== 2);
}
