import { cholesky, choleskySolve } from "../linalg/cholesky";
import { reflect } from "../linalg/householder";
import { qr, solveReflectedEach } from "../linalg/qr";
import { F64s } from "../span";
import { spanOf, zeros } from "./support";

function expectValues(actual: F64s, expected: f64[]): void {
  for (let i = 0; i < expected.length; i++) expect(abs(actual[i] - expected[i])).toBeLessThan(1e-14);
}

describe("small algebra inside a kernel", () => {
  it("solves from the lower triangle alone", () => {
    const a = spanOf<f64>([2, NaN, NaN, -1, 2, NaN, 0, -1, 2]);
    expect(cholesky(a, 3, 3)).toBe(-1);
    const x = spanOf<f64>([0, 0, 4]);
    choleskySolve(a, 3, 3, x);
    expectValues(x, [1, 2, 3]);
  });

  it("fits a line when the intercept is given twice", () => {
    const a = spanOf<f64>([1, 1, 1, 2, 2, 2, 0, 1, 2]);
    const factors = zeros<f64>(3);
    const kept = zeros<i32>(3);
    const coefficients = zeros<f64>(3);
    expect(qr(a, 3, 3, 1e-7, factors, kept)).toBe(2);
    const y = spanOf<f64>([0, 3, 3]);
    const squares = zeros<f64>(1);
    reflect(a, 3, factors, 0, 2, false, y, 3);
    solveReflectedEach(0, 1, a, 3, 3, 2, kept, y, coefficients, squares);
    expectValues(spanOf<f64>([coefficients[0], coefficients[2], squares[0]]), [0.5, 1.5, 1.5]);
    expect(coefficients[1]).toBeNaN();
  });
});
