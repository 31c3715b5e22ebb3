// Spots with positions: made up, and the two real sections.
import { Dataset, Embedding, joinCells, joinPositions, read } from "../../src/index.ts";
import { sharedPath } from "./shared.js";

/** Cells at these [x, y], with any further columns. */
export function placed(points, columns = {}, spatial = {}) {
  return new Dataset({
    cells: { barcode: points.map((_, cell) => `spot${cell}`), ...columns },
    spatial: { platform: "other", pixel: new Embedding(points.flat(), 2), sections: {}, ...spatial },
  });
}

/** The [x, y] of a square grid, row by row. */
export const squareGrid = (rows, columns, pitch = 1) =>
  Array.from({ length: rows * columns }, (_, at) => [pitch * (at % columns), pitch * Math.floor(at / columns)]);

let dlpfc;
/** The cortex section, with its published layers in the column `layer`. */
export function readDlpfc() {
  const quiet = { onWarning() {} };
  dlpfc ??= read(sharedPath("data/dlpfc-151673"), quiet).then((data) =>
    joinCells(data, sharedPath("data/dlpfc-151673/labels.tsv"), quiet),
  );
  return dlpfc;
}

let mob;
/** The olfactory bulb. */
export function readMob() {
  mob ??= read(sharedPath("data/mob/mtx")).then((data) => joinPositions(data, sharedPath("data/mob/positions.tsv")));
  return mob;
}
