// Runs the Ising chains of many genes, sixteen to a group. assembly/spatial/ising/chain.ts has the sampler.
import { indicesWhere, range } from "../../../data/arrays.ts";
import { compute } from "../../../engine/compute.ts";
import { stream } from "../../../engine/random.ts";
import type { Scope } from "../../../engine/scope.ts";
import type { Span } from "../../../engine/workspace.ts";
import { type Labeler, labelGenes } from "../boost/binarization.ts";
import type { GeneBatch, GeneResults } from "../frame.ts";
import type { Lattice } from "./lattice.ts";

export interface IsingStudy {
  labeler: Labeler;
  lattice: Lattice;
  countsTwice: boolean;
  sweeps: number;
  proposalSd: number;
  /** The mean number of neighbours, where a step in θ takes ω0 along, and otherwise 0. */
  shear: number;
  /** θ's, then ω0's. */
  priorMeans: number[];
  priorSds: number[];
  iterations: number;
  /** The first draw that counts, where the start is draw 0. */
  firstKept: number;
  minCells: number;
  seed: number;
}

const LANES = 16;
/** In the order of `Summary` in assembly/spatial/ising/summary.ts. A gene has θ's and then ω0's. */
const SUMMARIES = ["mean", "sd", "low", "high", "positive", "negative", "acceptance"] as const;
const PER_GENE = 2 * SUMMARIES.length;
/** The labels and draws of the genes that are sampled together. */
const BAND_BYTES = 2 ** 26;
/** Neighbours read in one call of the kernel: some tens of milliseconds. */
const READS_PER_CALL = 25_000_000;
/** What the original adds to a tail area before dividing by it. */
const TAIL_FLOOR = 1e-10;

/** Neighbours that one iteration of a group reads. */
export const readsPerIteration = ({ lattice, sweeps }: IsingStudy) => 2 * sweeps * lattice.neighbors.length;
const keptDraws = ({ iterations, firstKept }: IsingStudy) => iterations - firstKept + 1;

function openSampler(scope: Scope, study: IsingStudy): Span<Uint8Array> {
  const { order, neighbors, width, isDirected } = study.lattice;
  const { countsTwice, sweeps, proposalSd, shear, firstKept } = study;
  const logistic = scope.reserve(Int16Array, 2 ** 16);
  scope.call("logisticQuantiles", { out: logistic });
  const out = scope.zeros(Uint8Array, scope.call("isingBytes", { nSpots: 0 }));
  scope.call("openIsing", {
    ...{ out, nSpots: order.length, width, neighbors: scope.put(neighbors), logistic, isDirected },
    ...{ countsTwice, sweeps, proposalSd, shear, firstKept, nKept: keptDraws(study) },
    priorMeans: scope.putAs(Float64Array, study.priorMeans),
    priorSds: scope.putAs(Float64Array, study.priorSds),
    stream: stream(study.seed, "boostIsing"),
  });
  return out;
}

interface Labelled {
  labels: Span<Uint8Array>;
  keys: Int32Array;
  /** The genes to sample, among those. */
  picks: Int32Array;
}

/** The summaries of the picked genes. */
async function runChains(scope: Scope, study: IsingStudy, model: Span<Uint8Array>, { labels, keys, picks }: Labelled) {
  const { iterations, lattice } = study;
  const [length, bytes] = [keptDraws(study), scope.call("isingBytes", { nSpots: lattice.order.length })];
  const each = { count: Math.ceil(picks.length / LANES), chunkSize: 1 };
  const draws = scope.reserve(Float32Array, 2 * picks.length * length);
  const chains = { model, groups: scope.zeros(Uint8Array, each.count * bytes), draws };
  const genes = { labels, keys: scope.put(keys), picks: scope.put(picks), nPicks: picks.length };
  await scope.control.part(0, 0, () =>
    scope.parallel("startIsing", each, { ...chains, ...genes, order: scope.put(lattice.order) }),
  );
  const scratch = scope.perThread(Uint8Array, bytes);
  // The 1,000 stands for what an iteration costs on even the smallest graph.
  const step = Math.ceil(READS_PER_CALL / (readsPerIteration(study) + 1000));
  for (let done = 0; done < iterations; done += step) {
    const last = Math.min(iterations, done + step);
    await scope.control.part(done / iterations, last / iterations, () =>
      scope.parallel("runIsing", each, { ...chains, first: done + 1, last, scratch }),
    );
  }
  const out = scope.f64(PER_GENE * picks.length);
  const summary = { draws, length, values: scope.perThread(Float64Array, length), out };
  await scope.parallel("summarizeIsing", { count: 2 * picks.length, chunkSize: Math.ceil(1e5 / length) }, summary);
  return scope.take(out);
}

