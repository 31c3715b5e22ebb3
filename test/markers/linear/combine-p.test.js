import { describe, expect, it } from "vitest";
import { COMBINE_METHODS, combineLogP } from "../../../src/engine/numerics/combine-p.ts";
import { putRows } from "../../support/algebra.js";
import { inScope } from "../../support/matrices.js";
import { expectClose } from "../../support/numbers.js";
import { r } from "./r-values.js";

const combine = (logP, method, options) =>
  inScope(async (scope) => scope.take(await combineLogP(scope, putRows(scope, logP), method, options)));

describe("combining p-values", () => {
  // Where p underflows, metapod's Pearson and Wilkinson do too, and R's normal quantile keeps about six digits.
  const FAR_TAIL = 8;
  const usual = (values) => [...values].filter((_, item) => item !== FAR_TAIL);

  it.each(COMBINE_METHODS)("%s agrees with metapod", async (method) => {
    expectClose(usual(await combine(r.logP, method)), usual(r.equal[method]), 1e-11);
    expectClose(usual(await combine(r.logP, method, { weights: r.weights })), usual(r.weighted[method]), 1e-11);
  });

  it("goes on below the smallest double", async () => {
    const logP = [[-2000], [-1000]];
    expectClose(await combine(logP, "fisher"), [-3000 + Math.log(3001)], 1e-12);
    expectClose(await combine(logP, "simes"), [-2000 + Math.LN2], 1e-12);
    expectClose(await combine(logP, "wilkinson", { minProp: 1 }), [-2000], 1e-12);
    expectClose([(await combine(r.logP, "stouffer"))[FAR_TAIL]], [r.equal.stouffer[FAR_TAIL]], 1e-5);
  });

  it("gives NaN without a test, and lets the heavier of two certainties win", async () => {
    expect([...(await combine([[Number.NaN], [Number.NaN]], "simes"))]).toEqual([Number.NaN]);
    expect([...(await combine([[0], [-Infinity]], "stouffer", { weights: [1, 2] }))]).toEqual([-Infinity]);
    expectClose(await combine([[0], [-Infinity]], "stouffer"), [-Math.LN2], 1e-12);
  });
});
