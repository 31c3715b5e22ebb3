// Matches the genes of a ranking with those of gene sets, and says why when they do not match.
import type { Control } from "../data/control.ts";
import { withoutVersion } from "../data/ensembl.ts";
import { CytosolError } from "../data/errors.ts";
import { formatCount, listSome } from "../data/format.ts";
import type { GeneSets } from "../data/gene-sets.ts";

/** Under this share of the sets' genes, something is wrong with the names or the table has been filtered. */
const LOW_OVERLAP = 0.1;
const SAMPLED_NAMES = 2000;

const KINDS = {
  "human Ensembl ids": /^ENSG\d/,
  "mouse Ensembl ids": /^ENSMUSG\d/,
  "Ensembl ids": /^ENS[A-Z]*\d{6}/,
  "Entrez ids": /^\d+$/,
  "human symbols": /^[A-Z][A-Z\d.-]+$/,
  "mouse symbols": /^[A-Z][a-z\d.-]+$/,
};

export type NameKind = keyof typeof KINDS | "names";

/** What most of the names look like. */
export function kindOfNames(names: readonly string[]): NameKind {
  const step = Math.ceil(names.length / SAMPLED_NAMES);
  const sample = names.filter((_, at) => at % step === 0);
  const found = Object.entries(KINDS).find(
    ([, form]) => 2 * sample.filter((name) => form.test(name)).length > sample.length,
  );
  return (found?.[0] as NameKind | undefined) ?? "names";
}

const withoutCase = (name: string) => withoutVersion(name).toUpperCase();

export interface Matching {
  /** Each row's gene, as the table spells it. */
  names: string[];
  /** The form in which names are compared. */
  keyOf(name: string): string;
}

function bestColumn(columns: string[][], wanted: string[], keyOf: Matching["keyOf"]) {
  const keys = new Set(wanted.map(keyOf));
  const counted = columns.map((names) => {
    const found = new Set([...new Set(names)].map(keyOf).filter((key) => keys.has(key))).size;
    return { names, keyOf, found };
  });
  return counted.reduce((best, own) => (own.found > best.found ? own : best));
}

function describeNames(names: readonly string[]): string {
  const distinct = [...new Set(names)].filter(Boolean);
  return `${kindOfNames(distinct)} (${listSome(distinct.slice(0, 3))})`;
}

/**
 * Of the table's columns of names, the one that has the most of the sets' genes. Ensembl's version suffixes are ignored,
 * and so is letter case, with a warning, if that finds more than twice as many.
 */
export function matchNames(control: Control, columns: string[][], sets: GeneSets): Matching {
  const wanted = [...new Set([...sets.values()].flat())];
  const exact = bestColumn(columns, wanted, withoutVersion);
  if (2 * exact.found >= wanted.length && exact.found > 0) return exact;
  const folded = bestColumn(columns, wanted, withoutCase);
  const best = folded.found > 2 * exact.found ? folded : exact;
  const sides = () => `The ranking has ${describeNames(best.names)}, and the sets have ${describeNames(wanted)}.`;
  if (best.found === 0) {
    throw new CytosolError(
      "NOT_FOUND",
      `${control.step}: none of the sets' genes is in the ranking. ${sides()} ` +
        "Use sets of the same species and kind of name, or add a column of such names to the table as geneId or symbol.",
    );
  }
  if (best === folded) {
    control.warn(
      `${formatCount(exact.found)} of the sets' genes are in the ranking as spelled, so letter case is ignored, which finds ${formatCount(folded.found)}. ` +
        `${sides()} If the species differ, this misses orthologues with other names: prefer sets for the ranking's species.`,
    );
  } else if (best.found < LOW_OVERLAP * wanted.length) {
    control.warn(
      `Only ${formatCount(best.found)} of the sets' ${formatCount(wanted.length)} genes are in the ranking. ${sides()} ` +
        "Check the species and the kind of name, and that the table holds all tested genes and not only the significant ones.",
    );
  }
  return best;
}
