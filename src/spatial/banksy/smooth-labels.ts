import type { Control, ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Factor } from "../../data/factor.ts";
import { listSome } from "../../data/format.ts";
import type { Graph } from "../../data/graph.ts";
import { integer, number, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireDataset } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { inSteps, summedAnew } from "../../engine/numerics/steps.ts";
import { type SpatialGraphOptions, spatialGraph, spatialGraphRules } from "../graph/spatial-neighbors.ts";

export interface SmoothLabelsOptions extends SpatialGraphOptions, ControlOptions {
  /** Any column of labels. Default: "domain", or else "cluster". */
  groupBy?: string;
  /** A label is taken over if more than this share of a spot and its neighbours hold it. Default 0.5. */
  threshold?: number;
  /** The most rounds of voting. More of them round off corners and wear thin layers away. Default 1. */
  maxIterations?: number;
  /** The new column's name. Default: that of `groupBy`, followed by "Smoothed". */
  key?: string;
}

const STEP = "smoothLabels";
const rules = {
  ...spatialGraphRules,
  groupBy: optional(text()),
  threshold: number({ min: 0, max: 1 }).or(0.5),
  maxIterations: integer({ min: 1, max: 10_000 }).or(1),
  key: optional(text()),
} satisfies Rules<SmoothLabelsOptions>;

/** All spots vote at once, on the labels of the round before. */
export function vote(
  control: Control,
  graph: Pick<Graph, "offsets" | "targets">,
  { codes, levels }: Factor,
  { threshold = 0.5, maxIterations = 1 } = {},
): Promise<Int32Array> {
  return compute(control, async (scope) => {
    const [labels, out, changed] = [scope.put(codes), scope.put(codes), scope.f64(1)];
    const links = { offsets: scope.put(graph.offsets), targets: scope.put(graph.targets) };
    const args = { ...links, labels, out, threshold, votes: scope.perThread(Int32Array, levels.length + 1) };
    await inSteps(scope, maxIterations, 1, async () => {
      const spots = { count: codes.length, chunkSize: 2 ** 14 };
      await scope.parallel("voteOnLabels", spots, { ...args, changed: summedAnew(scope, changed) });
      labels.view().set(out.view());
      return changed.view()[0] === 0;
    });
    return scope.take(labels);
  });
}

/** Adds a column in which each spot has the label of most of its neighbours. Spots without a label stay so. */
export async function smoothLabels(data: Dataset, options: SmoothLabelsOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data, 2);
  const { groupBy = data.cells.has(Key.domain) ? Key.domain : Key.cluster, key = `${groupBy}Smoothed` } = settings;
  const labels = data.cells.factor(groupBy);
  const graph = await control.part(0, 0.5, () => spatialGraph(control, data, settings));
  const smoothed = new Factor(
    await control.part(0.5, 1, () => vote(control, graph, labels, settings)),
    labels.levels,
    labels,
  );
  const [before, after] = [labels.sizes(), smoothed.sizes()];
  const lost = labels.levels.filter((_, code) => before[code] > 0 && after[code] === 0);
  if (lost.length > 0)
    control.warn(`Smoothing left no spot with the label ${listSome(lost)}. Raise threshold to keep scattered groups.`);
  return data.withCellColumns([[key, smoothed]]).withStep(STEP, { ...settings, groupBy, key });
}
