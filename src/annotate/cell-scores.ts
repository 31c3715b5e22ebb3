// Each cell's score for each type: cells × types in the workspace.

import { sumOf } from "../data/arrays.ts";
import type { Control } from "../data/control.ts";
import type { Embedding } from "../data/embedding.ts";
import type { Matrix } from "../data/matrix.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { compute } from "../engine/compute.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { nearestNeighbors } from "../neighbors/nearest.ts";
import { enrichmentWeights } from "./enrichment.ts";
import { geneMeans, markerMoments } from "./group-sums.ts";
import { type MatchedType, narrow } from "./match.ts";
import { slimrCellWeights } from "./slimr.ts";

export interface CellScores {
  nTypes: number;
  scores: Span<Float64Array>;
}

interface Scoring {
  matrix: Matrix;
  types: MatchedType[];
  minExpression: number;
  rankAmong: "all" | "markers";
}

export const overCells = ({ nTypes, scores }: CellScores) => ({
  count: scores.length / nTypes,
  chunkSize: Math.ceil(100_000 / nTypes),
});

/** The types of each gene, with its weight in each. */
function putMemberships(scope: Scope, nGenes: number, types: MatchedType[], weights: number[][]) {
  const entries = types.flatMap(({ genes }, type) =>
    genes.map((gene, at) => ({ gene, type, weight: weights[type][at] })),
  );
  entries.sort((a, b) => a.gene - b.gene);
  const starts = new Int32Array(nGenes + 1);
  for (const { gene } of entries) starts[gene + 1]++;
  for (let gene = 0; gene < nGenes; gene++) starts[gene + 1] += starts[gene];
  return {
    starts: scope.put(starts),
    types: scope.put(Int32Array.from(entries, ({ type }) => type)),
    weights: scope.put(Float64Array.from(entries, ({ weight }) => weight)),
  };
}

function onMarkers({ matrix, types }: Pick<Scoring, "matrix" | "types">): Pick<Scoring, "matrix" | "types"> {
  const listed = narrow(types);
  return { matrix: matrix.selectGenes(listed.genes), types: listed.types };
}

const equalWeights = (types: MatchedType[]) => types.map(({ genes }) => genes.map(() => 1 / genes.length));

/** As R rounds: a half goes to the even number. */
const roundToEven = (value: number) => (value % 2 === 0.5 ? Math.floor(value) : Math.round(value));

async function enrichment(scope: Scope, { matrix, types }: Scoring, out: CellScores): Promise<void> {
  const means = await scope.control.part(0, 0.4, () => geneMeans(scope, matrix));
  const weights = types.map((type) => enrichmentWeights(type).weights);
  const typeMeans = types.map(({ genes }, type) => sumOf(genes.map((gene, at) => weights[type][at] * means[gene])));
  const args = {
    ...putMemberships(scope, matrix.nGenes, types, weights),
    means: scope.put(means),
    typeWeights: scope.putAs(Float64Array, weights.map(sumOf)),
    typeMeans: scope.putAs(Float64Array, typeMeans),
  };
  await scope.control.part(0.4, 1, () => forEachCellBlock(scope, matrix, "enrichmentTypeScores", { ...args, ...out }));
}

async function weighted(scope: Scope, scoring: Scoring, out: CellScores): Promise<void> {
  const { matrix, types } = onMarkers(scoring);
  const floor = scoring.minExpression;
  const moments = await scope.control.part(0, 0.5, () => markerMoments(scope, matrix, floor));
  const inverses = scope.put(moments.share.map((share) => 1 + 1 / Math.max(share, 0.01)));
  const rarity = scope.take(await scope.control.part(0.5, 0.5, () => mapF64(scope, "log", inverses)));
  const memberships = putMemberships(scope, matrix.nGenes, types, slimrCellWeights(moments, rarity, types));
  await scope.control.part(0.5, 1, () =>
    forEachCellBlock(scope, matrix, "weightedTypeScores", { ...memberships, floor, ...out }),
  );
}

function mean(scope: Scope, scoring: Pick<Scoring, "matrix" | "types">, out: CellScores): Promise<void> {
  const { matrix, types } = onMarkers(scoring);
  const memberships = putMemberships(scope, matrix.nGenes, types, equalWeights(types));
  return forEachCellBlock(scope, matrix, "weightedTypeScores", { ...memberships, floor: -Infinity, ...out });
}

function aucell(scope: Scope, scoring: Scoring, out: CellScores): Promise<void> {
  const { matrix, types } = scoring.rankAmong === "all" ? scoring : onMarkers(scoring);
  const longest = Math.max(...types.map(({ genes }) => genes.length));
  const top = Math.min(matrix.nGenes, Math.max(2 * longest, roundToEven(0.05 * matrix.nGenes)));
  const memberships = putMemberships(scope, matrix.nGenes, types, equalWeights(types));
  const seen = scope.perThread(Float64Array, 2 * 64);
  return forEachCellBlock(scope, matrix, "rankTypeScores", { ...memberships, top, seen, ...out });
}

export const CELL_SCORERS = { enrichment, weighted, mean, aucell };

/** Mixes each cell's scores with those of its `k` nearest others. */
export async function smoothScores(
  scope: Scope,
  given: CellScores,
  embedding: Embedding,
  k: number,
  share: number,
): Promise<CellScores> {
  const { dims, length } = embedding;
  if (length < 2) return given;
  const search = { k: Math.min(k + 1, length), dims, metric: "euclidean", exact: true, seed: 0 } as const;
  const { neighbors } = await scope.control.part(0, 0.8, () => nearestNeighbors(scope, embedding, search));
  const out = scope.f64(given.scores.length);
  const args = {
    ...given,
    neighbors,
    k: search.k,
    points: scope.putAs(Float64Array, embedding.values),
    dims,
    share,
    out,
  };
  await scope.control.part(0.8, 1, () => scope.parallel("smoothTypeScores", overCells(given), args));
  return { ...given, scores: out };
}

/** Each cell's mean of one type's genes. */
export function meanOfMarkers(control: Control, matrix: Matrix, type: MatchedType): Promise<Float64Array> {
  return compute(control, async (scope) => {
    const scores = scope.f64(matrix.nCells);
    await mean(scope, { matrix, types: [type] }, { nTypes: 1, scores });
    return scope.take(scores);
  });
}
