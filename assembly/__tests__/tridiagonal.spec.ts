import { tridiagonalEigen } from "../linalg/tridiagonal";
import { zeros } from "./support";

describe("tridiagonalEigen", () => {
  it("finds the second-difference matrix's known eigenvalues and sine eigenvectors", () => {
    const n = 9;
    const diagonal = zeros<f64>(n);
    const offDiagonal = zeros<f64>(n);
    const vectors = zeros<f64>(n * n);
    for (let i = 0; i < n; i++) {
      diagonal[i] = 2;
      offDiagonal[i] = 1;
      vectors[i * n + i] = 1;
    }
    tridiagonalEigen(0, 4, n, diagonal, offDiagonal, vectors, n);
    tridiagonalEigen(4, n, n, diagonal, offDiagonal, vectors, n);
    for (let k = 0; k < n; k++) {
      const angle = (Math.PI * (k + 1)) / (n + 1);
      expect(abs(diagonal[k] - 2 - 2 * Math.cos(angle))).toBeLessThan(1e-14);
      for (let i = 0; i < n; i++) {
        const expected = Math.sqrt(2.0 / (n + 1)) * Math.sin(angle * (i + 1));
        expect(abs(copysign(1.0, vectors[k * n]) * vectors[k * n + i] - expected)).toBeLessThan(1e-13);
      }
    }
  });
});
