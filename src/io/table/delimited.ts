// Splits text into rows of fields.
import type Papa from "papaparse";
import { formatCount } from "../../data/format.ts";
import { badFile } from "../problems.ts";

export type Parser = typeof Papa;

async function loadParser(): Promise<Parser> {
  return (await import("papaparse")).default;
}

/** Where two split equally well, the earlier wins: text is likelier to hold a comma than a tab. */
const DELIMITERS = ["\t", ";", ",", "|"];
export const SAMPLED_LINES = 200;
const MAX_TITLE_LINES = 5;
const QUOTED = '"[^"]*(?:""[^"]*)*"';
const BETWEEN_BLANKS = new RegExp(`${QUOTED}(?!\\S)|\\S+`, "g");
/** Excel takes such a first line as the delimiter. */
const DELIMITER_HINT = /^"?sep=(.)"?[ \t,;]*$/i;

export function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

export function unquote(field: string): string {
  return /^".*"$/s.test(field) ? field.slice(1, -1).replaceAll('""', '"') : field;
}

/** The parser knows a quoted field only if no space comes before it. */
function tightenQuotes(text: string, delimiter: string): string {
  if (!text.includes(`${delimiter} "`) && !/^ +"/m.test(text)) return text;
  const mark = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(new RegExp(`(^|${mark}) *(${QUOTED}) *(?=${mark}|$)`, "gm"), "$1$2");
}

/** A space as the delimiter stands for any run of blanks. `unclosed` is the first row with a stray quotation mark. */
function split(parser: Parser, text: string, delimiter: string): { rows: string[][]; unclosed?: number } {
  if (delimiter === " ")
    return { rows: text.split("\n").map((line) => (line.match(BETWEEN_BLANKS) ?? []).map(unquote)) };
  const settings = { delimiter, newline: "\n" } as const;
  const { data, errors } = parser.parse<string[]>(tightenQuotes(text, delimiter), settings);
  if (errors.length === 0) return { rows: data };
  // Programs that write tabs seldom quote, so there a stray quotation mark is part of the text.
  if (delimiter === "\t") return { rows: text.split("\n").map((line) => line.split("\t").map(unquote)) };
  return { rows: data, unclosed: errors[0].row ?? 0 };
}

/** Blanks may also lie within the values of a single column, so they must split every line alike. */
function splitsAtBlanks(lines: string[]): boolean {
  const widths = lines.map((line) => line.match(BETWEEN_BLANKS)?.length ?? 0);
  const body = widths.slice(Math.min(MAX_TITLE_LINES, Math.floor(lines.length / 2)));
  const [width] = body;
  return width > 1 && body.every((own) => own === width) && (width > 2 || widths[0] >= 2 || lines[0].startsWith('"'));
}

/** The delimiter that splits the most of the first lines, and most evenly. */
function chooseDelimiter(parser: Parser, firstLines: readonly string[]): string {
  const hint = DELIMITER_HINT.exec(firstLines[0] ?? "")?.[1];
  if (hint) return hint;
  const lines = firstLines.filter((line) => /^[^#]/.test(line) && line.trim() !== "");
  const sample = lines.join("\n");
  const scores = DELIMITERS.map((delimiter) => {
    if (!sample.includes(delimiter)) return 0;
    const { rows } = split(parser, sample, delimiter);
    const widths = rows.map((row) => row.length).filter((width) => width > 1);
    const usual = commonest(widths);
    // Names such as GeoMx's hold bars.
    if (widths.length < rows.length * (delimiter === "|" ? 1 : 0.4)) return 0;
    return widths.length + widths.filter((width) => width === usual).length;
  });
  const best = Math.max(...scores);
  if (best > 0) return DELIMITERS[scores.indexOf(best)];
  return splitsAtBlanks(lines) ? " " : "\t";
}

export async function splitText(name: string, text: string, given?: string) {
  const parser = await loadParser();
  const firstLines = text.split("\n", SAMPLED_LINES);
  const delimiter = given ?? chooseDelimiter(parser, firstLines);
  const body = DELIMITER_HINT.test(firstLines[0]) ? text.slice(firstLines[0].length) : text;
  const { rows, unclosed } = split(parser, body, delimiter);
  if (unclosed === undefined) return { rows, delimiter };
  throw badFile(
    name,
    `has a quotation mark that is not closed, in row ${formatCount(unclosed + 1)}. Write one inside a value as "".`,
  );
}
