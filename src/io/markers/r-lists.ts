// Markers saved by R: a data frame, or a named list of data frames or of character vectors.
import type { Control } from "../../data/control.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { RFile } from "../r/file.ts";
import { columnsOf, isFrame, toColumn } from "../r/frames.ts";
import { entriesOf, RNumbers, type RValue, textOf } from "../r/values.ts";
import type { InputFile } from "../source.ts";

const numbersIn = (value: RValue): RNumbers[] =>
  value instanceof RNumbers ? [value] : entriesOf(value).flatMap(([, item]) => numbersIn(item));

function toTable(value: RValue): Table {
  if (!isFrame(value)) return new Table({ gene: textOf(value) ?? [] });
  const length = toColumn(entriesOf(value)[0]?.[1])?.length ?? 0;
  return new Table(columnsOf(value, length, () => {}));
}

/** One table of all markers, or a table for each type. Of a workspace, the first object is read. */
export function readRMarkers(input: InputFile, control: Control): Promise<Table | [string, Table][]> {
  return compute(control, async (scope) => {
    const file = new RFile(input, scope);
    const { root, isWorkspace } = await file.parse();
    const object = isWorkspace ? entriesOf(root)[0]?.[1] : root;
    await file.fetch(numbersIn(object));
    return isFrame(object) ? toTable(object) : entriesOf(object).map(([name, item]) => [name, toTable(item)]);
  });
}
