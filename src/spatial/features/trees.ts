import { BoostedTrees, Role } from "../../engine/numerics/boosted-trees.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import { aside } from "../../engine/numerics/steps.ts";
import { sortFeatures } from "../../engine/numerics/tree-features.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";
import type { FeatureModel, Places } from "./model.ts";

const TREES = { loss: "squared", depth: 2, rate: 0.03 } as const;
const MOST_ROUNDS = 500;

const narrowed = (scope: Scope, { values, rows, columns }: Dense) =>
  dense(scope.putAs(Float32Array, values.view()), rows, columns);

/** Two thirds of the spots, at random, are trained on. */
function splitSpots(scope: Scope, count: number, seed: number) {
  const order = scope.i32(count);
  scope.call("randomPermutation", { length: count, stream: stream(seed, "enhanceFeatures"), out: order });
  return scope.put(
    Uint8Array.from(order.view(), (rank) => (rank < Math.floor((2 * count) / 3) ? Role.training : Role.heldOut)),
  );
}

/** Boosted trees of depth 2. Without `rounds`, each feature gets the number with the least error on held-out spots. */
export async function boostedModel(
  scope: Scope,
  places: Places,
  { rounds, seed }: { rounds?: number; seed: number },
): Promise<FeatureModel> {
  const { control } = scope;
  const [spots, subspots] = [places.spots, places.subspots].map((points) => narrowed(scope, points));
  const sorted = await sortFeatures(scope, spots);
  const roles = splitSpots(scope, spots.rows, seed);

  return async (features) => {
    const shared = { ...TREES, models: features.rows, targets: narrowed(scope, features).values };
    const tune = async () => {
      const trees = new BoostedTrees(scope, sorted, { ...shared, roles, maxRounds: MOST_ROUNDS });
      await trees.grow();
      const losses = Array.from({ length: features.rows }, (_, model) => trees.heldOutLosses(model));
      return Int32Array.from(losses, (own) => own.indexOf(Math.min(...own)) + 1);
    };
    const used = rounds
      ? new Int32Array(features.rows).fill(rounds)
      : await control.part(0, 0.5, () => scope.temporary(tune));
    const trees = new BoostedTrees(scope, sorted, { ...shared, maxRounds: Math.max(...used) });
    await control.part(rounds ? 0 : 0.5, 1, () => trees.grow());
    const predict = async (points: Dense<Float32Array>) => {
      const { values, rows, columns } = await aside(scope, () => trees.predict(points, used));
      return dense(scope.putAs(Float64Array, values.view()), rows, columns);
    };
    return { atSpots: await predict(spots), atSubspots: await predict(subspots), rounds: used };
  };
}
