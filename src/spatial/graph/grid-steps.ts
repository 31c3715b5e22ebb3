import type { Spatial } from "../../data/spatial.ts";

/** The change in (x, y) from one row of the capture grid to the next, and from one column to the next. */
export type GridSteps = Record<"row" | "column", [number, number]>;

/** By least squares. `undefined` where these cells do not spread over both rows and columns. */
export function gridSteps({ pixel, array }: Spatial, cells: Int32Array): GridSteps | undefined {
  if (!array) return undefined;
  const [places, positions] = [array.values, pixel.values];
  let [n, r, c, x, y, rr, rc, cc, rx, ry, cx, cy] = new Array<number>(12).fill(0);
  for (const cell of cells) {
    const [row, column] = [places[2 * cell], places[2 * cell + 1]];
    const [across, down] = [positions[2 * cell], positions[2 * cell + 1]];
    if (Number.isNaN(row + column + across + down)) continue;
    [n, r, c, x, y] = [n + 1, r + row, c + column, x + across, y + down];
    [rr, rc, cc] = [rr + row * row, rc + row * column, cc + column * column];
    [rx, ry, cx, cy] = [rx + row * across, ry + row * down, cx + column * across, cy + column * down];
  }
  [rr, rc, cc] = [rr - (r * r) / n, rc - (r * c) / n, cc - (c * c) / n];
  const determinant = rr * cc - rc * rc;
  if (!(determinant > 1e-6 * rr * cc && Math.min(rr, cc) > 0.1)) return undefined;
  const slopes = (withRow: number, withColumn: number, sum: number) => {
    const [byRow, byColumn] = [withRow - (r * sum) / n, withColumn - (c * sum) / n];
    return [(cc * byRow - rc * byColumn) / determinant, (rr * byColumn - rc * byRow) / determinant];
  };
  const [ofX, ofY] = [slopes(rx, cx, x), slopes(ry, cy, y)];
  return { row: [ofX[0], ofY[0]], column: [ofX[1], ofY[1]] };
}
