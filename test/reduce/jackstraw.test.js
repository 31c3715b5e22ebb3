import { describe, expect, it } from "vitest";
import { dense } from "../../src/engine/numerics/dense.ts";
import { symmetricEigen } from "../../src/engine/numerics/eigen.ts";
import { stream } from "../../src/engine/random.ts";
import { Dataset, jackStraw, normalize, pca, sctransform } from "../../src/index.ts";
import { plotJackStraw } from "../../src/plot/figures/jackstraw.ts";
import { plotVariableGenes } from "../../src/plot/index.ts";
import { nullLoadings, permutedGenes } from "../../src/reduce/null-loadings.ts";
import { pcaInput } from "../../src/reduce/pca-input.ts";
import { projectOnto } from "../../src/reduce/project.ts";
import { inScope, toDense } from "../support/matrices.js";
import { datasetOf, negativeBinomialCells } from "../support/negative-binomial.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { quiet } from "../support/warnings.js";

const counts = datasetOf(negativeBinomialCells(200, 90, { markers: 20 })).withCellColumns({
  covariate: Float64Array.from({ length: 200 }, (_, cell) => Math.sin(cell)),
});

describe("jackStraw", () => {
  it.each([normalize, sctransform])("gives the null loadings of full PCAs, after $name", async (prepare) => {
    const data = await prepare(counts);
    const input = pcaInput("test", data, { regressOut: ["covariate"] });
    await inScope(async (scope) => {
      const genes = input.chooseGenes({ warn() {} }, "all");
      const { scaled } = await input.scale(scope, genes);
      const { length } = genes;
      const [picks, draws] = [Int32Array.of(1, 30, 41, 5, 30, 60), stream(1, "test")];
      const found = await nullLoadings(scope, scaled, picks, { size: 3, dims: 4, stream: draws });
      const permuted = scope.take(await permutedGenes(scope, scaled, picks, { stream: draws, first: 0 }));
      const [identity, plain] = [scope.f64(length * length), scope.f32(200 * length)];
      scope.call("setIdentity", { a: identity, size: length });
      await projectOnto(scope, scaled, identity, plain);
      for (const first of [0, 3]) {
        const own = [...picks.subarray(first, first + 3)];
        const rows = Array.from({ length: 200 }, (_, cell) => {
          const row = scope.take(plain.slice(cell * length, (cell + 1) * length));
          for (const [j, gene] of own.entries()) row[gene] = permuted[6 * cell + first + j];
          return row;
        });
        const gram = new Float64Array(length * length).map((_, at) =>
          rows.reduce((total, row) => total + row[Math.floor(at / length)] * row[at % length], 0),
        );
        const vectors = scope.take(
          (await symmetricEigen(scope, dense(scope.put(gram), length, length))).vectors.values,
        );
        const expected = own.flatMap((gene) => [0, 1, 2, 3].map((dim) => Math.abs(vectors[dim * length + gene])));
        // Lanczos stops at a residual of 1e-4.
        expectClose(found.subarray(4 * first, 4 * first + 12), expected, 1e-3);
      }
    });
  });

  it("gives uniform p-values on noise", async () => {
    const random = seeded(5);
    const [found, scores] = [[], []];
    for (let round = 0; round < 8; round++) {
      const noise = Array.from({ length: 100 }, () => Array.from({ length: 200 }, () => 10 + random.normal()));
      const data = new Dataset({ layers: { normalized: toDense(noise, "log") } });
      const { genes, components } = await jackStraw(await pca(data, { genes: "all", components: 5 }));
      found.push(...[1, 2, 3, 4, 5].flatMap((k) => [...genes.numbers(`pc${k}`)]));
      scores.push(...components.numbers("pval"));
    }
    // One matrix's p-values share its spectrum and its null, so their distance from uniform is about 0.05 however
    // many there are. That of eight matrices is about 0.05 / √8, and the limit is twice that.
    const p = Float64Array.from(found).sort();
    expect(Math.max(...p.map((value, at) => Math.abs(value - at / p.length)))).toBeLessThan(0.035);
    expect(scores.filter((score) => score < 0.05).length).toBeLessThanOrEqual(0.05 * scores.length);
  });

  it("finds the one real component, on any threads, and is drawn", async () => {
    const data = await pca(await sctransform(counts), { components: 4, ...quiet });
    const result = await sameOnAnyThreads(async () => {
      const { components, genes } = await jackStraw(data, { permutations: 60 });
      return { components, genes, bits: [components.toCsv(), genes.toCsv()] };
    });
    const [first, ...others] = result.components;
    expect(first.significantGenes).toBeGreaterThanOrEqual(20);
    expect([first.pval < 1e-4, ...others.map(({ pval }) => pval < 0.01)]).toEqual([true, false, false, false]);
    expect((await plotJackStraw(result)).toSvg()).toContain("PC 4: p = ");
    expect((await plotVariableGenes(data)).toSvg()).toContain("Residual variance");
  });

  it("works with fewer cells than genes, refuses what it cannot repeat, and can be cancelled", async () => {
    const data = await pca(await normalize(counts.selectCells([0, 1, 2, 3, 4, 5])), {
      components: 4,
      genes: "all",
      ...quiet,
    });
    expect((await jackStraw(data, { permutations: 5 })).components.numbers("pval").every(Number.isFinite)).toBe(true);
    await expect(jackStraw(counts)).rejects.toThrow(/call pca/);
    await expect(jackStraw(data.selectCells([0, 1, 2]))).rejects.toThrow(/Call pca first/);
    await expect(jackStraw(data, { dims: 9 })).rejects.toThrow(/only 4 components/);
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    await expect(jackStraw(data, options)).rejects.toMatchObject({ code: "ABORTED" });
  });
});
