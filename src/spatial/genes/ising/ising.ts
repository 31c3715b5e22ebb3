import type { Dataset } from "../../../data/dataset.ts";
import { CytosolError } from "../../../data/errors.ts";
import type { Graph } from "../../../data/graph.ts";
import { integer, number, oneOf, optional, type Resolved, type Rules, resolveOptions } from "../../../data/options.ts";
import type { Table } from "../../../data/table.ts";
import { type SpatialGraphOptions, spatialGraph, spatialGraphRules } from "../../graph/spatial-neighbors.ts";
import {
  BINARIZATIONS,
  type BoostBinarization,
  fitLabeler,
  type LabelOptions,
  labelRules,
} from "../boost/binarization.ts";
import { countBurnIn } from "../burn-in.ts";
import {
  defineSpatialTest,
  type SpatialGeneOptions,
  type SpatialGeneRow,
  spatialGeneRules,
  testGenes,
} from "../frame.ts";
import { isingLattice } from "./lattice.ts";
import { type IsingStudy, readsPerIteration, sampleIsing } from "./sample.ts";

export interface BoostIsingOptions extends SpatialGeneOptions, SpatialGraphOptions, LabelOptions {
  /** How each gene is split into low and high spots, or "none" for a layer of 0 and 1. Default "rank". */
  binarization?: BoostBinarization | "none";
  /**
   * "original" (default) is BOOST's chain, for results that compare with published ones. "corrected" samples the stated
   * model: its sweeps follow one another, and each edge counts once.
   */
  sampler?: "original" | "corrected";
  /** For each proposal of the corrected sampler. More come closer to the exact posterior. Default 10. */
  sweeps?: number;
  /** The chain's length, with the burn-in. Default 10,000. */
  iterations?: number;
  /** The first iterations, which are left out. Below 1, their share. Default 0.5. */
  burnIn?: number;
  /** Of both random walks. Default: the original's 0.25 up to 400 spots, and beyond that, where it mixes badly, 5 / √spots. */
  proposalSd?: number;
  /** The mean of the normal prior of the interaction θ. Default 0. */
  thetaMean?: number;
  /** Its standard deviation. Default 1. */
  thetaSd?: number;
  /** The mean of the normal prior of the low state's weight ω0, against 1 for the high state. Default 1. */
  omega0Mean?: number;
  /** Its standard deviation. Default 2.5. */
  omega0Sd?: number;
  /**
   * The fewest high spots, and low ones, that a gene needs. Default: as many as would have one edge among them by chance.
   * With fewer the prior decides, and it leans towards attraction.
   */
  minCells?: number;
}

/** `statistic` is -theta / thetaSd. `pval` is the posterior probability that θ > 0, and not a p-value. */
export interface BoostIsingRow extends SpatialGeneRow {
  /** The posterior odds that θ < 0: that like spots attract. 1e10 means that no draw was above 0. */
  bayesFactor: number;
  /** The posterior mean of θ. */
  theta: number;
  /** Its standard deviation. */
  thetaSd: number;
  /** The lower end of its central 95%. */
  thetaLow: number;
  /** The upper end. */
  thetaHigh: number;
  /** The posterior mean of ω0. */
  omega0: number;
  /** Its standard deviation. */
  omega0Sd: number;
  /** The lower end of its central 95%. */
  omega0Low: number;
  /** The upper end. */
  omega0High: number;
  /** The probability that θ < 0. */
  pvalRepulsion: number;
  /** The odds that θ > 0, as on a chequerboard. */
  bayesFactorRepulsion: number;
  /** The number of high spots. */
  nHigh: number;
  /** The share of the proposals for θ that were accepted after the burn-in. */
  thetaAcceptance: number;
  /** The same for ω0. */
  omega0Acceptance: number;
}

