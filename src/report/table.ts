import { isNumberArray, range } from "../data/arrays.ts";
import { isMissing, valueAt } from "../data/column.ts";
import { formatCount, plural } from "../data/format.ts";
import type { Table } from "../data/table.ts";
import { encodeBase64 } from "../platform/runtime.ts";
import { type Html, html } from "./html.ts";
import { formatNumber } from "./page/numbers.ts";
import type { ReportTable } from "./section.ts";

/** A page with more rows than this is slow to sort, and no one reads them. */
const MAX_ROWS = 5000;
const ROWS_IN_VIEW = 12;
const P_VALUES = ["pval", "padj"];

export const shownRows = (table: Table<object>) => table.head(MAX_ROWS);

function renderCell(table: Table<object>, name: string, row: number): Html {
  const column = table.column(name);
  const value = valueAt(column, row);
  if (isNumberArray(column)) {
    const text = value === 0 && P_VALUES.includes(name) ? "< 1e-323" : formatNumber(column[row]);
    return html`<td data-value="${isMissing(value) ? "" : column[row]}">${text}</td>`;
  }
  const text = isMissing(value) ? "" : String(value);
  if (name !== "gene" || !table.has("geneId")) return html`<td>${text}</td>`;
  const id = String(valueAt(table.column("geneId"), row));
  return html`<td><button type="button" data-gene="${id}" disabled>${text}</button></td>`;
}

function downloadLink(table: Table<object>, file: string): Html {
  const csv = encodeBase64(new TextEncoder().encode(table.toCsv()));
  return html`<a download="${file}" href="data:text/csv;charset=utf-8;base64,${csv}">Download CSV</a>`;
}

export function renderTable({ table: whole, caption, file, columns, filterBy }: ReportTable): Html {
  const table = shownRows(whole);
  const headings = new Map(columns ? Object.entries(columns) : table.names.map((name) => [name, name]));
  const groups = filterBy === undefined ? undefined : table.factor(filterBy).withoutEmptyLevels();
  const options = groups?.levels.map((level, code) => html`<option value="${code}">${String(level)}</option>`);
  const controls = [
    filterBy !== undefined &&
      html`<label>${headings.get(filterBy) ?? filterBy}<select autocomplete="off"><option value="">All</option>${options}</select></label>`,
    file !== undefined && downloadLink(whole, file),
    table.length > ROWS_IN_VIEW &&
      html`<span class="note">${plural(table.length, "row")} in all. Click a heading to sort.</span>`,
  ];
  const header = [...headings].map(
    ([name, heading]) =>
      html`<th scope="col" class="${isNumberArray(table.column(name)) ? "number" : "text"}"><button type="button" class="sort">${heading}</button></th>`,
  );
  const rows = Array.from(range(0, table.length), (row) => {
    const cells = [...headings.keys()].map((name) => renderCell(table, name, row));
    return html`<tr data-group="${groups?.codes[row]}">${cells}</tr>\n`;
  });
  const cut =
    table.length < whole.length &&
    ` These are the first ${formatCount(table.length)} of ${formatCount(whole.length)} rows.`;
  return html`<div class="table">${controls.some(Boolean) && html`<div class="controls">${controls}</div>`}
<div class="rows"><table><thead><tr>${header}</tr></thead><tbody>${rows}</tbody></table></div>
${(caption || cut) && html`<p class="note">${caption}${cut}</p>`}</div>`;
}
