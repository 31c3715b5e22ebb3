// How both methods leave their results in a Dataset.

import { sumOf } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Factor } from "../../data/factor.ts";
import { Table } from "../../data/table.ts";
import type { Capture } from "./captures.ts";

export const CLASSES = ["singlet", "doublet"] as const;
const STATUSES = ["ok", "no counts", "too few cells"] as const;
const SCORE_BINS = 50;

/** A row of `metadata.doublet.samples`. */
export type DoubletSampleRow = {
  /** "all" without a column of samples. */
  sample: string;
  /** Those with counts. */
  nCells: number;
  /** Of all doublets, also those of two like cells, which no method sees. */
  expectedRate: number;
  /** The score from which cells are called. NaN where there were too few. */
  threshold: number;
  /** The cells that were called. */
  doublets: number;
  /** From `findDoublets`: the rate's uncertainty. */
  rateSd?: number;
  /** From `findDoublets`: the part of the rate that is of unlike cells. */
  detectableRate?: number;
  /** From `doubletFinder`. */
  pK?: number;
};

/** What `findDoublets` and `doubletFinder` leave in `metadata.doublet`. It stays as it is when cells are filtered. */
export type DoubletSummary = {
  samples: Table<DoubletSampleRow>;
  /** How many singlets and doublets have a score from `from` up to `to`. */
  histogram: Table<{ from: number; to: number; singlets: number; doublets: number }>;
  /** With `fullTable`. */
  table?: Table;
  /** From `doubletFinder`, unless pK was given. */
  sweep?: Table<{ sample: string; pK: number; meanBC: number; varBC: number; bcMetric: number }>;
};

export interface Calls {
  capture: Capture;
  /** The cells that were scored, their scores, and 1 for each doublet. */
  cells: Int32Array;
  scores: ArrayLike<number>;
  called: Uint8Array;
  threshold: number;
}

/** What an earlier call left under `key`, if anything. */
export function doubletSummary({ metadata }: Dataset, key: string): DoubletSummary | undefined {
  const summary = metadata[key] as DoubletSummary | undefined;
  return summary?.samples instanceof Table && summary.histogram instanceof Table ? summary : undefined;
}

export const sampleName = ({ name }: Capture) => name ?? "all";

/** For a capture that is too small. */
export function noCalls(capture: Capture): Calls {
  return { capture, cells: new Int32Array(0), scores: [], called: new Uint8Array(0), threshold: Number.NaN };
}

/** One value a cell, from one for each of the cells that were scored. */
function scatter<Own extends Calls>(
  nCells: number,
  all: readonly Own[],
  valuesOf: (calls: Own) => ArrayLike<number>,
  otherwise = 0,
) {
  const out = new Float64Array(nCells).fill(otherwise);
  for (const calls of all) {
    const values = valuesOf(calls);
    for (const [at, cell] of calls.cells.entries()) out[cell] = values[at];
  }
  return out;
}

function histogramOf(all: readonly Calls[]): DoubletSummary["histogram"] {
  const [singlets, doublets] = [new Int32Array(SCORE_BINS), new Int32Array(SCORE_BINS)];
  for (const { scores, called } of all) {
    for (const [at, isDoublet] of called.entries()) {
      (isDoublet ? doublets : singlets)[Math.min(SCORE_BINS - 1, Math.floor(scores[at] * SCORE_BINS))]++;
    }
  }
  const edges = (offset: number) => Float64Array.from(singlets, (_, bin) => (bin + offset) / SCORE_BINS);
  return new Table({ from: edges(0), to: edges(1), singlets, doublets });
}

/** Adds the columns of score, class and status, and the summary. `more` adds columns to the table of samples. */
export function withCalls<Own extends Calls>(
  data: Dataset,
  key: string,
  all: readonly Own[],
  { more, ...tables }: Pick<DoubletSummary, "table" | "sweep"> & { more(calls: Own): object },
): Dataset {
  const statuses = new Int32Array(data.nCells).fill(STATUSES.indexOf("no counts"));
  for (const { capture } of all) {
    for (const cell of capture.cells)
      statuses[cell] = STATUSES.indexOf(capture.parts.length > 0 ? "ok" : "too few cells");
  }
  const samples = all.map((calls) => ({
    sample: sampleName(calls.capture),
    nCells: calls.capture.cells.length,
    expectedRate: calls.capture.rate,
    threshold: calls.threshold,
    doublets: sumOf(calls.called),
    ...more(calls),
  }));
  const given = Object.fromEntries(Object.entries(tables).filter(([, table]) => table));
  const summary = { samples: Table.fromRows(samples), histogram: histogramOf(all), ...given };
  // An earlier run's origins would not belong to these calls.
  return data
    .with({ cells: data.cells.without(...data.cells.names.filter((name) => name === `${key}Origin`)) })
    .withCellColumns([
      [`${key}Score`, scatter(data.nCells, all, ({ scores }) => scores)],
      [`${key}Class`, new Factor(Int32Array.from(scatter(data.nCells, all, ({ called }) => called)), CLASSES)],
      [`${key}Status`, new Factor(statuses, STATUSES)],
    ])
    .with({ metadata: { ...data.metadata, [key]: summary } });
}
