import { gather, range } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { formatCount, plural } from "../../data/format.ts";
import { resolveOptions } from "../../data/options.ts";
import { requireLayer } from "../../data/require.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { drawByName } from "../../engine/numerics/draw-by-name.ts";
import { stream } from "../../engine/random.ts";
import { fitSpots } from "./fit.ts";
import { type DeconvolveOptions, deconvolveRules, type Settings } from "./options.ts";
import { type Prepared, prepare } from "./platform.ts";
import type { Model, Spots } from "./problem.ts";
import { nameResults } from "./results.ts";
import { chooseSigma, type SigmaRound } from "./sigma.ts";
import { givenTotals } from "./totals.ts";

/** What `deconvolve` leaves in `metadata`. */
export type DeconvolutionSummary = {
  readonly mode: Settings["mode"];
  readonly sigma: number;
  /** The sigma and the score after each round of the search. */
  readonly sigmaRounds: Table;
  /** Each `cellType`, and its `weight` in the whole slide. */
  readonly types: Table;
  /** Each platform `gene` with its `geneId`, and whether it was `fitted` in the spots. */
  readonly genes: Table;
  /** Each type's share of those genes, corrected for the platform. */
  readonly profiles: Table;
};

const STEP = "deconvolve";
/** Every name that a result can have after the key, so that a run in another mode leaves nothing stale. */
const RESULT_NAME =
  /^(Status|(First|Second)(Type|Weight|IsClass)|(Singlet)?Score|Scale|Converged|(Chosen)?Weights|Types)$/;

/** A type without a class is one of its own. */
function classCodes({ classes = {}, reference: { types } }: Settings): Int32Array {
  const unknown = Object.keys(classes).find((type) => !types.includes(type));
  if (unknown !== undefined) throw notFound("type in the reference", unknown, types);
  const names = types.map((type) => (Object.hasOwn(classes, type) ? classes[type] : undefined));
  return Int32Array.from(names, (name, type) => (name === undefined ? type : names.indexOf(name)));
}

function findSigma(control: Control, spots: Spots, barcodes: string[], model: Model, settings: Settings) {
  const { sigmaMinCounts, sigmaSpots, seed } = settings;
  const all = range(0, barcodes.length);
  const deep = all.filter((spot) => spots.totals[spot] > sigmaMinCounts);
  if (deep.length === 0) {
    control.warn(
      `No spot has more than ${plural(sigmaMinCounts, "count")}, so sigma is chosen from shallower ones, and is less sure. Larger bins would help.`,
    );
  }
  const eligible = deep.length > 0 ? deep : all;
  return compute(control, (scope) => {
    const names = Array.from(eligible, (spot) => barcodes[spot]);
    const drawn = gather(eligible, drawByName(scope, stream(seed, STEP), names, sigmaSpots));
    return chooseSigma(scope, { counts: spots.counts.selectCells(drawn), totals: gather(spots.totals, drawn) }, model);
  });
}

function summarize(data: Dataset, prepared: Prepared, rounds: SigmaRound[], sigma: number, settings: Settings) {
  const { genes, bulkWeights } = prepared;
  const { types } = settings.reference;
  const named = data.genes.pick(genes.map(({ index }) => index));
  return {
    mode: settings.mode,
    sigma,
    sigmaRounds: new Table({
      sigma: Float64Array.from(rounds, (round) => round.sigma),
      score: Float64Array.from(rounds, (round) => round.score),
    }),
    types: new Table({ cellType: types, weight: bulkWeights }),
    genes: new Table({
      gene: named.strings("symbol"),
      geneId: named.strings("id"),
      fitted: genes.map(({ isFitted }) => isFitted),
    }),
    profiles: new Table(types.map((type, at) => [type, Float64Array.from(genes, ({ means }) => means[at])] as const)),
  } satisfies DeconvolutionSummary;
}

/** Replaces the parts whose names are `key` and then a result's name. */
function replaced<Part>(key: string, old: Iterable<[string, Part]>, added: Record<string, Part>): [string, Part][] {
  const kept = [...old].filter(([name]) => !(name.startsWith(key) && RESULT_NAME.test(name.slice(key.length))));
  return [...kept, ...Object.entries(added).map(([name, part]): [string, Part] => [key + name, part])];
}

/**
 * The cell types in each spot, by RCTD (Cable et al. 2022). Adds `rctdStatus`, `rctdFirstType` and `rctdSecondType` to
 * the cells, and each type's share as `cellMatrices.rctdWeights`. A spot that is not fitted keeps its row.
 */
export async function deconvolve(data: Dataset, options: DeconvolveOptions): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, deconvolveRules);
  const { reference, backend, checkpoint, retries, timeout, classes: _, ...recorded } = settings;
  const { mode, key, countCap, exact, confidenceThreshold, doubletThreshold } = settings;
  const counts = requireLayer(STEP, data, settings.layer, "counts");
  const classes = classCodes(settings);
  const slide = { counts, genes: data.genes, totals: givenTotals(STEP, data, settings.totals) };
  const prepared = await control.part(0, 0.03, () => compute(control, (scope) => prepare(scope, slide, settings)));
  if (prepared.spots.length < data.nCells) {
    control.warn(
      `${formatCount(data.nCells - prepared.spots.length)} of ${plural(data.nCells, "spot")} could not be fitted for their ` +
        "number of counts. They keep their rows, with a status that says so. Use larger bins, or lower the option minCounts, to fit more.",
    );
  }

  const genes = prepared.genes.filter(({ isFitted }) => isFitted);
  const profiles = reference.types.map((_, type) => Float64Array.from(genes, ({ means }) => means[type]));
  const model = { profiles, countCap, exact };
  const spots = {
    counts: counts.selectCells(prepared.spots).selectGenes(genes.map(({ index }) => index)),
    totals: gather(prepared.totals, prepared.spots),
  };
  const sigmaWork = 5 * Math.min(settings.sigmaSpots, prepared.spots.length);
  const share = settings.sigma ? 0.03 : 0.03 + (0.97 * sigmaWork) / (sigmaWork + prepared.spots.length);
  const barcodes = data.cells.select("barcode").pick(prepared.spots).strings("barcode");
  const rounds = settings.sigma
    ? []
    : await control.part(0.03, share, () => findSigma(control, spots, barcodes, model, settings));
  const sigma = settings.sigma ?? rounds[rounds.length - 1].sigma;

  const places = { full: 0, doublet: 2, multi: Math.min(settings.maxTypes, profiles.length) }[mode];
  const shared = { ...model, mode, sigma, places, classes, confidenceThreshold, doubletThreshold };
  const identity = {
    ...recorded,
    key: undefined,
    sigma,
    classes,
    reference,
    slide: { ...slide, genes: data.genes.select("id", "symbol") },
  };
  const fits = await control.part(share, 1, () =>
    fitSpots(spots, { control, shared, identity, backend, checkpoint, retries, timeout }),
  );
  const { columns, tables } = nameResults(fits, prepared, settings, places);
  return data
    .with({
      cells: replaced(key, data.cells.columns, columns),
      cellMatrices: Object.fromEntries(replaced(key, Object.entries(data.cellMatrices), tables)),
      metadata: { ...data.metadata, [key]: summarize(data, prepared, rounds, sigma, settings) },
    })
    .withStep(STEP, { ...recorded, classes: settings.classes });
}
