// What --markers names, and the flags that narrow it.
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { Option } from "commander";
import type { Warning } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, listSome } from "../data/format.ts";
import type { MarkerList } from "../data/marker-list.ts";
import { Table } from "../data/table.ts";
import { kindOfNames } from "../enrichment/identifiers.ts";
import { COLLECTION_NAMES, findCollection, markerCollection } from "../io/markers/collections.ts";
import { type ListOptions, readMarkers } from "../io/markers/read.ts";
import { textFlag } from "./flags.ts";
import type { Session } from "./session.ts";

/** Values may hold commas, so the flag is repeated and not split. */
export const repeatedFlag = (flags: string, description: string) =>
  new Option(flags, description).argParser((value, earlier: string[] = []) => [...earlier, value]);

export const markerListFlags = () => [
  textFlag("--markers <file-or-name>", `a list of cell types' markers, or ${COLLECTION_NAMES.join(", ")}`),
  textFlag("--markers-sheet <name>", "the one sheet to read, of a workbook of markers"),
  textFlag("--species <name>", "human or mouse, for CellMarker and PanglaoDB"),
  repeatedFlag("--tissue <name>", 'their tissue or organ, such as Blood or "Immune system"; may be repeated'),
];

async function readFolder(folder: string, options: ListOptions, session: Session): Promise<MarkerList> {
  const lists: MarkerList[] = [];
  const names = readdirSync(folder).filter((name) => /^[^.~].*\.xlsx$/i.test(name));
  for (const name of names.sort())
    lists.push(await readMarkers(join(folder, name), { ...options, ...session.control }));
  if (lists.length > 0) return Table.concat(lists);
  throw new CytosolError(
    "BAD_FILE",
    `--markers: the folder ${describe(folder)} has no .xlsx workbook. Name a file of markers.`,
  );
}

/** A file, or a folder of workbooks, wins over a name. */
export async function findMarkerList(given: string, options: ListOptions, outer: Session): Promise<MarkerList> {
  const onWarning = ({ message }: Warning) => outer.warn(message.replace("the sheet option", "--markers-sheet"));
  const session = { ...outer, control: { ...outer.control, onWarning } };
  if (existsSync(given) && statSync(given).isDirectory()) return readFolder(given, options, session);
  const name = existsSync(given) ? undefined : findCollection(given);
  if (name) return markerCollection(name, { ...options, ...session.control });
  if (existsSync(given) || /[/\\.]/.test(given)) return readMarkers(given, { ...options, ...session.control });
  throw new CytosolError(
    "NOT_FOUND",
    `--markers: ${describe(given)} is neither a file nor one of ${listSome(COLLECTION_NAMES)}.`,
  );
}

/** "human" or "mouse" where the genes' names tell. */
export function guessSpecies(genes: Table): string | undefined {
  return ["id", "symbol"]
    .map(
      (column) =>
        /^(human|mouse)/.exec(
          kindOfNames(genes.strings(column).filter((name) => column !== "id" || name.startsWith("ENS"))),
        )?.[0],
    )
    .find(Boolean);
}

/** The list of `run --markers`, if there is one. */
export async function findRunMarkers(
  given: string | undefined,
  filters: ListOptions,
  session: Session,
): Promise<MarkerList | undefined> {
  if (given !== undefined) return findMarkerList(given, filters, session);
  if (filters.species || filters.tissue || filters.sheet)
    throw new CytosolError("BAD_OPTION", "--markers-sheet, --species and --tissue need --markers.");
}
