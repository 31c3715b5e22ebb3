import { describe, it } from "vitest";
import { logBeta, mapF32, mapF64 } from "../../../src/engine/numerics/elementwise.ts";
import { inScope } from "../../support/matrices.js";
import { expectClose, expectRelative, seeded } from "../../support/numbers.js";
import { r } from "../../support/r-values.js";

const map = (name, values, Type = Float64Array) =>
  inScope(async (scope) =>
    scope.take(await (Type === Float64Array ? mapF64 : mapF32)(scope, name, scope.putAs(Type, values))),
  );

describe("special functions", () => {
  it("agree with R to rounding", async () => {
    expectClose(await map("logGamma", r.x), r.logGamma, 1e-14);
    expectClose(await map("digamma", r.x), r.digamma, 1e-14);
    // R's own trigamma loses digits at the extremes, and its erfc goes through a rounded z √2.
    expectRelative(await map("trigamma", r.x), r.trigamma, 1e-13);
    expectRelative(await map("erfc", r.z), r.erfc, 5e-13);
    const logBetas = await inScope(async (scope) => {
      const [a, b] = [r.x.flatMap(() => r.x), r.x.flatMap((x) => r.x.map(() => x))];
      return scope.take(await logBeta(scope, scope.putAs(Float64Array, a), scope.putAs(Float64Array, b)));
    });
    expectClose(logBetas, r.logBeta, 2e-14);
  });

  it("obey their recurrences, and trigamma inverts", async () => {
    const random = seeded(1);
    const x = Array.from({ length: 2000 }, () => Math.exp(2 * random.normal()));
    const steps = { logGamma: (v) => -Math.log(v), digamma: (v) => -1 / v, trigamma: (v) => 1 / v ** 2 };
    const next = x.map((v) => v + 1);
    for (const [name, step] of Object.entries(steps)) {
      const lowered = (await map(name, next)).map((value, i) => value + step(x[i]));
      expectClose(await map(name, x), lowered, 2e-14);
    }
    expectRelative(await map("inverseTrigamma", await map("trigamma", [...x, ...r.x])), [...x, ...r.x], 2e-15);
  });
});

describe.each([
  { Type: Float64Array, epsilon: 2 ** -52, smallest: 2 ** -1022, reach: 750 },
  { Type: Float32Array, epsilon: 2 ** -23, smallest: 2 ** -126, reach: 106 },
])("vector exp and log of a $Type.name", ({ Type, epsilon, smallest, reach }) => {
  const random = seeded(2);
  const edges = [0, -0, 1, -1, Infinity, -Infinity, Number.NaN, smallest, smallest / 1024];
  const spread = Array.from({ length: 50_000 }, (_, i) => (2 * random() - 1) * (i % 2 ? reach : 1));

  it.each([
    ["exp", [...edges, ...spread]],
    ["log", [...edges, ...spread.map(Math.exp)]],
  ])("%s is within two units in the last place of Math's, at the edges too", async (name, values) => {
    const x = Type.from(values);
    expectRelative(await map(name, x, Type), x.map(Math[name]), 2 * epsilon, smallest);
  });
});
