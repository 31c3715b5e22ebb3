import { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { findName, GENE_ID_NAMES, SYMBOL_NAMES } from "../io/table/fields.ts";
import { warnOfDates } from "../io/table/gene-dates.ts";
import { type Grid, openTable, readGrid } from "../io/table/grid.ts";
import { headerFields } from "../io/table/header.ts";
import { restrictGenes } from "../workflows/restrict-genes.ts";
import type { Session } from "./session.ts";

const HEADINGS = [...SYMBOL_NAMES, ...GENE_ID_NAMES, "features", "name", "names", "symbols", "ids", "x"];
const MAX_TITLE_ROWS = 10;

/** The column under a heading such as "gene", or else the first that is not row numbers. One line may list them all. */
function listedNames(grid: Grid, headings: readonly string[]): string[] {
  const { rows } = grid;
  if (rows.length === 1) return rows[0].filter((name, at) => at > 0 || findName([name], ...headings) === undefined);
  const header = rows.slice(0, MAX_TITLE_ROWS).findIndex((row) => findName(row, ...headings) !== undefined);
  const columnOf = (column: number) => rows.slice(header + 1).map((row) => row[column] ?? "");
  if (header >= 0) {
    const names = headerFields(grid, header);
    const column = names.indexOf(findName(names, ...headings) as string);
    // R calls a nameless vector "x", but so may a table call any column.
    if (names[column] !== "x" || names.length <= 2) return columnOf(column);
  }
  const columns = Array.from({ length: grid.width }, (_, column) => columnOf(column));
  return columns.find((names) => names.slice(1).some((name) => !/^\d*$/.test(name))) ?? columns[0];
}

/** A list as people save it. `noun` and `item` say in an error what it should hold. */
export async function readNameList(
  path: string,
  session: Session,
  { headings, noun, item }: { headings: readonly string[]; noun: string; item: string },
): Promise<string[]> {
  const { file, ...reporting } = await openTable(
    path,
    new Control("readTable", { ...session.control, onProgress: undefined }),
  );
  const names = listedNames(await readGrid(file, reporting), headings).filter(Boolean);
  if (names.length === 0) throw new CytosolError("BAD_FILE", `${path} lists no ${noun}. Give one ${item} a line.`);
  return names;
}

export async function readGeneList(path: string, session: Session): Promise<string[]> {
  const genes = await readNameList(path, session, { headings: HEADINGS, noun: "genes", item: "id or symbol" });
  warnOfDates(path, genes, true, session.warn);
  return genes;
}

/** Keeps the genes of a list, where there is one. */
export function keepListed(data: Dataset, genes: string[] | undefined, session: Session): Dataset {
  return restrictGenes(data, { genes, control: new Control("filterGenes", session.control) });
}
