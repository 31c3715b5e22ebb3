import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  detectGrid,
  Embedding,
  findSpatialNeighbors,
  neighborTable,
  pixelNeighbors,
  read,
  simulate,
  toH5ad,
} from "../../src/index.ts";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { placed, readDlpfc, readMob, squareGrid } from "../support/tissue.js";
import { quiet } from "../support/warnings.js";

const graphOf = async (data, options) => (await findSpatialNeighbors(data, { ...quiet, ...options })).graphs.spatial;
const lists = (graph) => Array.from({ length: graph.nNodes }, (_, cell) => [...graph.neighbors(cell)]);
const scatter = (count, seed = 1, random = seeded(seed)) =>
  Array.from({ length: count }, () => [random() * 100, random() * 40]);
const tissue = (layout) => simulate({ cells: 400, genes: 400, types: 2, depth: 20, layout });

/** Every other point, by distance and then by position. */
function byDistance(points, cell) {
  const square = (point) => point.reduce((sum, value, axis) => sum + (value - points[cell][axis]) ** 2, 0);
  const all = points
    .map((point, index) => ({ index, point, square: square(point) }))
    .filter(({ index }) => index !== cell);
  return all.sort(
    (a, b) => a.square - b.square || a.point[0] - b.point[0] || a.point[1] - b.point[1] || a.index - b.index,
  );
}

