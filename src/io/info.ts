import { sumOf } from "../data/arrays.ts";
import type { Control } from "../data/control.ts";
import type { Matrix } from "../data/matrix.ts";
import { resolveOptions } from "../data/options.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { compute } from "../engine/compute.ts";
import type { FormatName } from "./format.ts";
import { load, type ReadOptions, readRules } from "./read.ts";
import type { Source } from "./source.ts";

/** The figures are those of the file's main matrix as stored (X in an .h5ad), over all feature types. */
export interface FileInfo {
  format: FormatName;
  nGenes: number;
  nCells: number;
  nonzeros: number;
  sum: number;
  /** What `read` takes as counts, such as "Gene Expression" or "layers/counts". `null` if there are none. */
  counts: string | null;
}

function measure(control: Control, matrix: Matrix): Promise<{ nonzeros: number; sum: number }> {
  return compute(control, async (scope) => {
    const sizes = scope.i32(matrix.nCells);
    const totals = scope.f64(matrix.nCells);
    await control.part(0, 0.5, () => forEachCellBlock(scope, matrix, "cellSizes", { sizes }));
    await control.part(0.5, 1, () => forEachCellBlock(scope, matrix, "cellTotals", { totals }));
    return {
      nonzeros: sumOf(sizes.view()),
      sum: sumOf(totals.view()),
    };
  });
}

/** Reads a source as `read` does, and says what it holds. */
export async function info(source: Source, options: ReadOptions = {}): Promise<FileInfo> {
  const settings = resolveOptions("info", options, readRules);
  const { control } = settings;
  const { format, data, main, counts } = await control.part(0, 0.8, () =>
    load(source, { ...settings, images: "none" }),
  );
  const figures = await control.part(0.8, 1, async () => (main ? measure(control, main) : { nonzeros: 0, sum: 0 }));
  return { format, nGenes: main?.nGenes ?? data.nGenes, nCells: data.nCells, ...figures, counts };
}
