import { gather } from "../../data/arrays.ts";
import type { Column } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import type { Metadata } from "../../data/metadata.ts";
import { compute } from "../../engine/compute.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { cellTotals } from "../../engine/totals.ts";
import { inTurn } from "./caller.ts";
import { LOW_COUNTS, NOT_CALLED, SINGLET, toLabels } from "./calls.ts";
import { cellsWithCounts, findReads, listedCells, rnaTotals, saturationOf } from "./cells.ts";
import { findConsensus } from "./consensus.ts";
import { METHODS, runCaller } from "./methods.ts";
import { screenTags } from "./screen.ts";
import { type DemultiplexOptions, resolveSettings, type Settings, STEP } from "./settings.ts";
import { prefixed } from "./stored.ts";
import { summarize, warningsOf } from "./summary.ts";
import { asDataset, findTags, type TagSource, tagCounts, tagTotals } from "./tags.ts";

const USES_RNA = ["demuxem", "demuxmix"];

async function callCells(scope: Scope, source: TagSource, cells: Int32Array, nBarcodes: number, settings: Settings) {
  const { control, methods, methodOptions, seed } = settings;
  const wantsRna = methods.some((method) => USES_RNA.includes(method));
  const { tags, standouts, rna } = await control.part(0, 0.1, async () => {
    // Some counters share a molecule between tags, but the callers' distributions are of whole numbers.
    const rows = (await tagCounts(scope, source.matrix.selectCells(cells))).map((row) => row.map(Math.round));
    const rna = wantsRna && source.rna ? await rnaTotals(scope, source.rna.selectCells(cells)) : undefined;
    return { rna, ...(await screenTags(scope, rows, settings.screenTags)) };
  });
  const results = await control.part(0.1, 0.99, () =>
    inTurn(scope, methods, (method) => runCaller(scope, method, methodOptions[method], { tags, rna, seed })),
  );
  const consensus = await control.part(0.99, 1, () =>
    findConsensus(scope, results, { nBarcodes, standouts }, settings),
  );
  if (consensus.calls.some((call) => call >= 0)) return { tags, results, consensus };
  throw new CytosolError(
    "BAD_DATA",
    `${STEP} found no singlet with the tags ${listSome(source.names)}. Check that they are the hashtags.`,
  );
}

/** A tag that is not listed, but has more counts than one that is, suggests a wrong list. */
async function warnOfAbundantOthers({ matrix, names, unlisted }: TagSource, { control }: Settings): Promise<void> {
  if (!unlisted) return;
  const [own, others] = await compute(control, (scope) =>
    aside(scope, async () => [await tagTotals(scope, matrix), await tagTotals(scope, unlisted.matrix)]),
  );
  const least = Math.min(...own);
  const abundant = unlisted.names.filter((_, other) => others[other] > least);
  if (abundant.length === 0) return;
  const weakest = describe(names[own.indexOf(least)]);
  control.warn(
    `Tags that are not listed have more counts than ${weakest}: ${listSome(abundant)}. Check the option tags.`,
  );
}

/**
 * Assigns each cell to the sample whose hashtag it carries, by a vote of several callers. Adds to the cells
 * `consensus` (a tag, "Doublet", "Negative", "Discordant", "Low Counts" or "Not Called"), `consensusClass` (the same,
 * with "Singlet" for any tag) and a column for each caller, and a `HashingSummary` as `metadata.demultiplex`.
 * No cell is dropped. A tag or a caller that fails is reported, and the rest go on.
 */
export async function demultiplex(input: Dataset | Matrix, options: DemultiplexOptions = {}): Promise<Dataset> {
  const settings = resolveSettings(options);
  const { control, barcodes, reads: _reads, methodOptions, ...recorded } = settings;
  const data = asDataset(input, settings);
  const source = findTags(data, settings);
  const { listed, nAbsent } = listedCells(data, settings);
  const reads = findReads(data, source, settings);
  await warnOfAbundantOthers(source, settings);

  const { cells, saturation, ...found } = await compute(control, async (scope) => {
    const totals = await aside(scope, () => cellTotals(scope, source.matrix));
    const cells = cellsWithCounts(listed, totals, settings);
    const nBarcodes = barcodes ? listed.length + nAbsent : cells.length;
    const saturation =
      reads && saturationOf(totals, await aside(scope, () => cellTotals(scope, reads.matrix)), reads.places);
    return { cells, saturation, nBarcodes, ...(await callCells(scope, source, cells, nBarcodes, settings)) };
  });
  const nLowCounts = listed.length + nAbsent - cells.length;
  const findings = { ...found, source, nLowCounts, saturation: saturation && gather(saturation, cells) };
  for (const warning of warningsOf(findings, settings)) control.warn(warning);

  const labelsOf = (calls: Int32Array | undefined, names = source.names) => {
    const all = new Int32Array(data.nCells).fill(NOT_CALLED);
    if (!calls) return toLabels(all, names);
    for (const cell of listed) all[cell] = LOW_COUNTS;
    for (let at = 0; at < cells.length; at++) all[cells[at]] = calls[at];
    return toLabels(all, names);
  };
  const columns: Record<string, Column> = {
    consensus: labelsOf(found.consensus.calls),
    ...Object.fromEntries(found.results.map(({ method, calls }) => [method, labelsOf(calls)])),
    consensusClass: labelsOf(found.consensus.classes, [SINGLET]),
    ...(saturation && { tagSaturation: saturation }),
  };
  const named = (name: string) => prefixed(settings.key, name);
  const outdated = named(STEP) in data.metadata ? [...METHODS, "tagSaturation"].map(named) : [];
  return data
    .with({
      cells: data.cells.without(...outdated),
      metadata: { ...data.metadata, [named(STEP)]: summarize(findings, settings) },
    })
    .withCellColumns(Object.entries(columns).map(([name, column]) => [named(name), column] as const))
    .withStep(STEP, {
      ...recorded,
      assay: source.assay,
      barcodes: barcodes?.length,
      methodOptions: methodOptions as Metadata,
    });
}
