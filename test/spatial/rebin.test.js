import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { crop, Dataset, Embedding, merge, read, rebin, toH5ad } from "../../src/index.ts";
import { randomCounts, toCells, toDense, toSparse } from "../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { describeShared, sharedPath } from "../support/shared.js";
import { placed, squareGrid } from "../support/tissue.js";

const name = (size, row, column) =>
  `s_${`${size}`.padStart(3, "0")}um_${`${row}`.padStart(5, "0")}_${`${column}`.padStart(5, "0")}-1`;
/** A grid that is turned and mirrored in the image. */
const position = (row, column) => [900 - 7 * column + row, 50 + column + 7 * row];
const image = { width: 1, height: 1, channels: 1, pixels: Uint8Array.of(9) };
const scaleFactors = { bin_size_um: 2, spot_diameter_fullres: 7, microns_per_pixel: 0.25, tissue_lowres_scalef: 0.1 };

/** Bins of 2 µm in no order, with gaps. */
function slide(rows, columns, { seed = 1, store = toSparse, genes = 140 } = {}) {
  const random = seeded(seed);
  const places = squareGrid(rows, columns)
    .map(([column, row]) => [row + 3, column + 1, random()])
    .filter(([, , draw], at) => draw < 0.8 || at <= columns)
    .sort((a, b) => a[2] - b[2])
    .map((place) => place.slice(0, 2));
  const counts = randomCounts(places.length, genes, { seed, density: 0.05, max: 250 });
  const data = new Dataset({
    counts: store(counts),
    cells: {
      barcode: places.map((place) => name(2, ...place)),
      donor: places.map(() => "x"),
      noise: places.map(random),
    },
    spatial: {
      platform: "visium-hd",
      array: new Embedding(places.flat(), 2),
      pixel: new Embedding(
        places.flatMap((place) => position(...place)),
        2,
      ),
      sections: { sample: { images: { lowres: image }, scaleFactors } },
    },
  });
  return { data, places, counts };
}

