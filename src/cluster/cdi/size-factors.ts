import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Matrix } from "../../data/matrix.ts";
import { type Rules, resolveOptions, text } from "../../data/options.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { compute } from "../../engine/compute.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { argsort } from "../../engine/numerics/sort.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { countsOf } from "./input.ts";

export interface CdiSizeFactorsOptions extends ControlOptions {
  /** Default "counts". */
  layer?: string;
}

const STEP = "cdiSizeFactors";
/** The logarithms of whole counts below this are looked up. */
const TABLED = 256;

const rules = { layer: text().or("counts") } satisfies Rules<CdiSizeFactorsOptions>;

/** For each gene, 0.5 over its geometric mean. */
async function ratiosOfZero(scope: Scope, counts: Matrix) {
  const doubled = scope.put(Float64Array.from({ length: TABLED }, (_, count) => 2 * count));
  const logs = await aside(scope, () => mapF64(scope, "log", doubled));
  const sums = scope.f64(counts.nGenes);
  await forEachCellBlock(scope, counts, "cdiLogSums", { logs, nLogs: TABLED, sums: scope.summed(sums) });
  scope.call("scale", { x: sums, factor: -1 / counts.nCells, length: counts.nGenes });
  return aside(scope, () => mapF64(scope, "exp", sums));
}

export function medianRatios(scope: Scope, counts: Matrix): Promise<Float64Array> {
  const { nCells, nGenes } = counts;
  return scope.temporary(async () => {
    const ratios = await scope.control.part(0, 0.45, () => ratiosOfZero(scope, counts));
    const order = scope.take(await aside(scope, () => argsort(scope, ratios)));
    const places = new Int32Array(nGenes);
    for (const [place, gene] of order.entries()) places[gene] = place;
    const args = {
      zeroRatios: scope.put(scope.take(ratios).sort()),
      places: scope.put(places),
      detected: scope.perThread(Uint32Array, (nGenes >> 5) + 1),
      pool: scope.perThread(Float64Array, nGenes),
      out: scope.f64(nCells),
    };
    await scope.control.part(0.45, 1, () => forEachCellBlock(scope, counts, "cdiMedianRatios", args));
    return scope.take(args.out);
  });
}

/** CDI's size factors: each cell's median over all genes of count / geometric mean, where a zero counts as 0.5. */
export async function cdiSizeFactors(
  input: Dataset | Matrix,
  options: CdiSizeFactorsOptions = {},
): Promise<Float64Array> {
  const { control, layer } = resolveOptions(STEP, options, rules);
  const { counts } = countsOf(STEP, input, layer);
  return compute(control, (scope) => medianRatios(scope, counts));
}
