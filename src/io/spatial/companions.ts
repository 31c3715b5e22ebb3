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

/** What is left of a name without its usual end: GEO and 10x put the sample's name there. */
function prefixOf(name: string, end: RegExp): string {
  return name
    .replace(end, "")
    .replace(/[-_. ]*(spatial)?[-_. ]*$/i, "")
    .toLowerCase();
}

/**
 * They lie beside the matrix or in `spatial` there, and for a matrix folder also one level up. Visium HD may keep its
 * images with another bin size, or only in outs/spatial.
 */
export async function findCompanions(matrix: InputFile, isFolder: boolean, { input, warn }: Reading) {
  const own = prefixOf(baseName(matrix), MATRIX);
  const list = async (...folders: string[]) =>
    (await Promise.all(folders.map((folder) => input.near(matrix, folder)))).flat();
  const beside = await list(".");
  const named = baseName(matrix).replace(MATRIX, "");
  const near = [...(named ? await list(`${named}spatial`) : []), ...(await list("spatial")), ...beside];
  const above = isFolder ? await list("../spatial", "..") : [];
  const up = isFolder ? "../.." : "..";
  const shared = await list(
    `${up}/../spatial`,
    ...["002", "008", "016"].map((size) => `${up}/square_${size}um/spatial`),
  );

  const samples = new Set(
    beside
      .map(baseName)
      .filter((name) => TENX_MATRIX.test(name))
      .map((name) => prefixOf(name, MATRIX)),
  );
  const isAlone = own === "" || [...samples].every((sample) => sample === own);
  const choose = (files: InputFile[], role: readonly RegExp[]) => {
    const withPrefix = (prefix: string) =>
      role.flatMap(({ source }) => {
        const end = new RegExp(`${source}(\\.gz)?$`, "i");
        return files.filter((file) => end.test(baseName(file)) && prefixOf(baseName(file), end) === prefix);
      });
    const [mine, unnamed] = [own ? withPrefix(own) : [], withPrefix("")];
    // Every Visium slide has the same barcodes, so another sample's positions would fit without a sign.
    if (!isAlone && mine.length === 0 && unnamed.length > 0 && role === Role.spots) {
      warn(
        `${unnamed[0].name} is not used, since it could belong to any of ${listSome([...samples])}. ` +
          "Give each sample its own folder, or start its files' names alike.",
      );
    }
    return isAlone ? [...mine, ...unnamed] : mine;
  };
  return {
    /** The candidates for a role, the best first. */
    find: (role: readonly RegExp[]) => [...choose(near, role), ...choose(above, role)],
    /** Only those within what the user gave. */
    findWithin: (role: readonly RegExp[]) => choose(matrix.route.length > 1 ? [...near, ...above] : near, role),
    findShared: (role: readonly RegExp[]) => choose(shared, role),
  };
}
