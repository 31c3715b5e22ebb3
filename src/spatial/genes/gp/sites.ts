// The places at which the Gaussian process has a value. Spots in one place share a site, and so, on a large section,
// do neighbouring ones. Each spot keeps its own count and size factor.
import { gather, range } from "../../../data/arrays.ts";
import { median } from "../../../data/order-statistics.ts";
import { boundsOf, byPosition, type Points, pointsAt } from "../points.ts";
import type { Survey } from "../survey.ts";

const MOST_EXACT = 1000;
const POOLED_SITES = 500;
const FEWEST_IN_SAMPLE = 4;

export interface Sites {
  /** The cells that take part, by sample and then by site. */
  cells: Int32Array;
  /** The site of each of those. */
  ofSpot: Int32Array;
  /** Where each sample's cells start, and the last one's end. */
  sampleStarts: Int32Array;
  centers: Points;
  /** The sample of each site. */
  samples: Int32Array;
}

/** The cells at each distinct position. */
function byPlace(positions: Points, cells: Int32Array): number[][] {
  const places: number[][] = [];
  const { values, dims } = positions;
  const isAt = (a: number, b: number) =>
    range(0, dims).every((axis) => values[a * dims + axis] === values[b * dims + axis]);
  for (const cell of gather(cells, byPosition(pointsAt(positions, cells)))) {
    const last = places[places.length - 1];
    if (last && isAt(last[0], cell)) last.push(cell);
    else places.push([cell]);
  }
  return places;
}

/** Cuts the places into `count` compact groups of nearly equal size, always across the longest side. */
function pool(positions: Points, places: number[][], count: number): number[][] {
  if (count >= places.length) return places;
  if (count === 1) return [places.flat()];
  const { values, dims } = positions;
  const { low, high, extent } = boundsOf(
    pointsAt(
      positions,
      Int32Array.from(places, ([cell]) => cell),
    ),
  );
  const axis = high.findIndex((value, at) => value - low[at] === extent);
  const sorted = [...places].sort(([a], [b]) => values[a * dims + axis] - values[b * dims + axis]);
  const half = count >> 1;
  const cut = Math.round((places.length * half) / count);
  return [...pool(positions, sorted.slice(0, cut), half), ...pool(positions, sorted.slice(cut), count - half)];
}

/** With `most` sites or about that many, shared among the samples by their size. */
export function placeSites({ positions: given, samples }: Survey, most: number | undefined): Sites {
  const positions = pointsAt(given, range(0, given.length));
  const { values, dims } = positions;
  const places = samples.map((cells) => byPlace(positions, cells));
  const nPlaces = places.reduce((total, own) => total + own.length, 0);
  const share = (most ?? (nPlaces > MOST_EXACT ? POOLED_SITES : nPlaces)) / nPlaces;
  const bySample = places.map((own) =>
    pool(positions, own, Math.max(FEWEST_IN_SAMPLE, Math.round(share * own.length))),
  );
  const sites = bySample.flat();
  const center = (cells: number[]) =>
    Array.from(
      range(0, dims),
      (axis) => cells.reduce((sum, cell) => sum + values[cell * dims + axis], 0) / cells.length,
    );
  const sampleStarts = new Int32Array(samples.length + 1);
  for (const [at, cells] of samples.entries()) sampleStarts[at + 1] = sampleStarts[at] + cells.length;
  return {
    cells: Int32Array.from(sites.flat()),
    ofSpot: Int32Array.from(sites.flatMap((cells, site) => cells.map(() => site))),
    sampleStarts,
    centers: { values: Float64Array.from(sites.flatMap(center)), dims, length: sites.length },
    samples: Int32Array.from(bySample.flatMap((own, sample) => own.map(() => sample))),
  };
}

/** The median distance from a site to the nearest other of its sample, and the largest between any two. */
export function siteDistances({ centers: { values, dims, length }, samples }: Sites): {
  spacing: number;
  widest: number;
} {
  const nearest = new Float64Array(length).fill(Infinity);
  let widest = 0;
  for (let a = 0; a < length; a++) {
    for (let b = a + 1; samples[b] === samples[a]; b++) {
      let square = 0;
      for (let axis = 0; axis < dims; axis++) {
        const gap = values[a * dims + axis] - values[b * dims + axis];
        square += gap * gap;
      }
      nearest[a] = Math.min(nearest[a], square);
      nearest[b] = Math.min(nearest[b], square);
      widest = Math.max(widest, square);
    }
  }
  return {
    spacing: Math.sqrt(median(nearest.filter((square) => square > 0 && square < Infinity))),
    widest: Math.sqrt(widest),
  };
}
