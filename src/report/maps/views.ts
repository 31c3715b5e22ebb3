// Where cells lie on the maps, in whole units of 16 bits.
import { gather, range } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { encodeBase64 } from "../../platform/runtime.ts";
import { encodePng } from "../../plot/draw/png.ts";
import { cornersOf } from "../../plot/draw/points.ts";
import { extent, type Interval } from "../../plot/draw/ticks.ts";
import { embeddingName } from "../../plot/figures/embedding.ts";
import { findSamples, layOutTissue } from "../../plot/figures/spatial.ts";
import { type PlacedImage, resample } from "../../plot/tissue-image.ts";
import { ABSENT, type MapView } from "../page/payload.ts";
import { pack } from "./pack.ts";

/** For all tissue images together, unless that would leave one with fewer than the least. */
const IMAGE_PIXELS = 700_000;
const LEAST_IMAGE_PIXELS = 150_000;

/** The part of the plane that a view shows. */
class Window {
  readonly xs: Interval;
  readonly ys: Interval;
  /** The view's units in one of the positions'. */
  readonly scale: number;

  constructor(xs: Interval, ys: Interval) {
    [this.xs, this.ys] = [xs, ys];
    this.scale = (ABSENT - 1) / (Math.max(xs[1] - xs[0], ys[1] - ys[0]) || 1);
  }

  /** Only the `members` are placed. Positions are stored for the `drawn` cells. */
  async place([x, y]: ArrayLike<number>[], members: Int32Array, drawn: Int32Array) {
    const { xs, ys, scale } = this;
    const [across, down] = [x, y].map(({ length }) => new Uint16Array(length).fill(ABSENT));
    for (const cell of members) {
      across[cell] = Math.round((x[cell] - xs[0]) * scale);
      down[cell] = Math.round((y[cell] - ys[0]) * scale);
    }
    const both = new Uint16Array(2 * drawn.length);
    both.set(gather(across, drawn));
    both.set(gather(down, drawn), drawn.length);
    const [width, height] = [xs, ys].map(([low, high]) => Math.max(1, Math.round((high - low) * scale)));
    return { width, height, positions: await pack(both) };
  }
}

const withPosition = ([x, y]: ArrayLike<number>[], cells: Int32Array) =>
  cells.filter((cell) => Number.isFinite(x[cell] + y[cell]));

export async function embeddingView(data: Dataset, key: string, drawn: Int32Array): Promise<MapView[]> {
  const positions = [data.embeddings[key].dimension(0), data.embeddings[key].dimension(1).map((value) => -value)];
  const cells = withPosition(positions, range(0, data.nCells));
  const [xs, ys] = positions.map((values) => extent(gather(values, cells)));
  if (!xs || !ys) return [];
  const name = embeddingName(key);
  return [
    {
      title: name === "PC" ? "PCA" : name,
      axes: [`${name} 1`, `${name} 2`],
      ...(await new Window(xs, ys).place(positions, cells, drawn)),
    },
  ];
}

/** The part of an image that is in the window, with at most so many pixels. */
async function cropImage(
  { image, scale }: PlacedImage,
  window: Window,
  pixels: number,
  control: Control,
): Promise<MapView["image"]> {
  const within = ([low, high]: Interval, size: number) => [
    Math.max(0, Math.floor(low * scale)),
    Math.min(size, Math.ceil(high * scale)),
  ];
  const [[left, right], [top, bottom]] = [within(window.xs, image.width), within(window.ys, image.height)];
  const [columns, rows] = [right - left, bottom - top];
  if (columns <= 0 || rows <= 0) return undefined;
  const shrink = Math.min(1, Math.sqrt(pixels / (columns * rows)));
  const size = { width: Math.ceil(shrink * columns), height: Math.ceil(shrink * rows) };
  const png = encodePng(await resample(control, image, { left, top, columns, rows }, size));
  const unit = window.scale / scale;
  return {
    url: `data:image/png;base64,${encodeBase64(png)}`,
    x: (left - window.xs[0] * scale) * unit,
    y: (top - window.ys[0] * scale) * unit,
    width: columns * unit,
    height: rows * unit,
  };
}

/** A view for each sample that has positions. */
export async function tissueViews(data: Dataset, drawn: Int32Array, control: Control): Promise<MapView[]> {
  const { spatial } = data;
  if (!spatial) return [];
  const positions = [spatial.pixel.dimension(0), spatial.pixel.dimension(1)];
  const samples = findSamples(data, spatial)
    .map((sample) => ({ ...sample, cells: withPosition(positions, sample.cells) }))
    .filter(({ cells }) => cells.length > 0);
  const pixels = Math.max(LEAST_IMAGE_PIXELS, IMAGE_PIXELS / samples.length);
  const views: MapView[] = [];
  for (const sample of samples) {
    const { xs, ys, shape, diameter, lattice, placed } = layOutTissue(spatial, positions, sample);
    const window = new Window(xs, ys);
    const size = diameter * window.scale;
    views.push({
      title: sample.name ?? "Tissue",
      ...(await window.place(positions, sample.cells, drawn)),
      spot: {
        radius: size / 2,
        corners: shape === "circle" ? undefined : cornersOf(shape, 0.93 * size, lattice?.angle),
      },
      image: placed && (await control.part(0, 0, () => cropImage(placed, window, pixels, control))),
    });
  }
  return views;
}
