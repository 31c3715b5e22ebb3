// The choices of `spatial-genes --method`.
import type { Dataset } from "../../data/dataset.ts";
import type { Table } from "../../data/table.ts";
import { ensureNormalized } from "../../preprocess/ensure-normalized.ts";
import type { SpatialGeneOptions, SpatialGeneRow } from "../../spatial/genes/frame.ts";
import { boostGp } from "../../spatial/genes/gp/boost-gp.ts";
import { boostIsing } from "../../spatial/genes/ising/ising.ts";
import { moransI } from "../../spatial/genes/moran.ts";
import { nnSvg } from "../../spatial/genes/nnsvg/nn-svg.ts";
import { silhouetteRank } from "../../spatial/genes/silhouette/silhouette-rank.ts";
import { testSpaco } from "../../spatial/spaco/gene-test.ts";
import type { MethodFlags } from "./flags.ts";

type CommonOptions = SpatialGeneOptions & { layer?: string; sample?: string; seed: number };

export interface SpatialMethod {
  summary: string;
  /** Any other is refused. */
  flags: readonly (keyof MethodFlags)[];
  /** `data` has all its genes, and is perhaps not normalised. */
  run(data: Dataset, options: CommonOptions, flags: MethodFlags): Promise<Table<SpatialGeneRow>>;
}

async function withLogs(data: Dataset, { layer, signal, onProgress, onWarning }: CommonOptions): Promise<Dataset> {
  return layer === undefined ? ensureNormalized(data, { signal, onProgress, onWarning }) : data;
}

/** For methods that normalise counts in their own way, and take logs where there are no counts. */
const withCountsOrLogs = async (data: Dataset, options: CommonOptions) =>
  data.counts ? data : withLogs(data, options);

export const METHODS = {
  moran: {
    summary: "Moran's I on ranks: instant",
    flags: ["neighbors", "radius", "ranks"],
    run: async (data, { seed, ...options }, { ranks }) =>
      moransI(await withLogs(data, { seed, ...options }), { ...options, ranks }),
  },
  ising: {
    summary: "BOOST-Ising, on spots split into low and high; pval is a posterior tail area",
    flags: ["neighbors", "radius", "iterations", "normalization", "binarization", "sampler"],
    run: async (data, options, { iterations, normalization, binarization, sampler }) =>
      boostIsing(await withCountsOrLogs(data, options), {
        ...options,
        iterations,
        normalization,
        binarization,
        sampler,
      }),
  },
  gp: {
    summary: "BOOST-GP, on raw counts: the slowest; pval is the posterior probability of no pattern",
    flags: ["iterations"],
    run: (data, options, { iterations }) => boostGp(data, { ...options, iterations }),
  },
  nnsvg: {
    summary: "nnSVG: a Gaussian process with each gene's own length scale",
    flags: ["covariates"],
    run: async (data, options, { covariates }) =>
      nnSvg(await withCountsOrLogs(data, options), { ...options, covariates }),
  },
  spaco: {
    summary: "SPACO: how much of a gene lies in the tissue's smoothest components",
    flags: ["neighbors", "radius"],
    run: async (data, options) => testSpaco(await withLogs(data, options), options),
  },
  silhouette: {
    summary: "silhouetteRank: whether the highest spots lie together",
    flags: ["permutations"],
    run: async (data, options, { permutations }) =>
      silhouetteRank(await withLogs(data, options), { ...options, permutations }),
  },
} satisfies Record<string, SpatialMethod>;
