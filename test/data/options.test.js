import { describe, expect, it } from "vitest";
import { integer, number, oneOf, resolveOptions } from "../../src/data/options.ts";

const rules = {
  resolution: number({ above: 0 }).or(0.8),
  k: integer({ min: 2, max: 9 }),
  metric: oneOf("a", "b").or("a"),
};
const resolve = (options) => resolveOptions("step", options, rules);

describe("resolveOptions", () => {
  it("fills in defaults", () => {
    expect(resolve({ k: 2, metric: undefined })).toMatchObject({ resolution: 0.8, k: 2, metric: "a" });
  });

  it.each([
    [{ k: 2, resolutoin: 1 }, 'step has no option "resolutoin". Did you mean "resolution"?'],
    [{ k: 2, on_progress() {} }, 'Did you mean "onProgress"?'],
    [{ k: 2, toString: 1 }, 'no option "toString"'],
    [{}, "step needs the option k"],
    [{ k: 2.5 }, "k must be a whole number that is at least 2 and at most 9, but is 2.5"],
    [{ k: 2, resolution: "1" }, 'resolution must be a finite number that is above 0, but is "1"'],
    [{ k: 2, resolution: Number.NaN }, "but is NaN"],
    [{ k: 2, signal: new AbortController() }, "signal must be an AbortSignal"],
    [30, "takes its options as an object, but got 30"],
  ])("refuses %j", (options, message) => {
    expect(() => resolve(options)).toThrow(
      expect.objectContaining({ code: "BAD_OPTION", message: expect.stringContaining(message) }),
    );
  });
});
