// Which cells are called, and what else is known of them.

import { range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import type { Scope } from "../../engine/scope.ts";
import { cellTotals } from "../../engine/totals.ts";
import type { RnaTotals } from "./caller.ts";
import { type Settings, STEP } from "./settings.ts";
import { findTags, type TagSource } from "./tags.ts";

const withoutSuffix = (barcode: string) => barcode.replace(/-\d+$/, "");

/** Each wanted barcode's cell, or -1. Cell Ranger adds a suffix that CITE-seq-Count does not, so one side may lack it. */
export function matchBarcodes(data: Dataset, wanted: readonly string[]): Int32Array {
  const barcodes = data.cells.strings("barcode");
  const [exact, bare] = [new Map<string, number>(), new Map<string, number>()];
  const stems = new Set(wanted.map(withoutSuffix));
  for (const [cell, barcode] of barcodes.entries()) {
    const stem = withoutSuffix(barcode);
    if (!stems.has(stem)) continue;
    exact.set(barcode, cell);
    bare.set(stem, bare.has(stem) ? -1 : cell);
  }
  return Int32Array.from(
    wanted,
    (barcode) => exact.get(barcode) ?? exact.get(withoutSuffix(barcode)) ?? bare.get(barcode) ?? -1,
  );
}

/** The cells that the whitelist names, in the data's order, and how many of its barcodes are not there. */
export function listedCells(data: Dataset, { barcodes, control }: Settings): { listed: Int32Array; nAbsent: number } {
  if (!barcodes) return { listed: range(0, data.nCells), nAbsent: 0 };
  const matches = matchBarcodes(data, [...new Set(barcodes)]);
  const listed = Int32Array.from(new Set(matches.filter((cell) => cell >= 0))).sort();
  if (listed.length === 0) {
    throw new CytosolError(
      "NOT_FOUND",
      `${STEP}: none of the ${plural(barcodes.length, "listed barcode")} is in the data. ` +
        `They look like ${describe(barcodes[0])}, and the data's like ${describe(data.cells.row(0).barcode)}.`,
    );
  }
  const nAbsent = matches.filter((cell) => cell < 0).length;
  if (nAbsent > 0)
    control.warn(`The data lacks ${plural(nAbsent, "listed barcode")}. They are counted as "Low Counts".`);
  return { listed, nAbsent };
}

export function cellsWithCounts(
  listed: Int32Array,
  totals: Float64Array,
  { minCounts, minCells }: Settings,
): Int32Array {
  const cells = listed.filter((cell) => totals[cell] >= minCounts);
  if (cells.length >= minCells) return cells;
  throw new CytosolError(
    "BAD_DATA",
    `${STEP} needs ${plural(minCells, "cell")} with at least ${plural(minCounts, "count")} of the tags, and has ` +
      `${formatCount(cells.length)} of ${formatCount(listed.length)}. Check the tags, or lower the option minCounts or the option minCells.`,
  );
}

export async function rnaTotals(scope: Scope, rna: Matrix): Promise<RnaTotals> {
  const sizes = scope.i32(rna.nCells);
  await forEachCellBlock(scope, rna, "cellSizes", { sizes });
  return { genes: new Float64Array(sizes.view()), umis: await cellTotals(scope, rna) };
}

/** The tags' reads, with the place in them of each of the data's cells. */
export function findReads(data: Dataset, source: TagSource, { reads, ...settings }: Settings) {
  if (!reads) return undefined;
  const { matrix } = findTags(reads, { ...settings, assay: undefined, tags: source.names });
  const places = matchBarcodes(reads, data.cells.strings("barcode"));
  if (places.some((place) => place >= 0)) return { matrix, places };
  throw new CytosolError(
    "NOT_FOUND",
    `${STEP}: the reads share no barcode with the counts. Give those of the same library.`,
  );
}

/** 1 - UMIs / reads: the share of a cell's reads that repeat a molecule. It is NaN without reads. */
export function saturationOf(umis: Float64Array, reads: Float64Array, places: Int32Array): Float64Array {
  return umis.map((own, cell) => (reads[places[cell]] > 0 ? 1 - own / reads[places[cell]] : Number.NaN));
}
