import type { Dataset } from "../data/dataset.ts";
import { Factor } from "../data/factor.ts";
import { listSome, plural } from "../data/format.ts";
import { integer, listOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { requireLayer } from "../data/require.ts";
import { G2M_GENES, S_GENES } from "./cell-cycle-genes.ts";
import { findModules, moduleRules, type ScoreModulesOptions, scoreSets } from "./module-scores.ts";

export interface ScoreCellCycleOptions extends ScoreModulesOptions {
  /** Ids or symbols, for species other than human and mouse. Default: those of Tirosh et al. 2016. */
  sGenes?: readonly string[];
  /** The same for G2/M. */
  g2mGenes?: readonly string[];
  /** Default: the length of the shorter list, 43. */
  controls?: number;
}

const STEP = "scoreCellCycle";

const rules = {
  ...moduleRules,
  controls: optional(integer({ min: 1 })),
  sGenes: optional(listOf(text())),
  g2mGenes: optional(listOf(text())),
} satisfies Rules<ScoreCellCycleOptions>;

function phaseOf(s: number, g2m: number): string {
  if (s < 0 && g2m < 0) return "G1";
  return s === g2m ? "Undecided" : s > g2m ? "S" : "G2M";
}

/**
 * Adds `sScore`, `g2mScore`, `cycleDifference` (the first less the second) and `phase` to the cells. Regressing out
 * both scores removes the cycle; regressing out their difference keeps cycling cells apart from resting ones.
 */
export async function scoreCellCycle(data: Dataset, options: ScoreCellCycleOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, rules);
  const logs = requireLayer(STEP, data, settings.layer, "log");
  const s = settings.sGenes?.map((gene) => [gene]) ?? S_GENES;
  const g2m = settings.g2mGenes?.map((gene) => [gene]) ?? G2M_GENES;
  const controls = settings.controls ?? Math.min(s.length, g2m.length);
  const sets = findModules(control, data, [
    ["S", s],
    ["G2M", g2m],
  ]);

  const [sScore, g2mScore] = await scoreSets(control, logs, sets, { ...settings, controls });
  const phases = Array.from(sScore, (score, cell) => phaseOf(score, g2mScore[cell]));
  const undecided = data.cells.strings("barcode").filter((_, cell) => phases[cell] === "Undecided");
  if (undecided.length > 0) {
    control.warn(
      `Both scores are the same in ${plural(undecided.length, "cell")} (${listSome(undecided, 3)}), as in cells without counts. Their phase is "Undecided".`,
    );
  }
  const cycleDifference = sScore.map((score, cell) => score - g2mScore[cell]);
  return data
    .withCellColumns({ sScore, g2mScore, cycleDifference, phase: Factor.from(phases) })
    .withStep(STEP, { ...settings, controls, found: sets.map((set) => set.length) });
}
