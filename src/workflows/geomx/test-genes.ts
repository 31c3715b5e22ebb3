// limma-voom on the raw counts, with a mean for each group and whatever the correction removed.
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Factor } from "../../data/factor.ts";
import { describe, plural } from "../../data/format.ts";
import { Table } from "../../data/table.ts";
import type { Correction } from "../../geomx/confounding.ts";
import { factorColumns } from "../../geomx/correct.ts";
import { type VoomRow, voom } from "../../markers/pseudobulk/voom.ts";
import type { GroupContrast } from "./contrasts.ts";
import type { Study } from "./groups.ts";
import type { Settings } from "./options.ts";

/** Refuses a test that could not be made, before the work that leads up to it. */
export function checkTestable(contrasts: GroupContrast[], { groups }: Study, settings: Settings): void {
  const { control, correction, batch } = settings;
  if (contrasts.length > 0 && groups.levels.length === groups.length) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step}: each of the ${plural(groups.length, "region")} is a group of its own, which leaves no replicate to test against. Give the option biology columns of labels, not measurements.`,
    );
  }
  const between = correction === "limma" && contrasts.find(({ confounded }) => confounded);
  if (!between) return;
  throw new CytosolError(
    "BAD_DATA",
    `${control.step}: the contrast ${describe(between.name)} is confounded with ${describe(batch)}: its groups share no batch, so nothing is left of it once limma fits each batch. Set the option correction to "RUV4" or "none", and read the result as a difference between those batches too.`,
  );
}

function indicators(prefix: string, { codes, levels }: Factor): [string, Float64Array][] {
  return levels.map((level, own) => [`${prefix} ${level}`, Float64Array.from(codes, (code) => Number(code === own))]);
}

function unwantedColumns(data: Dataset, { batches, islands }: Study, correction: Correction | "none") {
  if (correction === "none") return [];
  if (correction !== "limma") return data.cells.select(...factorColumns(data)).columns;
  // The first batch of each island is the one that its groups' means stand for.
  return indicators("batch", batches).filter((_, batch) => islands.ofBatch.indexOf(islands.ofBatch[batch]) < batch);
}

export function testGenes(
  data: Dataset,
  study: Study,
  { contrasts, correction }: { contrasts: GroupContrast[]; correction: Correction | "none" },
  { control }: Settings,
): Promise<Table<VoomRow>> {
  const design = new Table([...indicators("group", study.groups), ...unwantedColumns(data, study, correction)]);
  const padded = ({ weights }: GroupContrast) => Float64Array.from(design.names, (_, column) => weights[column] ?? 0);
  return voom(data, {
    ...control.options,
    design,
    contrasts: Object.fromEntries(contrasts.map((contrast) => [contrast.name, padded(contrast)])),
    normalization: data.cells.numbers("normFactor"),
  });
}
