import { addScaled, dot, scale, sum } from "../linalg/vector";
import { F64s } from "../span";
import { zeros } from "./support";

function countTo(length: i32): F64s {
  const values = zeros<f64>(length);
  for (let i = 0; i < length; i++) values[i] = i + 1;
  return values;
}

describe("vector", () => {
  it("sums and multiplies at every length around the unrolling", () => {
    const x = countTo(40);
    for (let n = 0; n < 40; n++) {
      expect(sum(x, n)).toBe(f64((n * (n + 1)) / 2));
      expect(dot(x, x, n)).toBe(f64((n * (n + 1) * (2 * n + 1)) / 6));
    }
  });

  it("writes nothing past the length", () => {
    for (let n = 1; n < 12; n++) {
      const y = countTo(n + 1);
      addScaled(y, 2, countTo(n + 1), n);
      scale(y, 0.5, n);
      expect(y[n - 1]).toBe(1.5 * n);
      expect(y[n]).toBe(f64(n + 1));
    }
  });
});
