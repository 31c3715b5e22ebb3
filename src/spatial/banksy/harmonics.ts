import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { findGenes, type Selection } from "../../data/lookup.ts";
import { type Rules, resolveOptions } from "../../data/options.ts";
import { requireDataset, requireLayer } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { planTissue, warnOfLonely } from "./neighborhoods.ts";
import { type HarmonicOptions, harmonicRules, resolveHarmonics } from "./options.ts";
import { putStack } from "./stack.ts";

export interface BanksyHarmonicsOptions extends HarmonicOptions, ControlOptions {}

const STEP = "banksyHarmonics";
const rules = harmonicRules satisfies Rules<BanksyHarmonicsOptions>;

/**
 * The neighbourhood values of some genes, given by id, symbol or index, with a row for each cell. The gene MBP gives the
 * column "MBP_H0", the neighbours' weighted mean, and with `gradient` also "MBP_H1" and so on.
 */
export async function banksyHarmonics(
  data: Dataset,
  genes: string | Selection,
  options: BanksyHarmonicsOptions = {},
): Promise<Table<Record<string, number>>> {
  const { control, ...given } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data, 2);
  const { nCells } = data;
  const settings = resolveHarmonics(STEP, data, given);
  const arrange = planTissue(control, data, settings);
  const logs = requireLayer(STEP, data, settings.layer, "log");
  const asked = typeof genes === "string" ? [genes] : genes;
  const indices = findGenes(data.genes, asked);
  const distinct = Int32Array.from(new Set(indices)).sort();
  if (distinct.length === 0) return new Table({}, nCells);

  const { lonely, harmonics } = await compute(control, async (scope) => {
    const tissue = await arrange(scope);
    const stack = await control.part(0, 0.7, () => putStack(scope, logs.selectGenes(distinct), tissue, settings));
    const args = { ...stack, places: scope.put(tissue.places), nCells };
    const list = (order: number) =>
      scope.temporary(async () => {
        const out = scope.f32(distinct.length * nCells);
        await scope.parallel("listBanksyPart", { ...stack, count: nCells }, { ...args, part: order + 1, out });
        return scope.take(out);
      });
    const harmonics = await control.part(0.7, 1, () => control.each(settings.kGeom, (_, order) => list(order)));
    return { lonely: stack.lonely, harmonics };
  });
  warnOfLonely(control, lonely, nCells);

  const ids = data.genes.pick(indices).strings("id");
  const columns = harmonics.flatMap((values, order) =>
    Array.from(asked, (name, at) => {
      const start = distinct.indexOf(indices[at]) * nCells;
      return [
        `${typeof name === "string" ? name : ids[at]}_H${order}`,
        values.subarray(start, start + nCells),
      ] as const;
    }),
  );
  return new Table(columns, nCells);
}
