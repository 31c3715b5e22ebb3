import type { Control, ControlOptions } from "../data/control.ts";
import { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, formatBytes } from "../data/format.ts";
import { resolveOptions } from "../data/options.ts";
import { requireDataset } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { csvPieces, ROWS_PER_PIECE } from "../data/table-text.ts";
import { compute } from "../engine/compute.ts";
import { toPath, type WriteAt, writeAtomically, writeText } from "../platform/files.ts";
import { nextTurn } from "../platform/runtime.ts";
import { writeH5ad } from "./h5ad/write.ts";

async function* csvText(table: Table<object>, control: Control): AsyncGenerator<string> {
  let pieces = 0;
  for (const piece of csvPieces(table.columns, table.length)) {
    yield piece;
    control.progress(Math.min(0.99, (pieces++ * ROWS_PER_PIECE) / table.length));
    await nextTurn();
    control.throwIfAborted();
  }
}

/**
 * Saves a Dataset as .h5ad, or a Table as .csv, as the extension says. The file appears only once it is whole, so a
 * write that fails or is cancelled leaves an existing file as it was.
 */
export async function write(
  data: Dataset | Table<object>,
  path: string | URL,
  options: ControlOptions = {},
): Promise<void> {
  const { control } = resolveOptions("write", options, {});
  if (!(data instanceof Dataset || data instanceof Table)) {
    throw new CytosolError("BAD_DATA", `write takes a Dataset or a Table, but got ${describe(data)}.`);
  }
  const isPath = typeof path === "string" || (path instanceof URL && path.protocol === "file:");
  if (!isPath) throw new CytosolError("BAD_OPTION", `write needs a file's path, but got ${describe(path)}.`);
  const target = await toPath(path);
  const [noun, extension] = data instanceof Dataset ? ["Dataset", ".h5ad"] : ["Table", ".csv"];
  if (!target.toLowerCase().endsWith(extension)) {
    throw new CytosolError(
      "UNSUPPORTED_FORMAT",
      `Cannot write a ${noun} to ${target}. End the name with ${extension}.`,
    );
  }
  if (data instanceof Table) await writeText(target, csvText(data, control));
  else await writeAtomically(target, (writeAt) => compute(control, (scope) => writeH5ad(scope, data, writeAt)));
  control.progress(1);
}

function allocate(size: number): Uint8Array<ArrayBuffer> {
  try {
    return new Uint8Array(size);
  } catch (cause) {
    const message = `There is no room in memory for ${formatBytes(size)} more of the file. Use fewer cells, or write(data, path).`;
    throw new CytosolError("OUT_OF_MEMORY", message, { cause });
  }
}

/** The bytes of the .h5ad file that `write` would save, for where there are no paths. */
export async function toH5ad(data: Dataset, options: ControlOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
  const { control } = resolveOptions("toH5ad", options, {});
  requireDataset("toH5ad", data, 0);
  const pieces: { position: number; copy: Uint8Array }[] = [];
  const writeAt: WriteAt = (bytes, position) => {
    const copy = allocate(bytes.length);
    copy.set(bytes);
    pieces.push({ position, copy });
  };
  const file = allocate(await compute(control, (scope) => writeH5ad(scope, data, writeAt)));
  for (const { position, copy } of pieces) file.set(copy, position);
  control.progress(1);
  return file;
}