function statusOf(nHigh: number, { lattice, minCells }: IsingStudy): string {
  const smaller = Math.min(nHigh, lattice.order.length - nHigh);
  return nHigh < 0 ? "labels not 0/1" : smaller === 0 ? "one class" : smaller < minCells ? "too few spots" : "ok";
}

function toResults(summaries: Float64Array, nHigh: Int32Array, study: IsingStudy): GeneResults {
  const [theta, omega0] = [0, SUMMARIES.length].map(
    (start) => (name: (typeof SUMMARIES)[number]) =>
      Float64Array.from(nHigh, (_, gene) => summaries[gene * PER_GENE + start + SUMMARIES.indexOf(name)]),
  );
  const [means, sds, acceptance] = [theta("mean"), theta("sd"), theta("acceptance")];
  const unlessStuck = (value: number, gene: number) => (acceptance[gene] === 0 ? Number.NaN : value);
  const [pval, pvalRepulsion] = [theta("positive").map(unlessStuck), theta("negative").map(unlessStuck)];
  const odds = (tail: number) => (1 - tail) / (tail + TAIL_FLOOR);
  return {
    statistic: means.map((mean, gene) => unlessStuck(-mean / sds[gene], gene)),
    pval,
    status: Array.from(nHigh, (count, gene) => (acceptance[gene] === 0 ? "not mixed" : statusOf(count, study))),
    bayesFactor: pval.map(odds),
    ...{ theta: means, thetaSd: sds, thetaLow: theta("low"), thetaHigh: theta("high") },
    ...{ omega0: omega0("mean"), omega0Sd: omega0("sd"), omega0Low: omega0("low"), omega0High: omega0("high") },
    ...{ pvalRepulsion, bayesFactorRepulsion: pvalRepulsion.map(odds) },
    nHigh: Float64Array.from(nHigh, (count) => (count < 0 ? Number.NaN : count)),
    thetaAcceptance: acceptance,
    omega0Acceptance: omega0("acceptance"),
  };
}

export function sampleIsing({ matrix, keys, shared: study, control }: GeneBatch<IsingStudy>): Promise<GeneResults> {
  const { nGenes, nCells } = matrix;
  const summaries = new Float64Array(PER_GENE * nGenes).fill(Number.NaN);
  const nHigh = new Int32Array(nGenes);
  return compute(control, async (scope) => {
    const model = openSampler(scope, study);

    async function sampleBand(first: number, end: number): Promise<void> {
      const [band, own] = [matrix.selectGenes(range(first, end)), keys.subarray(first, end)];
      const labelled = await control.part(0, 0.05, () => labelGenes(scope, band, own, study.labeler));
      nHigh.set(labelled.nHigh, first);
      const picks = indicesWhere(band.nGenes, (gene) => statusOf(labelled.nHigh[gene], study) === "ok");
      if (picks.length === 0) return;
      const found = await control.part(0.05, 1, () =>
        runChains(scope, study, model, { ...labelled, keys: own, picks }),
      );
      for (const [at, gene] of picks.entries())
        summaries.set(found.subarray(at * PER_GENE, (at + 1) * PER_GENE), (first + gene) * PER_GENE);
    }

    // A band has a group for each thread. No result depends on its size.
    const size = LANES * Math.max(scope.threads, Math.floor(BAND_BYTES / LANES / (2 * nCells + 8 * keptDraws(study))));
    for (let first = 0; first < nGenes; first += size) {
      const end = Math.min(nGenes, first + size);
      await control.part(first / nGenes, end / nGenes, () => scope.temporary(() => sampleBand(first, end)));
    }
    return toResults(summaries, nHigh, study);
  });
}
