// From counts and positions to spatial domains, by either method.
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { resolveOptions } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { ensureNormalized, fallBackToRaw } from "../../preprocess/ensure-normalized.ts";
import { normalize } from "../../preprocess/normalize.ts";
import { findVariableGenes } from "../../preprocess/variable-genes.ts";
import { banksy } from "../../spatial/banksy/banksy.ts";
import { bayesSpace } from "../../spatial/bayesspace/cluster.ts";
import { enhanceSpots } from "../../spatial/bayesspace/enhance.ts";
import { prepareBayesSpace } from "../../spatial/bayesspace/prepare.ts";
import { type TuneBayesSpaceRow, tuneBayesSpace } from "../../spatial/bayesspace/tune.ts";
import { requireSpatial } from "../../spatial/graph/sites.ts";
import { restrictGenes } from "../restrict-genes.ts";
import {
  affordable,
  type DomainMethod,
  type DomainSettings,
  domainRules,
  type FindDomainsOptions,
  impliedMethod,
  methodForSize,
} from "./options.ts";
import { rejoinSpots, type Spots, sortOutSpots } from "./usable-spots.ts";

export interface Domains {
  /** Every spot of the input, with `domain`, `domainStatus` and, from BayesSpace, `domainProbability`. */
  data: Dataset;
  method: DomainMethod;
  /** With `tune`. It is also in the data's `metadata.domainCurve`. */
  curve?: Table<TuneBayesSpaceRow>;
  /** With `enhance`. */
  subspots?: Dataset;
}

const STEP = "findDomains";
/** Iterations × spots that take a chain a few minutes. */
const CLUSTERING_BUDGET = 1.5e9;
const ENHANCEMENT_BUDGET = 4e8;

function elbowOf(curve?: Table<TuneBayesSpaceRow>): number {
  const elbow = [...(curve ?? [])].find((row) => row.elbow);
  if (elbow) return elbow.k;
  throw new CytosolError("BAD_DATA", `${STEP}: the q curve has no elbow. Give k, or a wider range for tune.`);
}

async function byBayesSpace(control: Control, input: Dataset, settings: DomainSettings) {
  const { variableGenes, components, gamma, errors, precision, starts, sample, seed, tune } = settings;
  const { nCells, counts } = input;
  const most = Math.min(nCells - 1, input.nGenes, variableGenes);
  const preparing = { variableGenes, components: components ?? Math.min(15, most), normalize: counts !== undefined };
  const prepared = await prepareBayesSpace(input, { ...control.options, ...preparing });
  const model = { ...control.options, embedding: "pca", dims: components, gamma, errors, sample, seed };
  const curve = tune && (await tuneBayesSpace(prepared, { ...model, precision, starts, k: tune }));
  const iterations = settings.iterations ?? affordable(control, "iterations", nCells, 50_000, CLUSTERING_BUDGET);
  const fitted = await bayesSpace(prepared, {
    ...model,
    precision,
    starts,
    iterations,
    k: settings.k ?? elbowOf(curve),
  });
  const data = curve
    ? fitted.with({ metadata: { ...fitted.metadata, domainCurve: new Table(curve.columns) } })
    : fitted;
  if (!settings.enhance) return { data, curve };
  const sweeps =
    settings.enhanceIterations ?? affordable(control, "enhanceIterations", nCells, 100_000, ENHANCEMENT_BUDGET);
  return { data, curve, subspots: await enhanceSpots(data, { ...model, iterations: sweeps }) };
}

async function byBanksy(control: Control, input: Dataset, settings: DomainSettings, { meanTotal }: Spots) {
  const { k, resolution, lambda, kGeom, gradient, weighting, algorithm, smooth = true } = settings;
  const { components, starts, sample, seed } = settings;
  if (settings.iterations !== undefined) control.warn("BANKSY has no chain, so iterations is not used.");
  const logs = input.counts ? await normalize(input, { ...control.options, scaleFactor: meanTotal }) : input;
  const choosing = { method: input.counts ? "vst" : "scran", count: settings.variableGenes } as const;
  const chosen = await findVariableGenes(logs, { ...control.options, ...choosing });
  const own = {
    k,
    resolution,
    lambda,
    kGeom,
    gradient,
    weighting,
    algorithm,
    smooth,
    components,
    starts,
    sample,
    seed,
  };
  return { data: await banksy(chosen, { ...control.options, ...own }) };
}

/** What an earlier run left would be taken for this one's. */
function withoutDomains(data: Dataset): Dataset {
  const { domain, domainCurve, ...metadata } = data.metadata;
  const { domainProbabilities, ...cellMatrices } = data.cellMatrices;
  const stale = ["domainProbability", "domainStart"].filter((name) => data.cells.has(name));
  return data.with({ metadata, cellMatrices, cells: data.cells.without(...stale) });
}

/** Spatial domains from counts, or from logs where there are none. It normalises and chooses genes as the method expects. */
export async function findDomains(input: Dataset, options: FindDomainsOptions): Promise<Domains> {
  const { control, ...settings } = resolveOptions(STEP, options ?? {}, domainRules);
  const implied = impliedMethod(STEP, settings);
  requireSpatial(STEP, input);
  const given = withoutDomains(fallBackToRaw(input));
  const all = restrictGenes(given.counts ? given : await ensureNormalized(given, control.options), {
    ...settings,
    control,
  });
  const spots = await sortOutSpots(control, all, settings);
  const usable = spots.usable.length < all.nCells ? all.selectCells(spots.usable) : all;
  requireDataset(STEP, usable, Math.max(2, settings.k ?? 0));

  const method = implied ?? methodForSize(control, usable.nCells);
  const result = await (method === "banksy" ? byBanksy : byBayesSpace)(control, usable, settings, spots);
  return { ...result, method, data: await rejoinSpots(control, all, result.data, spots) };
}
