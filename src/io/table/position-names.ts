// The usual headings of coordinates.
import { findName } from "./fields.ts";

export type Pair = [string, string];

/** As (x, y), from Space Ranger, Seurat, Xenium, MERSCOPE, CosMx, GeoMx, Slide-seq and people. */
export const PIXEL_NAMES: Pair[] = [
  ["pxl_col_in_fullres", "pxl_row_in_fullres"],
  ["imagecol", "imagerow"],
  ...["?_centroid", "center_?", "Center?_global_px", "ROICoordinate?", "?coord", "pixel_?", "?_pixel", "?"].map(
    (pattern): Pair => [pattern.replace("?", "x"), pattern.replace("?", "y")],
  ),
  ...["pos", "position", "coord", "coordinate", "spatial", "centroid", "um"].flatMap((word): Pair[] => [
    [`x_${word}`, `y_${word}`],
    [`${word}_x`, `${word}_y`],
    [`${word}_1`, `${word}_2`],
  ]),
];
/** As (row, column). */
export const ARRAY_NAMES: Pair[] = [
  ["array_row", "array_col"],
  ["row", "col"],
  ["row", "column"],
];

export function findPair(names: readonly string[], pairs: Pair[]): Pair | undefined {
  return pairs
    .map((pair) => pair.map((name) => findName(names, name)))
    .find((found): found is Pair => !found.includes(undefined));
}
