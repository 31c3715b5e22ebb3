import { Embedding } from "../data/embedding.ts";
import type { Spatial } from "../data/spatial.ts";
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";

export type Layout = "hexagonal" | "square" | "random";

/** Between neighbouring spots, in microns, as on a Visium slide. */
const PITCH = 100;

export interface Tissue {
  spatial: Spatial;
  width: number;
  height: number;
}

/** Rows are filled from the top. As on Visium, a hexagonal grid's array columns go in twos, and odd rows start at 1. */
function grid(nCells: number, hexagonal: boolean): Tissue {
  const perRow = Math.ceil(Math.sqrt(nCells));
  const [columnStep, rowStep] = hexagonal ? [PITCH / 2, (PITCH * Math.sqrt(3)) / 2] : [PITCH, PITCH];
  const array = new Float64Array(2 * nCells);
  const pixel = new Float64Array(2 * nCells);
  for (let cell = 0; cell < nCells; cell++) {
    const row = Math.floor(cell / perRow);
    const column = hexagonal ? 2 * (cell % perRow) + (row % 2) : cell % perRow;
    array[2 * cell] = row;
    array[2 * cell + 1] = column;
    pixel[2 * cell] = column * columnStep;
    pixel[2 * cell + 1] = row * rowStep;
  }
  const platform = hexagonal ? "visium" : "visium-hd";
  return {
    spatial: { platform, pixel: new Embedding(pixel, 2), array: new Embedding(array, 2), sections: {} },
    width: perRow * PITCH,
    height: Math.ceil(nCells / perRow) * rowStep,
  };
}

/** Places cells on a roughly square section. */
export async function layOut(scope: Scope, nCells: number, layout: Layout, seed: number): Promise<Tissue> {
  if (layout !== "random") return grid(nCells, layout === "hexagonal");
  const side = PITCH * Math.sqrt(nCells);
  const pixel = await scope.temporary(async () => {
    const pixel = scope.f64(2 * nCells);
    const args = { stream: stream(seed, "simulate.positions"), side, pixel };
    await scope.parallel("scatterCells", { count: nCells, chunkSize: 1 << 16 }, args);
    return scope.take(pixel);
  });
  return { spatial: { platform: "other", pixel: new Embedding(pixel, 2), sections: {} }, width: side, height: side };
}
