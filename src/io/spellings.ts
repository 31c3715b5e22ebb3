// What programs do to barcodes and names, so that the same cell or gene is known in any spelling.

/** As R's make.names changes a name, without the X that it puts before a digit. */
export function asInR(name: string): string {
  return name.replace(/[^\p{L}\p{N}_.\n]/gu, ".").replace(/(?<=^|\n)X(?=\d)/, "");
}

/** Without Cell Ranger's "-1", which Seurat can strip and R turns into ".1". */
export const looseBarcode = (barcode: string) => asInR(barcode).replace(/\.1$/, "");

/** Whether Space Ranger named it as a bin of Visium HD, as in s_008um_00301_00321-1. */
export const isBinBarcode = (barcode: string) => /s_\d+um_\d+_\d+/.test(barcode);
