import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import type { Factor } from "../data/factor.ts";
import type { MarkersInput } from "../data/marker-list.ts";
import type { Matrix } from "../data/matrix.ts";
import { flag, number, oneOf, type Resolved, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireLayer } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import type { Scope } from "../engine/scope.ts";
import { requireLabels, selectGroups } from "../markers/groups.ts";
import {
  type GroupCallRow,
  keyRule,
  layerRule,
  spreadLabels,
  typeFactor,
  UNASSIGNED,
  withAnnotation,
} from "./annotation.ts";
import { chanceOfScores } from "./chance.ts";
import { enrichmentScore, groupEffects, settleNearTies } from "./enrichment.ts";
import { byBestAuc, type MarkerTest, testMarkers } from "./evidence.ts";
import { eachGroup, geneMeans, markerMoments, minMaxScaled } from "./group-sums.ts";
import { type MatchedType, matchMarkers, narrow } from "./match.ts";
import { slimrScores } from "./slimr.ts";

export interface AnnotateClustersOptions extends ControlOptions {
  /** Default "enrichment". "slimr" gives SlimR's scores, which always name a type and favour very short lists. */
  method?: "enrichment" | "slimr";
  /** Default "cluster". */
  groupBy?: string;
  /** Default "normalized". It must hold logs. */
  layer?: string;
  /** The cells' column for the labels. Default "cellType". */
  key?: string;
  /** Other types with a `probability` above this are the alternatives. Default 0.6. */
  threshold?: number;
  /** For "enrichment": the largest `padj` that gets a label. Default 0.05. */
  maxPadj?: number;
  /** For "enrichment": the AUC that one of its markers needs, with a significant test. Default 0.6. */
  minAuc?: number;
  /** For "slimr": a cell has a gene if its value is above this. Default 0.1. */
  minExpression?: number;
  /** For "slimr": how much a gene's deviation within a group adds. Default 3. */
  specificityWeight?: number;
  /** For "slimr": of the best type and its alternatives, choose the one with the best marker by AUC. Default false. */
  aucCorrection?: boolean;
}

export const clusterRules = {
  method: oneOf("enrichment", "slimr").or("enrichment"),
  groupBy: text().or(Key.cluster),
  layer: layerRule,
  key: keyRule,
  threshold: number({ min: 0, max: 1 }).or(0.6),
  maxPadj: number({ min: 0, max: 1 }).or(0.05),
  minAuc: number({ min: 0, max: 1 }).or(0.6),
  minExpression: number({ min: 0 }).or(0.1),
  specificityWeight: number({ min: 0 }).or(3),
  aucCorrection: flag().or(false),
} satisfies Rules<AnnotateClustersOptions>;

type Settings = Resolved<typeof clusterRules>;

const STEP = "annotateClusters";
const SIGNIFICANCE = 0.05;
const SHOWN_MARKERS = 8;

interface Candidate {
  type: MatchedType;
  score: number;
  probability: number;
}

/** A group's types in the list's order, the one that the method chooses, and the p-value of a score. */
interface Scored {
  all: Candidate[];
  winner: Candidate;
  chance(score: number): number;
}

const ranked = (all: Candidate[]) => all.toSorted((a, b) => b.score - a.score);

const toCandidates = (types: MatchedType[], scores: number[], probabilities: number[]) =>
  types.map((type, at): Candidate => ({ type, score: scores[at], probability: probabilities[at] }));

async function byEnrichment(scope: Scope, matrix: Matrix, labels: Factor, types: MatchedType[]): Promise<Scored[]> {
  const { control } = scope;
  const means = await control.part(0, 0.8, () => eachGroup(scope, matrix, labels, (cells) => geneMeans(scope, cells)));
  const effects = groupEffects(means);
  const chance = await control.part(0.8, 1, () => chanceOfScores(scope, effects, types));
  return effects.map((own, group) => {
    const scores = types.map((type) => enrichmentScore(own, type));
    const all = toCandidates(types, scores, minMaxScaled([0, ...scores.map((score) => Math.max(0, score))]).slice(1));
    return { all, winner: settleNearTies(own, ranked(all)), chance: (score) => chance(group, score) };
  });
}

