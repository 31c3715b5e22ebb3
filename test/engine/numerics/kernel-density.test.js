import { expect, it } from "vitest";
import {
  densityAt,
  kernelDensity,
  kernelSmooth,
  ruleOfThumbBandwidth,
  sheatherJonesBandwidth,
} from "../../../src/engine/numerics/kernel-density.ts";
import { findRoot } from "../../../src/engine/numerics/root.ts";
import { inScope } from "../../support/matrices.js";
import { expectClose, expectRelative } from "../../support/numbers.js";

const series = (length, value) => Float64Array.from({ length }, (_, i) => value(i + 1));
const x = series(300, (i) => 2 * Math.sin(i) ** 3 + (i % 7) / 3);

// The expected values are R 4.2's. Only rounding may differ, as even the root finder takes the same steps.
it("gives R's bandwidths", () =>
  inScope((scope) => {
    const skewed = series(1500, (i) => Math.exp(3 * Math.sin(i)));
    const rules = [0.9, 1.06].map((factor) => ruleOfThumbBandwidth(scope, x, factor));
    const solved = [x, skewed].map((values) => sheatherJonesBandwidth(scope, values));
    expectRelative(rules, [0.377017839428061, 0.444043233104161], 1e-12);
    expectRelative(solved, [0.469897314417567, 0.086742542597463], 1e-10);
  }));

it("gives R's density and ksmooth", () =>
  inScope(async (scope) => {
    const density = kernelDensity(scope, x);
    const expected = [0.000106637037446042, 0.0682891550905333, 0.273286126389018, 0.0812423778480182];
    const steps = [0, 99, 255, 399];
    const at = Float64Array.from(steps, (step) => density.low + (step * (density.high - density.low)) / 511);
    expectClose(densityAt(scope, density, at), expected, 1e-12);
    const y = x.map((value, i) => Math.cos(value) + ((i + 1) % 3));
    const [smooth] = await kernelSmooth(scope, x, [y], { bandwidth: 0.5, at: Float64Array.of(-1, 0.5, 2) });
    expectClose(smooth, [1.94302162294159, 1.5717046076019, 0.763707892217295], 1e-12);
  }));

it("copes with ties, one point, and gaps", () =>
  inScope(async (scope) => {
    for (const values of [[0], [2, 2, 2], [1, 1, 1, 1, 1, 9], [1, 2]].map((list) => Float64Array.from(list))) {
      expect(sheatherJonesBandwidth(scope, values)).toBeGreaterThan(0);
      expect(kernelDensity(scope, values).values.every(Number.isFinite)).toBe(true);
    }
    const [ends, at] = [Float64Array.of(0, 10), Float64Array.of(-5, 4, 6, 20)];
    expect([...(await kernelSmooth(scope, ends, [ends], { bandwidth: 0.1, at }))[0]]).toEqual([0, 0, 10, 10]);
  }));

it("finds a root", () => {
  expectClose([findRoot((value) => value ** 3 - 2, 0, 5, 1e-12)], [Math.cbrt(2)], 1e-12);
});
