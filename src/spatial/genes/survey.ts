// The spots that a Gaussian process is fitted to.

import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { listSome, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { median } from "../../data/order-statistics.ts";
import { compute } from "../../engine/compute.ts";
import { cellTotals } from "../../engine/totals.ts";
import { searchSites } from "../graph/search.ts";
import { findSites, type SiteOptions } from "../graph/sites.ts";

/** A spot is nearly empty below both this many counts and this share of the median spot's. */
const FEW_COUNTS = 10;
const SMALL_SHARE = 0.01;
/** A spot is isolated when the nearest other is this many times further than usual. */
const ISOLATED = 5;
const FEWEST_SPOTS = 5;

export interface Survey {
  positions: Embedding;
  /** Each sample's cells that take part. */
  samples: Int32Array[];
  /** The median distance from a spot to the nearest other position. */
  spacing: number;
}

export function spotTotals(control: Control, counts: Matrix): Promise<Float64Array> {
  return compute(control, (scope) => cellTotals(scope, counts));
}

function withoutEmpty(control: Control, data: Dataset, samples: Int32Array[], totals: Float64Array): Int32Array[] {
  const least = Math.min(FEW_COUNTS, SMALL_SHARE * median(totals));
  const isEmpty = (cell: number) => totals[cell] === 0 || totals[cell] < least;
  const empty = samples.flatMap((cells) => [...cells.filter(isEmpty)]);
  if (empty.length > 0) {
    const barcodes = listSome(data.cells.pick(empty).strings("barcode"), 3);
    control.warn(
      `Left out ${plural(empty.length, "spot")} with hardly any counts (${barcodes}). Remove such spots with filterCells.`,
    );
  }
  return samples.map((cells) => cells.filter((cell) => !isEmpty(cell))).filter((cells) => cells.length > 0);
}

/** Leaves out spots without a position and, given their `totals`, nearly empty ones. Warns of those and of isolated ones. */
export async function surveySpots(
  control: Control,
  data: Dataset,
  options: SiteOptions,
  totals: Float64Array | undefined,
): Promise<Survey> {
  const { positions, samples: placed } = findSites(control, data, options);
  const all = placed.map(({ cells }) => cells);
  const samples = totals ? withoutEmpty(control, data, all, totals) : all;
  const nSpots = samples.reduce((total, cells) => total + cells.length, 0);
  if (nSpots < FEWEST_SPOTS) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step} needs at least ${FEWEST_SPOTS} spots with a position and counts, but has ${nSpots}. Check the positions and the filters.`,
    );
  }
  const gaps = await compute(control, async (scope) => {
    const searches = samples.map((cells) => ({ cells, k: 1, inner: 0 }));
    return scope.take((await searchSites(scope, positions, searches)).weights);
  });
  const spacing = median(gaps);
  if (!(spacing > 0)) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step}: all spots of each sample lie in one place. Check the positions and the column of samples.`,
    );
  }
  const isolated = nSpots - gaps.filter((gap) => gap <= ISOLATED * spacing).length;
  if (isolated > 0) {
    control.warn(
      `Kept ${plural(isolated, "isolated spot")}, over ${ISOLATED} times the usual distance from any other. Check for debris off the tissue.`,
    );
  }
  return { positions, samples, spacing };
}
