import { CytosolError } from "../../data/errors.ts";
import { cholesky, choleskySolve } from "../../engine/numerics/cholesky.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import { aside, rangeOf, summedAnew, summingRange } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { type FeatureModel, type Places, withIntercept } from "./model.ts";

export const MOST_PARTS = 100;
const MOST_STEPS = 200;
/** Scoring stops once a step gains less than this share of the log likelihood. */
const TOLERANCE = 1e-12;
const SHORTEST_STEP = 2 ** -30;

/** Fisher's scoring from α = 1, halving any step that does not gain. */
async function fitCoefficients(scope: Scope, design: Dense, logShares: Span<Float64Array>, parts: number) {
  const { rows: count, columns: terms } = design;
  const size = parts * terms;
  const [coefficients, gradient, information, logLikelihood] = [size, size, size * size, 1].map((length) =>
    scope.f64(length),
  );
  const args = {
    design: design.values,
    count,
    terms,
    parts,
    logShares,
    coefficients,
    scratch: scope.perThread(Float64Array, size + parts),
  };
  const score = async () => {
    const sums = {
      logLikelihood: summedAnew(scope, logLikelihood),
      gradient: summedAnew(scope, gradient),
      information: summedAnew(scope, information),
    };
    await scope.parallel("scoreDirichlet", summingRange(count, size * size + 200 * parts, size * size), {
      ...args,
      ...sums,
    });
    return logLikelihood.view()[0];
  };

  let best = await score();
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const lower = dense(information, size, size);
    if ((await cholesky(scope, lower)).failedAt !== undefined) {
      const message = `${scope.control.step}: the Dirichlet regression is singular. Leave out parts that are never seen, or choose another model.`;
      throw new CytosolError("BAD_DATA", message);
    }
    await choleskySolve(scope, lower, dense(gradient, 1, size));
    const direction = scope.take(gradient);
    const [start, before] = [scope.take(coefficients), best];
    for (let length = 1; best === before && length >= SHORTEST_STEP; length /= 2) {
      coefficients.view().set(start.map((value, at) => value + length * direction[at]));
      const reached = await score();
      if (reached > before) best = reached;
    }
    if (best - before <= TOLERANCE * Math.abs(before)) break;
  }
  return coefficients;
}

/** For the parts of a whole, which it takes all at once: ln α of each is linear in the components. */
export async function dirichletModel(scope: Scope, places: Places): Promise<FeatureModel> {
  const [spots, subspots] = [places.spots, places.subspots].map((points) => withIntercept(scope, points));
  return ({ values: amounts, rows: parts, columns: count }) =>
    aside(scope, async () => {
      if (amounts.view().some((amount) => amount < 0))
        throw new CytosolError(
          "BAD_DATA",
          `${scope.control.step}: the model "dirichlet" takes proportions, but some are negative. Choose another model.`,
        );
      const logShares = scope.f64(amounts.length);
      await scope.parallel("toLogShares", rangeOf(count, 30 * parts), {
        amounts,
        count,
        parts,
        shrink: amounts.view().includes(0),
        out: logShares,
      });
      const coefficients = await fitCoefficients(scope, spots, logShares, parts);
      const predict = async ({ values: design, rows, columns: terms }: Dense) => {
        const out = scope.f64(parts * rows);
        const args = {
          design,
          count: rows,
          terms,
          parts,
          coefficients,
          out,
          scratch: scope.perThread(Float64Array, parts),
        };
        await scope.parallel("predictDirichlet", rangeOf(rows, parts * (terms + 30)), args);
        return dense(out, parts, rows);
      };
      return { atSpots: await predict(spots), atSubspots: await predict(subspots) };
    });
}
