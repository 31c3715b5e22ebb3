// How a capture grid lies in the image.
import type { Spatial } from "../data/spatial.ts";
import { gridSteps } from "../spatial/graph/grid-steps.ts";

export interface Lattice {
  /** From a spot to its neighbour, in the positions' units, and the direction of that step. */
  pitch: number;
  angle: number;
  /** False for an estimate from the positions alone. */
  isExact: boolean;
}

const PROBES = 64;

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
  const fitted = gridSteps(spatial, cells)?.column;
  const step = fitted ?? shortestStep(spatial, cells);
  if (!step) return undefined;
  // Along a row of Visium spots, array columns go in twos.
  const columns = fitted && spatial.platform === "visium" ? 2 : 1;
  const pitch = columns * Math.sqrt(step[0] ** 2 + step[1] ** 2);
  return pitch > 0 ? { pitch, angle: Math.atan2(step[1], step[0]), isExact: Boolean(fitted) } : undefined;
}
