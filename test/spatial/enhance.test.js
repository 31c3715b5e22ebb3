import { describe, expect, it } from "vitest";
import { bayesSpace, Dataset, Embedding, enhanceSpots, read, toH5ad } from "../../src/index.ts";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { placed, squareGrid } from "../support/tissue.js";
import { quiet } from "../support/warnings.js";
import { referenceInput } from "./bayesspace-input.js";

const DIMS = 6;
const isInside = ([x, y]) => Math.hypot(x - 8.3, y - 7.6) < 5.2;

/** A disc in a field. Each spot is the mean of nine noisy subspots, which are on either side of the disc's edge. */
function disc(side = 17) {
  const random = seeded(3);
  const points = squareGrid(side, side);
  const values = points.flatMap(([x, y]) => {
    const share = squareGrid(3, 3, 1 / 3).filter(([dx, dy]) => isInside([x + dx - 1 / 3, y + dy - 1 / 3])).length / 9;
    return Array.from({ length: DIMS }, () => 3 * share + random.normal() / 3);
  });
  return placed(points, { domain: points.map((point) => (isInside(point) ? "in" : "out")) }).with({
    embeddings: { pca: new Embedding(values, DIMS) },
  });
}

function expectAveragesToSpots(subspots, spots) {
  const { values, dims } = subspots.embeddings.pca;
  const size = subspots.nCells / spots.nCells;
  const means = spots.embeddings.pca.values.map((_, at) => {
    let total = 0;
    for (let subspot = 0; subspot < size; subspot++)
      total += values[(Math.floor(at / dims) * size + subspot) * dims + (at % dims)];
    return total / size;
  });
  // The chain's points are 32-bit.
  expectClose(means, spots.embeddings.pca.values, 1e-5);
}

describe("enhanceSpots", () => {
  it("places a border inside spots better than their labels do", async () => {
    const spots = await bayesSpace(disc(), { ...quiet, startFrom: "domain", iterations: 300 });
    const subspots = await enhanceSpots(spots, { ...quiet, iterations: 2000, burnIn: 0.5 });
    const truth = Array.from({ length: subspots.nCells }, (_, at) =>
      isInside(subspots.spatial.pixel.point(at)) ? "in" : "out",
    );
    const mistakes = (labels) => truth.filter((label, at) => label !== labels(at)).length;
    const [own, inherited] = [subspots, spots].map((data) => data.cells.strings("domain"));
    expect(mistakes((at) => own[at])).toBeLessThan(0.75 * mistakes((at) => inherited[Math.floor(at / 9)]));
    expectAveragesToSpots(subspots, spots);
    expectClose([subspots.metadata.domain.acceptance], [0.3], 0.05);
  });

  it("adapts a jitter that nearly no spot accepts at first", async () => {
    const spots = disc(8);
    const enhance = (adaptBefore) =>
      enhanceSpots(spots, { ...quiet, jitter: "adaptive", adaptBefore, iterations: 2000, burnIn: 0.25 });
    expect((await enhance(0)).metadata.domain.acceptance).toBeLessThan(0.01);
    const adapted = await enhance(2000);
    expectClose([adapted.metadata.domain.acceptance], [0.234], 0.1);
    expectAveragesToSpots(adapted, spots);
  });

  it("follows the grid in an image that is turned, and stays within samples", async () => {
    const places = squareGrid(6, 6).map(([column, row]) => [row, 2 * column + (row % 2)]);
    const toPixel = ([row, column]) => [100 - 87 * row, 50 * column];
    const { pca } = disc(6).embeddings;
    const spots = new Dataset({
      cells: { domain: places.map(([row]) => row % 2), sample: places.map(([row]) => (row < 3 ? "a" : "b")) },
      embeddings: { pca },
      spatial: {
        platform: "visium",
        array: new Embedding(places.flat(), 2),
        pixel: new Embedding(places.flatMap(toPixel), 2),
        sections: {},
      },
    });
    const { spatial, graphs, cells } = await enhanceSpots(spots, { ...quiet, iterations: 3 });
    expectClose(
      spatial.pixel.values,
      Array.from({ length: 216 }, (_, at) => toPixel(spatial.array.point(at))).flat(),
      1e-9,
    );
    const samples = cells.strings("sample");
    expect([...graphs.spatial.edges()].every(({ from, to }) => samples[from] === samples[to])).toBe(true);
    expect(graphs.spatial.neighbors(6 * 8).length).toBe(3);
  });

  it("gives the same bits on any number of threads, and a result that survives an .h5ad", async () => {
    const options = {
      ...quiet,
      iterations: 15,
      perEdge: 5,
      jitter: "adaptive",
      adaptBefore: 15,
      keepChain: ["points"],
      thin: 7,
    };
    const enhance = () => enhanceSpots(disc(), options);
    await sameOnAnyThreads(async () => (await enhance()).embeddings.pca.values.join());
    const subspots = await enhance();
    const stored = await read(await toH5ad(subspots));
    expect(stored.cells.strings("domain")).toEqual(subspots.cells.strings("domain"));
    expect([...stored.metadata.domain.chain.points.shape]).toEqual([3, 289 * 25, DIMS]);
    expectClose(stored.metadata.domain.chain.points.values.slice(0, DIMS), disc().embeddings.pca.point(0), 1e-6);
  });

  it("needs domains and a lattice", async () => {
    const spots = disc(6);
    await expect(enhanceSpots(spots.with({ cells: spots.cells.without("domain") }))).rejects.toThrow(
      /call bayesSpace first/,
    );
    const pixel = new Embedding(squareGrid(6, 6, 137).flat(), 2);
    await expect(enhanceSpots(spots.with({ spatial: { ...spots.spatial, pixel } }))).rejects.toThrow(/probably pixels/);
  });
});

