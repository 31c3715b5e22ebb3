// nnSVG's recommended preparation: filter the genes, then normalise by the totals of those that pass.
import { indicesWhere } from "../../../data/arrays.ts";
import type { Control } from "../../../data/control.ts";
import type { Dataset } from "../../../data/dataset.ts";
import type { Matrix } from "../../../data/matrix.ts";
import { countExpressingCells } from "../../../droplets/expressing-cells.ts";

export interface GeneFilter {
  minCount: number;
  minPct: number;
  filterMito: boolean;
}

/** The genes that pass. Without counts, only the rule on symbols applies. */
export async function filterGenes(
  control: Control,
  data: Dataset,
  counts: Matrix | undefined,
  { minCount, minPct, filterMito }: GeneFilter,
): Promise<Int32Array> {
  const symbols = data.genes.strings("symbol");
  const nSpots = counts && (await countExpressingCells(counts, minCount, control));
  const least = Math.ceil((minPct / 100) * data.nCells);
  return indicesWhere(
    data.nGenes,
    (gene) => !(filterMito && /^mt-/i.test(symbols[gene])) && !(nSpots && nSpots[gene] < least),
  );
}

/** ln(1 + count / s), where s is a spot's total over the mean total of the `used` spots. */
export function logNormalized(counts: Matrix, totals: Float64Array, used: Int32Array): Matrix {
  const scaleFactor = used.reduce((sum, cell) => sum + totals[cell], 0) / used.length;
  return counts.withView({ kind: "log", logNormalization: { totals, scaleFactor } });
}
