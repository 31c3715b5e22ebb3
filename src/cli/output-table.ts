import { once } from "node:events";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import type { Option } from "commander";
import { Control } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import { plural } from "../data/format.ts";
import type { Table } from "../data/table.ts";
import { tableRowsText } from "../io/write/table-rows.ts";
import { chooseTarget } from "../io/write/target.ts";
import { write } from "../io/write.ts";
import { textFlag } from "./flags.ts";
import type { Session } from "./session.ts";

/** Names a table's file. A name that cannot be written is refused at once, not after the analysis. */
export function tableFlag(flags: string, description: string, { orH5ad = false } = {}): Option {
  return textFlag(flags, description, (path) => {
    if (!(orH5ad && isH5ad(path))) chooseTarget(path, "Table", {});
    if (!existsSync(dirname(path)))
      throw new CytosolError("IO", `Cannot write ${path}: its folder does not exist. Make the folder first.`);
  });
}

export const isH5ad = (path: string) => /\.h5ad$/i.test(path);

export const outputFlag = () => tableFlag("-o, --output <file>", "where the table goes (default: stdout, as CSV)");

/** Writes a table to `path`, or without one to stdout as CSV. */
export async function outputTable(table: Table<object>, path: string | undefined, session: Session): Promise<void> {
  if (path !== undefined) {
    await write(table, path, session.control);
    session.say(`Wrote ${plural(table.length, "row")} to ${path}`);
    return;
  }
  session.endLine();
  const control = new Control("write", { signal: session.control.signal });
  for await (const piece of tableRowsText(table, ",", control)) {
    if (!process.stdout.write(piece)) await once(process.stdout, "drain");
    control.throwIfAborted();
  }
}
