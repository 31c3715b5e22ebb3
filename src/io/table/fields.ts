// What single fields and column names mean.
import { unguardFormula } from "../../data/table-text.ts";

const MISSING = new Set(["", "NA", "<NA>", "N/A", "n/a", "#N/A", "#NA", "NaN", "nan", "NULL"]);
/** These could be labels, but are not numbers. */
const NO_NUMBER = /^(na|n\.a\.|nan|null|none|[-–—.?]|#[A-Z/0]+[!?])$/i;

/** Without padding, and without what keeps a spreadsheet from running it or reading it as a number. */
export function cleanField(field: string): string {
  const text = field.trim();
  if (text.startsWith("'")) return unguardFormula(text);
  return text.startsWith('="') ? text.replace(/^="([^"]*)"$/, "$1") : text;
}

export function isMissingText(field: string): boolean {
  return MISSING.has(field);
}

export function isMissingNumber(field: string): boolean {
  return MISSING.has(field) || NO_NUMBER.test(field);
}

/** The same for "Cell type", "cell_type" and "cell.type". */
export function simpleName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

/** The column of this name, or else the first that differs only in letter case, spaces and punctuation. */
export function findName(names: readonly string[], ...wanted: string[]): string | undefined {
  for (const name of wanted) {
    const found = names.includes(name) ? name : names.find((own) => simpleName(own) === simpleName(name));
    if (found !== undefined) return found;
  }
  return undefined;
}

/** The name given to a first column that has none, which is where R and pandas put row names. */
export const ROW_NAME = "rowName";
export const BARCODE_NAMES = ["barcode", "barcodes", "cellBarcode", "cellId", "spotId", "cell", "spot", "cellName"];
export const GENE_ID_NAMES = ["geneId", "geneIds", "ensemblId", "ensemblGeneId", "ensembl", "featureId", "id"];
export const SYMBOL_NAMES = [
  ...["symbol", "geneSymbol", "geneSymbols", "geneName", "featureName", "targetName"],
  ...["gene", "genes", "feature"],
];

const KEY_NAMES = new Set([...BARCODE_NAMES, ...GENE_ID_NAMES, ...SYMBOL_NAMES].map(simpleName));

export function isKeyName(name: string): boolean {
  return KEY_NAMES.has(simpleName(name));
}

/** Whether a column's values name things, even if they are digits. */
export function isIdName(name: string): boolean {
  return name === ROW_NAME || isKeyName(name) || /[ _.-](id|barcode|name)$/i.test(name) || /[a-z]I[Dd]$/.test(name);
}

/** Whether a column only counts its rows, from 1 as R does or from 0 as pandas does. */
export function isRowNumbers(fields: readonly string[]): boolean {
  return [0, 1].some((first) => fields.every((field, row) => field === String(first + row)));
}
