// Gene sets as GMT (a name, a description and then genes on each line), or as a table with a row for each set and gene.
import type { ControlOptions } from "../../data/control.ts";
import { listSome, plural } from "../../data/format.ts";
import type { GeneSets } from "../../data/gene-sets.ts";
import { type Rules, resolveOptions } from "../../data/options.ts";
import { badFile } from "../problems.ts";
import { dialectRules, type TableDialect } from "../read-table.ts";
import type { InputFile, Source } from "../source.ts";
import { findName, GENE_ID_NAMES, isMissingText, SYMBOL_NAMES } from "../table/fields.ts";
import { warnOfDates } from "../table/gene-dates.ts";
import { type Grid, openTable, readGrid } from "../table/grid.ts";
import { headerFields } from "../table/header.ts";
import { decodeText, readContent, utf16Encoding } from "../table/text.ts";

export interface ReadGeneSetsOptions extends Omit<TableDialect, "decimal">, ControlOptions {}

const rules = { sheet: dialectRules.sheet, delimiter: dialectRules.delimiter } satisfies Rules<ReadGeneSetsOptions>;

const SET_NAMES = ["gs_name", "geneSet", "set", "pathway", "term", "module", "signature", "source", "name"];
const MEMBER_NAMES = [...SYMBOL_NAMES, ...GENE_ID_NAMES, "target"];
const MAX_TITLE_ROWS = 10;

type Entry = [name: string, genes: string[]];

/** Lines differ in length, so the delimiter is not the one that splits them evenly. Descriptions may hold any but tabs. */
async function findDelimiter(file: InputFile): Promise<string> {
  const bytes = await readContent(file);
  const text = decodeText(bytes, utf16Encoding(bytes)).replace(/^#.*|"[^"]*"/gm, "");
  if (/\t[^\t\n]/.test(text)) return "\t";
  const counts = [",", ";", "|"].map((mark) => ({ mark, count: text.split(mark).length - 1 }));
  const { mark, count } = counts.reduce((most, own) => (own.count > most.count ? own : most));
  return 2 * count >= text.trim().split(/\n+/).length ? mark : " ";
}

/** Under a header that names the sets' and the genes' columns, if no row is wider. One field may list several genes. */
function longTable(grid: Grid, at: number): Entry[] | undefined {
  const names = headerFields(grid, at);
  const [set, gene] = [SET_NAMES, MEMBER_NAMES].map((wanted) => names.indexOf(findName(names, ...wanted) ?? "\n"));
  const rows = grid.rows.slice(at + 1);
  if (rows.some((row) => row.findLastIndex(Boolean) > names.findLastIndex(Boolean))) return undefined;
  return rows.map((row) => [row[set] ?? "", (row[gene] ?? "").split(/\s*[,;]\s*/)]);
}

function gmtLines(all: string[][], warn: (message: string) => void, file: string): Entry[] {
  // What stands alone above the first set is a title. Enrichr writes a weight after each gene: "TP53,1.0".
  const rows = all.slice(
    Math.max(
      0,
      all.findIndex((row) => row.slice(2).some(Boolean)),
    ),
  );
  const entries = (first: number) =>
    rows.map((row): Entry => [row[0], row.slice(first).map((gene) => gene.replace(/,\d+\.\d+$/, ""))]);
  const genes = new Set(rows.flatMap((row) => row.slice(2)).filter((gene) => !isMissingText(gene)));
  if (2 * rows.filter((row) => genes.has(row[1])).length <= rows.length) return entries(2);
  warn(`${file} has genes where GMT has descriptions, in the second column. They are taken as members.`);
  return entries(1);
}

function collect(entries: Entry[]): Map<string, string[]> {
  const sets = new Map<string, Set<string>>();
  for (const [name, genes] of entries) {
    const set = sets.get(name) ?? new Set();
    for (const gene of genes) if (gene === "nan" || !isMissingText(gene)) set.add(gene);
    sets.set(name, set);
  }
  return new Map([...sets].map(([name, genes]) => [name, [...genes]]));
}

/** A GMT file, gzipped or not, also as a spreadsheet saves it; or a table with columns such as `pathway` and `gene`. */
export async function readGeneSets(source: Source, options: ReadGeneSetsOptions = {}): Promise<GeneSets> {
  const { control, sheet, delimiter } = resolveOptions("readGeneSets", options, rules);
  const { file, ...reporting } = await openTable(source, control);
  const grid = await readGrid(file, { ...reporting, sheet, delimiter: delimiter ?? (await findDelimiter(file)) });
  const isHeader = (row: string[]) =>
    findName(row.slice(0, 20), ...SET_NAMES) && findName(row.slice(0, 20), ...MEMBER_NAMES);
  const header = grid.rows.slice(0, MAX_TITLE_ROWS).findIndex(isHeader);
  const long = header >= 0 ? longTable(grid, header) : undefined;
  const entries = long ?? gmtLines(grid.rows.slice(header + 1), reporting.warn, grid.name);
  if (entries.some(([name]) => name === ""))
    throw badFile(grid.name, "has genes without a set's name. Name the set in each row.");

  const sets = collect(entries);
  const genes = [...new Set([...sets.values()].flat())];
  if (genes.length === 0) {
    throw badFile(
      grid.name,
      "has no gene sets. Each line of a GMT file is a name, a description and then genes, with tabs between.",
    );
  }
  if (!long && sets.size < entries.length) {
    const seen = new Set<string>();
    const repeated = [...new Set(entries.flatMap(([name]) => (seen.size === seen.add(name).size ? name : [])))];
    control.warn(
      `${grid.name} has several lines for ${plural(repeated.length, "set")}, which are joined: ${listSome(repeated, 3)}.`,
    );
  }
  warnOfDates(grid.name, genes, true, reporting.warn);
  control.progress(1);
  return sets;
}
