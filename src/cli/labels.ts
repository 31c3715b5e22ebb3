import { existsSync } from "node:fs";
import { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import type { Factor } from "../data/factor.ts";
import { describe } from "../data/format.ts";
import { suggest } from "../data/suggest.ts";
import { matchCells } from "../io/join/cells.ts";
import { dataColumns } from "../io/join/columns.ts";
import type { Join } from "../io/join/match.ts";
import { badFile } from "../io/problems.ts";
import type { TableDialect } from "../io/read-table.ts";
import { isNumber } from "../io/table/numbers.ts";
import type { Session } from "./session.ts";

/** The column after the barcodes. Where they do not come first, it is the nearest that holds no measurements. */
function labelColumn(join: Join): string | undefined {
  const { table, match } = join;
  const names = dataColumns(join);
  const before = names.filter((name) => table.names.indexOf(name) < table.names.indexOf(match.key));
  const ordered = [...names.slice(before.length), ...before.toReversed()];
  if (before.length === 0) return ordered[0];
  const isFraction = (field: string) => isNumber(field) && /[.,]/.test(field);
  return ordered.find((name) => !table.strings(name).some(isFraction)) ?? ordered[0];
}

async function readLabels(data: Dataset, path: string, session: Session, dialect: TableDialect): Promise<Factor> {
  const join = await matchCells(data, path, {
    ...dialect,
    control: new Control("joinCells", { ...session.control, onProgress: undefined }),
  });
  const { table } = join;
  const column = labelColumn(join);
  if (column === undefined)
    throw badFile(path, "has no column after the barcodes. It must have barcodes and then labels.");
  const labels = join.align(column, table.labels(column)).withoutEmptyLevels();
  join.warnOfStrangers();
  return labels;
}

/** What --labels, or another `flag`, names: a column of the cells, or else a file. A cell without a label is missing. */
export async function findLabels(
  data: Dataset,
  fileOrColumn: string,
  session: Session,
  { sheet, decimal, flag = "--labels" }: TableDialect & { flag?: string } = {},
): Promise<Factor> {
  const { cells } = data;
  if (cells.has(fileOrColumn)) return cells.factor(fileOrColumn);
  if (!existsSync(fileOrColumn)) {
    throw new CytosolError(
      "NOT_FOUND",
      `${flag} ${describe(fileOrColumn)} is neither a file nor a column of the cells. ${suggest(fileOrColumn, cells.names)}`,
    );
  }
  return readLabels(data, fileOrColumn, session, { sheet, decimal });
}
