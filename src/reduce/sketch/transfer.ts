// What cells take from their nearest cells of a sketch: labels, and a place in its UMAP.
import { Embedding } from "../../data/embedding.ts";
import { Factor } from "../../data/factor.ts";
import { aside, inSteps, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { type Neighbors, nearestInReference } from "../../neighbors/nearest.ts";
import { placeInUmap } from "./project-umap.ts";

/** Neighbours that the workspace holds at once. */
const NEIGHBORS_PER_BATCH = 1 << 23;

export interface Transfer {
  /** The sketch's cells and all cells, in the same space. */
  reference: Embedding;
  queries: Embedding;
  k: number;
  dims: number;
  labels: readonly Factor[];
  layout: Embedding | undefined;
  seed: number;
}

export interface Transferred {
  labels: { labels: Factor; scores: Float64Array }[];
  places: Float32Array | undefined;
}

function vote(scope: Scope, found: Neighbors, { codes, levels }: Factor) {
  const count = found.neighbors.length / found.k;
  return scope.temporary(async () => {
    const [labels, scores] = [scope.i32(count), scope.f64(count)];
    const scratch = {
      weights: scope.perThread(Float32Array, found.k + 4),
      votes: scope.perThread(Float64Array, levels.length),
    };
    const args = { ...found, ...scratch, codes: scope.put(codes), labels, scores };
    await aside(scope, () => scope.parallel("transferLabels", rangeOf(count, 20 * found.k), args));
    return { codes: scope.take(labels), scores: scope.take(scores) };
  });
}

export async function transfer(
  scope: Scope,
  { reference, queries, labels, layout, seed, ...search }: Transfer,
): Promise<Transferred> {
  const { control } = scope;
  const { length, dims, values } = queries;
  const votes = labels.map(() => ({ codes: new Int32Array(length), scores: new Float64Array(length) }));
  const places = layout && new Float32Array(2 * length);
  await inSteps(scope, length, NEIGHBORS_PER_BATCH / search.k, (from, to) =>
    scope.temporary(async () => {
      const batch = new Embedding(values.subarray(from * dims, to * dims), dims);
      const found = await control.part(0, 0.85, () => nearestInReference(scope, reference, batch, search));
      for (const [at, own] of labels.entries()) {
        const { codes, scores } = await vote(scope, found, own);
        votes[at].codes.set(codes, from);
        votes[at].scores.set(scores, from);
      }
      if (layout) places?.set(await control.part(0.85, 1, () => placeInUmap(scope, layout, found, seed)), 2 * from);
    }),
  );
  return {
    labels: votes.map(({ codes, scores }, at) => ({
      labels: new Factor(codes, labels[at].levels, labels[at]),
      scores,
    })),
    places,
  };
}
