// The columns of the cells by which a reader can colour the maps.

import { gather, isNumberArray } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Factor } from "../../data/factor.ts";
import { Key } from "../../data/require.ts";
import { cellGroups, type Groups, oneGroup } from "../../plot/groups.ts";
import type { GroupColumn, NumberColumn, Payload } from "../page/payload.ts";
import { QC_METRICS } from "../subject.ts";
import { pack } from "./pack.ts";

const MAX_LEVELS = 200;
/** Beyond the groups, the domains and the QC metrics, columns are added while all together have fewer values than this. */
const MAX_VALUES = 700_000;

async function groupColumn({ label, names, colors, codes }: Groups, cells: Int32Array): Promise<GroupColumn> {
  const sizes = [...new Factor(codes, names).sizes()];
  return { name: label, levels: names, colors, sizes, codes: await pack(new Int16Array(gather(codes, cells))) };
}

async function numberColumn(data: Dataset, name: string, cells: Int32Array): Promise<NumberColumn> {
  return { name, values: await pack(new Float32Array(gather(data.cells.numbers(name), cells))) };
}

function isGrouping(data: Dataset, name: string): boolean {
  const column = data.cells.column(name);
  const { size } = new Set(column instanceof Factor ? column.codes : column);
  return size > 1 && size <= Math.min(MAX_LEVELS, data.nCells / 2);
}

/** `leftOut` names the columns for which there was no room. */
export async function mapColumns(
  data: Dataset,
  groupBy: string | undefined,
  cells: Int32Array,
): Promise<Pick<Payload, "groups" | "numbers"> & { leftOut: string[] }> {
  const isNumbers = (name: string) => name !== groupBy && isNumberArray(data.cells.columns.get(name));
  const domains =
    groupBy !== Key.domain && data.cells.has(Key.domain) && isGrouping(data, Key.domain) ? [Key.domain] : [];
  const first = [...(groupBy === undefined ? [] : [groupBy]), ...domains, ...QC_METRICS.filter(isNumbers)];
  const others = data.cells.names.filter((name) => name !== "barcode" && !first.includes(name));
  const wanted = [
    ...first,
    ...others.filter((name) => !isNumbers(name) && isGrouping(data, name)),
    ...others.filter(isNumbers),
  ];
  const names = wanted.slice(0, Math.max(first.length, Math.floor(MAX_VALUES / cells.length)));
  const labels = names.filter((name) => !isNumbers(name)).map((name) => cellGroups("report", data, name));
  if (names.length === 0) labels.push({ ...oneGroup(data), label: "group" });
  const [groups, numbers] = await Promise.all([
    Promise.all(labels.map((groups) => groupColumn(groups, cells))),
    Promise.all(names.filter(isNumbers).map((name) => numberColumn(data, name, cells))),
  ]);
  return { groups, numbers, leftOut: wanted.slice(names.length) };
}
