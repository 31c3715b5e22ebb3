import fc from "fast-check";
import { expect, it } from "vitest";
import { Control } from "../../src/data/control.ts";
import { compute } from "../../src/engine/compute.ts";
import { orthonormalDesign } from "../../src/preprocess/covariates.ts";
import { buildGram } from "../../src/reduce/gram.ts";
import { scaleMatrix } from "../../src/reduce/scaling.ts";
import { toSparse } from "../support/matrices.js";
import { seeded } from "../support/numbers.js";

it("gives exactly the products summed cell by cell, whichever genes are common", async () => {
  const size = fc.record({ nCells: fc.integer({ min: 30, max: 700 }), nGenes: fc.integer({ min: 2, max: 90 }) });
  const property = fc.asyncProperty(
    size,
    fc.nat(),
    fc.integer({ min: 1, max: 8 }),
    async ({ nCells, nGenes }, seed, skew) => {
      const random = seeded(seed);
      const shares = Array.from({ length: nGenes }, () => random() ** skew);
      // Each gene has a zero and a non-zero, so that scaling leaves it as it is.
      const isSeen = (cell, gene) => cell === 0 || (cell > 1 && random() < shares[gene]);
      const cells = Array.from({ length: nCells }, (_, cell) =>
        shares.map((_, gene) => (isSeen(cell, gene) ? 0.1 + random() : 0)),
      );
      const matrix = toSparse(cells, "log");
      const upper = await compute(new Control("test", {}), async (scope) => {
        const scaled = await scaleMatrix(scope, matrix, await orthonormalDesign(scope, matrix, []), Infinity, false);
        return scope.take(await buildGram(scope, scaled));
      });
      const product = (a, b) => cells.reduce((total, cell) => total + cell[a] * cell[b], 0);
      expect([...upper]).toEqual(shares.flatMap((_, a) => shares.slice(a).map((_, later) => product(a, a + later))));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 25 });
});
