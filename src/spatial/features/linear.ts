import { transposed } from "../../engine/numerics/dense.ts";
import { multiply } from "../../engine/numerics/product.ts";
import { leastSquares, qr } from "../../engine/numerics/qr.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { type FeatureModel, type Places, withIntercept } from "./model.ts";

/** Least squares with an intercept. One factorisation serves every feature. */
export async function linearModel(scope: Scope, places: Places): Promise<FeatureModel> {
  const [spots, subspots] = [places.spots, places.subspots].map((points) => withIntercept(scope, points));
  const factored = await aside(scope, () => qr(scope, spots));
  return (features) =>
    aside(scope, async () => {
      const { coefficients } = await leastSquares(scope, factored, features);
      // A component that depends on others has the coefficient NaN, and adds nothing.
      coefficients.values.view().set(coefficients.values.view().map((value) => value || 0));
      return {
        atSpots: await multiply(scope, coefficients, transposed(spots)),
        atSubspots: await multiply(scope, coefficients, transposed(subspots)),
      };
    });
}
