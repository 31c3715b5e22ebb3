import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { BoostedTrees, Role } from "../../../src/engine/numerics/boosted-trees.ts";
import { dense } from "../../../src/engine/numerics/dense.ts";
import { binFeatures, sortFeatures } from "../../../src/engine/numerics/tree-features.ts";
import { stream } from "../../../src/engine/random.ts";
import { inScope } from "../../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";

const putRows = (scope, rows) => dense(scope.putAs(Float32Array, rows.flat()), rows.length, rows[0].length);
const total = (rows, value) => rows.reduce((sum, row) => sum + value(row), 0);

function fit(prepare, points, targets, { roles, at = points, use, ...settings }, control) {
  return inScope(async (scope) => {
    const trees = new BoostedTrees(scope, await prepare(scope, putRows(scope, points)), {
      ...settings,
      models: targets.length,
      targets: scope.putAs(Float32Array, targets.flat()),
      roles: roles && scope.putAs(Uint8Array, roles),
    });
    await trees.grow(1);
    await trees.grow();
    const { values } = await trees.predict(putRows(scope, at), use);
    return { predicted: scope.take(values), losses: trees.heldOutLosses(0) };
  }, control);
}

/** Tries every value of every feature as a threshold, and gives the predictions for the rows that it trains on. */
function naiveBoosting(points, target, { loss, depth, rate, maxRounds }) {
  const margins = points.map(() => (loss === "logistic" ? 0 : 0.5));
  const predict = () => margins.map((margin) => (loss === "logistic" ? 1 / (1 + Math.exp(-margin)) : margin));
  for (let round = 0; round < maxRounds; round++) {
    const fitted = predict();
    const gradient = (rows) => total(rows, (row) => fitted[row] - target[row]);
    const hessian = (rows) => total(rows, (row) => (loss === "logistic" ? fitted[row] * (1 - fitted[row]) : 1));
    const score = (rows) => gradient(rows) ** 2 / (hessian(rows) + 1);
    const grow = (rows, level) => {
      let best = { score: score(rows) + 1e-6 };
      for (const feature of level < depth ? points[0].keys() : []) {
        for (const cut of new Set(rows.map((row) => points[row][feature]))) {
          const sides = [true, false].map((left) => rows.filter((row) => points[row][feature] < cut === left));
          if (sides.every((side) => hessian(side) >= 1) && total(sides, score) > best.score)
            best = { score: total(sides, score), sides };
        }
      }
      if (best.sides) for (const side of best.sides) grow(side, level + 1);
      else for (const row of rows) margins[row] -= (rate * gradient(rows)) / (hessian(rows) + 1);
    };
    grow([...points.keys()], 0);
  }
  return predict();
}

function problem(seed, nRows, models, levels = 12) {
  const random = seeded(seed);
  const points = Array.from({ length: nRows }, () => Array.from({ length: 5 }, () => Math.floor(levels * random())));
  const target = (model) => points.map((x) => (x[model % 5] / levels) * (x[1] > 3 ? 0.7 : 0.2) + 0.3 * random());
  return { points, targets: Array.from({ length: models }, (_, model) => target(model)) };
}

describe.each([
  ["exact", sortFeatures],
  ["binned", binFeatures],
])("boosted trees with %s splits", (_, prepare) => {
  const settings = { loss: "squared", depth: 3, rate: 0.3, maxRounds: 4 };

  it("equal a naive version, to single precision", async () => {
    const cases = [fc.nat(), fc.integer({ min: 1, max: 70 }), fc.integer({ min: 1, max: 6 })];
    const property = fc.asyncProperty(...cases, fc.constantFrom("squared", "logistic"), async (...given) => {
      const { points, targets } = problem(...given.slice(0, 3));
      const own = { ...settings, loss: given[3] };
      const expected = targets.flatMap((target) => naiveBoosting(points, target, own));
      expectClose((await fit(prepare, points, targets, own)).predicted, expected, 1e-5);
    });
    await fc.assert(property, { seed: 1, numRuns: 12 });
  });

  it("train on the training rows alone, and measure the held-out ones after each round", async () => {
    const { points, targets } = problem(2, 150, 1);
    const roles = points.map((_, row) => row % 3);
    const having = (role, values) => [...values].filter((_, row) => roles[row] === role);
    const { predicted, losses } = await fit(prepare, points, targets, { ...settings, roles, use: 3 });
    const alone = naiveBoosting(having(Role.training, points), having(Role.training, targets[0]), {
      ...settings,
      maxRounds: 3,
    });
    expectClose(having(Role.training, predicted), alone, 1e-5);
    const errors = having(Role.heldOut, points.keys()).map((row) => (predicted[row] - targets[0][row]) ** 2);
    expect(losses[2]).toBeCloseTo(total(errors, Number) / errors.length, 6);
  });

  it("give the same bits on any threads, and can be cancelled", async () => {
    const { points, targets } = problem(3, 501, 9, 1000);
    const own = { ...settings, loss: "logistic", subsample: { share: 0.5, stream: stream(1, "test") } };
    await sameOnAnyThreads(async () => (await fit(prepare, points, targets, own)).predicted);
    const controller = new AbortController();
    const control = { signal: controller.signal, onProgress: () => controller.abort() };
    await expect(fit(prepare, points, targets, own, control)).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describeShared("boosted trees against xgboost", () => {
  it("predict five genes at BayesSpace's subspots, to single precision", async () => {
    const components = (file) =>
      readReference(`bayesspace/${file}`).map((row) => Array.from({ length: 15 }, (_, pc) => row[`PC${pc + 1}`]));
    const genes = (file) => {
      const rows = readReference(`bayesspace/${file}`);
      return ["Penk", "Doc2g", "Kctd12", "Apod", "Nrgn"].map((gene) => rows.map((row) => row[gene]));
    };
    const settings = { loss: "squared", depth: 2, rate: 0.03, maxRounds: 100, at: components("mob_enhanced.tsv.gz") };
    const { predicted } = await fit(
      sortFeatures,
      components("mob_input.tsv"),
      genes("mob_feature_logcounts.tsv"),
      settings,
    );
    expectClose(predicted, genes("mob_features_xgboost100.tsv").flat(), 1e-5);
  });
});
