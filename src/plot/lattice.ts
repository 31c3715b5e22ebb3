// How a capture grid lies in the image.
import type { Spatial } from "../data/spatial.ts";

export interface Lattice {
  /** From a spot to its neighbour, in the positions' units, and the direction of that step. */
  pitch: number;
  angle: number;
  /** False for an estimate from the positions alone. */
  isExact: boolean;
}

const PROBES = 64;

/** The step in position for one array column, by least squares on row and column. */
function columnStep({ pixel, array }: Spatial, cells: Int32Array): [number, number] | undefined {
  if (!array) return undefined;
  const [places, positions] = [array.values, pixel.values];
  let [n, r, c, x, y, rr, rc, cc, rx, ry, cx, cy] = new Array<number>(12).fill(0);
  for (const cell of cells) {
    const [row, column] = [places[2 * cell], places[2 * cell + 1]];
    const [across, down] = [positions[2 * cell], positions[2 * cell + 1]];
    if (Number.isNaN(row + column)) continue;
    [n, r, c, x, y] = [n + 1, r + row, c + column, x + across, y + down];
    [rr, rc, cc] = [rr + row * row, rc + row * column, cc + column * column];
    [rx, ry, cx, cy] = [rx + row * across, ry + row * down, cx + column * across, cy + column * down];
  }
  [rr, rc, cc] = [rr - (r * r) / n, rc - (r * c) / n, cc - (c * c) / n];
  const determinant = rr * cc - rc * rc;
  if (!(determinant > 1e-6 * rr * cc && Math.min(rr, cc) > 0.1)) return undefined;
  const slope = (withRow: number, withColumn: number, sum: number) =>
    (rr * (withColumn - (c * sum) / n) - rc * (withRow - (r * sum) / n)) / determinant;
  return [slope(rx, cx, x), slope(ry, cy, y)];
}

/** The shortest step from a few of the cells to any other. */
function shortestStep({ pixel: { values } }: Spatial, cells: Int32Array): [number, number] | undefined {
  let shortest: [number, number] | undefined;
  let least = Infinity;
  for (let at = 0; at < cells.length; at += Math.ceil(cells.length / PROBES)) {
    for (const other of cells) {
      const across = values[2 * other] - values[2 * cells[at]];
      const down = values[2 * other + 1] - values[2 * cells[at] + 1];
      const squared = across * across + down * down;
      if (squared > 0 && squared < least) [shortest, least] = [[across, down], squared];
    }
  }
  return shortest;
}

/** Of cells that all have a position. `undefined` where they are all in one place. */
export function findLattice(spatial: Spatial, cells: Int32Array): Lattice | undefined {
  const fitted = columnStep(spatial, cells);
  const step = fitted ?? shortestStep(spatial, cells);
  if (!step) return undefined;
  // Along a row of Visium spots, array columns go in twos.
  const columns = fitted && spatial.platform === "visium" ? 2 : 1;
  const pitch = columns * Math.sqrt(step[0] ** 2 + step[1] ** 2);
  return pitch > 0 ? { pitch, angle: Math.atan2(step[1], step[0]), isExact: Boolean(fitted) } : undefined;
}