async function bySlimr(
  scope: Scope,
  matrix: Matrix,
  labels: Factor,
  types: MatchedType[],
  settings: Settings,
): Promise<Scored[]> {
  const listed = narrow(types);
  const moments = await eachGroup(scope, matrix.selectGenes(listed.genes), labels, (cells) =>
    markerMoments(scope, cells, settings.minExpression),
  );
  return slimrScores(moments, listed.types, settings.specificityWeight).map((scores) => {
    const all = toCandidates(types, scores, minMaxScaled(scores));
    return { all, winner: ranked(all)[0], chance: () => Number.NaN };
  });
}

/** The winner, and then its alternatives by falling score. */
function shortlist({ all, winner }: Scored, threshold: number): Candidate[] {
  return [winner, ...ranked(all).filter((other) => other !== winner && other.probability > threshold)];
}

async function callGroups(scope: Scope, matrix: Matrix, labels: Factor, types: MatchedType[], settings: Settings) {
  const { control } = scope;
  const score = settings.method === "slimr" ? bySlimr : byEnrichment;
  const scored = await control.part(0, 0.5, () => score(scope, matrix, labels, types, settings));
  const shortlists = scored.map((own) => shortlist(own, settings.threshold));
  const tested = shortlists.map((own) => own.slice(0, settings.aucCorrection ? undefined : 1));
  const evidence = await control.part(0.5, 1, () =>
    testMarkers(
      scope,
      matrix,
      labels,
      tested.flat().map(({ type }) => type),
    ),
  );
  const calls = tested.map((own, group) => {
    const [best] = own
      .map((one) => ({ ...one, tests: evidence(group, one.type) }))
      .sort((a, b) => byBestAuc(a.tests, b.tests));
    const alternatives = shortlists[group].flatMap(({ type }) => (type === best.type ? [] : type.name));
    return { ...best, padj: scored[group].chance(best.score), alternatives };
  });
  return { scored, calls };
}

/**
 * Labels each cluster with the type whose markers fit it best, in the cells' column `cellType`. A cluster with weak
 * evidence is "Unassigned". `annotationOf` gives the scores, the alternatives, and the markers that were not found.
 */
export async function annotateClusters(
  data: Dataset,
  markers: MarkersInput,
  options: AnnotateClustersOptions = {},
): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, clusterRules);
  const { method, groupBy, key } = settings;
  if (settings.aucCorrection && method !== "slimr")
    throw new CytosolError("BAD_OPTION", `${STEP}: the option aucCorrection needs the method "slimr". Leave it out.`);
  const layer = requireLayer(STEP, data, settings.layer, "log");
  const { matrix, labels } = selectGroups(control, layer, requireLabels(STEP, data, groupBy));
  const { types, ...matched } = matchMarkers(control, data.genes, markers);
  const { scored, calls } = await compute(control, (scope) => callGroups(scope, matrix, labels, types, settings));

  const [names, sizes] = [labels.levels.map(String), labels.sizes()];
  const [symbols, ids] = [data.genes.strings("symbol"), data.genes.strings("id")];
  const maxPval = SIGNIFICANCE / narrow(types).genes.length;
  const isUp = ({ auc, pval }: MarkerTest) => auc >= settings.minAuc && pval <= maxPval;
  const rows = calls.map(({ type, score, padj, tests, alternatives }, group): GroupCallRow => {
    const up = tests.filter(isUp);
    const isSure = method === "slimr" ? score > 0 : padj <= settings.maxPadj && up.length > 0;
    return {
      group: names[group],
      cellType: isSure ? type.name : UNASSIGNED,
      nCells: sizes[group],
      best: type.name,
      score,
      padj,
      auc: tests[0].auc,
      gene: symbols[tests[0].gene],
      geneId: ids[tests[0].gene],
      evidence: up
        .slice(0, SHOWN_MARKERS)
        .map(({ gene }) => symbols[gene])
        .join(", "),
      alternatives: alternatives.join("; "),
      status: isSure ? "ok" : "weak evidence",
    };
  });
  const groups = Table.fromRows(rows);
  const scores = Table.fromRows(
    scored.flatMap(({ all }, group) =>
      all.map(({ type, ...own }) => ({ group: names[group], cellType: type.name, ...own })),
    ),
  );
  const cellTypes = typeFactor(spreadLabels(data.cells.factor(groupBy), groups));
  return withAnnotation(control, data, key, cellTypes, { method, groupBy, groups, scores, ...matched }).withStep(
    STEP,
    settings,
  );
}
