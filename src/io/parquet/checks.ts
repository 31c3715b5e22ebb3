// hyparquet trusts the sizes in a page, and a wrong one has it fill the memory. So they are checked here first.
import type { PageHeader, SchemaElement } from "hyparquet/src/types.js";

/** Writers make pages of about 1 MiB. */
const MAX_PAGE_BYTES = 2 ** 30;
/** A run of packed values may be padded beyond the page's last one. */
const MAX_PADDING = 1024;

const isWithin = (value: number | undefined, most: number) => value !== undefined && value >= 0 && value <= most;

/** `left` is what remains of the column. */
export function checkPageHeader(header: PageHeader, left: { bytes: number; rows: number }): void {
  const { compressed_page_size: stored, uncompressed_page_size: size, data_page_header_v2: second } = header;
  const isSound =
    isWithin(stored, left.bytes) &&
    isWithin(size, MAX_PAGE_BYTES) &&
    (header.type === "DICTIONARY_PAGE"
      ? isWithin(header.dictionary_page_header?.num_values, size)
      : isWithin((second ?? header.data_page_header)?.num_values, left.rows)) &&
    (!second ||
      (header.type === "DATA_PAGE_V2" &&
        second.repetition_levels_byte_length === 0 &&
        isWithin(second.definition_levels_byte_length, Math.min(stored, size)) &&
        isWithin(second.num_nulls, second.num_values)));
  if (!isSound) throw new Error("a page claims more than the file can hold");
}

/** Runs start with a varint: twice the repeats of one value, or one more than twice the groups of eight packed values. */
function walkRuns(page: Uint8Array, start: number, width: number, nValues: number): void {
  for (let at = start, left = nValues; left > 0 && at < page.length; ) {
    let head = 0;
    for (let scale = 1, more = true; more; scale *= 128) {
      head += (page[at] & 127) * scale;
      more = page[at++] > 127;
    }
    const isPacked = head % 2 === 1;
    const count = isPacked ? 4 * (head - 1) : head / 2;
    if (width > 32 || !(count <= left + MAX_PADDING)) throw new Error("a run of values is longer than its page");
    at += isPacked ? (count / 8) * width : Math.ceil(width / 8);
    left -= count;
  }
}

/** A data page has runs that say which values are present, and then perhaps runs of booleans or dictionary indices. */
export function checkRuns(page: Uint8Array, header: PageHeader, element: SchemaElement): void {
  const second = header.data_page_header_v2;
  const own = second ?? header.data_page_header;
  if (!own) return;
  const isOptional = element.repetition_type !== "REQUIRED";
  if (isOptional) walkRuns(page, second ? 0 : 4, 1, own.num_values);
  const start =
    second?.definition_levels_byte_length ?? (isOptional ? 4 + new DataView(page.buffer).getUint32(0, true) : 0);
  if (!/^RLE$|DICTIONARY/.test(own.encoding)) return;
  if (own.encoding === "RLE" && element.type === "BOOLEAN") walkRuns(page, start + 4, 1, own.num_values);
  else walkRuns(page, start + 1, page[start], own.num_values);
}
