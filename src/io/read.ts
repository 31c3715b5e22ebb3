import type { Control, ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { compute } from "../engine/compute.ts";
import { readHead, startsWith } from "./content.ts";
import { type CountTableOptions, countTableRules, mayBeCountTable, readCountTable } from "./count-table/read.ts";
import type { Loaded, Reading } from "./format.ts";
import { isH5ad, readH5ad } from "./h5ad/read.ts";
import { HDF5_SIGNATURE, withHdf5 } from "./hdf5/file.ts";
import { locateMatrix } from "./locate.ts";
import { isMatrixMarket } from "./matrix-market.ts";
import { readMtxFolder } from "./mtx-folder.ts";
import { damaged, unsupported } from "./problems.ts";
import { isRFile } from "./r/file.ts";
import { readR } from "./r/read.ts";
import { baseName, type InputFile, openSource, type Source } from "./source.ts";
import { isTenxH5, readTenxH5 } from "./tenx-h5.ts";

export interface ReadOptions extends CountTableOptions, ControlOptions {
  /** In Cell Ranger output of several genomes, the one to read. Cell Ranger 2 keeps them apart, so there it is needed. */
  genome?: string;
  /** In an R workspace or list with several objects, the one to read. */
  object?: string;
  /** In a Seurat object or a SingleCellExperiment, the assay to take as the main matrix. Default: the raw counts. */
  assay?: string;
}

export const readRules = {
  genome: optional(text()),
  object: optional(text()),
  assay: optional(text()),
  ...countTableRules,
} satisfies Rules<ReadOptions>;

const READABLE = "Give a Cell Ranger matrix folder or .h5 file, or an .h5ad file.";

/** The content decides the format, never the name. */
async function readByContent(file: InputFile, reading: Reading): Promise<Loaded> {
  if (startsWith(await file.slice(0, 8), HDF5_SIGNATURE)) {
    return withHdf5(file, (root) => {
      if (isH5ad(root)) return readH5ad(root, reading);
      if (isTenxH5(root)) return readTenxH5(root, reading);
      throw unsupported(file.name, `is an HDF5 file, but holds no 10x matrix or AnnData. ${READABLE}`);
    });
  }
  const head = await readHead(file);
  if (head.length === 0) throw damaged(file.name, "it is empty");
  if (isMatrixMarket(head)) return readMtxFolder(file, reading);
  if (await isRFile(file)) return readR(file, reading);
  if (startsWith(head, HDF5_SIGNATURE)) throw unsupported(file.name, "is a gzipped HDF5 file. Run gunzip on it first.");
  if (mayBeCountTable(head)) return readCountTable(file, reading);
  throw unsupported(file.name, `is in no format that cytosol reads. ${READABLE}`);
}

export async function load(
  source: Source,
  { control, ...choices }: Pick<Reading, "genome" | "object" | "assay"> & { control: Control },
): Promise<Loaded & { file: InputFile }> {
  const input = await openSource(source, control.options.signal).finally(() => control.throwIfAborted());
  const file = await locateMatrix(input, choices.genome);
  const warnings: string[] = [];
  const warn = (message: string) => void warnings.push(message);
  const loaded = await compute(control, (scope) => readByContent(file, { ...choices, scope, input, warn }));
  for (const message of warnings) control.warn(message);
  return { ...loaded, file };
}

/**
 * Reads Cell Ranger output (a matrix folder, `outs` or its parent, or an .h5) or an .h5ad file. Of a folder with
 * filtered and raw matrices it reads the filtered one. Features other than Gene Expression go to `assays`, by type.
 */
export async function read(source: Source, options: ReadOptions = {}): Promise<Dataset> {
  const { control, genome, object, assay, ...table } = resolveOptions("read", options, readRules);
  const { data, format, file, counts } = await load(source, { ...table, genome, object, assay, control });
  control.progress(1);
  if (data.history.length > 0) return data;
  return data.withStep("read", { format, file: baseName(file) || undefined, genome, object, assay, counts });
}
