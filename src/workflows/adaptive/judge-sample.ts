// The adaptive filters of one sample.
import { gather, membersOf } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Sample } from "../../data/samples.ts";
import {
  ALL_CELLS,
  type CutMetric,
  type LearnedCutRow,
  type MitoClusterRow,
  type Removal,
} from "../../droplets/adaptive-record.ts";
import { testHighest } from "../../droplets/grubbs.ts";
import { type CutRule, isBeyond, learnCut, noCut } from "../../droplets/learnt-cut.ts";
import { compute } from "../../engine/compute.ts";
import type { Settings } from "../settings.ts";
import { FEWEST_TO_CLUSTER, provisionalClusters } from "./provisional-clusters.ts";

/** A tail is not learnt from this many cells or fewer. */
export const TOO_FEW_TO_CUT = 100;

/** What the filters found in all samples so far. The first two have a place for each cell. */
export interface Findings {
  reasons: (Removal | undefined)[];
  clusters: string[];
  mitoClusters: MitoClusterRow[];
  cuts: { row: LearnedCutRow; values: Float64Array }[];
}

interface Trial {
  control: Control;
  data: Dataset;
  sample: Sample;
  settings: Settings;
  findings: Findings;
}

interface Group {
  cluster: string;
  cells: Int32Array;
}

interface Filter extends CutRule {
  metric: CutMetric;
  /** For a cell under the lower limit, and for one over the upper. */
  low?: Removal;
  high?: Removal;
}

const remaining = ({ findings }: Trial, cells: Int32Array) => cells.filter((cell) => !findings.reasons[cell]);

function globalFilters({ globalMitoCut, globalCountsCut }: Settings): Filter[] {
  const filters: [typeof globalMitoCut, Filter][] = [
    [globalMitoCut, { metric: "percentMito", tail: "upper", changePoints: 2, high: "globalHighMito" }],
    [globalCountsCut, { metric: "nCounts", tail: "lower", changePoints: 1, low: "globalLowCounts" }],
  ];
  return filters.flatMap(([cut, filter]) => (cut ? { ...filter, mads: cut === true ? undefined : cut } : []));
}

function clusterFilters({ countsCut, mitoCut }: Settings): Filter[] {
  const filters: Filter[] = [];
  if (countsCut === "lower" || countsCut === "both")
    filters.push({ metric: "nCounts", tail: countsCut, changePoints: 1, low: "lowCounts", high: "highCounts" });
  if (mitoCut) filters.push({ metric: "percentMito", tail: "upper", changePoints: 3, high: "highMito" });
  return filters;
}

async function applyCut(trial: Trial, { cluster, cells }: Group, filter: Filter): Promise<void> {
  const { control, data, sample, settings, findings } = trial;
  const values = gather(data.cells.numbers(filter.metric), cells);
  const cut =
    cells.length > TOO_FEW_TO_CUT || filter.mads !== undefined
      ? await compute(control, (scope) => learnCut(scope, values, { ...filter, minMads: settings.minMads }))
      : noCut(values, "too few cells");
  let removed = 0;
  for (const [at, cell] of cells.entries()) {
    if (!isBeyond(cut, values[at])) continue;
    findings.reasons[cell] = values[at] < cut.median ? filter.low : filter.high;
    findings.clusters[cell] = cluster === ALL_CELLS ? "" : cluster;
    removed++;
  }
  const row = { sample: sample.name ?? "", cluster, metric: filter.metric, nCells: cells.length, ...cut, removed };
  findings.cuts.push({ row, values });
}

/** Each filter judges the cells that those before it kept. */
async function applyCuts(trial: Trial, groups: Group[], filters: Filter[]): Promise<void> {
  await trial.control.each(filters, (filter) =>
    trial.control.each(groups, (group) => applyCut(trial, { ...group, cells: remaining(trial, group.cells) }, filter)),
  );
}

async function clusterRemaining(trial: Trial): Promise<Group[]> {
  const cells = remaining(trial, trial.sample.cells);
  if (cells.length < FEWEST_TO_CLUSTER) return [];
  const { codes, levels } = await provisionalClusters(trial.control, trial.data.selectCells(cells), trial.settings);
  return membersOf(codes, levels.length).map((members, code) => ({
    cluster: String(levels[code]),
    cells: gather(cells, members),
  }));
}

/** Resolves to whether any was removed. */
async function removeMitoClusters({ control, data, sample, findings }: Trial, groups: Group[]): Promise<boolean> {
  const mito = data.cells.numbers("percentMito");
  const means = groups.map(({ cells }) => cells.reduce((sum, cell) => sum + mito[cell], 0) / cells.length);
  const tests = await compute(control, (scope) => testHighest(scope, means));
  for (const [at, { cluster, cells }] of groups.entries()) {
    const test = tests.find(({ index }) => index === at);
    const { statistic = Number.NaN, pval = Number.NaN, isOutlier: removed = false } = test ?? {};
    const about = { sample: sample.name ?? "", cluster, nCells: cells.length };
    findings.mitoClusters.push({ ...about, percentMito: means[at], statistic, pval, removed });
    for (const cell of removed ? cells : []) {
      findings.reasons[cell] = "mitoCluster";
      findings.clusters[cell] = cluster;
    }
  }
  return tests.some(({ isOutlier }) => isOutlier);
}

/** Adds to the findings: cuts among all its cells, its mitochondrial clusters, and then cuts within each cluster. */
export async function judgeSample(trial: Trial): Promise<void> {
  const { control, sample, settings } = trial;
  const everyCell = [{ cluster: ALL_CELLS, cells: sample.cells }];
  await control.part(0, 0.04, () => applyCuts(trial, everyCell, globalFilters(settings)));

  const filters = clusterFilters(settings);
  if (settings.keepMitoClusters && filters.length === 0) return;
  let groups = await control.part(0.04, 0.5, () => clusterRemaining(trial));
  const isChanged =
    !settings.keepMitoClusters && (await control.part(0.5, 0.51, () => removeMitoClusters(trial, groups)));
  if (isChanged && filters.length > 0) groups = await control.part(0.51, 0.97, () => clusterRemaining(trial));
  await control.part(0.97, 1, () => applyCuts(trial, groups, filters));
}
