import type { Value } from "../data/column.ts";
import { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { resolveOptions, text } from "../data/options.ts";
import { Table } from "../data/table.ts";
import type { ParallelFunction } from "./functions.ts";
import { mapOrThrow } from "./map.ts";
import { type ParallelOptions, parallelRules } from "./options.ts";
import { splitRows } from "./split.ts";

export interface GroupOptions<Result, Shared = undefined> extends ParallelOptions<Result, Shared> {
  /** A column of the table, or of a Dataset's cells. */
  groupBy: string;
}

/** Runs `fn` on each group of a Table's rows or a Dataset's cells. Those without a label are a group too, under null. */
export async function parallelGroups<Data extends Table<object> | Dataset, Result, Shared = undefined>(
  data: Data,
  fn: ParallelFunction<Data, Result, Shared>,
  options: GroupOptions<Result, Shared>,
): Promise<Map<Value, Result>> {
  const { groupBy, ...settings } = resolveOptions("parallelGroups", options ?? {}, {
    ...parallelRules,
    groupBy: text(),
  });
  const whole: unknown = data;
  if (!(whole instanceof Table || whole instanceof Dataset))
    throw new CytosolError("BAD_OPTION", `parallelGroups takes a Table or a Dataset, but got ${describe(data)}.`);
  const groups = splitRows(whole instanceof Table ? whole : whole.cells, groupBy);
  const keys = [...groups.keys()];
  const items = [...groups.values()].map((rows) =>
    whole instanceof Table ? whole.pick(rows) : whole.selectCells(rows),
  );
  const values = await mapOrThrow<Result>({ fn, items, label: (index) => `group ${describe(keys[index])}` }, settings);
  return new Map(keys.map((key, index) => [key, values[index]]));
}
