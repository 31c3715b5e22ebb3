// Adds what Space Ranger and Xenium write beside a matrix: positions, scale factors and images.
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Section, TissueImage } from "../../data/spatial.ts";
import { readAll } from "../content.ts";
import type { Loaded, Reading } from "../format.ts";
import { badFile, damaged } from "../problems.ts";
import type { InputFile } from "../source.ts";
import { findCompanions, Role } from "./companions.ts";
import { readPng } from "./png.ts";
import { readPositions } from "./positions.ts";

/** The key of a single sample's section. `merge` puts the sample's name in its place. */
const SECTION = "sample";
const IMAGES = { all: ["lowres", "hires"], lowres: ["lowres"], none: [] } as const;

async function readScaleFactors(file: InputFile): Promise<Section["scaleFactors"]> {
  const text = new TextDecoder().decode(await readAll(file));
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw damaged(file.name, "it is not JSON", error);
  }
  const entries = Object.entries(parsed ?? {}).filter(([, value]) => typeof value === "number");
  if (entries.length === 0) throw badFile(file.name, "holds no scale factors. Use Space Ranger's own file.");
  return Object.fromEntries(entries);
}

/** Visium HD links to its images, and a copy of one bin size's folder has links that lead nowhere. */
async function readImage(candidates: InputFile[], { warn }: Reading): Promise<TissueImage | undefined> {
  for (const file of candidates) {
    try {
      return await readPng(file);
    } catch (error) {
      if (!(error instanceof CytosolError)) throw error;
      if (error.code !== "FILE_NOT_FOUND") warn(`An image is left out. ${error.message}`);
    }
  }
  return undefined;
}

/** A table that only its name suggests may be anything, so it gives no more than positions, and never an error. */
const readOwnPositions: typeof readPositions = async (file, barcodes, reading) => {
  try {
    const positions = await readPositions(file, barcodes, reading);
    return positions && { ...positions, columns: new Map() };
  } catch (error) {
    if (!(error instanceof CytosolError) || error.code === "ABORTED") throw error;
    return void reading.warn(`A table is not used. ${error.message}`);
  }
};

function isXenium(file: InputFile, { assays }: Dataset): boolean {
  return /cell_feature_matrix/i.test(file.name) || "Negative Control Codeword" in assays;
}

/** Returns `loaded` as it is if there are no positions. */
export async function withSlide(loaded: Loaded, file: InputFile, reading: Reading): Promise<Loaded> {
  const { data } = loaded;
  const { scope, warn } = reading;
  const { find, findWithin, findShared } = await findCompanions(file, loaded.format === "mtx", reading);
  const [cells] = isXenium(file, data) ? find(Role.xenium) : [];
  const standard = cells ?? find(Role.spots)[0];
  const table = standard ?? findWithin(Role.plain)[0];
  const [scaleFile] = find(Role.scaleFactors);
  if (!table && scaleFile) {
    warn(
      `${scaleFile.name} has no tissue_positions.csv or .parquet beside it, so spots have no positions. Add that file.`,
    );
  }
  const barcodes = data.cells.column("barcode") as string[];
  const positions = table && (await (standard ? readPositions : readOwnPositions)(table, barcodes, reading));
  if (!positions) return loaded;
  const { columns, ...places } = positions;

  const scaleFactors = scaleFile ? await readScaleFactors(scaleFile) : {};
  const isBinned = "bin_size_um" in scaleFactors || /^s_\d+um_/.test(data.cells.row(0).barcode);
  const images: Record<string, TissueImage> = {};
  for (const name of IMAGES[reading.images]) {
    await scope.pause();
    const image = await readImage([...find(Role[name]), ...(isBinned ? await findShared(Role[name]) : [])], reading);
    if (image) images[name] = image;
  }
  const hasImages = Object.keys(images).length > 0;
  if (hasImages && !scaleFile) {
    warn(
      `${table.name} has no scalefactors_json.json beside it, so spots cannot be placed on the images. Add that file.`,
    );
  }
  const platform = cells ? "xenium" : isBinned ? "visium-hd" : standard && places.array ? "visium" : "other";
  const sections: Record<string, Section> = scaleFile || hasImages ? { [SECTION]: { images, scaleFactors } } : {};
  return { ...loaded, data: data.withCellColumns(columns).with({ spatial: { platform, ...places, sections } }) };
}
