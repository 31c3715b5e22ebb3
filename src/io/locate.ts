// Finds the one matrix that is meant in a folder.
import { CytosolError } from "../data/errors.ts";
import { listSome } from "../data/format.ts";
import { refuseZarr } from "./foreign.ts";
import type { Choices } from "./format.ts";
import { baseName, type Input, type InputFile } from "./source.ts";

const MATRIX_NAME = /^[^.].*\.(mtx|h5|hdf5|h5ad)(\.gz)?$/i;
/** Cell Ranger's other HDF5 files. */
const NO_MATRIX = /(molecule_info|analysis|feature_slice)\.h5(\.gz)?$/i;
/** What is tried where a folder has no matrix, if only to say how to convert it. */
const LAST_RESORT = /^[^.].*\.(rds|rda|rdata|qs2?|loom|h5seurat|h5mu|h5)$/i;
const DROPLETS = /(?<![a-z])(raw|unfiltered|filtered)(?![a-z])/gi;
/** Written beside the matrix that is meant: by kallisto, STARsolo, CITE-seq-Count and Space Ranger. */
const BY_PRODUCT =
  /(unspliced|ambiguous|nascent|mature|\.cell|\.nucleus|UniqueAndMult.*)\.mtx|read_count\/|probe_bc_|segmented_outputs\//i;

const pathOf = ({ route }: InputFile) => route.join("/");

/** The last such word counts, since a folder called raw_data may hold filtered matrices. */
function isRaw(path: string): boolean {
  return /^(raw|un)/i.test(path.match(DROPLETS)?.at(-1) ?? "");
}

/** Lower is better: the folder's own matrix, then filtered cells, then anything but raw droplets. */
function rank(file: InputFile): number {
  const path = pathOf(file);
  const isAnnData = /\.h5ad(\.gz)?$/i.test(path);
  if (/^matrix\.mtx/i.test(path)) return 0;
  if (isRaw(path)) return isAnnData ? 5 : 4;
  if (isAnnData) return 3;
  return /filtered/i.test(path) ? 1 : 2;
}

function keepLeast(files: InputFile[], score: (file: InputFile) => number): InputFile[] {
  const least = Math.min(...files.map(score));
  return files.filter((file) => score(file) === least);
}

/** The same for a matrix as .h5, as a folder, and as a folder with and without gzip. */
function matrixKey(file: InputFile): string {
  return pathOf(file).replace(/(_h5)?\.h5$|\/matrix\.mtx(\.gz)?$|\.gz$/i, "");
}

/** Whether an .h5 has the same matrix as a file in the folder of its name. */
function holds(h5: InputFile, file: InputFile): boolean {
  return /\.h5$/i.test(h5.name) && pathOf(file).startsWith(`${matrixKey(h5)}/`);
}

/** The microns in the last "square_008um" or the like of its path. */
function binSizeOf({ name }: InputFile): number | undefined {
  const [, size] = [...name.matchAll(/(?<!\d)(\d{3})um/gi)].at(-1) ?? [];
  return size === undefined ? undefined : Number(size);
}

/** Space Ranger's advice is to start from 8 µm. */
const USUAL_BIN_SIZE = 8;

function ofBinSize(files: InputFile[], { name }: Input, binSize: number | undefined): InputFile[] {
  const sizes = [...new Set(files.flatMap((file) => binSizeOf(file) ?? []))].sort((a, b) => a - b);
  const wanted = binSize ?? (sizes.length > 1 ? USUAL_BIN_SIZE : undefined);
  if (wanted === undefined) return files;
  if (sizes.includes(wanted)) return files.filter((file) => binSizeOf(file) === wanted);
  if (sizes.length === 0) {
    throw new CytosolError(
      "NOT_FOUND",
      `${name} has no Visium HD folder such as square_008um. Leave out the binSize option.`,
    );
  }
  throw new CytosolError(
    binSize === undefined ? "AMBIGUOUS" : "NOT_FOUND",
    `${name} has no bins of ${wanted} µm, only of ${listSome(sizes)}. Choose among those with the binSize option.`,
  );
}

function ofDroplets(files: InputFile[], { name }: Input, raw: boolean): InputFile[] {
  const kept = files.filter((file) => !raw || isRaw(file.name));
  if (kept.length > 0) return kept;
  throw new CytosolError(
    "NOT_FOUND",
    `${name} has no matrix with "raw" or "unfiltered" in its path. Give the folder that has one, or leave out the raw option.`,
  );
}

async function listMatrices(input: Input): Promise<InputFile[]> {
  if (input.file) return [input.file];
  const files = await input.list();
  const matrices = files.filter((file) => MATRIX_NAME.test(baseName(file)) && !NO_MATRIX.test(file.name));
  if (matrices.length > 0) return matrices;
  refuseZarr(input.name, files);
  const others = files.filter((file) => LAST_RESORT.test(baseName(file)));
  if (others.length > 0) return others;
  throw new CytosolError(
    "FILE_NOT_FOUND",
    `${input.name} holds no matrix.mtx, matrix.mtx.gz, .h5 or .h5ad file. Give the outs folder, or the file itself.`,
  );
}

export async function locateMatrix(input: Input, { genome, raw, binSize }: Choices): Promise<InputFile> {
  const all = ofDroplets(ofBinSize(await listMatrices(input), input, binSize), input, raw);
  const ranked = keepLeast(all, rank);
  const main = keepLeast(ranked, (file) =>
    BY_PRODUCT.test(pathOf(file)) ? 2 : Number(/spliced\.mtx/i.test(pathOf(file))),
  );
  // An .h5 lies less deep than its folder's matrix.mtx, and reads faster.
  const unique = main
    .sort((a, b) => a.route.length - b.route.length)
    .filter((file) => !main.some((other) => other.route.length < file.route.length && holds(other, file)));
  const best = keepLeast(unique, (file) => Number(genome !== undefined && file.route.at(-2) !== genome));
  if (best.every((file) => matrixKey(file) === matrixKey(best[0]))) return best[0];
  throw new CytosolError(
    "AMBIGUOUS",
    `${input.name} holds several matrices: ${listSome(best.map(pathOf))}. Give one of them.`,
  );
}
