import { gather, meanOf, membersOf } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { Embedding } from "../data/embedding.ts";
import type { Factor } from "../data/factor.ts";
import type { MarkersInput } from "../data/marker-list.ts";
import type { Matrix } from "../data/matrix.ts";
import {
  flag,
  integer,
  number,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { median } from "../data/order-statistics.ts";
import { Key, requireEmbedding, requireLayer } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import type { Scope } from "../engine/scope.ts";
import { keyRule, layerRule, type TypeSummaryRow, typeFactor, UNASSIGNED, withAnnotation } from "./annotation.ts";
import { CELL_SCORERS, overCells, smoothScores } from "./cell-scores.ts";
import { enrichmentWeights } from "./enrichment.ts";
import { type MatchedType, matchMarkers } from "./match.ts";

export interface AnnotateCellsOptions extends ControlOptions {
  /** Default "enrichment". The others are SlimR's, whose own default is "weighted". */
  method?: "enrichment" | "weighted" | "mean" | "aucell";
  /** Default "normalized". It must hold logs. */
  layer?: string;
  /** The cells' column for the labels. Default "cellType". */
  key?: string;
  /** Whether to mix each cell's scores with its neighbours' in `embedding`. Default false. */
  smooth?: boolean;
  /** Default "umap". */
  embedding?: string;
  /** The neighbours to smooth over. Default 15. */
  k?: number;
  /** The neighbours' share of a smoothed score. Default: 0.7 for "enrichment", and SlimR's 0.3 for the others. */
  smoothingWeight?: number;
  /** A cell under this is "Unassigned". Default: a z-score of 2 for "enrichment", and otherwise 1.5 / the number of types. */
  minScore?: number;
  /** The least ratio of the best score to the next. Default: 1 for "enrichment", and otherwise 1.2. */
  minConfidence?: number;
  /** For "weighted": values up to this count as 0. Default 0.1. */
  minExpression?: number;
  /** For "aucell": the genes that are ranked. Default "all", as since SlimR 1.1.3. */
  rankAmong?: "all" | "markers";
  /** Keeps all scores as the embedding `cellTypeScores`, whose `model.types` names the dimensions. Default false. */
  keepScores?: boolean;
}

export const cellRules = {
  method: oneOf("enrichment", "weighted", "mean", "aucell").or("enrichment"),
  layer: layerRule,
  key: keyRule,
  smooth: flag().or(false),
  embedding: text().or(Key.umap),
  k: integer({ min: 1 }).or(15),
  smoothingWeight: optional(number({ min: 0, max: 1 })),
  minScore: optional(number({ min: 0 })),
  minConfidence: optional(number({ min: 0 })),
  minExpression: number({ min: 0 }).or(0.1),
  rankAmong: oneOf("all", "markers").or("all"),
  keepScores: flag().or(false),
} satisfies Rules<AnnotateCellsOptions>;

const STEP = "annotateCells";

/** Among n genes no z-score exceeds √n, so a small panel is asked for half of that. */
const reachableZ = (minScore: number, nGenes: number) => Math.min(minScore, Math.sqrt(nGenes) / 2);

function withDefaults(given: Resolved<typeof cellRules>, nTypes: number) {
  const isOurs = given.method === "enrichment";
  return {
    ...given,
    smoothingWeight: given.smoothingWeight ?? (isOurs ? 0.7 : 0.3),
    minScore: given.minScore ?? (isOurs ? 2 : 1.5 / nTypes),
    minConfidence: given.minConfidence ?? (isOurs ? 1 : 1.2),
  };
}

type Settings = ReturnType<typeof withDefaults>;

async function scoreCells(
  scope: Scope,
  matrix: Matrix,
  types: MatchedType[],
  map: Embedding | undefined,
  settings: Settings,
) {
  const { control } = scope;
  const { nCells } = matrix;
  let all = { nTypes: types.length, scores: scope.f64(nCells * types.length) };
  const toShares = async (at: number) => {
    if (settings.method !== "enrichment")
      await control.part(at, at, () => scope.parallel("typeShares", overCells(all), all));
  };
  await control.part(0, 0.6, () => CELL_SCORERS[settings.method](scope, { ...settings, matrix, types }, all));
  await toShares(0.6);
  if (map) {
    all = await control.part(0.6, 0.95, () => smoothScores(scope, all, map, settings.k, settings.smoothingWeight));
    await toShares(0.95);
  }
  const top = { best: scope.i32(nCells), first: scope.f64(nCells), second: scope.f64(nCells) };
  await control.part(0.95, 1, () => scope.parallel("bestTwoTypes", overCells(all), { ...all, ...top }));
  const scores = settings.keepScores ? scope.take(all.scores) : undefined;
  return { best: scope.take(top.best), first: scope.take(top.first), second: scope.take(top.second), scores };
}

function summarize(
  { codes, levels }: Factor<string>,
  score: Float64Array,
  confidence: Float64Array,
): Table<TypeSummaryRow> {
  return Table.fromRows(
    membersOf(codes, levels.length).map((cells, code) => ({
      cellType: levels[code],
      nCells: cells.length,
      percent: (100 * cells.length) / codes.length,
      score: meanOf(gather(score, cells)),
      confidence: median(gather(confidence, cells)),
    })),
  );
}

/**
 * Labels each cell, without clusters. The default method compares it with the mean of all cells. It adds the
 * columns `cellType`, `cellTypeScore`, `cellTypeConfidence` (the best score over the next) and
 * `cellTypeMargin` (the best less the next).
 */
export async function annotateCells(
  data: Dataset,
  markers: MarkersInput,
  options: AnnotateCellsOptions = {},
): Promise<Dataset> {
  const { control, ...given } = resolveOptions(STEP, options, cellRules);
  const matrix = requireLayer(STEP, data, given.layer, "log");
  const map = given.smooth ? requireEmbedding(STEP, data, given.embedding) : undefined;
  const { types, ...matched } = matchMarkers(control, data.genes, markers);
  const settings = withDefaults(given, types.length);
  const { method, key, minScore, minConfidence } = settings;
  const { best, first, second, scores } = await compute(control, (scope) =>
    scoreCells(scope, matrix, types, map, settings),
  );

  const floors = types.map((type) =>
    method === "enrichment" ? reachableZ(minScore, data.nGenes) * enrichmentWeights(type).shrinkage : minScore,
  );
  const confidence = first.map((score, cell) => (score > 0 ? score / second[cell] : 0));
  const isSure = (cell: number) =>
    first[cell] > 0 && first[cell] >= floors[best[cell]] && confidence[cell] >= minConfidence;
  const labels = typeFactor(Array.from(best, (type, cell) => (isSure(cell) ? types[type].name : UNASSIGNED)));
  if (labels.levels.every((label) => label === UNASSIGNED)) {
    control.warn(
      `All cells are ${UNASSIGNED}: none reaches the option minScore (${minScore}) and the option minConfidence (${minConfidence}). Lower them, or list more types.`,
    );
  }
  const annotation = { method, types: summarize(labels, first, confidence), ...matched };
  const result = withAnnotation(control, data, key, labels, annotation).withCellColumns({
    [`${key}Score`]: first,
    [`${key}Confidence`]: confidence,
    [`${key}Margin`]: first.map((score, cell) => score - second[cell]),
  });
  const kept = scores && {
    [`${key}Scores`]: new Embedding(scores, types.length, { method: STEP, types: types.map(({ name }) => name) }),
  };
  return result.with({ embeddings: { ...result.embeddings, ...kept } }).withStep(STEP, settings);
}
