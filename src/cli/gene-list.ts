import { CytosolError } from "../data/errors.ts";
import { readTable } from "../io/read-table.ts";

const HEADING = /^(x|(genes?|features?)?[ _.]?(ids?|names?|symbols?)?)$/i;

/** The ids or symbols in a file's first column, below its heading if it has one. A single line may list them all. */
export async function readGeneList(path: string): Promise<string[]> {
  const table = await readTable(path, { header: false });
  const columns = table.names.map((name) => table.strings(name));
  // R and pandas write row numbers first.
  const column = columns.find((values) => values.slice(1).some((value) => !/^\d*$/.test(value))) ?? columns[0];
  const names = table.length === 1 ? columns.flat() : column;
  const genes = names.filter(Boolean).filter((name, row) => row > 0 || !HEADING.test(name));
  if (genes.length === 0) throw new CytosolError("BAD_FILE", `${path} lists no genes. Give one id or symbol a line.`);
  return genes;
}
