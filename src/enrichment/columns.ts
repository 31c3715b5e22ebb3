// Finds what a ranking is made of in a table of ours, or of Seurat, presto, scanpy, scran, limma, edgeR or DESeq2.
import { isNumberArray } from "../data/arrays.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor, type Level } from "../data/factor.ts";
import { describe, listSome } from "../data/format.ts";
import { notFound } from "../data/suggest.ts";
import { Table } from "../data/table.ts";
import { findName, GENE_ID_NAMES, isRowNumbers, ROW_NAME, SYMBOL_NAMES } from "../io/table/fields.ts";
import type { ScoreSettings } from "./options.ts";

/** A table of test results or of scores, or a score for each gene. */
export type RankingInput = Table<object> | ReadonlyMap<string, number> | Readonly<Record<string, number>>;

export const SIGNED_LOG_P = "signedLogP";
/** The one group of a table without groups. */
const ALL = "all";

const GENE_NAMES = [...SYMBOL_NAMES, "names", "name", ...GENE_ID_NAMES, "entrez", "entrezId", ROW_NAME];
const GROUP_NAMES = ["group", "cluster", "contrast", "comparison", "cellType", "ident"];
const P_NAMES = ["pval", "pvals", "pValue", "p"];
/** Natural logarithms. They are matched exactly: another "logp" could be anything. */
const LOG_P_NAMES = ["logP", "log.p.value"];
const ALIASES: Readonly<Record<string, string[]>> = {
  logFC: [
    "logFC",
    "avg_log2FC",
    "avg_logFC",
    "logfoldchanges",
    "log2FoldChange",
    "log2FC",
    "summary.logFC",
    "avg_diff",
  ],
  statistic: ["statistic", "score", "scores", "stat", "t"],
  auc: ["auc", "myAUC", "summary.AUC"],
};

export interface MarkerColumns {
  groups: Factor;
  /** Each column that may name the genes, the likeliest first. */
  names: string[][];
  /** The scores as they stand, or the p-values and their signs. */
  values: { scores: Float64Array } | { pval: Float64Array; logP?: Float64Array; logFC: Float64Array };
  /** The larger, the sooner a row comes among those whose score is infinite. */
  strength?: Float64Array;
}

function asTable(step: string, input: RankingInput): Table<object> {
  if (input instanceof Table) return input;
  const isRecord = typeof input === "object" && input !== null && !(Symbol.iterator in input);
  const entries: [unknown, unknown][] = input instanceof Map ? [...input] : isRecord ? Object.entries(input) : [];
  if (entries.length > 0 && entries.every(([, score]) => typeof score === "number")) {
    return new Table({
      gene: entries.map(([gene]) => String(gene)),
      score: Float64Array.from(entries, ([, score]) => score as number),
    });
  }
  throw new CytosolError(
    "BAD_DATA",
    `${step} takes a Table of markers, or a score for each gene such as { CD3E: 4.1, LYZ: -2.5 }, but got ${describe(input)}.`,
  );
}

function holdsNumbers(table: Table<object>, name: string): boolean {
  const column = table.column(name);
  return isNumberArray(column) || (Array.isArray(column) && column.some((value) => typeof value === "number"));
}

function geneNames(step: string, table: Table<object>, groupBy: string | undefined): string[][] {
  const known = new Set(GENE_NAMES.flatMap((name) => findName(table.names, name) ?? []));
  const usable = (names: string[]) => names.map((name) => table.strings(name)).filter((own) => !isRowNumbers(own));
  const named = usable([...known]);
  if (named.length > 0) return named;
  const texts = usable(table.names.filter((name) => name !== groupBy && !holdsNumbers(table, name)));
  if (texts.length > 0) return texts.slice(0, 1);
  if (known.size > 0 && !known.has(ROW_NAME)) return [table.strings([...known][0])];
  throw new CytosolError(
    "BAD_DATA",
    `${step} finds no genes among the columns ${listSome(table.names)}. Name their column "gene".`,
  );
}

function chooseValues(step: string, table: Table<object>, rankBy: string | undefined, groupBy: string | undefined) {
  const find = (...names: string[]) => findName(table.names, ...names);
  const numbers = (name: string | undefined) => (name === undefined ? undefined : table.numbers(name));
  const [pval, logFC] = [find(...P_NAMES), find(...ALIASES.logFC)];
  if (pval && logFC && (rankBy ?? SIGNED_LOG_P) === SIGNED_LOG_P) {
    const logP = numbers(LOG_P_NAMES.find((name) => table.has(name)));
    return { pval: table.numbers(pval), logP, logFC: table.numbers(logFC) };
  }
  if (rankBy !== undefined && rankBy !== SIGNED_LOG_P) {
    const name = find(rankBy, ...(Object.hasOwn(ALIASES, rankBy) ? ALIASES[rankBy] : []));
    if (name === undefined) throw notFound("column", rankBy, table.names);
    const centre = findName([name], ...ALIASES.auc) ? 0.5 : 0;
    return { scores: table.numbers(name).map((value) => value - centre) };
  }
  const numeric = table.names.filter((name) => name !== groupBy && name !== pval && holdsNumbers(table, name));
  const only = find(...ALIASES.statistic.slice(1)) ?? logFC ?? (numeric.length === 1 ? numeric[0] : undefined);
  if (rankBy === undefined && only !== undefined) return { scores: table.numbers(only) };
  throw new CytosolError(
    "BAD_DATA",
    `${step} ranks genes by p-value and fold change, but finds no ${pval ? "fold change" : "p-value"} among the columns ` +
      `${listSome(table.names, 12)}. Name a column of scores with the option rankBy.`,
  );
}

export function markerColumns(step: string, input: RankingInput, settings: ScoreSettings): MarkerColumns {
  const table = asTable(step, input);
  if (table.length === 0) throw new CytosolError("BAD_DATA", `${step} needs genes to rank, but the table has no rows.`);
  const groupBy = settings.groupBy ?? findName(table.names, ...GROUP_NAMES);
  const [auc, logFC] = [ALIASES.auc, ALIASES.logFC].map((names) => findName(table.names, ...names));
  const effect = auc ?? logFC;
  return {
    groups: groupBy === undefined ? new Factor<Level>(new Int32Array(table.length), [ALL]) : table.factor(groupBy),
    names: geneNames(step, table, groupBy),
    values: chooseValues(step, table, settings.rankBy, groupBy),
    strength: effect ? table.numbers(effect).map((value) => Math.abs(value - (auc ? 0.5 : 0))) : undefined,
  };
}
