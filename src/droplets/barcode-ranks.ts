import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { integer, limit, listOf, number, optional, Rule, type Rules, resolveOptions, text } from "../data/options.ts";
import { requireLayer } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { cellTotals } from "../engine/totals.ts";
import { BEND_DEFAULTS, findBends, rankCurve } from "./empty/rank-curve.ts";
import { warnOfSamples } from "./library.ts";

export interface BarcodeRanksOptions extends ControlOptions {
  /** The bends are sought among the totals above this. Default 100. */
  lower?: number;
  /** And below this many of the highest ranks, whose slopes are noisy. Default 50. */
  excludeFrom?: number;
  /** The totals between which the knee is sought. Default: from the curve's flattest point to its steepest. */
  fitBounds?: readonly [number, number];
  /** The spline's degrees of freedom. Default 20. */
  df?: number;
  /** Default "counts". */
  layer?: string;
}

export interface BarcodeRankRow {
  /** The barcode's total count. */
  total: number;
  /** From 1. Equal totals share their mean rank. */
  rank: number;
  /** The spline's total, or NaN outside the stretch that it was fitted to. */
  fitted: number;
}

export interface BarcodeRanks {
  /** The total at which the curve bends down most sharply. */
  knee: number;
  /** The total at which it is steepest. */
  inflection: number;
  /** A row for each distinct total, from the largest down. */
  curve: Table<BarcodeRankRow>;
  /** A row for each barcode, in the data's order. */
  barcodes: Table<BarcodeRankRow & { barcode: string }>;
}

const isInterval = (value: unknown) => {
  const ends = value as number[];
  return listOf(limit()).accepts(value) && ends.length === 2 && ends[0] < ends[1];
};
const rules = {
  lower: number({ min: 0 }).or(BEND_DEFAULTS.lower),
  excludeFrom: integer({ min: 0 }).or(BEND_DEFAULTS.excludeFrom),
  fitBounds: optional(new Rule<readonly [number, number]>("two totals, the smaller first", isInterval)),
  df: number({ above: 1 }).or(BEND_DEFAULTS.df),
  layer: text().or("counts"),
} satisfies Rules<BarcodeRanksOptions>;

/**
 * Ranks one library's barcodes by their total count, and finds the knee and the inflection that part cells from empty
 * droplets, as DropletUtils does. Where there are too few totals to find them, both are NaN, with a warning.
 */
export async function barcodeRanks(data: Dataset, options: BarcodeRanksOptions = {}): Promise<BarcodeRanks> {
  const { control, layer, ...settings } = resolveOptions("barcodeRanks", options, rules);
  const counts = requireLayer("barcodeRanks", data, layer, "counts");
  warnOfSamples(data, control);

  const { total, curve, bends } = await compute(control, async (scope) => {
    const total = await cellTotals(scope, counts);
    const curve = rankCurve(total);
    return { total, curve, bends: await scope.control.part(1, 1, () => findBends(scope, curve, settings)) };
  });
  if (!bends) {
    const within = settings.fitBounds ? ", and one within fitBounds" : "";
    control.warn(`There is no knee: it needs three distinct totals above lower (${settings.lower})${within}.`);
  }

  const { knee = Number.NaN, inflection = Number.NaN, fitted = curve.total.map(() => Number.NaN) } = bends ?? {};
  const pointOf = new Map(Array.from(curve.total, (value, point) => [value, point]));
  const ofBarcodes = (values: Float64Array) => total.map((value) => values[pointOf.get(value) as number]);
  const barcode = data.cells.column("barcode");
  return {
    knee,
    inflection,
    curve: new Table({ ...curve, fitted }),
    barcodes: new Table({ barcode, total, rank: ofBarcodes(curve.rank), fitted: ofBarcodes(fitted) }),
  };
}
