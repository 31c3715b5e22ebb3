import { describe, expect, it } from "vitest";
import { argsort } from "../../../src/engine/numerics/sort.ts";
import { inScope } from "../../support/matrices.js";
import { seeded } from "../../support/numbers.js";

const SPECIAL = [0, -0, 1, -1, Infinity, -Infinity, Number.NaN, 1e-40, -1e-320];

describe.each([Float32Array, Float64Array])("argsort of a $name", (Type) => {
  it.each([0, 1, 40, 41, 2047, 2048, 5000])("is stable and puts NaN last, at length %i", async (length) => {
    const random = seeded(length);
    for (const draw of [() => SPECIAL[random.below(9)], random.normal, () => random.below(5)]) {
      const keys = Type.from({ length }, draw);
      const expected = [...keys.keys()].sort(
        (a, b) => Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || keys[a] - keys[b] || 0,
      );
      const order = await inScope(async (scope) => scope.take(await argsort(scope, scope.put(keys))));
      expect([...order]).toEqual(expected);
    }
  });
});
