// Residuals and corrected counts from a model. assembly/preprocess/pearson.ts explains how, and names F.
import { indicesWhere } from "../../data/arrays.ts";
import { countType, geneIndexType, Matrix, type SparseBlock, Storage } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { depthGrid } from "./depth-grid.ts";
import type { GeneModels } from "./model.ts";

const PEARSON_BYTES = 64;
/** A model that ignores depth, under which a count is corrected to itself. Its mean is low, so zeros are not visited. */
const UNCHANGED = [-10, 0, 0];

export interface ResidualRule {
  genes: GeneModels;
  totals: Float64Array;
  minVariance: number;
  clip: number;
}

export async function openPearson(scope: Scope, { genes, totals, minVariance, clip }: ResidualRule) {
  const { theta, intercept, slope } = genes;
  const nGenes = theta.length;
  const model = new Float64Array(3 * nGenes);
  for (let gene = 0; gene < nGenes; gene++) {
    model.set(theta[gene] > 0 ? [intercept[gene], slope[gene] / Math.LN10, 1 / theta[gene]] : UNCHANGED, 3 * gene);
  }
  const grid = await depthGrid(scope, totals);
  const pearson = scope.zeros(Uint8Array, PEARSON_BYTES);
  scope.call("openPearson", { ...grid, pearson, minVariance, clip, nGenes, model: scope.put(model) });
  return { ...grid, pearson, nGenes };
}

type Pearson = Awaited<ReturnType<typeof openPearson>>;

/** F. */
export async function zeroResiduals(scope: Scope, { pearson, nodes, nNodes, nGenes }: Pearson): Promise<Dense> {
  const out = scope.reserve(Float64Array, nNodes * nGenes);
  await aside(scope, () => scope.parallel("zeroResiduals", rangeOf(nNodes, 20 * nGenes), { pearson, nodes, out }));
  return dense(out, nNodes, nGenes);
}

/** The pair (Σ r, Σ r²) for each gene. */
export function residualSums(scope: Scope, counts: Matrix, opened: Pearson, zeros: Dense): Promise<Float64Array> {
  const { pearson, nGenes, nNodes, masses } = opened;
  return scope.temporary(async () => {
    const sums = scope.f64(2 * nGenes);
    const args = { zeros: zeros.values, nGenes, nNodes, masses, sums };
    await aside(scope, () => scope.parallel("zeroResidualSums", rangeOf(nGenes, nNodes), args));
    await forEachCellBlock(scope, counts, "addResidualSums", { pearson, sums: scope.summed(sums) });
    return scope.take(sums);
  });
}

type Buffers = Record<"offsets" | "genes" | "values", Span<Uint32Array>>;

/** The counts that each cell would have shown at `medianTotal`, given its residuals. */
export async function correctCounts(scope: Scope, counts: Matrix, opened: Pearson, medianTotal: number) {
  const { pearson, nGenes } = opened;
  const [depth] = scope.take(await aside(scope, () => mapF64(scope, "log", scope.put(Float64Array.of(medianTotal)))));
  const typical = scope.f64(2 * nGenes);
  scope.call("typicalMoments", { pearson, depth, typical });
  const moments = scope.take(typical);
  const abundant = indicesWhere(nGenes, (gene) => moments[2 * gene] > 0.5);
  const nAbundant = abundant.length;
  const args = { pearson, typical, abundant: scope.put(abundant), nAbundant };

  const blocks: SparseBlock[] = [];
  const scratch = { counts: scope.perThread(Float64Array, nGenes + 1) };
  await forEachCellBlock<"correctCounts", keyof Buffers>(
    scope,
    counts,
    "correctCounts",
    { ...args, ...scratch },
    {
      create({ cells, entries }): Buffers {
        const room = Math.min(entries + cells * nAbundant, cells * nGenes);
        const [offsets, genes, values] = [cells + 1, room, room].map((size) => scope.reserve(Uint32Array, size));
        return { offsets, genes, values };
      },
      collect(buffers: Buffers, largest, { first, end }) {
        const nCells = end - first;
        const offsets = scope.take(buffers.offsets.slice(0, nCells + 1));
        const size = offsets[nCells];
        const genes = new (geneIndexType(nGenes))(size);
        const values = new (countType(largest))(size);
        genes.set(buffers.genes.view().subarray(0, size));
        values.set(buffers.values.view().subarray(0, size));
        blocks.push({ nCells, offsets, genes, values });
      },
    },
  );
  return new Matrix(new Storage(blocks, nGenes), { kind: "counts" });
}
