// The sheets of an .xlsx workbook, as rows of text.
import { CytosolError } from "../../data/errors.ts";
import { startsWith } from "../content.ts";
import { badFile } from "../problems.ts";
import { MAX_TABLE_BYTES, tooLarge, uniformText } from "./text.ts";

export function isZip(head: Uint8Array): boolean {
  return startsWith(head, "PK\x03\x04");
}

function cellText(value: unknown): string {
  if (value instanceof Date) return value.toJSON()?.replace(/T00:00:00.000Z$|(\.000)?Z$/, "") ?? "";
  if (typeof value === "boolean") return value ? "TRUE" : "FALSE";
  return typeof value === "string" ? uniformText(value) : String(value ?? "");
}

/**
 * The workbook's XML, in an archive that is not compressed. The library would inflate a large sheet in a worker of its
 * own, which neither Deno nor our bundle under Node can start.
 */
async function unpacked(name: string, bytes: Uint8Array): Promise<ArrayBuffer> {
  const { unzipSync, zipSync } = await import("fflate");
  let size = 0;
  const parts = unzipSync(bytes, {
    filter({ name: path, originalSize }) {
      if (!/\.(xml|rels)$/.test(path)) return false;
      size += originalSize;
      if (size > MAX_TABLE_BYTES) throw tooLarge(name);
      return true;
    },
  });
  return zipSync(parts, { level: 0 }).buffer;
}

/** Formulas give the value that the spreadsheet last showed, and dates are written as 2024-03-01. */
export async function readWorkbook(name: string, bytes: Uint8Array<ArrayBuffer>) {
  const { default: readSheets } = await import("read-excel-file/universal");
  try {
    const sheets = await readSheets(await unpacked(name, bytes));
    return sheets.map(({ sheet, data }) => ({ sheet, rows: data.map((row) => row.map(cellText)) }));
  } catch (cause) {
    if (cause instanceof CytosolError) throw cause;
    throw badFile(name, "is a zip archive, but no whole .xlsx workbook. Unpack it, or save it as CSV or .xlsx.", cause);
  }
}
