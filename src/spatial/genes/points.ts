// Positions as the Gaussian processes take them.
import { gather, range } from "../../data/arrays.ts";
import type { Embedding } from "../../data/embedding.ts";

export interface Points {
  /** `dims` coordinates for one point after another. */
  readonly values: Float64Array;
  readonly dims: number;
  readonly length: number;
}

export interface Bounds {
  low: number[];
  high: number[];
  /** The longest side of the box. */
  extent: number;
}

export function pointsAt({ values, dims }: Embedding | Points, cells: Int32Array): Points {
  return { values: Float64Array.from(gather(values, cells, dims)), dims, length: cells.length };
}

export function boundsOf({ values, dims }: Points): Bounds {
  const low = new Array<number>(dims).fill(Infinity);
  const high = new Array<number>(dims).fill(-Infinity);
  for (let at = 0; at < values.length; at++) {
    low[at % dims] = Math.min(low[at % dims], values[at]);
    high[at % dims] = Math.max(high[at % dims], values[at]);
  }
  return { low, high, extent: Math.max(...high.map((value, axis) => value - low[axis])) };
}

/** The points by x, then y, then z: an order that does not depend on the order of the rows. */
export function byPosition({ values, dims, length }: Points): Int32Array {
  return range(0, length).sort((a, b) => {
    for (let axis = 0; axis < dims; axis++) {
      const gap = values[a * dims + axis] - values[b * dims + axis];
      if (gap !== 0) return gap;
    }
    return a - b;
  });
}
