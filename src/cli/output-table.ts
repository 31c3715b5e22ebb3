import { once } from "node:events";
import { Control } from "../data/control.ts";
import { plural } from "../data/format.ts";
import type { Table } from "../data/table.ts";
import { csvPieces } from "../data/table-text.ts";
import { write } from "../io/write.ts";
import type { Session } from "./session.ts";

/** Writes a table to `path`, or without one to stdout as CSV. */
export async function outputTable(table: Table<object>, path: string | undefined, session: Session): Promise<void> {
  if (path !== undefined) {
    await write(table, path, session.control);
    session.say(`Wrote ${plural(table.length, "row")} to ${path}`);
    return;
  }
  session.endLine();
  const control = new Control("write", session.control);
  for (const piece of csvPieces(table.columns, table.length)) {
    if (!process.stdout.write(piece)) await once(process.stdout, "drain");
    control.throwIfAborted();
  }
}
