import { gather, indicesWhere } from "../data/arrays.ts";
import type { Dataset } from "../data/dataset.ts";
import { Factor } from "../data/factor.ts";
import { describe, formatCount, plural } from "../data/format.ts";
import type { Matrix } from "../data/matrix.ts";
import {
  either,
  flag,
  integer,
  limit,
  number,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { requireLayer } from "../data/require.ts";
import { sampleColumn, splitBySample } from "../data/samples.ts";
import type { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { adjustInScope } from "../engine/numerics/p-adjust.ts";
import type { Scope } from "../engine/scope.ts";
import { type AmbientProfileOptions, ambientRules } from "./ambient-profile.ts";
import { estimateAmbient } from "./empty/ambient.ts";
import { countAsUnlikely, scoreBarcodes } from "./empty/monte-carlo.ts";
import { BEND_DEFAULTS, findBends, rankCurve } from "./empty/rank-curve.ts";

export interface EmptyDropsOptions extends AmbientProfileOptions {
  /** A barcode is a cell if its `padj` is at most this. Default 0.01. */
  maxPadj?: number;
  /** Simulated droplets. No p-value is below 1 / (iterations + 1). Default 10,000. */
  iterations?: number;
  /** Barcodes with a total above this are cells whatever they hold. Default: the knee. `Infinity` tests all. */
  retain?: number;
  /** Whether the retained barcodes get a `pval` too. It changes no call, and takes most of the time. Default false. */
  testRetained?: boolean;
  /** Barcodes with at most this total are not tested, though only those up to `lower` join the ambient pool. Default 0. */
  ignore?: number;
  /** The Dirichlet-multinomial concentration, or `Infinity` for the multinomial. Default: estimated. */
  alpha?: number;
  /** The column of separate libraries, each tested as if alone. Default "sample", if there is one. */
  sample?: string | false;
  /** Default 0. */
  seed?: number;
}

const STATUSES = ["ambient", "ignored", "tested", "retained"] as const;
const CLASSES = ["empty", "cell"] as const;

export interface EmptyDropsRow {
  barcode: string;
  /** The call. */
  class: (typeof CLASSES)[number];
  /** The barcode's total count. */
  total: number;
  /** This and the p-values are NaN for "ambient" and "ignored" barcodes. */
  logProb: number;
  pval: number;
  /** Benjamini-Hochberg within the sample, where "retained" barcodes enter as 0. */
  padj: number;
  /** No simulated droplet was as unlikely, so more iterations could lower `pval`. `null` without a `pval`. */
  limited: boolean | null;
  /** "ambient" is part of the pool, "ignored" is at most `ignore`, and "retained" is above `retain`. */
  status: (typeof STATUSES)[number];
}

export const emptyDropsRules = {
  ...ambientRules,
  maxPadj: number({ min: 0, max: 1 }).or(0.01),
  iterations: integer({ min: 1, max: 1e9 }).or(10_000),
  retain: optional(limit({ min: 0 })),
  testRetained: flag().or(false),
  ignore: number({ min: 0 }).or(0),
  alpha: optional(either(number({ min: 1e-6, max: 1e9 }), oneOf(Infinity))),
  sample: optional(either(text(), oneOf(false))),
  seed: integer().or(0),
} satisfies Rules<EmptyDropsOptions>;

type Settings = Resolved<typeof emptyDropsRules>;

/** `tested` holds the barcodes above `lower` and `ignore`, and the arrays after it have a value for each of them. */
async function testLibrary(scope: Scope, counts: Matrix, settings: Settings, subject: string) {
  const { control } = scope;
  const ambient = await control.part(0, 0.3, () => estimateAmbient(scope, counts, settings, subject));
  const { totals, lower } = ambient;
  const tested = indicesWhere(totals.length, (at) => totals[at] > Math.max(lower, settings.ignore));
  const sizes = gather(totals, tested);

  const findKnee = async () => (await findBends(scope, rankCurve(totals), { ...BEND_DEFAULTS, lower }))?.knee;
  const retain = settings.retain ?? (await control.part(0.3, 0.3, findKnee)) ?? Infinity;
  const { scores, logProbabilities } = await control.part(0.3, 0.3, () =>
    scoreBarcodes(scope, counts.selectCells(tested), ambient),
  );
  const simulated = indicesWhere(tested.length, (at) => settings.testRetained || sizes[at] <= retain);
  const barcodes = { totals: gather(sizes, simulated), scores: gather(scores, simulated) };
  const hits = await control.part(0.3, 1, () => countAsUnlikely(scope, ambient, barcodes, settings));

  const pval = sizes.map(() => Number.NaN);
  for (const [index, at] of simulated.entries()) pval[at] = (hits[index] + 1) / (settings.iterations + 1);
  const adjusted = scope.put(pval.map((value, at) => (sizes[at] <= retain ? value : 0)));
  await adjustInScope(scope, adjusted, "BH");
  return { totals, lower, retain, tested, logProbabilities, pval, padj: scope.take(adjusted) };
}

type Library = Awaited<ReturnType<typeof testLibrary>>;

function toColumns(libraries: (Library & { cells: Int32Array })[], nCells: number, { maxPadj, iterations }: Settings) {
  const [total, logProb, pval, padj] = Array.from({ length: 4 }, () => new Float64Array(nCells).fill(Number.NaN));
  const [classes, limited, status] = [new Int32Array(nCells), new Int32Array(nCells).fill(-1), new Int32Array(nCells)];
  for (const library of libraries) {
    const { cells, totals } = library;
    for (let at = 0; at < cells.length; at++) {
      total[cells[at]] = totals[at];
      if (totals[at] > library.lower) status[cells[at]] = STATUSES.indexOf("ignored");
    }
    for (const [at, own] of library.tested.entries()) {
      const cell = cells[own];
      [logProb[cell], pval[cell], padj[cell]] = [library.logProbabilities[at], library.pval[at], library.padj[at]];
      classes[cell] = Number(padj[cell] <= maxPadj);
      if (!Number.isNaN(pval[cell])) limited[cell] = Number(pval[cell] === 1 / (iterations + 1));
      status[cell] = STATUSES.indexOf(totals[own] <= library.retain ? "tested" : "retained");
    }
  }
  return {
    class: new Factor(classes, CLASSES),
    ...{ total, logProb, pval, padj },
    limited: new Factor(limited, [false, true]),
    status: new Factor(status, STATUSES),
  };
}

function doubtsAbout(
  { tested, lower, pval, padj }: Library,
  subject: string,
  { maxPadj, iterations }: Settings,
): string[] {
  if (tested.length === 0)
    return [`No barcode of ${subject} has enough counts to be tested (over ${lower}), so none is a cell.`];
  const missed = pval.filter((value, at) => value === 1 / (iterations + 1) && padj[at] > maxPadj).length;
  if (missed === 0) return [];
  return [
    `In ${subject}, the lowest p-value that ${formatCount(iterations)} iterations allow is too high to call ${plural(missed, "barcode")} that reached it. Raise the option iterations.`,
  ];
}

/**
 * Tells cells from empty droplets in a raw matrix, by how far each barcode departs from the ambient RNA (Lun et al.
 * 2019). The table has a row for every barcode, in the data's order.
 */
export async function emptyDrops(data: Dataset, options: EmptyDropsOptions = {}): Promise<Table<EmptyDropsRow>> {
  const { control, ...settings } = resolveOptions("emptyDrops", options, emptyDropsRules);
  const counts = requireLayer("emptyDrops", data, settings.layer, "counts");
  const column = sampleColumn(data, settings.sample);
  const samples = splitBySample("emptyDrops", data, column);

  const libraries = await control.each(samples, async ({ name, cells }) => {
    const subject = name === undefined ? "the data" : `the sample ${describe(name)}`;
    const own = samples.length > 1 ? counts.selectCells(cells) : counts;
    const library = await compute(control, (scope) => testLibrary(scope, own, settings, subject));
    for (const message of doubtsAbout(library, subject, settings)) control.warn(message);
    return { ...library, cells };
  });
  const table = data.cells.select("barcode").with<EmptyDropsRow>(toColumns(libraries, data.nCells, settings));
  return column === undefined ? table : table.with({ sample: data.cells.column(column) });
}
