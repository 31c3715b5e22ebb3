// `compareCorrections` of every method at once, without making their layers.
import type { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { checkOptions } from "../data/options.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { aside } from "../engine/numerics/steps.ts";
import { type Design, factorDesign } from "../markers/linear/design.ts";
import { type CorrectionRow, compareRules, judge } from "./compare.ts";
import { principalComponents, TOP_GENES } from "./components.ts";
import { CORRECTIONS, type Correction } from "./confounding.ts";
import { fitBatches } from "./correct.ts";
import { completeDesign, labelsOf, sumToZeroColumns } from "./labels.ts";
import { controlGenes, ruvFitter } from "./ruv.ts";
import { momentsOf, putValues, requireRegions } from "./values.ts";

interface Choices {
  layer: string;
  design: Design;
  /** It has several levels. */
  batch: string;
  k: number;
  groupBy: string[];
  seed: number | undefined;
}

/** The rows' `layer` is the method. One that cannot estimate k factors has no rows. */
export async function compareMethods(control: Control, data: Dataset, choices: Choices): Promise<Table<CorrectionRow>> {
  const { step } = control;
  const { batch, k, groupBy, seed } = choices;
  const { dims, ...search } = checkOptions(step, { groupBy, seed }, compareRules);
  const matrix = requireRegions(step, data, choices.layer, "log");
  const design = completeDesign(step, data, choices.design);
  const controls = controlGenes(step, data, undefined);
  const rows: CorrectionRow[] = [];
  await compute(control, async (scope) => {
    const values = await putValues(scope, matrix);
    const { means } = await momentsOf(scope, values);
    const fitRuv = ruvFitter(scope, values, { controls, basis: (await factorDesign(scope, design)).basis, most: k });
    async function unwantedBy(method: Correction) {
      if (method === "limma")
        return fitBatches(scope, values, design, sumToZeroColumns(batch, labelsOf(data.cells, batch)));
      const fit = await fitRuv(method);
      return fit.maxK === k ? fit.unwanted(k) : undefined;
    }
    async function judgeMethod(method: Correction): Promise<void> {
      const unwanted = await unwantedBy(method);
      if (!unwanted) return;
      const wanted = { top: TOP_GENES, components: dims };
      const { scores } = await principalComponents(scope, values, wanted, { ...unwanted, means });
      for (const column of groupBy)
        rows.push({
          layer: method,
          groupBy: column,
          ...(await judge(scope, scores, labelsOf(data.cells, column), search)),
        });
    }
    await control.each(CORRECTIONS, (method) => aside(scope, () => judgeMethod(method)));
  });
  return Table.fromRows(rows);
}
