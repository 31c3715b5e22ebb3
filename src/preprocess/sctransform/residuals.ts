import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { findGenes, type Selection } from "../../data/lookup.ts";
import { limit, optional, type Rules, resolveOptions } from "../../data/options.ts";
import { requireLayer } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { expression } from "../expression.ts";
import { pickModels, requireModel } from "./model.ts";
import { openPearson } from "./pearson.ts";

export interface PearsonResidualsOptions extends ControlOptions {
  /** Default: that of `sctransform`. `Infinity` turns it off. */
  clip?: number;
}

const STEP = "pearsonResiduals";
const rules = { clip: optional(limit({ above: 0 })) } satisfies Rules<PearsonResidualsOptions>;

/**
 * Some genes' residuals under the model of `sctransform`, clipped but neither centred nor regressed, laid out as by
 * `expression`. A gene without a model gets NaN.
 */
export async function pearsonResiduals(
  data: Dataset,
  genes: string | Selection,
  options: PearsonResidualsOptions = {},
): Promise<Table<Record<string, number>>> {
  const { control, clip } = resolveOptions(STEP, options, rules);
  const model = requireModel(STEP, data);
  const { nCells } = requireLayer(STEP, data, model.layer, "counts");
  const counts = await expression(data, genes, { signal: options.signal, layer: model.layer });
  const asked = typeof genes === "string" ? [genes] : genes;
  const ids = data.genes.strings("id");
  const indices = findGenes(data.genes, asked);
  const geneOf = new Map(Array.from(asked, (name, at) => [typeof name === "string" ? name : ids[name], indices[at]]));
  const models = pickModels(model.genes, Int32Array.from(geneOf.values()));

  const columns = await compute(control, async (scope) => {
    const { pearson } = await openPearson(scope, { ...model, genes: models, clip: clip ?? model.clip });
    const values = scope.f64(nCells);
    const columns: [string, Float64Array][] = [];
    for (const [gene, name] of [...geneOf.keys()].entries()) {
      values.view().set(counts.numbers(name));
      scope.call("denseResiduals", { pearson, gene, nCells, values });
      columns.push([name, models.theta[gene] > 0 ? scope.take(values) : new Float64Array(nCells).fill(Number.NaN)]);
      control.progress(columns.length / geneOf.size);
      await scope.pause();
    }
    return columns;
  });
  return new Table(columns, nCells);
}
