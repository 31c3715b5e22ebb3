// Finds the hashtags in a Dataset, and takes their counts out.
import { indicesWhere, numbered, range } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import type { Assay } from "../../data/dataset-parts.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import { Matrix } from "../../data/matrix.ts";
import { flag, listOf, optional, type Resolved, type Rules, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { notFound } from "../../data/suggest.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import type { Scope } from "../../engine/scope.ts";
import { warnOfSamples } from "../library.ts";
import { OUTCOMES } from "./calls.ts";

export interface TagOptions {
  /** The assay that holds the tags, or "counts". Default: one of hashtags, else one of antibodies, else the counts. */
  assay?: string;
  /** The tags that were used, by name or id. Default: those named like hashtags, or all if none is. */
  tags?: readonly string[];
  /** The names of a bare matrix's tags. Default "tag0", "tag1" and so on. */
  tagNames?: readonly string[];
  /** Whether "MS-11-TTAGCCAG" is called "MS-11". Default true. */
  simplifyNames?: boolean;
}

export const tagRules = {
  assay: optional(text()),
  tags: optional(listOf(text())),
  tagNames: optional(listOf(text())),
  simplifyNames: flag().or(true),
} satisfies Rules<TagOptions>;

type Settings = Resolved<typeof tagRules> & { control: Control };

export const MAIN_COUNTS = "counts";
/** More features than a 384-well plate has are not tags. */
export const MAX_TAGS = 400;

const TAG_ASSAYS = [/hto|hash|multiplex|cmo/i, /antibody|adt|custom/i];
const TAG_NAME = /hash[ _.-]?tag|(^|[^a-z])(hto|cmo|hash)([^a-z]|$)/i;
/** The rows in which CITE-seq-Count keeps its books. */
const TOTAL_ROW = /^(unmapped|no_match|total_reads|bad_struct)$/i;
const SEQUENCE = /-[ACGT]{6,}$/;

export interface TagSource {
  /** The name of the assay. */
  assay: string;
  /** The tags alone. */
  matrix: Matrix;
  ids: string[];
  names: string[];
  /** The same cells' counts of genes, if there are any. */
  rna: Matrix | undefined;
  /** The features that a list of tags leaves out, unless they are genes. */
  unlisted: { matrix: Matrix; names: string[] } | undefined;
}

/** A bare matrix becomes a Dataset of tags. */
export function asDataset(input: Dataset | Matrix, { control, tagNames }: Settings): Dataset {
  if (!(input instanceof Matrix)) {
    requireDataset(control.step, input);
    warnOfSamples(input, control);
    if (!tagNames) return input;
    throw new CytosolError(
      "BAD_OPTION",
      `${control.step}: tagNames is for a bare matrix. Choose a Dataset's with tags.`,
    );
  }
  const data = new Dataset({ counts: input, genes: { id: tagNames ?? numbered("tag", input.nGenes) } });
  requireDataset(control.step, data);
  return data;
}

export function requireAssay(step: string, data: Dataset, name: string): Assay {
  const assays = data.counts
    ? { [MAIN_COUNTS]: { matrix: data.counts, genes: data.genes }, ...data.assays }
    : data.assays;
  if (Object.keys(assays).length === 0) {
    throw new CytosolError("WRONG_LAYER", `${step} needs the tags' raw counts, and this Dataset has none.`);
  }
  if (!Object.hasOwn(assays, name)) throw notFound("assay", name, Object.keys(assays));
  if (assays[name].matrix.kind === "counts") return assays[name];
  throw new CytosolError(
    "WRONG_LAYER",
    `${step} needs raw counts, but the assay ${describe(name)} holds other values.`,
  );
}

function likeliestAssay({ assays, counts }: Dataset): string {
  const names = Object.keys(assays);
  const named = TAG_ASSAYS.map((pattern) => names.find((name) => pattern.test(name))).find(Boolean);
  return named ?? (counts || names.length !== 1 ? MAIN_COUNTS : names[0]);
}

const withoutSequence = (name: string) => name.replace(SEQUENCE, "") || name;

function chooseFeatures(ids: string[], symbols: string[], { control, tags }: Settings): Int32Array {
  const features = range(0, ids.length).filter((feature) => !TOTAL_ROW.test(symbols[feature]));
  if (tags) {
    const namesOf = (feature: number) => [ids[feature], symbols[feature], withoutSequence(symbols[feature])];
    const known = new Set(Array.from(features, namesOf).flat());
    const unknown = tags.find((tag) => !known.has(tag));
    if (unknown !== undefined)
      throw notFound(
        "tag",
        unknown,
        Array.from(features, (feature) => namesOf(feature)[2]),
      );
    return features.filter((feature) => namesOf(feature).some((name) => tags.includes(name)));
  }
  const named = features.filter((feature) => TAG_NAME.test(symbols[feature]) || TAG_NAME.test(ids[feature]));
  if (named.length < 2 || named.length === features.length) return features;
  control.warn(
    `Of ${plural(features.length, "feature")}, only those named like hashtags are used: ` +
      `${listSome(Array.from(named, (feature) => symbols[feature]))}. To use others, list them in the option tags.`,
  );
  return named;
}

/** The first of these lists in which no name repeats. */
function distinctNames(step: string, choices: string[][]): string[] {
  const isUsable = (names: string[]) => new Set([...names, ...OUTCOMES]).size === names.length + OUTCOMES.length;
  const names = choices.find(isUsable);
  if (names) return names;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: the tags ${listSome(choices[0])} need names that differ from each other and from ${listSome(OUTCOMES)}. Rename them.`,
  );
}

export function findTags(data: Dataset, settings: Settings): TagSource {
  const { step } = settings.control;
  const assay = settings.assay ?? likeliestAssay(data);
  const { matrix, genes } = requireAssay(step, data, assay);
  const picks = chooseFeatures(genes.strings("id"), genes.strings("symbol"), settings);
  if (picks.length === 0) throw new CytosolError("BAD_DATA", `${step} needs tags, but ${describe(assay)} has none.`);
  if (picks.length > MAX_TAGS) {
    throw new CytosolError(
      "BAD_DATA",
      `${step} found no hashtags: ${describe(assay)} has ${formatCount(picks.length)} features, which look like genes. ` +
        "Give the hashtags' counts, or list them in the option tags.",
    );
  }
  const [ids, symbols] = ["id", "symbol"].map((column) => genes.pick(picks).strings(column));
  const names = distinctNames(step, [...(settings.simplifyNames ? [symbols.map(withoutSequence)] : []), symbols, ids]);
  const all = genes.strings("symbol");
  const rest = indicesWhere(all.length, (feature) => !picks.includes(feature) && !TOTAL_ROW.test(all[feature]));
  const others = {
    matrix: matrix.selectGenes(rest),
    names: Array.from(rest, (feature) => withoutSequence(all[feature])),
  };
  const amongGenes = rest.length > MAX_TAGS;
  const rna = assay !== MAIN_COUNTS ? data.counts : amongGenes ? others.matrix : undefined;
  const unlisted = settings.tags && rest.length > 0 && !amongGenes ? others : undefined;
  return { assay, matrix: matrix.selectGenes(picks), ids, names, rna, unlisted };
}

export function tagTotals(scope: Scope, matrix: Matrix): Promise<Float64Array> {
  return scope.temporary(async () => {
    const [sums, detected, squares] = [0, 1, 2].map(() => scope.f64(matrix.nGenes));
    const oneGroup = { groups: scope.i32(matrix.nCells), nGroups: 1 };
    await forEachGeneBlock(scope, matrix, "sumGenesByGroup", { ...oneGroup, sums, detected, squares });
    return scope.take(sums);
  });
}

/** Each tag's counts. Tags are few, so they can be dense. */
export function tagCounts(scope: Scope, matrix: Matrix): Promise<Float64Array[]> {
  const { nCells, nGenes } = matrix;
  return scope.temporary(async () => {
    const out = scope.f64(nCells * nGenes);
    await forEachGeneBlock(scope, matrix, "densifyGenes", { out });
    return Array.from({ length: nGenes }, (_, tag) => scope.take(out.slice(tag * nCells, (tag + 1) * nCells)));
  });
}
