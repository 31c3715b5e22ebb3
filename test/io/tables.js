import { strToU8, zipSync } from "fflate";
import { escapeHtml } from "../../src/data/format.ts";

/** The bytes of an .xlsx file with these sheets, each an array of up to 26 values a row. */
export function workbook(sheets) {
  const names = Object.keys(sheets);
  const schemas = "http://schemas.openxmlformats.org";
  const cell = (value, place) =>
    typeof value === "number"
      ? `<c r="${place}"><v>${value}</v></c>`
      : `<c r="${place}" t="inlineStr"><is><t>${escapeHtml(value)}</t></is></c>`;
  const row = (values, at) =>
    `<row r="${at + 1}">${values.map((value, column) => cell(value, String.fromCharCode(65 + column) + (at + 1))).join("")}</row>`;
  const each = (make) => names.map(make).join("");
  const files = {
    "xl/workbook.xml": `<workbook xmlns:r="${schemas}/officeDocument/2006/relationships"><sheets>${each((name, at) => `<sheet name="${name}" sheetId="${at + 1}" r:id="s${at}"/>`)}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${each((_, at) => `<Relationship Id="s${at}" Type="${schemas}/officeDocument/2006/relationships/worksheet" Target="worksheets/sheet${at}.xml"/>`)}</Relationships>`,
  };
  for (const [at, name] of names.entries()) {
    files[`xl/worksheets/sheet${at}.xml`] =
      `<worksheet><sheetData>${sheets[name].map(row).join("")}</sheetData></worksheet>`;
  }
  return zipSync(Object.fromEntries(Object.entries(files).map(([path, text]) => [path, strToU8(text)])));
}
