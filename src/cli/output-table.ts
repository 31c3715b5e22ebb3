import { once } from "node:events";
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Command, Option } from "commander";
import { Control } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import { plural } from "../data/format.ts";
import type { Table } from "../data/table.ts";
import { tableRowsText } from "../io/write/table-rows.ts";
import { chooseTarget } from "../io/write/target.ts";
import { write } from "../io/write.ts";
import { textFlag } from "./flags.ts";
import type { Session } from "./session.ts";

const tableFlags = new WeakSet<Option>();

/** Names a table's file. A name that cannot be written is refused at once, not after the analysis. */
export function tableFlag(flags: string, description: string, { orH5ad = false } = {}): Option {
  const option = textFlag(flags, description, (path) => {
    if (!(orH5ad && isH5ad(path))) chooseTarget(path, "Table", {});
    if (!existsSync(dirname(path)))
      throw new CytosolError("IO", `Cannot write ${path}: its folder does not exist. Make the folder first.`);
  });
  tableFlags.add(option);
  return option;
}

export const isH5ad = (path: string) => /\.h5ad$/i.test(path);

export const outputFlag = () => tableFlag("-o, --output <file>", "where the table goes (default: stdout, as CSV)");

/** A table may replace neither a file that the command reads nor another table. An .h5ad keeps all it held, and so may. */
export function refuseOverwriting(command: Command): void {
  const valuesOf = (option: Option) => [command.getOptionValue(option.attributeName())].flat();
  const given = [...command.args, ...command.options.filter((option) => !tableFlags.has(option)).flatMap(valuesOf)];
  const taken = new Set(given.filter((path) => typeof path === "string").map((path) => resolve(path)));
  for (const option of command.options.filter((own) => tableFlags.has(own))) {
    const [path] = valuesOf(option);
    if (path === undefined || isH5ad(path)) continue;
    if (taken.has(resolve(path)))
      throw new CytosolError(
        "BAD_OPTION",
        `${option.long} would replace ${path}, which the command also uses. Name another file.`,
      );
    taken.add(resolve(path));
  }
}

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
