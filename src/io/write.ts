import type { Control, ControlOptions } from "../data/control.ts";
import { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, formatBytes } from "../data/format.ts";
import { flag, oneOf, optional, type Resolved, type Rules, resolveOptions, text } from "../data/options.ts";
import { requireDataset } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { toPath, type WriteAt, writeAtomically, writePieces } from "../platform/files.ts";
import { writeH5ad } from "./h5ad/write.ts";
import { chooseMatrix, countTable } from "./write/count-table.ts";
import { listFeatures } from "./write/features.ts";
import { type Held, leftOut } from "./write/left-out.ts";
import { writeMtxFolder } from "./write/mtx-folder.ts";
import { tableRowsText } from "./write/table-rows.ts";
import { chooseTarget, type Target, WRITE_FORMATS, type WriteFormat } from "./write/target.ts";
import { writeTenxH5 } from "./write/tenx-h5.ts";

export interface ToH5adOptions extends ControlOptions {
  /**
   * Deflates the sparse matrices of an HDF5 file, which makes it several times smaller and slower to write.
   * Default: true for a 10x .h5, as in Cell Ranger, and false for .h5ad, as in scanpy.
   */
  compress?: boolean;
}

export interface WriteOptions extends ToH5adOptions {
  /** Default: what the extension says. A name without one is a 10x folder, "mtx". */
  format?: WriteFormat;
  /** For a Dataset as CSV or TSV: the layer or assay to write. Default: the counts. */
  layer?: string;
  /** For a Dataset as CSV or TSV: "genes" (default) as R and GEO have it, or "cells" as scanpy does. */
  rows?: "genes" | "cells";
}

export const writeRules = {
  compress: optional(flag()),
  format: optional(oneOf(...WRITE_FORMATS)),
  layer: optional(text()),
  rows: optional(oneOf("genes", "cells")),
} satisfies Rules<WriteOptions>;

type Settings = Resolved<typeof writeRules> & { control: Control };

/** Returns what the format holds, unless that is everything. */
function writeDataset(
  data: Dataset,
  target: Target,
  { control, compress, layer, rows }: Settings,
): Promise<Held | undefined> {
  const { path, format, delimiter, gzip } = target;
  const last = () => control.throwIfAborted();
  return compute(control, async (scope) => {
    if (format === "h5ad") {
      await writeAtomically(path, (writeAt) => writeH5ad(scope, data, writeAt, compress ?? false).then(last));
      return undefined;
    }
    if (format === "mtx") return writeMtxFolder(scope, path, data, listFeatures(data));
    if (format === "10x-h5") {
      const features = listFeatures(data);
      await writeAtomically(path, (writeAt) =>
        writeTenxH5({ scope, writeAt, compress: compress ?? true }, data, features).then(last),
      );
      return { ...features.held, genes: [...features.held.genes, "genome"] };
    }
    const { held, text } = countTable(data, chooseMatrix(data, layer), rows ?? "genes", delimiter);
    await writePieces(path, text(scope), { gzip, last });
    return held;
  });
}

/**
 * Saves a Dataset as .h5ad, a 10x .h5, a 10x folder, or CSV or TSV, and a Table as CSV or TSV, which ".gz" compresses.
 * Only .h5ad holds all of a Dataset: a warning names what another format leaves out. The result appears only once it is
 * whole, so a write that fails or is cancelled leaves an existing file or folder as it was.
 */
export async function write(
  data: Dataset | Table<object>,
  path: string | URL,
  options: WriteOptions = {},
): Promise<void> {
  const settings = resolveOptions("write", options, writeRules);
  const { control } = settings;
  if (!(data instanceof Dataset || data instanceof Table)) {
    throw new CytosolError("BAD_DATA", `write takes a Dataset or a Table, but got ${describe(data)}.`);
  }
  const isPath = (typeof path === "string" && path !== "") || (path instanceof URL && path.protocol === "file:");
  if (!isPath) throw new CytosolError("BAD_OPTION", `write needs a file's path, but got ${describe(path)}.`);
  const target = chooseTarget(await toPath(path), data instanceof Table ? "Table" : "Dataset", settings);
  if (data instanceof Table) {
    const last = () => control.throwIfAborted();
    await writePieces(target.path, tableRowsText(data, target.delimiter, control), { gzip: target.gzip, last });
  } else {
    const held = await control.part(0, 0.99, () => writeDataset(data, target, settings));
    const lost = held ? leftOut(data, held) : [];
    if (lost.length > 0) control.warn(`${target.path} does not hold: ${lost.join("; ")}. An .h5ad holds everything.`);
  }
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
export async function toH5ad(data: Dataset, options: ToH5adOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
  const { control, compress } = resolveOptions("toH5ad", options, { compress: flag().or(false) });
  requireDataset("toH5ad", data, 0);
  const pieces: { position: number; copy: Uint8Array }[] = [];
  const writeAt: WriteAt = (bytes, position) => {
    const copy = allocate(bytes.length);
    copy.set(bytes);
    pieces.push({ position, copy });
  };
  const file = allocate(await compute(control, (scope) => writeH5ad(scope, data, writeAt, compress)));
  for (const { position, copy } of pieces) file.set(copy, position);
  control.progress(1);
  return file;
}
