import { compareNatural } from "../../data/factor.ts";

/** A cell's number, or else its text. Missing values are null. */
function sortKey(cell: HTMLTableCellElement): string | number | null {
  const { value } = cell.dataset;
  if (value === undefined) return cell.textContent;
  return value === "" ? null : Number(value);
}

function makeSortable(table: HTMLTableElement): void {
  const [body] = table.tBodies;
  const rows = [...body.rows];
  const headers = [...table.querySelectorAll("th")];
  for (const [column, header] of headers.entries()) {
    header.querySelector("button")?.addEventListener("click", () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headers) other.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const keyed = rows.map((row) => ({ row, key: sortKey(row.cells[column]) }));
      keyed.sort(({ key: a }, { key: b }) =>
        a === null || b === null ? Number(a === null) - Number(b === null) : sign * compareNatural(a, b),
      );
      body.append(...keyed.map(({ row }) => row));
    });
  }
}

export function enhanceTable(block: Element): void {
  const table = block.querySelector("table") as HTMLTableElement;
  makeSortable(table);
  const filter = block.querySelector("select");
  filter?.addEventListener("change", () => {
    for (const row of table.tBodies[0].rows) row.hidden = filter.value !== "" && row.dataset.group !== filter.value;
  });
}