const rules = {
  ...spatialGeneRules,
  ...spatialGraphRules,
  ...labelRules,
  binarization: oneOf(...BINARIZATIONS).or("rank"),
  sampler: oneOf("original", "corrected").or("original"),
  sweeps: optional(integer({ min: 1, max: 1000 })),
  iterations: integer({ min: 10, max: 2_000_000 }).or(10_000),
  burnIn: number({ min: 0 }).or(0.5),
  proposalSd: optional(number({ above: 0, max: 100 })),
  thetaMean: number({ min: -30, max: 30 }).or(0),
  thetaSd: number({ min: 1e-6, max: 100 }).or(1),
  omega0Mean: number({ min: -30, max: 30 }).or(1),
  omega0Sd: number({ min: 1e-6, max: 100 }).or(2.5),
  minCells: optional(integer({ min: 1 })),
} satisfies Rules<BoostIsingOptions>;

const ORIGINAL_PROPOSAL_SD = 0.25;
const CORRECTED_SWEEPS = 10;
/** Some seconds. */
const READS_PER_TASK = 5e9;

const test = /* @__PURE__ */ defineSpatialTest("boostIsing/1", sampleIsing);

function chainSettings(step: string, { nNodes, nEdges }: Graph, settings: Resolved<typeof rules>) {
  const { sweeps, iterations, proposalSd, minCells, seed } = settings;
  const isOriginal = settings.sampler === "original";
  if (isOriginal && sweeps !== undefined) {
    throw new CytosolError(
      "BAD_OPTION",
      `${step}: the original's chain has one sweep in effect. Leave sweeps out, or set sampler to "corrected".`,
    );
  }
  return {
    countsTwice: isOriginal,
    sweeps: sweeps ?? (isOriginal ? 1 : CORRECTED_SWEEPS),
    proposalSd: proposalSd ?? Math.min(ORIGINAL_PROPOSAL_SD, 5 / Math.sqrt(nNodes)),
    shear: isOriginal ? 0 : nEdges / nNodes,
    priorMeans: [settings.thetaMean, settings.omega0Mean],
    priorSds: [settings.thetaSd, settings.omega0Sd],
    firstKept: Math.max(0, countBurnIn("boostIsing", settings) - 1),
    iterations,
    minCells: minCells ?? Math.ceil(nNodes * Math.sqrt(2 / nEdges)),
    seed,
  };
}

/** Whole groups of sixteen genes, and enough of them for a worker's threads. */
const genesPerTask = (study: IsingStudy) =>
  64 * Math.min(32, Math.ceil(READS_PER_TASK / (4 * study.iterations * readsPerIteration(study))));

/**
 * BOOST-Ising: splits each gene into low and high spots, and samples the posterior of an Ising model's interaction θ
 * over the spatial graph. A negative θ means that like sits next to like.
 */
export async function boostIsing(data: Dataset, options: BoostIsingOptions = {}): Promise<Table<BoostIsingRow>> {
  const { control, ...settings } = resolveOptions("boostIsing", options, rules);
  const graph = await control.part(0, 0.005, () => spatialGraph(control, data, settings));
  const chain = chainSettings(control.step, graph, settings);
  const lattice = await control.part(0.005, 0.01, () => isingLattice(control, graph, !chain.countsTwice));
  const { matrix, labeler } = await control.part(0.01, 0.02, () =>
    fitLabeler(control, data, settings.binarization, settings),
  );
  const nSamples = labeler.starts.length - 1;
  if (nSamples > 1) {
    control.warn(
      `The ${nSamples} samples are split into low and high alone, but share one model: a gene that is detected far more often in some looks spatial. Test each sample alone to rule that out.`,
    );
  }
  const shared = { ...chain, labeler, lattice };
  const { perSpot: _, dispersion: __, ...unfitted } = labeler;
  const identity = { ...shared, labeler: unfitted, matrix, normalization: settings.normalization };
  return control.part(0.02, 1, () =>
    testGenes(test, data, { ...settings, control, matrix, shared, identity, genesPerTask: genesPerTask(shared) }),
  );
}
