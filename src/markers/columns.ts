import { Table } from "../data/table.ts";

const LEADING = ["gene", "group", "avgExpr", "logFC", "statistic", "pval", "padj", "pctIn", "pctOut"];

/** Puts first the columns that every marker table starts with. */
export function withLeadingColumns<Fields extends object>(table: Table<Fields>): Table<Fields> {
  return new Table([...table.select(...LEADING).columns, ...table.without(...LEADING).columns]);
}
