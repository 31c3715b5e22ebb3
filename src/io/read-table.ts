// Delimited text, as people and spreadsheets save it.
import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { checkOptions, flag } from "../data/options.ts";
import { Table } from "../data/table.ts";
import { startsWith, streamContent } from "./content.ts";
import { badFile, unsupported } from "./problems.ts";
import { type InputFile, openSource, type Source } from "./source.ts";

export interface ReadTableOptions {
  /** Whether the first row names the columns. Default true. Without it they are "0", "1" and so on. */
  header?: boolean;
}

/** Where two split equally many lines, the earlier wins: text is likelier to hold a comma than a tab. */
const DELIMITERS = ["\t", ";", ",", "|"];
const SAMPLED_LINES = 200;

type Split = (delimiter: string, preview?: number) => { rows: string[][]; unbalanced: boolean };

function decode(bytes: Uint8Array): string {
  if (startsWith(bytes, "\xff\xfe")) return new TextDecoder("utf-16le").decode(bytes);
  if (startsWith(bytes, "\xfe\xff")) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

async function readText(file: InputFile): Promise<string> {
  const pieces: BlobPart[] = [];
  for await (const piece of streamContent(file)) pieces.push(piece as BlobPart);
  const text = decode(new Uint8Array(await new Blob(pieces).arrayBuffer()));
  if (text.includes("\0")) throw unsupported(file.name, "is not text. Save it as CSV.");
  // Text that looks the same must be the same, or one label would make two groups.
  const uniform = text.normalize("NFC").replaceAll("\u00a0", " ");
  // Excel takes a first line such as "sep=;" as a hint, and DOS ended files with Ctrl-Z.
  return uniform
    .replace(/\r\n?/g, "\n")
    .replace(/^sep=.\n/i, "")
    .replaceAll("\x1a", "");
}

/** The delimiter that splits the most lines. A space must split them all alike, as it may also lie within a value. */
function chooseDelimiter(split: Split): string {
  const widths = (delimiter: string) => split(delimiter, SAMPLED_LINES).rows.map((row) => row.length);
  const shares = DELIMITERS.map(widths).map((own) => own.filter((width) => width > 1).length / own.length);
  const best = Math.max(...shares);
  if (best >= 0.5) return DELIMITERS[shares.indexOf(best)];
  return new Set(widths(" ").slice(1)).size === 1 ? " " : DELIMITERS[0];
}

/** Also drops the quotes that the parser keeps when a space comes before them. */
const trim = (field: string) => field.replace(/^\s+"(.*)"\s*$/s, "$1").trim();

/** A table of text. Blank lines and lines that start with "#" are skipped, and short rows are filled with "". */
export async function readTable(source: Source, options: ReadTableOptions = {}): Promise<Table> {
  const { header } = checkOptions("readTable", options, { header: flag().or(true) });
  const [{ file, name }, { default: Papa }] = await Promise.all([openSource(source), import("papaparse")]);
  if (!file) throw new CytosolError("BAD_FILE", `${name} is a folder. Give a CSV or text file.`);
  const text = await readText(file);
  const split: Split = (delimiter, preview) => {
    const settings = { delimiter, preview, newline: "\n", comments: "#", skipEmptyLines: "greedy" } as const;
    const { data, errors } = Papa.parse<string[]>(text, settings);
    return { rows: data, unbalanced: errors.length > 0 };
  };

  const { rows, unbalanced } = split(chooseDelimiter(split));
  if (rows.length === 0) throw badFile(name, "is empty.");
  if (unbalanced) throw badFile(name, 'has a quotation mark that is not closed. Write one inside a value as "".');
  const width = rows.reduce((most, row) => Math.max(most, row.length), 0);
  const heading = header ? rows.shift() : undefined;
  const names = Array.from({ length: width }, (_, column) => trim(heading?.[column] ?? "") || String(column));
  const repeated = names.find((own, column) => names.indexOf(own) < column);
  if (repeated !== undefined) throw badFile(name, `has two columns named ${describe(repeated)}. Rename one.`);
  return new Table(names.map((own, column) => [own, rows.map((row) => trim(row[column] ?? ""))] as const));
}
