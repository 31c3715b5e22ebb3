// Reads the flat columns of a Parquet file with hyparquet, a page at a time, so that no column is ever held whole.
import type { ColumnDecoder, ColumnMetaData, Compressors, DecodedArray } from "hyparquet/src/types.js";
import { CytosolError } from "../../data/errors.ts";
import { damaged, unsupported } from "../problems.ts";
import type { InputFile } from "../source.ts";
import { checkPageHeader, checkRuns } from "./checks.ts";

export const PARQUET_SIGNATURE = "PAR1";
const MAX_ROWS = 2 ** 27;

/** Consecutive rows of a table. */
export interface Batch {
  readonly names: readonly string[];
  readonly length: number;
  /** A column's values in order, in parts. Text may be UTF-8 bytes, and a number may be a bigint or text. */
  pages(name: string, isKey: boolean): AsyncIterable<ArrayLike<unknown>> | Iterable<ArrayLike<unknown>>;
}

async function* decodePages(bytes: Uint8Array, nRows: number, decoder: ColumnDecoder): AsyncGenerator<DecodedArray> {
  const [{ parquetHeader, readPage }, { decompressPage }, { convert }] = await Promise.all([
    import("hyparquet/src/column.js"),
    import("hyparquet/src/datapage.js"),
    import("hyparquet/src/convert.js"),
  ]);
  const readerOf = (part: Uint8Array) => ({ view: new DataView(part.buffer, part.byteOffset, part.length), offset: 0 });
  const reader = readerOf(bytes);
  let dictionary: DecodedArray | undefined;
  for (let left = nRows; left > 0; ) {
    const header = parquetHeader(reader);
    checkPageHeader(header, { bytes: bytes.length - reader.offset, rows: left });
    const stored = bytes.subarray(reader.offset, reader.offset + header.compressed_page_size);
    reader.offset += stored.length;
    // The page is decompressed here so that it can be checked. A version 2 page starts with levels, which never are.
    const { definition_levels_byte_length: levels = 0, is_compressed = true } = header.data_page_header_v2 ?? {};
    const page = new Uint8Array(header.uncompressed_page_size);
    page.set(stored.subarray(0, levels));
    if (page.length > levels) {
      const codec = is_compressed ? decoder.codec : "UNCOMPRESSED";
      page.set(decompressPage(stored.subarray(levels), page.length - levels, codec, decoder.compressors), levels);
    }
    checkRuns(page, header, decoder.element);
    const plain = { ...header, compressed_page_size: page.length };
    const { data = [] } = readPage(readerOf(page), plain, { ...decoder, codec: "UNCOMPRESSED" }, dictionary, 0);
    if (header.type === "DICTIONARY_PAGE") {
      dictionary = convert(data, decoder);
    } else {
      left -= data.length;
      yield data;
    }
  }
}

/** hyparquet has Snappy itself. */
async function compressorsFor({ codec }: ColumnMetaData): Promise<Compressors | undefined> {
  return ["UNCOMPRESSED", "SNAPPY"].includes(codec) ? undefined : (await import("hyparquet-compressors")).compressors;
}

/** A batch for each row group. Nested columns are left out. */
export async function* parquetBatches(file: InputFile, onProgress: (fraction: number) => void): AsyncGenerator<Batch> {
  const failure = (error: unknown) =>
    error instanceof CytosolError ? error : damaged(file.name, (error as Error).message, error);
  const [{ parquetMetadataAsync, parquetSchema }, { DEFAULT_PARSERS }] = await Promise.all([
    import("hyparquet/src/metadata.js"),
    import("hyparquet/src/convert.js"),
  ]);
  const byteLength = await file.size();
  const slice = async (start: number, end = byteLength) => new Uint8Array(await file.slice(start, end - start)).buffer;
  // Most barcodes are only looked up, for which their bytes will do.
  const parsers = { ...DEFAULT_PARSERS, stringFromBytes: (bytes: Uint8Array) => bytes };
  try {
    const metadata = await parquetMetadataAsync({ byteLength, slice });
    const schema = parquetSchema(metadata);
    const flat = schema.children.filter(
      ({ children, element }) => !children.length && element.repetition_type !== "REPEATED",
    );
    const names = flat.map(({ element }) => element.name);
    if (names.some((name) => typeof name !== "string")) throw new Error("a column has no name");
    const total = metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
    if (total !== Number(metadata.num_rows)) throw new Error("its row groups do not add up to its number of rows");
    if (total > MAX_ROWS) throw unsupported(file.name, "has more than 134 million rows. Save only the cells' rows.");

    for (const [group, { columns, num_rows }] of metadata.row_groups.entries()) {
      onProgress(group / metadata.row_groups.length);
      const length = Number(num_rows);
      if (length < 0) throw new Error("a row group has a negative size");
      async function* pages(name: string) {
        try {
          const chunk = columns.find(({ meta_data }) => meta_data?.path_in_schema.join() === name)?.meta_data;
          const start = Number(chunk?.dictionary_page_offset || chunk?.data_page_offset);
          const size = Number(chunk?.total_compressed_size);
          if (!chunk || !(start > 0 && size >= 0 && start + size <= byteLength)) {
            throw new Error(`the column ${name} lies outside the file`);
          }
          const node = flat[names.indexOf(name)];
          yield* decodePages(await file.slice(start, size), length, {
            pathInSchema: [name],
            type: chunk.type,
            element: node.element,
            schemaPath: [schema, node],
            codec: chunk.codec,
            parsers,
            compressors: await compressorsFor(chunk),
          });
        } catch (error) {
          throw failure(error);
        }
      }
      yield { names, length, pages };
    }
  } catch (error) {
    throw failure(error);
  }
}
