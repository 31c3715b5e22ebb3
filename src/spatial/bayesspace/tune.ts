import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { integer, listOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { stream } from "../../engine/random.ts";
import { spatialGraph } from "../graph/spatial-neighbors.ts";
import { placeChains, resolveSchedule } from "./chain.ts";
import { type ClusteringOptions, clusteringRules, iterationsRule, MOST_DOMAINS, requireStart } from "./cluster.ts";
import { putModel, resolveModel } from "./model.ts";
import { chooseStart, defaultStarts } from "./starts.ts";
import { judgeTrace } from "./summary.ts";

export interface TuneBayesSpaceOptions extends ClusteringOptions, ControlOptions {
  /** The numbers of domains to try. Default 3 to 7. */
  k?: readonly number[];
  /** Columns of the cells to start from, each with another number of labels, in place of `k`. */
  startFrom?: readonly string[];
  /** For each. Default 1,000, of which 100 are burn-in. */
  iterations?: number;
}

export interface TuneBayesSpaceRow {
  /** The number of domains. */
  k: number;
  /** The mean of the kept states' pseudo-log-likelihood. */
  logLikelihood: number;
  /** Its standard deviation. */
  logLikelihoodSd: number;
  /** True for the k that lies furthest above the straight line between the curve's ends, if any does. */
  elbow: boolean;
}

const STEP = "tuneBayesSpace";
const rules = {
  ...clusteringRules,
  k: listOf(integer({ min: 1, max: MOST_DOMAINS })).or([3, 4, 5, 6, 7]),
  startFrom: optional(listOf(text())),
  iterations: iterationsRule.or(1000),
} satisfies Rules<TuneBayesSpaceOptions>;

/** How well `bayesSpace` fits with each number of domains: the original's qTune. Choose one where the curve flattens. */
export async function tuneBayesSpace(
  data: Dataset,
  options: TuneBayesSpaceOptions = {},
): Promise<Table<TuneBayesSpaceRow>> {
  const { control, ...resolved } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data, 2);
  const { points, settings } = resolveModel(STEP, data, resolved);
  const { startFrom, starts = defaultStarts(data.nCells) } = settings;
  const given = startFrom?.map((column) => requireStart(STEP, data, column));
  const ks = [...new Set(given?.map(({ levels }) => levels.length) ?? settings.k)].sort((a, b) => a - b);
  if (ks.length === 0)
    throw new CytosolError("BAD_OPTION", `${STEP}: k lists no number of domains. Give some, such as [3, 5, 7].`);
  const schedule = resolveSchedule(STEP, settings.iterations, settings.burnIn, 100);
  const variable = settings.precision === "variable";
  const graph = await control.part(0, 0.01, () => spatialGraph(control, data, settings));

  const fits = await compute(control, async (scope) => {
    const model = await putModel(scope, points, graph, settings);
    const planFor = async (k: number) => {
      const labels =
        given?.find(({ levels }) => levels.length === k)?.codes ??
        (await chooseStart(scope, model, { ...settings, k, starts, variable })).labels;
      return { ...schedule, start: labels, domains: k, variable, stream: stream(settings.seed, `${STEP} ${k}`) };
    };
    const { chains, run } = placeChains(scope, model, await control.part(0.01, 0.8, () => control.each(ks, planFor)));
    await control.part(0.8, 1, () => run());
    return chains.map(judgeTrace);
  });

  const heights = fits.map((fit) => fit.logLikelihood);
  const slope = (heights[ks.length - 1] - heights[0]) / (ks[ks.length - 1] - ks[0]);
  const above = ks.map((k, at) => (at > 0 && at < ks.length - 1 ? heights[at] - heights[0] - slope * (k - ks[0]) : 0));
  const most = Math.max(...above);
  return Table.fromRows(
    ks.map((k, at) => ({
      k,
      logLikelihood: heights[at],
      logLikelihoodSd: fits[at].logLikelihoodSd,
      elbow: most > 0 && above[at] === most,
    })),
  );
}
