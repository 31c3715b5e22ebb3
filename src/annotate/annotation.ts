// What every method of annotation leaves in a Dataset.
import { membersOf } from "../data/arrays.ts";
import type { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor } from "../data/factor.ts";
import { describe } from "../data/format.ts";
import { text } from "../data/options.ts";
import { Key, requireDataset } from "../data/require.ts";
import { Table } from "../data/table.ts";
import type { MarkerMatchRow } from "./match.ts";

export const CELL_TYPE = "cellType";
export const UNASSIGNED = "Unassigned";

export type GroupCallRow = {
  group: string;
  /** The group's label, or "Unassigned". */
  cellType: string;
  /** The group's size. */
  nCells: number;
  /** The best type, also where its evidence is too weak for a label. */
  best: string;
  /** The best type's score. */
  score: number;
  /** The chance that any type would score as high if the list held random genes. For "broad" it is the best marker's, and "slimr" has none. */
  padj: number;
  /** The largest AUC among the best type's markers, for this group against the rest, and that marker. */
  auc: number;
  gene: string;
  geneId: string;
  /** The best type's markers that are up in the group, best first. */
  evidence: string;
  /** Other types that score nearly as well. */
  alternatives: string;
  /** "weak evidence" leaves the group unassigned, and "corrected" is a label from `correctAnnotation`. */
  status: "ok" | "weak evidence" | "corrected";
};

/** `probability` is the score on a scale where the group's best type has 1. It is SlimR's word, and no chance of being right. */
export type TypeScoreRow = {
  group: string;
  /** The listed type. */
  cellType: string;
  /** How well its markers fit the group. */
  score: number;
  /** The score relative to the group's best, from 0 to 1. It is no chance of being right. */
  probability: number;
};

export type TypeSummaryRow = {
  /** The label. */
  cellType: string;
  /** The cells that have it. */
  nCells: number;
  /** Their percentage of all cells. */
  percent: number;
  /** Their mean score. */
  score: number;
  /** Their median ratio of the best score to the next. */
  confidence: number;
};

export type Annotation = {
  method: string;
  /** Absent where cells were labelled one by one. */
  groupBy?: string;
  groups?: Table<GroupCallRow>;
  scores?: Table<TypeScoreRow>;
  /** Where cells were labelled one by one: each label's cells, and their mean score and median confidence. */
  types?: Table<TypeSummaryRow>;
  /** Every marker of the list, and whether the data has it. */
  markers: Table<MarkerMatchRow>;
};

export const keyRule = text().or(CELL_TYPE);
export const layerRule = text().or(Key.normalized);

export function findAnnotation({ metadata, cells }: Dataset, key = CELL_TYPE): Annotation | undefined {
  const stored = metadata[key] as Annotation | undefined;
  return stored?.markers instanceof Table && cells.has(key) ? stored : undefined;
}

/** The evidence behind the labels in the column `key`. */
export function annotationOf(data: Dataset, key = CELL_TYPE): Annotation {
  requireDataset("annotationOf", data);
  const annotation = findAnnotation(data, key);
  if (annotation) return annotation;
  throw new CytosolError(
    "MISSING_STEP",
    `There is no annotation ${describe(key)}: call annotateClusters or annotateCells first.`,
  );
}

/** Levels in natural order, with `last` at the end. */
export function typeFactor(labels: readonly (string | null)[], last = UNASSIGNED): Factor<string> {
  const { levels } = Factor.from(labels);
  const ordered = [...levels.filter((level) => level !== last), ...levels.filter((level) => level === last)];
  const codes = new Map<string | null, number>(ordered.map((level, code) => [level, code]));
  return new Factor(
    Int32Array.from(labels, (label) => codes.get(label) ?? -1),
    ordered,
  );
}

/** Each cell gets its group's label. */
export function spreadLabels(groups: Factor, calls: Table<GroupCallRow>): (string | null)[] {
  const byGroup = new Map(Array.from(calls, ({ group, cellType }) => [group, cellType]));
  const labels = groups.levels.map((level) => byGroup.get(String(level)) ?? null);
  return Array.from(groups.codes, (code) => labels[code] ?? null);
}

/** Replaces an earlier annotation under `key`, with its other columns. */
export function withAnnotation(
  control: Control,
  data: Dataset,
  key: string,
  labels: Factor,
  annotation: Annotation,
): Dataset {
  if (key === annotation.groupBy)
    throw new CytosolError(
      "BAD_OPTION",
      `${control.step}: the labels would replace the groups in ${describe(key)}. Give them another key.`,
    );
  const isOurs = findAnnotation(data, key) !== undefined;
  if (!isOurs && data.cells.has(key))
    control.warn(`The cells' column ${describe(key)} is replaced. To keep it, give the labels another key.`);
  const outdated = ["Score", "Confidence", "Margin"]
    .map((suffix) => key + suffix)
    .filter((name) => isOurs && data.cells.has(name));
  const { [`${key}Scores`]: _scores, ...embeddings } = data.embeddings;
  const metadata = { ...data.metadata, [key]: annotation as never };
  return data.with({ cells: data.cells.without(...outdated), embeddings, metadata }).withCellColumns([[key, labels]]);
}

/** False once the groups have been found again, or replaced: most cells of a group then lack the label of its name. */
export function areGroupsCurrent({ cells }: Dataset, key: string, { groupBy, groups }: Annotation): boolean {
  if (groupBy === undefined || !groups) return true;
  if (!cells.has(groupBy)) return false;
  const [current, labels] = [cells.factor(groupBy), cells.strings(key)];
  const called = spreadLabels(current, groups);
  return membersOf(current.codes, current.levels.length).every(
    (members) => 2 * members.filter((cell) => labels[cell] === (called[cell] ?? "")).length >= members.length,
  );
}

export function requireCurrentGroups(step: string, data: Dataset, key: string, annotation: Annotation): void {
  if (areGroupsCurrent(data, key, annotation)) return;
  throw new CytosolError(
    "MISSING_STEP",
    `${step}: the columns ${describe(annotation.groupBy)} and ${describe(key)} no longer go together, so the evidence is of other groups. Annotate them again.`,
  );
}

export function requireGroupCalls(step: string, data: Dataset, key: string) {
  const annotation = annotationOf(data, key);
  requireCurrentGroups(step, data, key, annotation);
  const { groupBy, groups, scores } = annotation;
  if (groupBy !== undefined && groups && scores) return { groupBy, groups, scores };
  throw new CytosolError(
    "MISSING_STEP",
    `${step} needs labels by cluster, but ${describe(key)} was given cell by cell. Call annotateClusters.`,
  );
}
