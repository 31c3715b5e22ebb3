// Finds a marker list's genes in the data, and says which are missing.
import type { Control } from "../data/control.ts";
import { withoutVersion } from "../data/ensembl.ts";
import { CytosolError } from "../data/errors.ts";
import { formatCount, listSome, plural } from "../data/format.ts";
import { type MarkersInput, rowsByType, toMarkerList } from "../data/marker-list.ts";
import { Table } from "../data/table.ts";
import { kindOfNames } from "../enrichment/identifiers.ts";

/** Under this share of a list's genes, its species or its kind of name is in doubt. */
const LOW_OVERLAP = 0.1;

export interface MatchedType {
  name: string;
  /** Indices of the data's genes, each once, in the list's order. */
  genes: number[];
  /** For each of those, how often it has been reported, and its row in the list. */
  reports: number[];
  rows: number[];
}

export type MarkerMatchRow = {
  /** The type that lists the gene. */
  cellType: string;
  gene: string;
  /** Whether the data has the gene. */
  status: "found" | "not found";
};

export interface Matched {
  /** Those with a gene in the data. */
  types: MatchedType[];
  markers: Table<MarkerMatchRow>;
}

/** Ignores letter case, Ensembl's version suffix, and Seurat's dashes for underscores. */
const fold = (name: string) => withoutVersion(name.toUpperCase()).replaceAll("_", "-");

/** An exact name wins over a folded one, and of genes with one name the first. */
function geneFinder(genes: Table): (name: string) => number | undefined {
  const [exact, folded] = [new Map<string, number>(), new Map<string, number>()];
  for (const column of ["id", "symbol"]) {
    for (const [gene, name] of genes.strings(column).entries()) {
      if (!exact.has(name)) exact.set(name, gene);
      if (!folded.has(fold(name))) folded.set(fold(name), gene);
    }
  }
  return (name) => (name === "" ? undefined : (exact.get(name) ?? folded.get(fold(name))));
}

function checkOverlap(control: Control, genes: Table, wanted: string[], missing: string[], mayMissAll: boolean): void {
  const symbols = genes.strings("symbol");
  const [theirs, ours] = [kindOfNames(wanted), kindOfNames(symbols)];
  const sides = `The list has ${theirs} (${listSome(wanted, 3)}), and the data has ${ours} (${listSome(symbols, 3)}).`;
  const fix = "Use a list for the data's species (the option species), with the same kind of name";
  const found = wanted.length - missing.length;
  if (found === 0 && !mayMissAll)
    throw new CytosolError("NOT_FOUND", `${control.step}: none of the markers is in the data. ${sides} ${fix}.`);
  if (found > 0 && theirs !== ours && [theirs, ours].every((kind) => kind.endsWith("symbols")))
    control.warn(
      `The list may be of another species. ${sides} Genes were matched across letter case, which misses orthologues with other names. ${fix}.`,
    );
  else if (found < LOW_OVERLAP * wanted.length)
    control.warn(`Only ${formatCount(found)} of ${plural(wanted.length, "marker")} are in the data. ${sides} ${fix}.`);
  else if (missing.length > 0)
    control.warn(
      `${formatCount(missing.length)} of ${plural(wanted.length, "marker")} ${missing.length === 1 ? "is" : "are"} not in the data: ${listSome(missing, 5)}.`,
    );
}

/** A list without any of the genes is an error, or with `mayMissAll` a warning. */
export function matchMarkers(
  control: Control,
  genes: Table,
  input: MarkersInput,
  { mayMissAll = false } = {},
): Matched {
  const list = toMarkerList(control.step, input);
  if (list.length === 0)
    throw new CytosolError("BAD_DATA", `${control.step}: the marker list is empty. Loosen its filters.`);
  const find = geneFinder(genes);
  const names = list.strings("gene");
  const ids = list.has("geneId") ? list.strings("geneId") : [];
  const counts = list.has("counts") ? list.numbers("counts") : [];
  const indices = names.map((name, row) => find(ids[row] ?? "") ?? find(name));
  const missing = new Set(names.filter((_, row) => indices[row] === undefined));
  checkOverlap(control, genes, [...new Set(names)], [...missing], mayMissAll);

  const all = [...rowsByType(list)].map(([name, own]): MatchedType => {
    const seen = new Set<number | undefined>([undefined]);
    const rows = own.filter((row) => seen.size < seen.add(indices[row]).size);
    const reports = rows.map((row) => (counts[row] > 0 ? counts[row] : 1));
    return { name, rows, reports, genes: rows.map((row) => indices[row] as number) };
  });
  const empty = all.flatMap(({ name, genes }) => (genes.length > 0 ? [] : name));
  if (empty.length > 0)
    control.warn(
      `No marker of ${plural(empty.length, "type")} is in the data, so no cell can be called ${listSome(empty, 3)}.`,
    );
  const status = indices.map((gene) => (gene === undefined ? "not found" : "found"));
  return {
    types: all.filter(({ genes }) => genes.length > 0),
    markers: new Table({ cellType: list.strings("cellType"), gene: names, status }),
  };
}

/** The genes of all the types, ascending, and the types with their genes as places among those. */
export function narrow(types: readonly MatchedType[]): { genes: number[]; types: MatchedType[] } {
  const genes = [...new Set(types.flatMap((type) => type.genes))].sort((a, b) => a - b);
  const places = new Map(genes.map((gene, place) => [gene, place]));
  return {
    genes,
    types: types.map((type) => ({ ...type, genes: type.genes.map((gene) => places.get(gene) as number) })),
  };
}
