// Runs the kernels of assembly/spatial/gp/ over batches of genes.
import { range } from "../../../data/arrays.ts";
import type { Matrix } from "../../../data/matrix.ts";
import { compute } from "../../../engine/compute.ts";
import { forEachGeneBlock } from "../../../engine/gene-blocks.ts";
import { aside, inSteps } from "../../../engine/numerics/steps.ts";
import { stream } from "../../../engine/random.ts";
import type { Scope } from "../../../engine/scope.ts";
import type { GeneBatch, GeneResults } from "../frame.ts";
import type { Models } from "./models.ts";
import type { Sites } from "./sites.ts";

export interface Study extends Pick<Sites, "cells" | "ofSpot" | "sampleStarts"> {
  models: Models;
  /** The size factor of each of `cells`. */
  sizes: Float64Array;
  iterations: number;
  burnIn: number;
  priorSpatial: number;
  h: number;
  b: number | undefined;
  seed: number;
}

const described = (name: string) => [name, `${name}Sd`, `${name}Low`, `${name}High`];
/** In the order of assembly/spatial/gp/summary.ts. */
const COLUMNS = [
  ...["statistic", "pval", "ppi", "bayesFactor", "originalPval"],
  ...["lengthScale", "dispersion", "expression"].flatMap(described),
];
const STUDY_BYTES = 128;
const MOST_GENES = 256;
const BATCH_BYTES = 2 ** 27;
/** A chain's multiplications in one call, with a spot's likelihood counted as 50. */
const SLICE_WORK = 2 ** 24;

function openStudy(scope: Scope, { models, cells, ofSpot, iterations, burnIn, h }: Study) {
  const state = scope.zeros(Uint8Array, STUDY_BYTES);
  const geneBytes = scope.call("gpOpen", {
    state,
    h,
    burnIn,
    nDraws: iterations - burnIn,
    nSpots: cells.length,
    nSites: models.nSites,
    nModels: models.priors.length,
    sites: scope.put(ofSpot),
    starts: scope.put(models.starts),
    eigenvalues: scope.put(models.eigenvalues),
    ones: scope.put(models.ones),
    vectors: scope.put(models.vectors),
    priors: scope.put(models.priors),
    lengths: scope.put(models.lengths),
  });
  return {
    state,
    geneBytes,
    scratch: scope.perThread(Uint8Array, scope.call("gpWorkBytes", { nSpots: cells.length })),
  };
}

async function sampleBatch(
  scope: Scope,
  study: Study,
  { state, geneBytes, scratch }: ReturnType<typeof openStudy>,
  { matrix, keys }: { matrix: Matrix; keys: Int32Array },
) {
  const { control } = scope;
  const { models, cells, seed } = study;
  const genes = { count: matrix.nGenes, chunkSize: 1 };
  const batch = { state, records: scope.zeros(Uint8Array, genes.count * geneBytes) };
  const usable = scope.zeros(Uint8Array, genes.count);
  const places = new Int32Array(matrix.nCells).fill(-1);
  for (const [spot, cell] of cells.entries()) places[cell] = spot;
  const spots = {
    places: scope.put(places),
    sizes: scope.put(study.sizes),
    sampleStarts: scope.put(study.sampleStarts),
  };
  await aside(scope, () =>
    forEachGeneBlock(scope, matrix, "gpLoad", { ...batch, ...spots, keys: scope.put(keys), b: study.b ?? Number.NaN }),
  );
  await control.part(0, 0.3, () =>
    inSteps(scope, models.priors.length, 1, (model) =>
      scope.parallel("gpApproximate", genes, { ...batch, scratch, model }),
    ),
  );
  await aside(scope, () => scope.parallel("gpBegin", genes, { ...batch, scratch, usable }));
  const chains = { ...batch, scratch, usable, stream: stream(seed, "boostGp") };
  await control.part(0.3, 1, () =>
    inSteps(scope, study.iterations, SLICE_WORK / (models.nSites * models.nSites + 50 * cells.length), (first, end) =>
      scope.parallel("gpSample", { count: 2 * genes.count, chunkSize: 1 }, { ...chains, first, end }),
    ),
  );
  const out = scope.put(new Float64Array(genes.count * COLUMNS.length).fill(Number.NaN));
  const nPositive = scope.f64(genes.count);
  const summary = {
    ...batch,
    usable,
    nPositive,
    out,
    prior: study.priorSpatial,
    stream: stream(seed, "boostGp indicator"),
  };
  await aside(scope, () => scope.parallel("gpSummarize", genes, summary));
  return { values: scope.take(out), nPositive: scope.take(nPositive) };
}

export function sampleGenes({ matrix, keys, shared: study, control }: GeneBatch<Study>): Promise<GeneResults> {
  return compute(control, async (scope) => {
    const opened = openStudy(scope, study);
    const values = new Float64Array(matrix.nGenes * COLUMNS.length);
    const nPositive = new Float64Array(matrix.nGenes);
    await inSteps(scope, matrix.nGenes, Math.min(MOST_GENES, BATCH_BYTES / opened.geneBytes), async (from, to) => {
      const genes = { matrix: matrix.selectGenes(range(from, to)), keys: keys.subarray(from, to) };
      const batch = await scope.temporary(() => sampleBatch(scope, study, opened, genes));
      values.set(batch.values, from * COLUMNS.length);
      nPositive.set(batch.nPositive, from);
    });
    const { statistic, pval, ...others } = Object.fromEntries(
      COLUMNS.map((name, column) => [name, nPositive.map((_, gene) => values[gene * COLUMNS.length + column])]),
    );
    const status = Array.from(statistic, (value, gene) => {
      if (nPositive[gene] < 2) return "too few counts";
      return Number.isNaN(value) ? "failed" : "ok";
    });
    return { statistic, pval, status, ...others };
  });
}
