import { expOfModerate } from "../math/exp-moderate";
import { spanOf, zeros } from "./support";

describe("exp of moderate numbers", () => {
  it("is within 3e-14 of the full routine from -100 to 100", () => {
    const count = 20_001;
    const values = zeros<f64>(count);
    for (let i = 0; i < count; i++) values[i] = f64(i) / 100 - 100;
    expOfModerate(values, count);
    let worst = 0.0;
    for (let i = 0; i < count; i++) worst = max(worst, abs(values[i] / Math.exp(f64(i) / 100 - 100) - 1));
    expect(worst).toBeLessThan(3e-14);
  });

  it("is exact at 0, and stops at the even length", () => {
    const values = spanOf<f64>([0, 0, 5, 5]);
    expOfModerate(values, 1);
    expect([values[0], values[1], values[2]]).toStrictEqual([1.0, 1.0, 5.0]);
  });
});
