// Finds the object that is meant in a list or workspace.
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome } from "../../data/format.ts";
import { notFound } from "../../data/suggest.ts";
import { isExperiment } from "./experiment.ts";
import { COUNTS_NAME } from "./expression.ts";
import { isFrame } from "./frames.ts";
import { notReadable } from "./limits.ts";
import { isMatrix, isSparse } from "./matrices.ts";
import { isSeurat } from "./seurat.ts";
import { entriesOf, RList, type RObject, type RValue } from "./values.ts";

const MAX_LIST_DEPTH = 4;

export interface Candidate {
  /** Such as "samples$day1". Empty for the one object of an .rds. */
  readonly path: string;
  readonly name: string;
  readonly value: RObject;
  /** The other items of its list. */
  readonly siblings: [string, RValue][];
}

/** Lower is better. Absent for what holds no expression. */
function rankOf({ name, value }: Pick<Candidate, "name" | "value">): number | undefined {
  if (isSeurat(value) || isExperiment(value)) return 0;
  if (!isMatrix(value)) return undefined;
  return COUNTS_NAME.test(name) ? 1 : isSparse(value) ? 2 : isFrame(value) ? 4 : 3;
}

function findCandidates(root: RValue) {
  const found: (Omit<Candidate, "siblings"> & { rank: number; list: [string, RValue][] })[] = [];
  const seen = new Set<RValue>();
  const visit = (value: RValue, path: string[], list: [string, RValue][]) => {
    if (!value || seen.has(value)) return;
    seen.add(value);
    const name = path.at(-1) ?? "";
    const rank = rankOf({ name, value });
    if (rank !== undefined) found.push({ path: path.join("$"), name, value, rank, list });
    else if (!isFrame(value) && path.length < MAX_LIST_DEPTH) {
      const entries = entriesOf(value);
      for (const [key, item] of entries) visit(item, [...path, key], entries);
    }
  };
  visit(root, [], []);
  return found;
}

function describeValue(value: RValue): string {
  if (isFrame(value)) return "a data frame that is not all numbers";
  const name = value?.classes[0];
  if (name !== undefined) return `an object of the class ${describe(name)}`;
  return value instanceof RList && value.items.length > 0
    ? listSome(entriesOf(value).map(([key]) => key))
    : "no matrix";
}

/** `wanted` is a candidate's path, or that of a list with one. */
export function chooseObject(root: RValue, wanted: string | undefined): Candidate {
  const all = findCandidates(root);
  if (all.length === 0) {
    throw notReadable(
      `It holds ${describeValue(root)}, and nothing that cytosol reads. Save a Seurat object, a SingleCellExperiment or a matrix of counts.`,
    );
  }
  const pathsOf = (candidates: typeof all) => candidates.map(({ path }) => path).filter(Boolean);
  const fitting = all.filter(({ path }) => wanted === undefined || `${path}$`.startsWith(`${wanted}$`));
  if (fitting.length === 0) throw notFound("object", wanted as string, pathsOf(all));
  const least = fitting.reduce((least, { rank }) => Math.min(least, rank), Infinity);
  const best = fitting.filter(({ rank }) => rank === least);
  if (best.length > 1) {
    throw new CytosolError(
      "AMBIGUOUS",
      `It holds several objects: ${listSome(pathsOf(best), 16)}. Choose one with the object option.`,
    );
  }
  const [{ path, name, value, list }] = best;
  return { path, name, value, siblings: list.filter(([, item]) => item && item !== value) };
}
