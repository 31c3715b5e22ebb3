// Tolerances are a small multiple of size × 2^-52 × the matrix's norm, the backward error of these algorithms.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Control } from "../../../src/data/control.ts";
import { compute } from "../../../src/engine/compute.ts";
import {
  cholesky,
  choleskyInverse,
  choleskyLogDeterminant,
  choleskySolve,
  solveLower,
} from "../../../src/engine/numerics/cholesky.ts";
import { block, transposed } from "../../../src/engine/numerics/dense.ts";
import { symmetricEigen } from "../../../src/engine/numerics/eigen.ts";
import { addProduct, multiply } from "../../../src/engine/numerics/product.ts";
import { leastSquares, orthonormalBasis, qr } from "../../../src/engine/numerics/qr.ts";
import { thinSvd } from "../../../src/engine/numerics/svd.ts";
import {
  expectCloseRows,
  expectOrthonormalRows,
  identity,
  normals,
  putRows,
  scaleRows,
  tabulate,
  takeRows,
  times,
  transpose,
} from "../../support/algebra.js";
import { inScope } from "../../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads } from "../../support/numbers.js";

function gram(size, rank) {
  const factor = normals(size, rank).map((row) => row.map((value) => value / Math.sqrt(rank)));
  return times(factor, transpose(factor));
}
const descending = (values) => values.toSorted((a, b) => b - a);
const eigenOf = (a) =>
  inScope(async (scope) => {
    const { values, vectors } = await symmetricEigen(scope, putRows(scope, a));
    return { values: [...values.view()], vectors: takeRows(vectors) };
  });
const svdOf = (a) =>
  inScope(async (scope) => {
    const { values, left, right } = await thinSvd(scope, putRows(scope, a));
    return { values: [...values.view()], left: takeRows(left), right: takeRows(right) };
  });

