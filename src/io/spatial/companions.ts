// Finds the positions, scale factors and images that belong to a matrix.
import { listSome } from "../../data/format.ts";
import type { Reading } from "../format.ts";
import { baseName, type InputFile } from "../source.ts";

/** The ends of names, the better first. Any may be gzipped. */
export const Role = {
  spots: [/tissue_positions(_list)?\.parquet/, /tissue_positions(_list)?\.(csv|tsv|txt)/],
  xenium: [/cells\.parquet/, /cells\.csv/],
  plain: [/positions\.(csv|tsv|txt|parquet)/],
  scaleFactors: [/scalefactors(_json)?\.json/],
  lowres: [/tissue_lowres_image\.png/],
  hires: [/tissue_hires_image\.png/],
};

const MATRIX = /(sample_)?((filtered|raw)_(feature|probe)_bc_|cell_feature_)?(matrix)?(\.h5|\.hdf5|\.mtx)?(\.gz)?$/i;
const TENX_MATRIX = /(_bc_matrix\.h5|matrix\.mtx)(\.gz)?$/i;

const folderOf = ({ name }: InputFile) => name.split(/[\\/]/).at(-2) ?? "";

/** What is left of a name without its usual end: GEO and 10x put the sample's name there. */
function prefixOf(name: string, end: RegExp): string {
  return name
    .replace(end, "")
    .replace(/[-_. ]*(spatial)?[-_. ]*$/i, "")
    .toLowerCase();
}

/** The files in one folder and in its `spatial`, and the prefixes that are the matrix's there. */
interface Level {
  files: InputFile[];
  prefix: string;
  /** The other samples' prefixes. */
  others: string[];
}

function choose({ files, prefix, others }: Level, role: readonly RegExp[]): InputFile[] {
  // Every Visium slide has the same barcodes, so another sample's positions would fit without a sign.
  const prefixes = prefix === "" || others.length > 0 ? [prefix] : [prefix, ""];
  const ends = role.map(({ source }) => new RegExp(`${source}(\\.gz)?$`, "i"));
  const ownPrefix = (file: InputFile, end: RegExp) =>
    prefixOf(baseName(file), end) || prefixOf(folderOf(file).match(/.*spatial$/i)?.[0] ?? "", end);
  return prefixes.flatMap((wanted) =>
    ends.flatMap((end) => files.filter((file) => end.test(baseName(file)) && ownPrefix(file, end) === wanted)),
  );
}

/**
 * They lie beside the matrix or in `spatial` there, and for a matrix folder also one level up. Visium HD may keep its
 * images with another bin size, or only in outs/spatial.
 */
export async function findCompanions(matrix: InputFile, isFolder: boolean, { input, warn }: Reading) {
  const list = async (folders: string[]) =>
    (await Promise.all(folders.map((folder) => input.near(matrix, folder)))).flat();
  const levelAt = async (folder: string, name: string): Promise<Level> => {
    const prefix = prefixOf(name, MATRIX);
    const inner = new Set([`${name.replace(MATRIX, "")}spatial`, "spatial"]);
    const files = await list([...[...inner].map((own) => `${folder}/${own}`), folder]);
    const samples = files.map(baseName).flatMap((own) => (TENX_MATRIX.test(own) ? prefixOf(own, MATRIX) : []));
    return { files, prefix, others: [...new Set(samples)].filter((sample) => sample !== prefix) };
  };
  const levels = [await levelAt(".", baseName(matrix))];
  if (isFolder) levels.push(await levelAt("..", /_matrix$/i.test(folderOf(matrix)) ? folderOf(matrix) : ""));
  const find = (role: readonly RegExp[], count = levels.length) =>
    levels.slice(0, count).flatMap((level) => choose(level, role));

  for (const level of find(Role.spots).length > 0 ? [] : levels) {
    const [unnamed] = choose({ ...level, others: [] }, Role.spots);
    if (!unnamed) continue;
    warn(
      `${unnamed.name} is not used, since it could belong to any of ${listSome([level.prefix, ...level.others])}. ` +
        "Give each sample its own folder, or start its files' names alike.",
    );
  }
  const bins = isFolder ? "../.." : "..";
  const shared = [`${bins}/../spatial`, ...["002", "008", "016"].map((size) => `${bins}/square_${size}um/spatial`)];
  return {
    /** The candidates for a role, the best first. */
    find,
    /** Only those within what the user gave. */
    findWithin: (role: readonly RegExp[]) => find(role, matrix.route.length),
    findShared: async (role: readonly RegExp[]) => choose({ files: await list(shared), prefix: "", others: [] }, role),
  };
}
