// DoubletFinder's choice of pK: that whose pANN is most steadily bimodal over six shares of artificial cells.

import { meanOf } from "../../data/arrays.ts";
import { compute } from "../../engine/compute.ts";
import { artificialCells, embedMerged, type RealCells } from "./merged-embedding.ts";
import type { EmbeddingSettings } from "./normalizations.ts";
import { bimodality, pann } from "./pann.ts";

export const MAX_SWEEP_CELLS = 10_000;
const PNS = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3];
const PKS = [0.0005, 0.001, 0.005, ...Array.from({ length: 30 }, (_, step) => (step + 1) / 100)];

export type SweepRow = { pK: number; meanBC: number; varBC: number; bcMetric: number };

export async function sweepPk(real: RealCells, settings: EmbeddingSettings): Promise<SweepRow[]> {
  const { control } = settings;
  const { nCells } = real.counts;
  const pKs = PKS.filter((pK) => pK * artificialCells(nCells, PNS[0]) > 0.5);
  const coefficients: Float64Array[] = [];
  for (const [at, pN] of PNS.entries()) {
    await control.part(at / PNS.length, (at + 1) / PNS.length, async () => {
      const merged = await control.part(0, 0.6, () => embedMerged(real, pN, settings, `pK sweep ${pN}`));
      const measure = () =>
        compute(control, async (scope) => bimodality(scope, await pann(scope, merged, nCells, pKs), nCells));
      coefficients.push(await control.part(0.6, 1, measure));
    });
  }
  return pKs.map((pK, at) => {
    const own = coefficients.map((values) => values[at]);
    const meanBC = meanOf(own);
    const varBC = own.reduce((sum, value) => sum + (value - meanBC) * (value - meanBC), 0) / (own.length - 1);
    return { pK, meanBC, varBC, bcMetric: meanBC / varBC };
  });
}

/** The pK with the largest metric, or the largest pK if none has one. */
export function bestPk(sweep: readonly SweepRow[]): number {
  let best = { pK: PKS[PKS.length - 1], bcMetric: -Infinity };
  for (const row of sweep) if (row.bcMetric > best.bcMetric) best = row;
  return best.pK;
}
