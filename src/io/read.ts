import type { Control, ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { flag, integer, oneOf, optional, Rule, type Rules, resolveOptions, text } from "../data/options.ts";
import { compute } from "../engine/compute.ts";
import { inflated, readHead, startsWith } from "./content.ts";
import { type CountTableOptions, countTableRules, mayBeCountTable, readCountTable } from "./count-table/read.ts";
import { refuseForeign, refuseForeignHdf5 } from "./foreign.ts";
import type { Choices, Loaded, Reading } from "./format.ts";
import { isH5ad, readH5ad } from "./h5ad/read.ts";
import { HDF5_SIGNATURE, withHdf5 } from "./hdf5/file.ts";
import { locateMatrix } from "./locate.ts";
import { isMatrixMarket } from "./matrix-market.ts";
import { readMtxFolder } from "./mtx-folder.ts";
import { damaged, unsupported } from "./problems.ts";
import { isRFile } from "./r/file.ts";
import { readR } from "./r/read.ts";
import { baseName, type InputFile, openSource, type Source } from "./source.ts";
import { withSlide } from "./spatial/slide.ts";
import { isTenxH5, readTenxH5 } from "./tenx-h5.ts";

export interface ReadOptions extends CountTableOptions, ControlOptions {
  /** In Cell Ranger output of several genomes, the one to read. Cell Ranger 2 keeps them apart, so there it is needed. */
  genome?: string;
  /** In an R workspace or list with several objects, the one to read. */
  object?: string;
  /** In a Seurat object or a SingleCellExperiment, the assay to take as the main matrix. Default: the raw counts. */
  assay?: string;
  /** Of a folder, read every droplet or spot, and not only the filtered ones. Default false. */
  raw?: boolean;
  /** Of Visium HD, the side of a bin in microns. Default: 8, or the only size there is. */
  binSize?: number;
  /** Which of Space Ranger's images to decode. Default "all"; Visium HD's larger one takes 140 MB. */
  images?: "all" | "lowres" | "none";
  /** For kallisto's gene symbols, a table of transcript, gene and symbol. Default: a t2g.txt near the matrix. */
  transcriptToGene?: Source;
}

export const readRules = {
  genome: optional(text()),
  object: optional(text()),
  assay: optional(text()),
  ...countTableRules,
  raw: flag().or(false),
  binSize: optional(integer({ min: 1 })),
  images: oneOf("all", "lowres", "none").or("all"),
  transcriptToGene: optional(
    new Rule<Source>("a path, a URL, a File or bytes", (value) => ["string", "object"].includes(typeof value)),
  ),
} satisfies Rules<ReadOptions>;

const READABLE = "Give a folder of 10x or kallisto output, an .h5, .h5ad, .rds or .rda file, or a table of counts.";

/** The content decides the format, never the name. */
async function readByContent(file: InputFile, reading: Reading): Promise<Loaded> {
  const head = await readHead(file);
  if (startsWith(head, HDF5_SIGNATURE)) {
    return withHdf5(await inflated(file), reading.scope, (root) => {
      refuseForeignHdf5(root);
      if (isH5ad(root)) return readH5ad(root, reading);
      if (isTenxH5(root)) return readTenxH5(root, reading);
      throw unsupported(file.name, `is an HDF5 file, but holds no 10x matrix or AnnData. ${READABLE}`);
    });
  }
  if (head.length === 0) throw damaged(file.name, "it is empty");
  if (isMatrixMarket(head)) return readMtxFolder(file, reading);
  if (await isRFile(file)) return readR(file, reading);
  refuseForeign(file, head);
  if (mayBeCountTable(head)) return readCountTable(file, reading);
  throw unsupported(file.name, `is in no format that cytosol reads. ${READABLE}`);
}

async function readWithSlide(file: InputFile, reading: Reading): Promise<Loaded> {
  const { control } = reading.scope;
  const loaded = await control.part(0, 0.9, () => readByContent(file, reading));
  const isTenx = loaded.format === "mtx" || loaded.format === "10x-h5";
  return control.part(0.9, 1, async () => (isTenx ? withSlide(loaded, file, reading) : loaded));
}

export async function load(
  source: Source,
  { control, ...choices }: Choices & { control: Control },
): Promise<Loaded & { file: InputFile }> {
  const input = await openSource(source, control.options.signal).finally(() => control.throwIfAborted());
  const file = await locateMatrix(input, choices);
  const warnings: string[] = [];
  const warn = (message: string) => void warnings.push(message);
  const loaded = await compute(control, (scope) => readWithSlide(file, { ...choices, scope, input, warn }));
  for (const message of warnings) control.warn(message);
  return { ...loaded, file };
}

/**
 * Reads the output of Cell Ranger, Space Ranger, Xenium, CITE-seq-Count or kallisto (a matrix, its folder, `outs` or its
 * parent), an .h5ad, an R file or a table of counts. Features other than Gene Expression go to `assays`, by type, and
 * positions and images to `spatial`.
 */
export async function read(source: Source, options: ReadOptions = {}): Promise<Dataset> {
  const settings = resolveOptions("read", options, readRules);
  const { control, genome, object, assay, raw, binSize } = settings;
  const { data, format, file, counts } = await load(source, settings);
  control.progress(1);
  if (data.history.length > 0) return data;
  return data.withStep("read", {
    format,
    file: baseName(file) || undefined,
    genome,
    object,
    assay,
    raw: raw || undefined,
    binSize,
    counts,
  });
}
