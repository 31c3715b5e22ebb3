import { Control } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import { findName, GENE_ID_NAMES, SYMBOL_NAMES } from "../io/table/fields.ts";
import { warnOfDates } from "../io/table/gene-dates.ts";
import { type Grid, openTable, readGrid } from "../io/table/grid.ts";
import { headerFields } from "../io/table/header.ts";
import type { Session } from "./session.ts";

const HEADINGS = [...SYMBOL_NAMES, ...GENE_ID_NAMES, "features", "name", "names", "symbols", "ids", "x"];
const MAX_TITLE_ROWS = 10;

/** The column under a heading such as "gene", or else the first that is not row numbers. One line may list them all. */
function listedNames(grid: Grid): string[] {
  const { rows } = grid;
  if (rows.length === 1) return rows[0].filter((name, at) => at > 0 || findName([name], ...HEADINGS) === undefined);
  const header = rows.slice(0, MAX_TITLE_ROWS).findIndex((row) => findName(row, ...HEADINGS) !== undefined);
  const columnOf = (column: number) => rows.slice(header + 1).map((row) => row[column] ?? "");
  if (header >= 0) {
    const names = headerFields(grid, header);
    const column = names.indexOf(findName(names, ...HEADINGS) as string);
    // R calls a nameless vector "x", but so may a table call any column.
    if (names[column] !== "x" || names.length <= 2) return columnOf(column);
  }
  const columns = Array.from({ length: grid.width }, (_, column) => columnOf(column));
  return columns.find((names) => names.slice(1).some((name) => !/^\d*$/.test(name))) ?? columns[0];
}

export async function readGeneList(path: string, session: Session): Promise<string[]> {
  const { file, ...reporting } = await openTable(
    path,
    new Control("readTable", { ...session.control, onProgress: undefined }),
  );
  const genes = listedNames(await readGrid(file, reporting)).filter(Boolean);
  if (genes.length === 0) throw new CytosolError("BAD_FILE", `${path} lists no genes. Give one id or symbol a line.`);
  warnOfDates(path, genes, true, session.warn);
  return genes;
}
