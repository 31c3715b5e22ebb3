// What both methods do first: find each sample's cells, in an order that does not depend on the input's.

import { gather, indicesWhere } from "../../data/arrays.ts";
import type { Control, ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { either, integer, number, oneOf, optional, type Rules, text } from "../../data/options.ts";
import { median } from "../../data/order-statistics.ts";
import { splitBySample } from "../../data/samples.ts";
import { compute } from "../../engine/compute.ts";
import { aside } from "../../engine/numerics/steps.ts";
import { cellTotals } from "../../engine/totals.ts";
import { permutation } from "./chance.ts";

export interface CaptureOptions extends ControlOptions {
  /** The column that says in which capture (10x lane) each cell was. Default "sample" if there is one; `false` for none. */
  sample?: string | false;
  /** The share of cells expected to be doublets, in every sample. Default: it grows with the sample's cells. */
  rate?: number;
  /** Default "counts". */
  layer?: string;
  /** What the new columns' names start with, and the name in `metadata`. Default "doublet". */
  key?: string;
  /** Default 0. */
  seed?: number;
}

export const DOUBLET_KEY = "doublet";

export const captureRules = {
  sample: optional(either(text(), oneOf(false))),
  rate: optional(number({ min: 0, max: 1 })),
  layer: text().or("counts"),
  key: text().or(DOUBLET_KEY),
  seed: integer().or(0),
} satisfies Rules<CaptureOptions>;

const MIN_CELLS = 30;
/** A larger sample is scored in random parts, so that time grows in proportion to the cells and memory not at all. */
const MAX_PART = 25_000;
/** More than any capture gives: a larger sample is several captures without a column to say so. */
const MAX_RATE = 0.25;
const SHALLOW_COUNTS = 100;

export interface Capture {
  name: string | undefined;
  /** The cells that have counts, by barcode. */
  cells: Int32Array;
  /** Those cells in one or more parts. None if they are too few. */
  parts: Int32Array[];
  /** The share of them expected to be doublets. */
  rate: number;
}

interface CaptureSettings {
  control: Control;
  sample: string | undefined;
  rate: number | undefined;
  seed: number;
}

export const subjectOf = ({ name }: Pick<Capture, "name">) =>
  name === undefined ? "the data" : `the sample ${describe(name)}`;

function warnOfGaps(data: Dataset, totals: Float64Array, captures: Capture[], control: Control): void {
  const empty = data.cells.pick(indicesWhere(data.nCells, (cell) => totals[cell] === 0)).strings("barcode");
  if (empty.length > 0) {
    control.warn(
      `No counts in ${plural(empty.length, "cell")} (${listSome(empty, 3)}), so the score there is 0. Remove such cells first.`,
    );
  }
  const small = captures.filter(({ parts }) => parts.length === 0).map(({ name }) => name);
  if (small.length > 0) {
    control.warn(
      `No doublets were sought in ${plural(small.length, "sample")} (${listSome(small, 3)}) of fewer than ${MIN_CELLS} cells with counts. All count as singlets there.`,
    );
  }
  const depth = median(totals.filter((total) => total > 0));
  if (depth < SHALLOW_COUNTS) {
    control.warn(
      `The median cell has only ${plural(depth, "count")}, so the calls mean little. If these are raw droplets, remove the empty ones first.`,
    );
  }
}

function cappedRate(capture: Pick<Capture, "name" | "cells">, rate: number, control: Control): number {
  if (rate <= MAX_RATE) return rate;
  control.warn(
    `With ${formatCount(capture.cells.length)} cells, ${subjectOf(capture)} is probably several captures, and ${100 * MAX_RATE}% doublets are assumed. Name the column of captures as the sample, or give the rate.`,
  );
  return MAX_RATE;
}

/** `rateOf` gives the rate for a number of cells. The seed acts on each sample as if it were alone. */
export async function findCaptures(
  data: Dataset,
  counts: Matrix,
  { control, sample, rate, seed }: CaptureSettings,
  rateOf: (nCells: number) => number,
): Promise<Capture[]> {
  const samples = splitBySample(control.step, data, sample);
  const barcodes = data.cells.strings("barcode");
  const byBarcode = (a: number, b: number) =>
    Number(barcodes[a] > barcodes[b]) - Number(barcodes[a] < barcodes[b]) || a - b;
  const { totals, found } = await compute(control, async (scope) => {
    const totals = await aside(scope, () => cellTotals(scope, counts));
    const found = samples.map(({ name, cells: all }) => {
      const cells = all.filter((cell) => totals[cell] > 0).sort(byBarcode);
      const length = cells.length < MIN_CELLS ? 0 : Math.ceil(cells.length / MAX_PART);
      const shuffled = gather(cells, permutation(scope, cells.length, seed, "doublet parts"));
      const bound = (part: number) => Math.floor((part * cells.length) / length);
      return { name, cells, parts: Array.from({ length }, (_, part) => shuffled.slice(bound(part), bound(part + 1))) };
    });
    return { totals, found };
  });
  if (found.every(({ parts }) => parts.length === 0)) {
    const most = found.reduce((most, { cells }) => Math.max(most, cells.length), 0);
    const [where, fix] =
      sample === undefined ? ["", "Keep more cells."] : [` in a sample of ${describe(sample)}`, "Check that column."];
    throw new CytosolError(
      "BAD_DATA",
      `${control.step} needs at least ${MIN_CELLS} cells with counts${where}, but found only ${most}. ${fix}`,
    );
  }
  const captures = found.map((capture) => ({
    ...capture,
    rate: rate ?? cappedRate(capture, rateOf(capture.cells.length), control),
  }));
  warnOfGaps(data, totals, captures, control);
  return captures;
}

/** Runs `work` on each item in turn, as a share of the progress in proportion to its cells. */
export async function inTurn<Item, Result>(
  control: Control,
  items: readonly Item[],
  cellsOf: (item: Item) => number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const total = items.reduce((sum, item) => sum + cellsOf(item), 0);
  const results: Result[] = [];
  let done = 0;
  for (const item of items) {
    results.push(await control.part(done / total, (done + cellsOf(item)) / total, () => work(item)));
    done += cellsOf(item);
  }
  return results;
}
