import type { Dataset } from "../../data/dataset.ts";
import { SAMPLE_COLUMN } from "../../data/samples.ts";

/** The part of a Space Ranger barcode that gives a bin's side, row and column: s_008um_00301_00321-1. */
export const BIN_NAME = /s_(\d+)um_\d+_\d+/;

export function binName(size: number, row: number, column: number): string {
  const padded = (value: number, digits: number) => String(value).padStart(digits, "0");
  return `s_${padded(size, 3)}um_${padded(row, 5)}_${padded(column, 5)}`;
}

/** The sides of Visium HD bins in microns, by their barcodes or else the scale factors. Several where samples differ. */
export function binSizesOf({ spatial, cells, nCells }: Dataset): number[] {
  if (spatial?.platform !== "visium-hd" || nCells === 0) return [];
  const samples = cells.has(SAMPLE_COLUMN) ? cells.factor(SAMPLE_COLUMN) : undefined;
  const firsts = samples?.levels.map((_, code) => samples.codes.indexOf(code)).filter((cell) => cell >= 0) ?? [0];
  const named = firsts.flatMap((cell) => BIN_NAME.exec(cells.row(cell).barcode)?.[1] ?? []).map(Number);
  const stated = Object.values(spatial.sections).flatMap(({ scaleFactors }) => scaleFactors.bin_size_um ?? []);
  return [...new Set(named.length > 0 ? named : stated)];
}