describe("the matrix product", () => {
  it("is exact on whole numbers, for any shape, type and transposition", async () => {
    const side = fc.oneof(fc.integer({ min: 1, max: 20 }), fc.constantFrom(128, 129, 257));
    const shapes = fc.record({ rows: side, inner: side, columns: side, flipA: fc.boolean(), flipB: fc.boolean() });
    const property = fc.asyncProperty(shapes, fc.constantFrom(Float32Array, Float64Array), async (shape, Type) => {
      const whole = (rows, columns, seed) =>
        normals(rows, columns, seed).map((row) => row.map((x) => Math.round(9 * x)));
      const [a, b] = [whole(shape.rows, shape.inner, 1), whole(shape.inner, shape.columns, 2)];
      const product = await inScope(async (scope) => {
        const put = (m, flip) => (flip ? transposed(putRows(scope, transpose(m), Type)) : putRows(scope, m, Type));
        return takeRows(await multiply(scope, put(a, shape.flipA), put(b, shape.flipB)));
      });
      expectCloseRows(product, times(a, b), 0);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it("adds to a block and leaves the rest, over a long inner dimension", async () => {
    const [a, b] = [normals(3, 20_000, 1), normals(20_000, 5, 2)];
    const sum = await inScope(async (scope) => {
      const c = putRows(scope, identity(7));
      await addProduct(scope, block(c, [1, 4], [1, 6]), [putRows(scope, a), putRows(scope, b)], -0.01);
      return takeRows(c);
    });
    const product = times(a, b);
    expectCloseRows(
      sum,
      tabulate(7, 7, (i, j) => Number(i === j) - 0.01 * (product[i - 1]?.[j - 1] ?? 0)),
      1e-12,
    );
  });
});

describe("Cholesky", () => {
  it.each([1, 2, 7, 128, 270])("factors, solves and inverts at size %i", async (size) => {
    const [a, b] = [gram(size, 2 * size), normals(3, size, 2)];
    const { values } = await eigenOf(a);
    await inScope(async (scope) => {
      const [lower, x, half] = [a, b, b].map((rows) => putRows(scope, rows));
      expect(await cholesky(scope, lower)).toEqual({ failedAt: undefined });
      const upper = transpose(takeRows(lower));
      expectCloseRows(times(takeRows(lower), upper), a, 1e-14);
      await choleskySolve(scope, lower, x);
      expectCloseRows(times(takeRows(x), a), b, 1e-12);
      await solveLower(scope, lower, half);
      expectCloseRows(times(takeRows(half), upper), b, 1e-13);
      expectCloseRows(times(takeRows(await choleskyInverse(scope, lower)), a), identity(size), 1e-13);
      expectClose([choleskyLogDeterminant(scope, lower)], [values.reduce((sum, v) => sum + Math.log(v), 0)], 1e-13);
    });
  });

  it.each([0, -1, Number.NaN])("names the row whose pivot is %d", async (pivot) => {
    const a = identity(200);
    a[150][150] = pivot;
    expect(await inScope((scope) => cholesky(scope, putRows(scope, a)))).toEqual({ failedAt: 150 });
  });
});

describe("QR", () => {
  const fit = (a, y) =>
    inScope(async (scope) => {
      const factored = await qr(scope, putRows(scope, a));
      const { coefficients, residualSquares } = await leastSquares(scope, factored, putRows(scope, y));
      return {
        kept: [...factored.kept.view()],
        basis: takeRows(await orthonormalBasis(scope, factored)),
        inverse: takeRows(await choleskyInverse(scope, factored.lower)),
        coefficients: takeRows(coefficients),
        residualSquares: [...residualSquares.view()],
      };
    });

  it.each([
    [1, 1],
    [9, 4],
    [40, 40],
    [300, 70],
  ])("leaves residuals orthogonal to a design of %i × %i", async (rows, columns) => {
    const [a, y] = [normals(rows, columns), normals(2, rows, 2)];
    const { basis, inverse, coefficients, residualSquares } = await fit(a, y);
    const residuals = times(coefficients, transpose(a)).map((fitted, i) => fitted.map((value, j) => y[i][j] - value));
    expectCloseRows(
      times(residuals, a),
      tabulate(2, columns, () => 0),
      1e-11,
    );
    expectClose(
      residualSquares,
      residuals.map((row) => Math.hypot(...row) ** 2),
      1e-13,
    );
    expectOrthonormalRows(basis);
    expectCloseRows(times(transpose(basis), times(basis, a)), a, 1e-13);
    expectCloseRows(times(inverse, times(transpose(a), a)), identity(columns), 1e-10);
  });

  it("leaves out the columns that depend on earlier ones, whatever their scale", async () => {
    const a = normals(90, 40).map((row) => [0, ...row, 1e9 * (row[0] - row[39]), 1e-9 * row[1] ** 2]);
    const { kept, coefficients } = await fit(a, [a.map((row) => 2 * row[1] + 1e9 * row[42])]);
    expect(kept).toEqual([...Array(43).keys()].filter((column) => column !== 0 && column !== 41));
    expectClose(coefficients[0], [Number.NaN, 2, ...Array(39).fill(0), Number.NaN, 1e9], 1e-13);
    expect((await fit(normals(3, 50), [[1, 2, 3]])).kept).toEqual([0, 1, 2]);
  });
});

describe.each([1, 2, 3, 12, 171])("at size %i", (size) => {
  const matrices = {
    "a random": () => gram(size, size).map((row, i) => row.map((value, j) => value - Number(i === j))),
    "a low-rank": () => gram(size, 2),
    "a constant": () => tabulate(size, size, () => 1 / size),
    "a zero": () => tabulate(size, size, () => 0),
    "an identity": () => identity(size),
    "a Gaussian kernel": () => tabulate(size, size, (i, j) => Math.exp(-((i - j) ** 2) / 200) / 10),
  };

  it.each(Object.keys(matrices))(
    "%s matrix is rebuilt from its eigenvectors and from its singular vectors",
    async (name) => {
      const a = matrices[name]();
      const { values, vectors } = await eigenOf(a);
      expect(values).toEqual(descending(values));
      expectOrthonormalRows(vectors);
      expectCloseRows(times(transpose(vectors), scaleRows(vectors, values)), a, 1e-13);

      const svd = await svdOf(a);
      expectClose(svd.values, descending(values.map(Math.abs)), 1e-13);
      expectOrthonormalRows(svd.left);
      expectOrthonormalRows(svd.right);
      expectCloseRows(times(transpose(svd.left), scaleRows(svd.right, svd.values)), a, 1e-13);
    },
  );
});

describe("decompositions", () => {
  it.each([
    [50, 7],
    [7, 50],
    [1, 9],
    [90, 400],
  ])("find small singular values of a %i × %i matrix", async (rows, columns) => {
    const size = Math.min(rows, columns);
    const expected = Array.from({ length: size }, (_, i) => 10 ** ((-8 * i) / size));
    const { left, right } = await svdOf(normals(rows, columns));
    const a = times(transpose(left), scaleRows(right, expected));
    const svd = await svdOf(a);
    expectRelative(svd.values, expected, 1e-7);
    expectCloseRows(times(transpose(svd.left), scaleRows(svd.right, svd.values)), a, 1e-14);
  });

  it("find the known eigenpairs of the matrix min(i, j), which spans several strips", async () => {
    const size = 401;
    const angle = (k) => ((2 * k + 1) * Math.PI) / (2 * size + 1);
    const { values, vectors } = await eigenOf(tabulate(size, size, (i, j) => Math.min(i, j) + 1));
    expectRelative(
      values,
      values.map((_, k) => 0.25 / Math.sin(angle(k) / 2) ** 2),
      1e-10,
    );
    const expected = tabulate(
      20,
      size,
      (k, i) => (2 * Math.sign(vectors[k][0]) * Math.sin((i + 1) * angle(k))) / Math.sqrt(2 * size + 1),
    );
    expectCloseRows(vectors.slice(0, 20), expected, 1e-12);
  });

  it("give the same bits on any thread count", async () => {
    const x = normals(4000, 60);
    const a = tabulate(450, 450, (i, j) => 1 / (1 + Math.abs(i - j)));
    await sameOnAnyThreads(() =>
      inScope(async (scope) => {
        const square = putRows(scope, a);
        const { vectors } = await symmetricEigen(scope, square);
        const { left } = await thinSvd(scope, putRows(scope, x));
        await cholesky(scope, square);
        const results = [
          vectors,
          left,
          await choleskyInverse(scope, square),
          await multiply(scope, left, transposed(left)),
        ];
        return results.map(({ values }) => Buffer.from(scope.take(values).buffer).toString("base64"));
      }),
    );
  });

  it.each([symmetricEigen, thinSvd, qr, cholesky])("$name stops part-way when aborted", async (decompose) => {
    const controller = new AbortController();
    const fractions = [];
    const onProgress = ({ fraction }) => {
      fractions.push(fraction);
      controller.abort();
    };
    const a = tabulate(400, 400, (i, j) => Math.min(i, j) + 1);
    const control = new Control("test", { signal: controller.signal, onProgress });
    await expect(compute(control, (scope) => decompose(scope, putRows(scope, a)))).rejects.toThrow(/cancelled/);
    expect(fractions.at(-1)).toBeLessThan(0.5);
  });
});
