// Whether spots lie on a lattice, judged from their positions alone.
import type { Control, ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Embedding } from "../../data/embedding.ts";
import { integer, number, type Rules, resolveOptions } from "../../data/options.ts";
import { median, quantiles } from "../../data/order-statistics.ts";
import type { Sample } from "../../data/samples.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import type { Scope } from "../../engine/scope.ts";
import { searchSites } from "./search.ts";
import { findSites, type SiteOptions, siteRules } from "./sites.ts";

export interface DetectGridOptions extends SiteOptions, ControlOptions {
  /** Neighbours of each spot to look at. Default 12. */
  k?: number;
  /** How far `ratio` may be from √2 or √3. Default 0.1. */
  tolerance?: number;
}

export interface Grid {
  /** The lattice that the spots lie on. */
  grid: "hexagonal" | "square" | "unknown";
  /** The median distance from a spot to the nearest other. */
  step: number;
  /** The median distance, in steps, to the neighbours that are between 1.2 and 2 steps away. */
  ratio: number;
  /** A radius that takes in the first ring of neighbours and no more. */
  radius: number;
}

export interface GridRow extends Grid {
  /** `null` where there are no samples. */
  sample: string | null;
}

export interface MeasuredGrid extends Grid {
  /** The median distance to the first ring, which jitter does not shorten as it does `step`. */
  pitch: number;
}

const DEFAULT_K = 12;
const DEFAULT_TOLERANCE = 0.1;

const rules = {
  ...siteRules,
  k: integer({ min: 2, max: 100 }).or(DEFAULT_K),
  tolerance: number({ above: 0 }).or(DEFAULT_TOLERANCE),
} satisfies Rules<DetectGridOptions>;

/** The second ring's distance, in units of the first's. */
const SECOND_RING = { square: Math.SQRT2, hexagonal: Math.sqrt(3) };
/** Scattered cells also have a ratio near √3, but the quartiles of their steps are further apart than this share. */
const MOST_SPREAD = 0.2;
/** Rings are measured around this many spots at most. */
const PROBES = 20_000;

/** The quartiles of the distance from each of these cells to the nearest in another place. */
export function measureSteps(scope: Scope, positions: Embedding, cells: Int32Array): Promise<number[]> {
  return scope.temporary(async () => {
    const { weights } = await searchSites(scope, positions, [{ cells, k: 1, inner: 0 }]);
    return quantiles(weights.view(), [0.25, 0.5, 0.75]);
  });
}

function measureGrid(
  scope: Scope,
  positions: Embedding,
  cells: Int32Array,
  { k = DEFAULT_K, tolerance = DEFAULT_TOLERANCE }: DetectGridOptions,
): Promise<MeasuredGrid> {
  return scope.temporary(async () => {
    const [lower, step, upper] = await scope.control.part(0, 0.5, () => measureSteps(scope, positions, cells));
    const stride = Math.ceil(cells.length / PROBES);
    const queries = cells.filter((_, at) => at % stride === 0);
    const { weights } = await scope.control.part(0.5, 1, () =>
      searchSites(scope, positions, [{ cells, queries, k, inner: 0 }]),
    );
    const inSteps = scope.take(weights).map((distance) => distance / step);
    const ratio = median(inSteps.filter((steps) => steps > 1.2 && steps < 2));
    const pitch = step * median(inSteps.filter((steps) => steps <= 1.2));
    const fits = (grid: keyof typeof SECOND_RING) =>
      upper - lower <= MOST_SPREAD * step && Math.abs(ratio - SECOND_RING[grid]) < tolerance;
    const grid = (["square", "hexagonal"] as const).find(fits) ?? "unknown";
    return { grid, step, ratio, pitch, radius: ringRadius(pitch, grid === "hexagonal" ? 6 : 4) };
  });
}

export function measureGrids(
  control: Control,
  positions: Embedding,
  samples: Sample[],
  options: DetectGridOptions = {},
): Promise<MeasuredGrid[]> {
  return compute(control, (scope) =>
    control.each(samples, ({ cells }) => measureGrid(scope, positions, cells, options)),
  );
}

/** Halfway from the last of the `size` nearest spots of a lattice to the next. */
export function ringRadius(pitch: number, size: 4 | 6 | 8): number {
  const [last, next] = { 4: [1, SECOND_RING.square], 6: [1, SECOND_RING.hexagonal], 8: [SECOND_RING.square, 2] }[size];
  return (pitch * (last + next)) / 2;
}

/** The kind of grid that each sample's spots lie on, and its spacing. */
export async function detectGrid(data: Dataset, options: DetectGridOptions = {}): Promise<Table<GridRow>> {
  const { control, ...settings } = resolveOptions("detectGrid", options, rules);
  const { positions, samples } = findSites(control, data, settings);
  const grids = await measureGrids(control, positions, samples, settings);
  return Table.fromRows(grids.map(({ pitch: _pitch, ...grid }, at) => ({ sample: samples[at].name ?? null, ...grid })));
}
