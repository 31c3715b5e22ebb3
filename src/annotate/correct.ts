import type { Dataset } from "../data/dataset.ts";
import type { Factor } from "../data/factor.ts";
import { checkOptions, Rule } from "../data/options.ts";
import { notFound } from "../data/suggest.ts";
import { Table } from "../data/table.ts";
import { annotationOf, type GroupCallRow, keyRule, requireCurrentGroups, typeFactor } from "./annotation.ts";

export interface CorrectAnnotationOptions {
  /** New labels by cluster: `{ 4: "CD8 T cells" }`. */
  groups?: Readonly<Record<string, string>>;
  /** New names for labels, applied after `groups`. Two may get the same, which joins them. */
  rename?: Readonly<Record<string, string>>;
  /** Default "cellType". */
  key?: string;
}

const STEP = "correctAnnotation";
const names = new Rule<Readonly<Record<string, string>>>(
  "an object whose values are labels",
  (value) =>
    typeof value === "object" &&
    !(value instanceof Map) &&
    Object.values(value as object).every((name) => typeof name === "string" && name !== ""),
).or({});

function toMap(given: Readonly<Record<string, string>>, noun: string, known: string[]): Map<string | null, string> {
  for (const name of Object.keys(given)) if (!known.includes(name)) throw notFound(noun, name, known);
  return new Map(Object.entries(given));
}

/** Changes labels by hand. The evidence stays, and a changed cluster gets the status "corrected". */
export function correctAnnotation(data: Dataset, options: CorrectAnnotationOptions): Dataset {
  const settings = checkOptions(STEP, options, { groups: names, rename: names, key: keyRule });
  const { key } = settings;
  const annotation = annotationOf(data, key);
  const { groupBy, groups, types } = annotation;
  if (Object.keys(settings.groups).length > 0) requireCurrentGroups(STEP, data, key, annotation);
  const byGroup = toMap(settings.groups, "annotated cluster", groups?.strings("group") ?? []);
  const current = data.cells.factor(key) as Factor<string>;
  const renamed = toMap(settings.rename, "label", [...current.levels, ...byGroup.values()]);
  const rename = (label: string) => renamed.get(label) ?? label;
  const clusters = groupBy === undefined || byGroup.size === 0 ? [] : data.cells.strings(groupBy);
  const labels = Array.from(current, (label, cell) =>
    label === null ? null : rename(byGroup.get(clusters[cell]) ?? label),
  );

  const corrected = (row: GroupCallRow): GroupCallRow => {
    const cellType = rename(byGroup.get(row.group) ?? row.cellType);
    return cellType === row.cellType ? row : { ...row, cellType, status: "corrected" };
  };
  const updated = {
    ...annotation,
    ...(groups && { groups: Table.fromRows(Array.from(groups, corrected)) }),
    ...(types && { types: types.with({ cellType: types.strings("cellType").map(rename) }) }),
  };
  return data
    .with({ metadata: { ...data.metadata, [key]: updated as never } })
    .withCellColumns([[key, typeFactor(labels)]])
    .withStep(STEP, {
      key,
      groups: Object.entries(settings.groups).flat(),
      rename: Object.entries(settings.rename).flat(),
    });
}
