import { mapRecord } from "../../data/arrays.ts";
import { type Column, pickColumn } from "../../data/column.ts";
import type { Control, ControlOptions } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { listSome, plural } from "../../data/format.ts";
import { integer, type Rules, resolveOptions } from "../../data/options.ts";
import { requireLayer } from "../../data/require.ts";
import { type Sample, sampleColumn, splitBySample } from "../../data/samples.ts";
import type { Section, Spatial } from "../../data/spatial.ts";
import { compute } from "../../engine/compute.ts";
import { requireSpatial, siteRules } from "../graph/sites.ts";
import { BIN_NAME, binName, binSizesOf } from "./bin-size.ts";
import { findSquares, type Squares } from "./squares.ts";
import { type Binning, sumBins } from "./sum-bins.ts";

export interface RebinOptions extends ControlOptions {
  /** The side of the new bins in microns: any multiple of the present one. */
  binSize: number;
  /** The column of physically separate samples, or `false` for none. Default: "sample", if there is one. */
  sample?: string | false;
}

const rules = { binSize: integer({ min: 1, max: 10_000 }), sample: siteRules.sample } satisfies Rules<RebinOptions>;

/** What `qcMetrics` and `rebin` count, which would be wrong for a sum even where all its bins agree. */
const TALLIES = ["nCounts", "nGenes", "nBins"];

function findFactor(data: Dataset, binSize: number): number {
  const sizes = binSizesOf(data);
  if (sizes.length === 0 || !data.spatial?.array) {
    throw new CytosolError(
      "BAD_DATA",
      "rebin needs Visium HD bins with their size and array places. Read Space Ranger's folder, with tissue_positions.parquet and scalefactors_json.json.",
    );
  }
  if (sizes.length > 1)
    throw new CytosolError(
      "BAD_DATA",
      `rebin: the samples have bins of ${listSome(sizes)} µm. Rebin each, and merge them then.`,
    );
  const [size] = sizes;
  if (binSize % size === 0) return binSize / size;
  const below = size * Math.max(1, Math.floor(binSize / size));
  throw new CytosolError(
    "BAD_OPTION",
    `Bins of ${size} µm cannot make bins of ${binSize} µm. Choose a multiple such as ${below} or ${below + size}${size > 2 ? ", or read the 2 µm bins" : ""}.`,
  );
}

function placedSamples(control: Control, data: Dataset, { values }: Embedding, column: string | undefined): Sample[] {
  const samples = splitBySample(control.step, data, column).map(({ name, cells }) => ({
    name,
    cells: cells.filter((cell) => !Number.isNaN(values[2 * cell] + values[2 * cell + 1])),
  }));
  const unplaced = samples.reduce((left, { cells }) => left - cells.length, data.nCells);
  const fix = "Check that the positions list every barcode.";
  if (unplaced === data.nCells) throw new CytosolError("BAD_DATA", `rebin: no bin has a place on the grid. ${fix}`);
  if (unplaced > 0)
    control.warn(`No place on the grid for ${plural(unplaced, "bin")}, whose counts are left out. ${fix}`);
  return samples;
}

function isShared(column: Column, { starts, members }: Binning): boolean {
  const values = column instanceof Factor ? column.codes : column;
  for (let square = 0; square < starts.length - 1; square++) {
    const first = values[members[starts[square]]];
    for (let at = starts[square] + 1; at < starts[square + 1]; at++)
      if (!Object.is(values[members[at]], first)) return false;
  }
  return true;
}

/** Barcodes keep what surrounds the bin's name, such as a sample's prefix. Other columns stay if each square agrees on them. */
function squareColumns(
  { cells }: Dataset,
  squares: Squares,
  binSize: number,
  sample: string | undefined,
): [string, Column][] {
  const { starts, members, array } = squares;
  const firsts = starts.subarray(0, -1).map((start) => members[start]);
  const prefixes = sample === undefined ? undefined : cells.select(sample).pick(firsts).strings(sample);
  const renamed = (column: string) =>
    (pickColumn(cells.column(column), firsts) as string[]).map((barcode, square) => {
      const name = binName(binSize, array[2 * square], array[2 * square + 1]);
      if (BIN_NAME.test(barcode)) return barcode.replace(BIN_NAME, name);
      return `${prefixes && column === "barcode" ? `${prefixes[square]}_` : ""}${name}-1`;
    });
  const sumOf = (values: Float64Array) =>
    firsts.map((_, square) =>
      members.subarray(starts[square], starts[square + 1]).reduce((sum, cell) => sum + values[cell], 0),
    );
  const kept = [...cells.columns].flatMap(([name, column]): [string, Column][] => {
    if (name === "barcode" || name === "originalBarcode") return [[name, renamed(name)]];
    if (TALLIES.includes(name)) return [];
    if (isShared(column, squares)) return [[name, pickColumn(column, firsts)]];
    return name === "inTissue" ? [[name, Array.from(sumOf(cells.numbers(name)), Boolean)]] : [];
  });
  return [...kept, ["nBins", firsts.map((_, square) => starts[square + 1] - starts[square])]];
}

function enlarged({ scaleFactors, ...section }: Section, binSize: number, factor: number): Section {
  const diameter = scaleFactors.spot_diameter_fullres;
  return {
    ...section,
    scaleFactors: {
      ...scaleFactors,
      bin_size_um: binSize,
      ...(diameter && { spot_diameter_fullres: factor * diameter }),
    },
  };
}

/**
 * Sums Visium HD bins into larger ones, with the barcodes, places, positions and scale factors that Space Ranger would
 * give those. `nBins` counts the bins in each. Results of earlier steps are not carried over.
 */
export async function rebin(data: Dataset, options: RebinOptions): Promise<Dataset> {
  const { control, binSize, ...given } = resolveOptions("rebin", options ?? {}, rules);
  const counts = requireLayer("rebin", data, "counts");
  const spatial = requireSpatial("rebin", data) as Required<Spatial>;
  const factor = findFactor(data, binSize);
  if (factor === 1) return data;
  const sample = sampleColumn(data, given.sample);
  const samples = placedSamples(control, data, spatial.array, sample);
  const assays = Object.entries(data.assays).filter(([, { matrix }]) => matrix.kind === "counts");

  const { squares, sums } = await compute(control, async (scope) => {
    const squares = await control.part(0, 0.1, () => findSquares(scope, spatial, samples, factor));
    const matrices = [counts, ...assays.map(([, { matrix }]) => matrix)];
    return {
      squares,
      sums: await control.part(0.1, 1, () => control.each(matrices, (matrix) => sumBins(scope, matrix, squares))),
    };
  });
  return new Dataset({
    counts: sums[0],
    cells: squareColumns(data, squares, binSize, sample),
    genes: data.genes,
    assays: Object.fromEntries(assays.map(([name, { genes }], at) => [name, { genes, matrix: sums[at + 1] }])),
    spatial: {
      platform: spatial.platform,
      pixel: new Embedding(squares.pixel, 2),
      array: new Embedding(squares.array, 2),
      sections: mapRecord(spatial.sections, (section) => enlarged(section, binSize, factor)),
    },
    metadata: data.metadata,
    history: data.history,
  }).withStep("rebin", { binSize, from: binSize / factor, sample });
}