describe("rebin", () => {
  it("sums each square, and puts it at its centre even where bins are missing", () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 2, max: 25 }),
        fc.integer({ min: 2, max: 25 }),
        fc.integer({ min: 2, max: 9 }),
        fc.nat(),
        async (rows, columns, factor, seed) => {
          const { data, places, counts } = slide(rows, columns, { seed, store: seed % 2 ? toDense : toSparse });
          const sums = new Map();
          for (const [bin, place] of places.entries()) {
            const key = name(2 * factor, ...place.map((index) => Math.floor(index / factor)));
            sums.set(
              key,
              counts[bin].map((count, gene) => count + (sums.get(key)?.[gene] ?? 0)),
            );
          }
          const binned = await rebin(data, { binSize: 2 * factor });
          const barcodes = [...sums.keys()].sort();
          expect(binned.cells.strings("barcode")).toEqual(barcodes);
          expect(await toCells(binned.counts)).toEqual(barcodes.map((key) => sums.get(key)));
          const squares = barcodes.map((key) => key.split(/[_-]/).slice(2, 4).map(Number));
          expect([...binned.spatial.array.values]).toEqual(squares.flat());
          const centres = squares.flatMap((square) =>
            position(...square.map((index) => index * factor + (factor - 1) / 2)),
          );
          expectClose(binned.spatial.pixel.values, centres, 1e-9);
          expect(binned.cells.numbers("nBins").reduce((a, b) => a + b)).toBe(data.nCells);
        },
      ),
      { numRuns: 15, seed: 2 },
    ));

  it("gives the same in two steps as in one, over several blocks and on any threads", async () => {
    const { data } = slide(210, 210, { genes: 3 });
    const direct = await sameOnAnyThreads(async () => toCells((await rebin(data, { binSize: 24 })).counts));
    expect(await toCells((await rebin(await rebin(data, { binSize: 8 }), { binSize: 24 })).counts)).toEqual(direct);
  });

  it("carries over scale factors, images, assays and what a square's bins share", async () => {
    const { data } = slide(8, 8);
    const binned = await rebin(data.with({ assays: { protein: { matrix: data.counts, genes: data.genes } } }), {
      binSize: 8,
    });
    const { spatial, cells, assays } = await read(await toH5ad(binned));
    expect(spatial.sections.sample.scaleFactors).toEqual({
      ...scaleFactors,
      bin_size_um: 8,
      spot_diameter_fullres: 28,
    });
    expect(spatial.sections.sample.images.lowres).toEqual(image);
    expect(cells.names).toEqual(["barcode", "donor", "nBins"]);
    expect(await toCells(assays.protein.matrix)).toEqual(await toCells(binned.counts));
  });

  it("never joins samples", async () => {
    const [a, b] = [slide(9, 6).data, slide(5, 7, { seed: 2 }).data];
    const joint = await rebin(await merge({ a, b }), { binSize: 6 });
    const apart = await merge({ a: await rebin(a, { binSize: 6 }), b: await rebin(b, { binSize: 6 }) });
    for (const column of ["barcode", "originalBarcode", "sample"])
      expect(joint.cells.strings(column)).toEqual(apart.cells.strings(column));
    expect(await toCells(joint.counts)).toEqual(await toCells(apart.counts));
    expect(joint.spatial.pixel).toEqual(apart.spatial.pixel);
  });

  it("refuses what it cannot do, reports bins without a place, and can be cancelled", async () => {
    const { data } = slide(6, 6);
    await expect(rebin(data, { binSize: 7 })).rejects.toThrow(/2 µm cannot make bins of 7 µm.*6 or 8/);
    await expect(
      rebin(data.with({ spatial: { ...data.spatial, platform: "visium" } }), { binSize: 8 }),
    ).rejects.toThrow(/Visium HD/);
    const array = new Embedding(data.spatial.array.values.with(0, Number.NaN), 2);
    const warnings = [];
    await rebin(data.with({ spatial: { ...data.spatial, array } }), {
      binSize: 8,
      onWarning: ({ message }) => warnings.push(message),
    });
    expect(warnings).toEqual([expect.stringMatching(/No place on the grid for 1 bin/)]);
    const controller = new AbortController();
    await expect(
      rebin(data, { binSize: 8, signal: controller.signal, onProgress: () => controller.abort() }),
    ).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describeShared("rebin on Space Ranger's own bins", () => {
  it("names and sizes them as Space Ranger does", async () => {
    const { cells, spatial } = await rebin(await read(sharedPath("data/formats/visium-hd-2um")), { binSize: 8 });
    expect(cells.strings("barcode")).toContain("s_008um_00612_00411-1");
    const { spot_diameter_fullres, microns_per_pixel } = spatial.sections.sample.scaleFactors;
    expect(spot_diameter_fullres * microns_per_pixel).toBeCloseTo(8, 9);
  });
});

describe("crop", () => {
  const points = (data) => Array.from({ length: data.nCells }, (_, cell) => [...data.spatial.pixel.point(cell)]);

  it("keeps a rectangle with its edges in any units, and leaves positions and images alone", async () => {
    const { data, places } = slide(12, 20);
    const expected = points(data).filter(([x, y]) => x >= 800 && x <= 860 && y <= 120);
    const region = await crop(data, { x: [800, 860], y: [-Infinity, 120] });
    expect(points(region)).toEqual(expected);
    expect(region.spatial.sections).toBe(data.spatial.sections);
    expect((await read(await toH5ad(region))).history.at(-1).step).toBe("crop");
    expect(points(await crop(data, { x: [200, 215], y: [0, 30], units: "micron" }))).toEqual(expected);
    expect(points(await crop(data, { x: [79.99, 86.01], y: [0, 12.01], units: "lowres" }))).toEqual(expected);
    expect((await crop(data, { x: [2, 4], units: "array" })).nCells).toBe(
      places.filter(([, column]) => column >= 2 && column <= 4).length,
    );
  });

  it("keeps a concave polygon with its outline, whichever way round", async () => {
    const grid = [...squareGrid(13, 13), [Number.NaN, 3], [3, Number.NaN]];
    const polygon = [
      [1, 1],
      [11, 1],
      [11, 11],
      [6, 6],
      [1, 11],
    ];
    const expected = grid.filter(([x, y]) => x >= 1 && x <= 11 && y >= 1 && y <= 6 + Math.abs(x - 6));
    for (const corners of [polygon, polygon.toReversed(), [...polygon, polygon[0]]])
      expect(points(await crop(placed(grid), { polygon: corners }))).toEqual(expected);
  });

  it("asks which sample is meant, and says where the cells are when it finds none", async () => {
    const data = placed(squareGrid(2, 4), { sample: [..."aaaabbbb"] });
    await expect(crop(data, { x: [0, 1] })).rejects.toThrow(/samples "a", "b"/);
    expect((await crop(data, { x: [0, 1], samples: "b" })).cells.strings("barcode")).toEqual(["spot4", "spot5"]);
    await expect(crop(data, { x: [50, 60], samples: "a" })).rejects.toThrow(/x runs from 0 to 3/);
    await expect(crop(data, { x: [0, 1], samples: "a", units: "micron" })).rejects.toThrow(/microns_per_pixel/);
    await expect(crop(data, { x: [2, 1] })).rejects.toThrow(/least, greatest/);
    await expect(crop(data, {})).rejects.toThrow(/one region/);
  });
});
