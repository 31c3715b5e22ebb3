import { type Dense, dense } from "../../engine/numerics/dense.ts";
import type { Scope } from "../../engine/scope.ts";

/** The components of the spots, on which a model learns, and of the subspots, as rows. */
export interface Places {
  spots: Dense;
  subspots: Dense;
}

/** Features × points, stored by rows. */
export interface Prediction {
  atSpots: Dense;
  atSubspots: Dense;
  /** Of each feature's boosted trees. */
  rounds?: Int32Array;
}

/** Learns each row of `features`, which has a value for every spot. */
export type FeatureModel = (features: Dense) => Promise<Prediction>;

/** The same points after a column of ones. */
export function withIntercept(scope: Scope, { values, rows, columns }: Dense): Dense {
  const design = scope.f64(rows * (columns + 1));
  const [source, target] = [values.view(), design.view().fill(1)];
  for (let row = 0; row < rows; row++)
    target.set(source.subarray(row * columns, (row + 1) * columns), row * (columns + 1) + 1);
  return dense(design, rows, columns + 1);
}
