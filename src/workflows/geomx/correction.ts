// The workflow's correction: controls, the search for k, the chosen method, and the others to compare it with.

import { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { describe } from "../../data/format.ts";
import { Key } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { type CorrectionRow, compareCorrections } from "../../geomx/compare.ts";
import { compareMethods } from "../../geomx/compare-methods.ts";
import { type Correction, confoundingMessage, isNested } from "../../geomx/confounding.ts";
import { findControlGenes } from "../../geomx/controls.ts";
import { removeBatchEffects } from "../../geomx/correct.ts";
import { type TuneCorrectionRow, tuneCorrection } from "../../geomx/tune.ts";
import { CORRECTED, LOG_CPM } from "../../geomx/values.ts";
import { combine, type Study } from "./groups.ts";
import type { Settings } from "./options.ts";

/** As in standR's guide. */
const USUAL_CONTROLS = 500;
/** The search for k needs this many degrees of freedom beside the groups. */
const LEAST_FREE = 2;

export interface Corrected {
  data: Dataset;
  correction: Correction | "none";
  k?: number;
  tuning?: Table<TuneCorrectionRow>;
  comparison: Table<CorrectionRow>;
}

export function warnOfConfounding(
  { cells }: Dataset,
  study: Study,
  correction: Correction | "none",
  settings: Settings,
) {
  if (study.islands.count === 1) return;
  const nested = [settings.biology].flat().filter((column) => isNested(study.batches, combine(cells, [column])));
  settings.control.warn(confoundingMessage(settings.batch, correction, nested));
}

/** Why the batches cannot guide a correction, if they cannot. */
function obstacle({ batches, groups }: Study, batch: string): string | undefined {
  if (batches.levels.length === 1) return `All regions have one ${describe(batch)}`;
  if (batches.levels.length === batches.length) return `Each region has its own ${describe(batch)}`;
  return groups.length - groups.levels.length < LEAST_FREE ? "The groups have too few replicates" : undefined;
}

function correctBy(method: Correction, data: Dataset, { formula }: Study, k: number | undefined, settings: Settings) {
  const { control, batch, layer } = settings;
  const shared = { ...control.options, method, design: formula, layer };
  // limma's only warning here would be of confounding, which the workflow gives itself.
  return removeBatchEffects(data, method === "limma" ? { ...shared, batch, onWarning() {} } : { ...shared, k });
}

/** Without batches to judge by, only what was done is compared with the uncorrected values. */
async function compareAll(chosen: Omit<Corrected, "comparison">, study: Study, groups: string, settings: Settings) {
  const { control, batch, layer, seed } = settings;
  const { data, correction, k, tuning } = chosen;
  const groupBy = [groups, batch];
  const { [LOG_CPM]: logCpm, [Key.normalized]: normalized, [CORRECTED]: corrected } = data.layers;
  const layers = { logCpm, normalized, ...(!tuning && corrected && { [correction]: corrected }) };
  const plain = await compareCorrections(data.with({ layers }), { ...control.options, groupBy, seed });
  if (!tuning || k === undefined) return plain;
  const choices = { layer, design: study.formula, batch, k, groupBy, seed };
  return Table.concat([plain, await compareMethods(new Control("compareCorrections", control.options), data, choices)]);
}

export async function correct(input: Dataset, study: Study, groupBy: string, settings: Settings): Promise<Corrected> {
  const { control, batch, layer, maxK } = settings;
  const blocked = obstacle(study, batch);
  const isPossible = !blocked || (settings.k !== undefined && settings.correction !== "limma");
  const correction = isPossible ? settings.correction : "none";
  if (correction !== settings.correction) {
    control.warn(
      `${blocked}, so no batch effect can be measured, and none was removed. To remove unwanted factors all the same, give RUV their number in the option k.`,
    );
  }
  let data = input;
  let tuning: Corrected["tuning"];
  if (!blocked || correction !== "none") {
    const count = settings.controlGenes ?? Math.min(USUAL_CONTROLS, Math.ceil(data.nGenes / 2));
    data = await findControlGenes(data, { ...control.options, batch: blocked ? undefined : batch, count, layer });
  }
  if (!blocked) {
    const method = correction === "limma" || correction === "none" ? undefined : correction;
    tuning = await tuneCorrection(data, { ...control.options, batch, design: study.formula, method, maxK, layer });
  }
  const k = settings.k ?? tuning?.filter((row) => row.suggested).row(0).k;
  if (correction !== "none") data = await correctBy(correction, data, study, k, settings);
  const chosen = { data, correction, k, tuning };
  return { ...chosen, comparison: await compareAll(chosen, study, groupBy, settings) };
}