describe("findSpatialNeighbors", () => {
  it("finds what a look at every pair finds, also among ties and repeated places", async () => {
    const point = fc.tuple(fc.integer({ min: -6, max: 6 }), fc.integer({ min: 0, max: 9 }));
    const points = fc.array(point, { minLength: 40, maxLength: 150 });
    const property = fc.asyncProperty(
      points,
      fc.integer({ min: 1, max: 60 }),
      fc.constantFrom(2, 3, 4.5),
      async (all, k, radius) => {
        const others = all.map((_, cell) => byDistance(all, cell));
        const near = others.map((list) => list.filter(({ square }) => square <= radius * radius));
        const indices = (list) => list.map(({ index }) => index);
        const nearest = await graphOf(placed(all), { k });
        expect(lists(nearest)).toEqual(others.map((list) => indices(list.slice(0, k))));
        expect([...nearest.weights]).toEqual(
          others.flatMap((list) => list.slice(0, k).map(({ square }) => Math.sqrt(square))),
        );
        expect(lists(await graphOf(placed(all), { k, radius }))).toEqual(near.map((list) => indices(list.slice(0, k))));
        expect(lists(await graphOf(placed(all), { radius }))).toEqual(
          near.map((list) => indices(list).sort((a, b) => a - b)),
        );
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });

  it("searches three dimensions", async () => {
    const random = seeded(2);
    const points = Array.from({ length: 200 }, () => [random(), random(), random()]);
    const data = placed(scatter(200)).with({ embeddings: { volume: new Embedding(points.flat(), 3) } });
    const expected = points.map((_, cell) =>
      byDistance(points, cell)
        .slice(0, 5)
        .map(({ index }) => index),
    );
    expect(lists(await graphOf(data, { coordinates: "volume", k: 5 }))).toEqual(expected);
  });

  it("gives each spot k outgoing edges, and on request their reverses", async () => {
    const data = placed(scatter(300));
    const directed = lists(await graphOf(data, { k: 4 }));
    expect(directed.every((list) => list.length === 4)).toBe(true);
    const either = directed.map((list, cell) =>
      [...directed.keys()].filter((other) => list.includes(other) || directed[other].includes(cell)),
    );
    const both = await graphOf(data, { k: 4, symmetric: true });
    expect(lists(both)).toEqual(either);
    const [{ from, to, weight }] = both.edges();
    expect(weight).toBe(Math.sqrt(byDistance(scatter(300), from).find(({ index }) => index === to).square));
  });

  it.each([
    ["hexagonal", 6],
    ["square", 4],
  ])("finds a %s lattice from its array, and from pixels alone", async (layout, most) => {
    const data = await tissue(layout);
    const byArray = lists(await graphOf(data));
    expect(Math.max(...byArray.map((list) => list.length))).toBe(most);
    const bare = data.with({ spatial: { ...data.spatial, platform: "other", array: undefined } });
    expect((await detectGrid(bare)).row(0).grid).toBe(layout);
    expect(lists(await graphOf(bare))).toEqual(byArray);
  });

  it("links diagonals on request", async () => {
    for (const options of [{ method: "square", diagonals: true }, { method: "ring", k: 8 }, { diagonals: true }])
      expect(lists(await graphOf(placed(squareGrid(5, 6)), options))[7]).toEqual([0, 1, 2, 6, 8, 12, 13, 14]);
  });

  it("is not misled by one close pair, nor by scattered cells", async () => {
    expect(lists(await graphOf(placed([...squareGrid(8, 8, 50), [0.1, 0]])))[27]).toEqual([19, 26, 28, 35]);
    const data = placed(scatter(2000));
    expect((await detectGrid(data)).row(0).grid).toBe("unknown");
    expect(await graphOf(data)).toEqual(await graphOf(data, { k: 6, symmetric: true }));
  });

  it("refuses pixels that are given as array positions, and points to distances", async () => {
    const points = squareGrid(6, 6, 137);
    const data = placed(points, {}, { platform: "visium", array: new Embedding(points.flat(), 2) });
    await expect(graphOf(data)).rejects.toThrow(/probably pixels.*"ring", "radius" or "knn"/);
    expect((await graphOf(data, { method: "ring" })).nEdges).toBe(120);
  });

  it("keeps isolated spots and those without a position, and counts them", async () => {
    const warnings = [];
    const data = placed([...squareGrid(4, 4), [30, 30], [Number.NaN, 1]]);
    const graph = await graphOf(data, { method: "square", onWarning: ({ message }) => warnings.push(message) });
    expect([graph.nNodes, graph.nEdges]).toEqual([18, 48]);
    expect(warnings).toEqual([
      expect.stringMatching(/No position for 1 cell/),
      expect.stringMatching(/No neighbour for 2 of 18 spots/),
    ]);
  });

  it("lets no edge cross samples that share a frame, whatever their scales", async () => {
    const points = squareGrid(5, 5).flatMap(([x, y]) => [
      [x, y],
      [3 * x, 3 * y],
    ]);
    const data = placed(points, { sample: points.map((_, cell) => "ab"[cell % 2]) });
    for (const options of [{}, { k: 3 }, { radius: 3 }])
      expect([...(await graphOf(data, options)).edges()].every(({ from, to }) => from % 2 === to % 2)).toBe(true);
    expect((await graphOf(data)).nEdges).toBe(160);
    const mixed = await findSpatialNeighbors(data, { k: 3, sample: false });
    await expect(neighborTable(mixed)).rejects.toThrow(/edges between samples/);
  });

  it("is re-indexed by subsetting, and survives an .h5ad", async () => {
    const data = await findSpatialNeighbors(await tissue("hexagonal"));
    const part = data.selectCells([...Array(150).keys()].reverse());
    const sorted = (graph) => lists(graph).map((list) => list.sort((a, b) => a - b));
    expect(sorted(part.graphs.spatial)).toEqual(lists(await graphOf(part)));
    const stored = (await read(await toH5ad(data))).graphs.spatial;
    expect([stored.kind, lists(stored)]).toEqual(["distance", lists(data.graphs.spatial)]);
  });

  it("gives the same bits on any number of threads, and can be cancelled", async () => {
    const data = placed(scatter(20_000));
    await sameOnAnyThreads(async () => (await graphOf(data, { k: 5 })).targets.join());
    const controller = new AbortController();
    const options = { k: 5, signal: controller.signal, onProgress: () => controller.abort() };
    await expect(graphOf(data, options)).rejects.toMatchObject({ code: "ABORTED" });
  });

  it("says what is wrong with its input", async () => {
    const data = placed(squareGrid(3, 3));
    await expect(graphOf(data.with({ spatial: undefined }))).rejects.toThrow(/needs positions.*joinPositions/);
    await expect(graphOf(data, { radius: 0.5 })).rejects.toThrow(/no spot has a neighbour/);
    await expect(graphOf(data, { method: "radius" })).rejects.toThrow(/needs the option radius/);
    await expect(graphOf(data, { method: "square", k: 8 })).rejects.toThrow(/no use for k/);
    await expect(graphOf(placed(scatter(5002)), { radius: 1e4 })).rejects.toThrow(
      /over 5,000 others within the radius/,
    );
    await expect(neighborTable(data, { width: 3 })).rejects.toThrow(/a spot has 4 neighbours/);
  });
});

describe("pixelNeighbors", () => {
  it("lists each pixel within the radius once, on images of any shape", () => {
    const size = fc.integer({ min: 1, max: 9 });
    const property = fc.property(
      size,
      size,
      fc.nat(),
      fc.double({ min: 1, max: 12, noNaN: true }),
      (rows, columns, at, radius) => {
        const pixels = squareGrid(rows, columns).map(([column, row]) => ({ row, column }));
        const { row, column } = pixels[at % pixels.length];
        const expected = pixels
          .map((pixel) => ({ ...pixel, ring: Math.max(Math.abs(pixel.row - row), Math.abs(pixel.column - column)) }))
          .filter(
            (pixel) => pixel.ring > 0 && Math.sqrt((pixel.row - row) ** 2 + (pixel.column - column) ** 2) <= radius,
          );
        expect([...pixelNeighbors({ rows, columns, row, column, radius }).sort(["row", "column"])]).toEqual(expected);
      },
    );
    fc.assert(property, { seed: 1 });
  });

  it("refuses a pixel outside the image, and a radius that reaches none", () => {
    expect(() => pixelNeighbors({ rows: 4, columns: 7, row: 4, column: 0, radius: 1 })).toThrow(
      /outside an image of 4 × 7/,
    );
    expect(() => pixelNeighbors({ rows: 4, columns: 7, row: 0, column: 0, radius: 0.5 })).toThrow(
      /radius must be.*at least 1/,
    );
  });
});

describeShared("spatial graphs against the originals", () => {
  const padded = async (data, options) => [
    ...(await neighborTable(await findSpatialNeighbors(data, { ...quiet, ...options }), quiet)).neighbors,
  ];
  const boost = (name) =>
    readReference(`boost_preprocess/${name}.tsv`).flatMap((row) =>
      Object.values(row)
        .slice(1)
        .map((spot) => spot - 1),
    );

  it("gives BOOST's tables", async () => {
    const [mob, dlpfc] = [await readMob(), await readDlpfc()];
    expect(await padded(mob, { method: "square" })).toEqual(boost("neighbors_distance_4"));
    // Some spots have two neighbours at one distance, in no defined order.
    const { pixel } = mob.spatial;
    const lengths = (table, k) =>
      table.map((spot, at) =>
        Math.hypot(...pixel.point(spot).map((value, axis) => value - pixel.point(Math.floor(at / k))[axis])),
      );
    for (const k of [4, 6])
      expectClose(lengths(await padded(mob, { k }), k), lengths(boost(`neighbors_knn_${k}`), k), 1e-12);
    for (const options of [{}, { method: "ring" }])
      expect(await padded(dlpfc, options)).toEqual(boost("dlpfc_neighbors_distance_6"));
  });

  it("gives BayesSpace's neighbours by default", async () => {
    const expected = readReference("bayesspace/mob_neighbors.tsv").map(({ neighbors }) =>
      String(neighbors)
        .split(",")
        .filter(Boolean)
        .map((spot) => spot - 1),
    );
    expect(lists(await graphOf(await readMob()))).toEqual(expected);
  });

  it("detects Battlefield's grids", async () => {
    const mob = await readMob();
    const rounded = mob.with({
      spatial: { ...mob.spatial, pixel: new Embedding(mob.spatial.pixel.values.map(Math.round), 2) },
    });
    const sections = [(await readDlpfc()).filterCells((cell) => cell.layer), mob, rounded];
    for (const [at, expected] of readReference("battlefield/grid.tsv").entries()) {
      const { grid, step, ratio } = (await detectGrid(sections[at])).row(0);
      expect(grid).toBe(expected.grid_type);
      // The reference has ten digits.
      expectClose([step, ratio], [expected.step, expected.median_ratio], 1e-9);
    }
  });

  it("gives neighbors_by_dist's pixels in its order, where it follows its definition", () => {
    const calls = new Map();
    for (const row of readReference("neighbors_by_dist/neighbors.tsv").filter((row) => row.matches_definition)) {
      const call = JSON.stringify({
        rows: row.rows,
        columns: row.cols,
        radius: row.radius,
        row: row.x - 1,
        column: row.y - 1,
      });
      calls.set(call, [...(calls.get(call) ?? []), { row: row["nb.x"] - 1, column: row["nb.y"] - 1, ring: row.ring }]);
    }
    expect(calls.size).toBe(36);
    for (const [call, expected] of calls) expect([...pixelNeighbors(JSON.parse(call))]).toEqual(expected);
  });
});
