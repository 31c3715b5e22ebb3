// DoubletFinder's first two steps: artificial cells join the real ones, and all go through the usual preprocessing.

import { range } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import type { Embedding } from "../../data/embedding.ts";
import { type Block, Matrix, Storage } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { compute } from "../../engine/compute.ts";
import { packBlocks } from "../../engine/pack.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { itemAt, uniformDraws } from "./chance.ts";
import { type EmbeddingSettings, NORMALIZATIONS } from "./normalizations.ts";

/** Real cells in storage of their own, which each merged matrix shares. */
export interface RealCells {
  counts: Matrix;
  genes: Dataset["genes"];
}

interface PairBuffers {
  firstGenes: Span<Int32Array>;
  firstValues: Span<Float64Array>;
  offsets: Span<Uint32Array>;
  genes: Span<Uint32Array>;
  values: Span<Float32Array>;
}

export async function copyCells(control: Control, { counts, genes }: RealCells, cells: Int32Array): Promise<RealCells> {
  const blocks: Block[] = [];
  await control.part(0, 0, () =>
    compute(control, (scope) => packBlocks(scope, counts.selectCells(cells), (block) => blocks.push(block))),
  );
  return { counts: new Matrix(new Storage(blocks, counts.nGenes), { kind: "counts" }), genes };
}

/** The mean of each two consecutive cells. Chunks have an even number of cells, so no pair is cut. */
export async function averagePairs(scope: Scope, parents: Matrix): Promise<Block[]> {
  const blocks: Block[] = [];
  await forEachCellBlock<"averageCellPairs", keyof PairBuffers>(
    scope,
    parents,
    "averageCellPairs",
    {},
    {
      create: ({ cells, entries }): PairBuffers => ({
        firstGenes: scope.reserve(Int32Array, parents.nGenes),
        firstValues: scope.reserve(Float64Array, parents.nGenes),
        offsets: scope.reserve(Uint32Array, cells + 1),
        genes: scope.reserve(Uint32Array, entries),
        values: scope.reserve(Float32Array, entries),
      }),
      collect({ offsets, genes, values }: PairBuffers, entries, { first, end }) {
        const nCells = (end - first) / 2;
        blocks.push({
          nCells,
          offsets: scope.take(offsets.slice(0, nCells + 1)),
          genes: scope.take(genes.slice(0, entries)),
          values: scope.take(values.slice(0, entries)),
        });
      },
    },
  );
  return blocks;
}

/** The number of artificial cells that are the share `pN` of all. */
export function artificialCells(nCells: number, pN: number): number {
  return Math.max(1, Math.round(nCells / (1 - pN) - nCells));
}

/** Principal components of the real cells and then of artificial ones. `step` names the random draws. */
export async function embedMerged(
  real: RealCells,
  pN: number,
  settings: EmbeddingSettings,
  step: string,
): Promise<Embedding> {
  const { control, seed } = settings;
  const { nCells, nGenes, storage } = real.counts;
  const artificial = await control.part(0, 0.1, () =>
    compute(control, async (scope) => {
      const cells = range(0, nCells);
      const draws = await uniformDraws(scope, 2 * artificialCells(nCells, pN), seed, step);
      return averagePairs(scope, real.counts.selectCells(draws.map((draw) => itemAt(cells, draw))));
    }),
  );
  const counts = new Matrix(new Storage([...storage.blocks, ...artificial], nGenes), { kind: "counts" });
  const merged = new Dataset({ counts, genes: real.genes });
  return control.part(0.1, 1, () => NORMALIZATIONS[settings.normalization](merged, settings));
}
