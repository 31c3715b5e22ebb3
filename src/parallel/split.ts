import type { Value } from "../data/column.ts";
import type { Table } from "../data/table.ts";

/** The rows that have each value of a column, in the order of its levels. Rows without a value come last, under null. */
export function splitRows(table: Table<object>, column: string): Map<Value, number[]> {
  const { codes, levels } = table.factor(column);
  const groups = [...levels, null].map((level): [Value, number[]] => [level, []]);
  for (const [row, code] of codes.entries()) groups[code < 0 ? levels.length : code][1].push(row);
  return new Map(groups.filter(([, rows]) => rows.length > 0));
}
