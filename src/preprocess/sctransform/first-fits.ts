// The first step: each gene is fitted alone on a sample of the cells.
import { gather, indicesWhere } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Matrix } from "../../data/matrix.ts";
import { countGeneEntries, forEachGeneBlock } from "../../engine/gene-blocks.ts";
import { drawByName } from "../../engine/numerics/draw-by-name.ts";
import { densityAt, kernelDensity, ruleOfThumbBandwidth } from "../../engine/numerics/kernel-density.ts";
import { findRoot } from "../../engine/numerics/root.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";
import { depthGrid } from "./depth-grid.ts";
import type { GeneModels } from "./model.ts";
import type { CountSummary } from "./summary.ts";

const DRAWN_GENES = 2000;

export interface Sampling {
  version: 1 | 2;
  minCells: number;
  fitCells: number;
  seed: number;
}

/** The cells of the first fits, and the genes that can be fitted on them. */
export async function drawSample(
  scope: Scope,
  data: Dataset,
  counts: Matrix,
  { totals, means, variances }: CountSummary,
  { version, minCells, fitCells, seed }: Sampling,
): Promise<{ cells: Int32Array; genes: Int32Array }> {
  const filled = indicesWhere(data.nCells, (cell) => totals[cell] > 0);
  const barcodes = data.cells.strings("barcode");
  const names = Array.from(filled, (cell) => barcodes[cell]);
  const cells = gather(filled, drawByName(scope, stream(seed, "sctransform cells"), names, fitCells));
  const detected = await countGeneEntries(scope, counts.selectCells(cells));
  const candidates = indicesWhere(
    data.nGenes,
    (gene) => detected[gene] >= minCells && (version === 1 || variances[gene] > means[gene]),
  );
  return { cells, genes: candidates };
}

/**
 * The original fits 2,000 genes, drawn in inverse proportion to their density on the axis of abundance. Here all are
 * fitted, and weighted by their chance of being drawn: the same curves on average, without the noise of the draw.
 */
export function chancesOfDraw(scope: Scope, abundances: Float64Array): Float64Array {
  const { length } = abundances;
  if (length <= DRAWN_GENES) return new Float64Array(length).fill(1);
  const density = kernelDensity(scope, abundances, { bandwidth: ruleOfThumbBandwidth(scope, abundances, 1.06) });
  const densities = densityAt(scope, density, abundances);
  const args = { densities: scope.put(densities), length, out: scope.f64(length) };
  const surplus = (time: number) => scope.call("chancesByTime", { ...args, time }) - DRAWN_GENES;
  surplus(findRoot(surplus, 0, 20 * densities.reduce((a, b) => Math.max(a, b)), 1e-9));
  return scope.take(args.out);
}

/** Each gene's own regression on depth. Every total must be positive. */
export function fitEachGene(scope: Scope, counts: Matrix, totals: Float64Array, version: 1 | 2): Promise<GeneModels> {
  return scope.temporary(async () => {
    const grid = await depthGrid(scope, totals);
    const [thetas, intercepts, slopes] = [0, 1, 2].map(() => scope.f64(counts.nGenes));
    const scratch = scope.perThread(Uint8Array, scope.call("countFitBytes", { nNodes: grid.nNodes }));
    const args = { ...grid, offset: version === 2, scratch, thetas, intercepts, slopes };
    if (counts.nGenes > 0) await forEachGeneBlock(scope, counts, "regressOnDepth", args, { genesPerCall: 32 });
    return { theta: scope.take(thetas), intercept: scope.take(intercepts), slope: scope.take(slopes) };
  });
}