describeShared("enhanceSpots against BayesSpace", () => {
  /** The original lists every spot's first subspot, then every second, from 1. */
  function expectSameSubspots(subspots, nSpots, rows, neighborsOf) {
    const size = subspots.nCells / nSpots;
    const indices = rows
      .map(({ subspot }) => subspot.match(/(\d+)\.(\d+)/).slice(1))
      .map(([spot, part]) => (spot - 1) * size + (part - 1));
    const theirs = (index) => (index % size) * nSpots + Math.floor(index / size) + 1;
    const listed = indices.map((index) => subspots.graphs.spatial.neighbors(index).map(theirs).sort().join());
    expect(listed).toEqual(
      rows.map((row) =>
        Int32Array.from(String(neighborsOf(row)).split(","))
          .sort()
          .join(),
      ),
    );
    return indices;
  }

  it("gives Visium's subspots their positions and neighbours", async () => {
    const spots = await referenceInput("dlpfc");
    const subspots = await enhanceSpots(spots, { ...quiet, key: "init", iterations: 2 });
    const rows = readReference("bayesspace/dlpfc_subspots_first200.tsv");
    const indices = expectSameSubspots(subspots, spots.nCells, rows, (row) => row.neighbors);
    expectClose(
      subspots.spatial.pixel.pick(indices).values,
      rows.flatMap(({ x, y }) => [x, y]),
      1e-9,
    );
  });

  it("gives the olfactory bulb's subspots, and with the original's jitter its acceptance", async () => {
    const domain = readReference("bayesspace/mob_clusters.tsv").map((row) => row["v1.4.1_t_equal_seed1"]);
    const spots = (await referenceInput("mob")).withCellColumns({ domain });
    const subspots = await enhanceSpots(spots, {
      ...quiet,
      jitter: 5,
      jointMoves: false,
      iterations: 2000,
      burnIn: 500,
    });
    const rows = readReference("bayesspace/mob_enhanced.tsv.gz");
    const indices = expectSameSubspots(subspots, spots.nCells, rows, (row) => row["subspot.neighbors"]);
    expectClose(
      subspots.spatial.array.pick(indices).values,
      rows.flatMap((row) => [row.array_row, row.array_col]),
      1e-9,
    );
    expectAveragesToSpots(subspots, spots);
    // The reference gives two digits.
    expectClose([subspots.metadata.domain.acceptance], [0.15], 0.01);
  });
});
