import { describe, expect, it } from "vitest";
import { Dataset, Embedding, Factor, simulate } from "../../src/index.ts";
import { plotSpatial } from "../../src/plot/index.ts";
import { decodePng, embeddedImages, numberOf, points, select, texts } from "./support.js";

/** A polygon's corners, from its path of relative steps. */
function corners(path) {
  let [x, y] = [0, 0];
  return [...path.getAttribute("d").matchAll(/(-?[\d.]+),(-?[\d.]+)/g)].map(([, dx, dy]) => {
    [x, y] = [x + Number(dx), y + Number(dy)];
    return { x, y };
  });
}

const mean = (list) => ({
  x: list.reduce((sum, { x }) => sum + x, 0) / list.length,
  y: list.reduce((sum, { y }) => sum + y, 0) / list.length,
});

function turned(data, angle) {
  const { values } = data.spatial.pixel;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const pixel = values.map((value, at) =>
    at % 2 ? values[at - 1] * sin + value * cos : value * cos - values[at + 1] * sin,
  );
  return data.with({ spatial: { ...data.spatial, pixel: new Embedding(pixel, 2) } });
}

/** A white photograph of 200 × 100 pixels at a tenth of full size, with a red patch under the first of three cells. */
function photographed(channels = 3) {
  const pixels = Uint8Array.from({ length: 200 * 100 * channels }, (_, at) => {
    const [x, y] = [Math.floor(at / channels) % 200, Math.floor(at / channels / 200)];
    const isPatch = x >= 146 && x < 154 && y >= 16 && y < 24;
    return isPatch && (channels === 1 || [1, 2].includes(at % channels)) ? 0 : 255;
  });
  const section = {
    images: { lowres: { width: 200, height: 100, channels, pixels } },
    scaleFactors: { tissue_lowres_scalef: 0.1, tissue_hires_scalef: 0.5 },
  };
  return new Dataset({
    cells: { cluster: ["0", "1", "1"] },
    spatial: { platform: "other", pixel: new Embedding([1500, 200, 200, 800, 1800, 100], 2), sections: { a: section } },
  });
}

describe("tiles", () => {
  const cases = [0, 0.2, Math.PI / 2].flatMap((angle) => [
    ["hexagonal", angle, true, 6],
    ["hexagonal", angle, false, 6],
    ["square", angle, true, 4],
  ]);

  it.each(cases)(
    "of a %s grid turned by %f (array positions: %s) face their neighbours",
    async (layout, angle, hasArray, sides) => {
      const whole = turned(await simulate({ cells: 49, genes: 200, types: 2, layout }), angle);
      const data = hasArray ? whole : whole.with({ spatial: { ...whole.spatial, array: undefined } });
      const tiles = points(await plotSpatial(data)).map(corners);
      const centres = tiles.map(mean);
      const from =
        ({ x, y }) =>
        (to) =>
          Math.hypot(to.x - x, to.y - y);
      const gaps = centres.map(from(mean(centres)));
      const middle = gaps.indexOf(Math.min(...gaps));
      const [tile, centre] = [tiles[middle], centres[middle]];
      expect(tile).toHaveLength(sides);
      for (const [at, corner] of tile.entries()) {
        const side = mean([corner, tile[(at + 1) % sides]]);
        const beyond = {
          x: centre.x + ((side.x - centre.x) * 2) / 0.93,
          y: centre.y + ((side.y - centre.y) * 2) / 0.93,
        };
        expect(Math.min(...centres.map(from(beyond)))).toBeLessThan(0.1);
      }
    },
  );

  it.each([900, 250_000])("leave no seam between %i bins", async (count) => {
    const side = Math.sqrt(count);
    const grid = new Embedding(
      Float64Array.from({ length: 2 * count }, (_, at) => (at % 2 ? (at >> 1) % side : Math.floor(at / 2 / side))),
      2,
    );
    const spatial = { platform: "visium-hd", pixel: grid, array: grid, sections: {} };
    const data = new Dataset({ cells: { cluster: new Factor(new Int32Array(count), ["0"]) }, spatial });
    const [image] = embeddedImages(await plotSpatial(data, { rasterize: true, width: 200, height: 100 }));
    for (let at = 10; at < image.height - 10; at++) expect(image.at(at, at)).toEqual([0x00, 0x72, 0xb2, 255]);
  });
});

describe("the tissue image", () => {
  it.each([
    [3, true, [255, 0, 0]],
    [4, false, [255, 0, 0]],
    [1, true, [0, 0, 0]],
  ])("of %i channels lies under its cells (cropped: %s)", async (channels, crop, color) => {
    const options = { crop, legend: false, pointSize: 6 };
    const centroid = async (more, rgb) => {
      const figure = await plotSpatial(photographed(channels), { ...options, ...more });
      const { width, height, at } = decodePng(await figure.toPng({ scale: 1 }));
      const all = Array.from({ length: width * height }, (_, pixel) => ({
        x: pixel % width,
        y: Math.floor(pixel / width),
      }));
      return mean(all.filter(({ x, y }) => rgb.every((value, channel) => Math.abs(at(x, y)[channel] - value) < 60)));
    };
    const [patch, cell] = [await centroid({ opacity: 0 }, color), await centroid({}, [0x00, 0x72, 0xb2])];
    expect(Math.hypot(patch.x - cell.x, patch.y - cell.y)).toBeLessThan(1);
    expect(cell.y).toBeLessThan(80);
  });

  it("can be left out, and keeps its shape", async () => {
    expect(select(await plotSpatial(photographed(), { image: false }), "image")).toEqual([]);
    const [image] = select(await plotSpatial(photographed(), { crop: false, height: 600 }), "image");
    expect(numberOf(image, "width") / numberOf(image, "height")).toBeCloseTo(2, 1);
  });

  it("goes only with its own sample", async () => {
    const data = photographed().withCellColumns({ sample: Factor.from(["a", "a", "b"]) });
    const both = await plotSpatial(data);
    expect(texts(both)).toEqual(expect.arrayContaining(["a", "b"]));
    expect(select(both, "image")).toHaveLength(1);
    expect(select(await plotSpatial(data.selectCells([2])), "image")).toEqual([]);
    expect(points(await plotSpatial(data, { samples: "a" }))).toHaveLength(2);
  });
});

describe("a spatial plot", () => {
  it("has a scale bar as long as it says", async () => {
    const figure = await plotSpatial(await simulate({ cells: 400, genes: 200, types: 2 }));
    const [first, second] = corners(points(figure)[0]);
    const pitch = (Math.sqrt(3) * Math.hypot(second.x - first.x, second.y - first.y)) / 0.93;
    const microns = Number.parseFloat(texts(figure).find((text) => text.endsWith("µm")));
    expect(numberOf(select(figure, 'rect[height="2"]')[0], "width") / pitch).toBeCloseTo(microns / 100, 1);
  });

  it("says how many cells have no position", async () => {
    const data = photographed();
    const spatial = { ...data.spatial, pixel: new Embedding([1, 2, 3, 4, Number.NaN, Number.NaN], 2) };
    const warnings = [];
    const figure = await plotSpatial(data.with({ spatial }), { onWarning: ({ message }) => warnings.push(message) });
    expect(points(figure)).toHaveLength(2);
    expect(warnings).toEqual([expect.stringContaining("No position for 1 cell")]);
  });
});
