// Which cells are a cell's neighbourhood, and how much each of them counts.
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import { either, flag, integer, listOf, number, oneOf, optional, type Resolved, text } from "../../data/options.ts";
import { Key } from "../../data/require.ts";
import { sampleColumn } from "../../data/samples.ts";
import { arrayLattice } from "../graph/lattice.ts";
import { type SiteOptions, siteRules } from "../graph/sites.ts";

/** In the order of `Weighting` in assembly/spatial/banksy-weights.ts. */
export const WEIGHTINGS = ["median", "inverse", "uniform", "rank", "gaussian"] as const;

export interface HarmonicOptions extends SiteOptions {
  /** Whether to add the gradient across the neighbourhood to its mean. A number asks for harmonics up to that order. Default false. */
  gradient?: boolean | number;
  /**
   * Neighbours of each cell, or a list with one number for each harmonic. Default: two rings on Visium (18) and Visium HD
   * (24), otherwise 15; with the weighting "gaussian", at most 100.
   */
  kGeom?: number | readonly number[];
  /**
   * A neighbour's weight at distance r. "median" (the default) is exp(-r² / median r²), "inverse" 1 / r^`power`, and "rank"
   * a Gaussian of its rank. "gaussian" has one width for a whole sample, and so takes more neighbours where cells are dense.
   */
  weighting?: (typeof WEIGHTINGS)[number];
  /** Of "inverse". Default 1. */
  power?: number;
  /** The deviation of "gaussian", in median distances to the nearest cell. Default 1.5. */
  sigma?: number;
  /** "gaussian" reaches √(-dimensions × ln alpha) deviations. Default 0.05. */
  alpha?: number;
  /** Keeps only this many of each cell's neighbours, chosen at random. */
  subsample?: number;
  /** A layer of logs. Default "normalized". */
  layer?: string;
  /** Default 0. */
  seed?: number;
}

export const MOST_NEIGHBORS = 1000;
const neighbors = integer({ min: 1, max: MOST_NEIGHBORS });

export const harmonicRules = {
  ...siteRules,
  gradient: either(flag(), integer({ min: 0, max: 6 })).or(false),
  kGeom: optional(either(neighbors, listOf(neighbors))),
  weighting: oneOf(...WEIGHTINGS).or("median"),
  power: number({ min: 0, max: 20 }).or(1),
  sigma: number({ above: 0 }).or(1.5),
  alpha: number({ above: 0, max: 0.99 }).or(0.05),
  subsample: optional(neighbors),
  layer: text().or(Key.normalized),
  seed: integer().or(0),
};

type Given = Resolved<typeof harmonicRules>;
/** `kGeom` has a number for each harmonic. */
export type HarmonicSettings = Omit<Given, "kGeom"> & { kGeom: readonly number[] };

/** On a lattice, a number that closes a ring: any other leaves it to ties which side of the cell is heard. */
function usualNeighbors(data: Dataset, { weighting, coordinates }: Given): number {
  if (weighting === "gaussian") return 100;
  if (coordinates !== "pixel") return 15;
  return arrayLattice(data) === "hexagonal" ? 18 : data.spatial?.platform === "visium-hd" ? 24 : 15;
}

export function resolveHarmonics<Own extends Given>(step: string, data: Dataset, given: Own): Own & HarmonicSettings {
  const count = Number(given.gradient) + 1;
  const listed = [given.kGeom ?? usualNeighbors(data, given)].flat();
  if (listed.length !== 1 && listed.length !== count) {
    throw new CytosolError(
      "BAD_OPTION",
      `${step}: kGeom has ${plural(listed.length, "number")} for ${plural(count, "harmonic")}. Give one for all, or one for the mean and one for each that gradient asks for.`,
    );
  }
  const kGeom = Array.from({ length: count }, (_, order) => listed[order] ?? listed[0]);
  return { ...given, kGeom, sample: sampleColumn(data, given.sample) ?? false };
}
