// Finds the one matrix that is meant in a folder.
import { CytosolError } from "../data/errors.ts";
import { listSome } from "../data/format.ts";
import { baseName, type Input, type InputFile } from "./source.ts";

const MATRIX_NAME = /^[^.].*\.(mtx(\.gz)?|h5|hdf5|h5ad)$/i;
/** Cell Ranger's other HDF5 files. */
const NO_MATRIX = /(molecule_info|analysis|feature_slice)\.h5$/i;

/** Lower is better: the folder's own matrix, then filtered cells, then anything but raw droplets. */
function rank({ route }: InputFile): number {
  const path = route.join("/");
  if (/^matrix\.mtx/i.test(path)) return 0;
  if (/(^|[/_.])(raw|unfiltered)[/_.]/i.test(path)) return 4;
  if (/\.h5ad$/i.test(path)) return 3;
  return /filtered/i.test(path) ? 1 : 2;
}

function keepLeast(files: InputFile[], score: (file: InputFile) => number): InputFile[] {
  const least = Math.min(...files.map(score));
  return files.filter((file) => score(file) === least);
}

/** The same for a matrix as .h5, as a folder, and as a folder with and without gzip. */
function matrixKey({ route }: InputFile): string {
  return route.join("/").replace(/(_h5)?\.h5$|\/matrix\.mtx(\.gz)?$|\.gz$/i, "");
}

export async function locateMatrix(input: Input, genome: string | undefined): Promise<InputFile> {
  if (input.file) return input.file;
  const all = (await input.list()).filter((file) => MATRIX_NAME.test(baseName(file)) && !NO_MATRIX.test(file.name));
  if (all.length === 0) {
    throw new CytosolError(
      "FILE_NOT_FOUND",
      `${input.name} holds no matrix.mtx, matrix.mtx.gz, .h5 or .h5ad file. Give Cell Ranger's outs folder, or the file itself.`,
    );
  }
  const ranked = keepLeast(all, rank);
  // An .h5 lies less deep than its folder's matrix.mtx, and reads faster.
  const unique = ranked
    .sort((a, b) => a.route.length - b.route.length)
    .filter((file) => !ranked.some((other) => other.route.length < file.route.length && holds(other, file)));
  const best = keepLeast(unique, (file) => Number(genome !== undefined && file.route.at(-2) !== genome));
  if (best.every((file) => matrixKey(file) === matrixKey(best[0]))) return best[0];
  const paths = best.map((file) => file.route.join("/"));
  throw new CytosolError("AMBIGUOUS", `${input.name} holds several matrices: ${listSome(paths)}. Give one of them.`);
}

/** Whether an .h5 has the same matrix as a file in the folder of its name. */
function holds(h5: InputFile, file: InputFile): boolean {
  return /\.h5$/i.test(h5.name) && file.route.join("/").startsWith(`${matrixKey(h5)}/`);
}
