// Where the cells lie, and which of them can be neighbours.
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, plural } from "../../data/format.ts";
import { either, oneOf, optional, text } from "../../data/options.ts";
import { requireDataset, requireEmbedding } from "../../data/require.ts";
import { type Sample, sampleColumn, splitBySample } from "../../data/samples.ts";
import type { Spatial } from "../../data/spatial.ts";

export interface SiteOptions {
  /** "pixel" (default) or "array" for those of `data.spatial`, or an embedding of two or three dimensions. */
  coordinates?: string;
  /** The column of physically separate samples, or `false` for none. Default: "sample", if there is one. */
  sample?: string | false;
}

export const siteRules = {
  coordinates: text().or("pixel"),
  sample: optional(either(text(), oneOf(false))),
};

export interface Sites {
  positions: Embedding;
  /** Without the cells that have no position. */
  samples: Sample[];
}

/** Squared distances between larger coordinates could overflow. */
const LARGEST = 1e100;

export function requireSpatial(step: string, data: Dataset): Spatial {
  requireDataset(step, data);
  if (data.spatial) return data.spatial;
  throw new CytosolError(
    "BAD_DATA",
    `${step} needs positions, and this Dataset has none. Read the folder that has the spatial files, or add a table of positions with joinPositions (--positions on the command line).`,
  );
}

function requirePositions(step: string, data: Dataset, name: string): Embedding {
  if (name === "pixel") return requireSpatial(step, data).pixel;
  if (name === "array") {
    const { array } = requireSpatial(step, data);
    if (array) return array;
    throw new CytosolError(
      "BAD_DATA",
      `${step}: these cells have no places on a capture grid. Use the "pixel" coordinates.`,
    );
  }
  const embedding = requireEmbedding(step, data, name);
  if (embedding.dims === 2 || embedding.dims === 3) return embedding;
  throw new CytosolError(
    "BAD_OPTION",
    `${step} needs coordinates in two or three dimensions, but ${describe(name)} has ${embedding.dims}.`,
  );
}

export function findSites(control: Control, data: Dataset, { coordinates = "pixel", sample }: SiteOptions): Sites {
  const { step } = control;
  const positions = requirePositions(step, data, coordinates);
  const { values, dims } = positions;
  const isPlaced = (cell: number) => {
    for (let at = cell * dims; at < (cell + 1) * dims; at++) if (!(Math.abs(values[at]) <= LARGEST)) return false;
    return true;
  };
  const samples = splitBySample(step, data, sampleColumn(data, sample))
    .map(({ name, cells }) => ({ name, cells: cells.filter(isPlaced) }))
    .filter(({ cells }) => cells.length > 0);
  const unplaced = samples.reduce((left, { cells }) => left - cells.length, data.nCells);
  if (unplaced === data.nCells)
    throw new CytosolError(
      "BAD_DATA",
      `${step} needs positions, but no cell has one. Check that they list these barcodes.`,
    );
  if (unplaced > 0) {
    control.warn(
      `No position for ${plural(unplaced, "cell")}, kept without neighbours. Check that the positions list every barcode.`,
    );
  }
  return { positions, samples };
}
