import type { Value } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import { Table } from "../../data/table.ts";
import { nextTurn } from "../../platform/runtime.ts";
import { inflated } from "../content.ts";
import { parquetBatches } from "../parquet/file.ts";
import type { InputFile } from "../source.ts";

/** All of a Parquet file, as Visium HD and Xenium write their positions. */
export async function readParquet(file: InputFile, control: Control): Promise<Table> {
  const decoder = new TextDecoder();
  const toValue = (value: unknown): Value => {
    if (value instanceof Uint8Array) return decoder.decode(value);
    return typeof value === "bigint" ? Number(value) : ((value ?? null) as Value);
  };
  const columns = new Map<string, Value[]>();
  for await (const { names, pages } of parquetBatches(await inflated(file), (fraction) =>
    control.progress(fraction / 2),
  )) {
    for (const name of names) {
      const values = columns.get(name) ?? [];
      columns.set(name, values);
      for await (const page of pages(name, false)) {
        for (let at = 0; at < page.length; at++) values.push(toValue(page[at]));
        await nextTurn();
        control.throwIfAborted();
      }
    }
  }
  return new Table(columns);
}
