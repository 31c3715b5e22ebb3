import { logNormalTail } from "../math/normal";

describe("the normal tail", () => {
  it("agrees with R's pnorm from the centre to far beyond underflow", () => {
    const z = [-8.0, -1, 0, 1.96, 10, 1000];
    const expected = [
      -6.2209605742717868e-16, -0.17275377902344988, -0.69314718055994529, -3.6889636517296385, -53.23128515051247,
      -500007.82669481216,
    ];
    for (let i = 0; i < z.length; i++) expect(abs(logNormalTail(z[i]) / expected[i] - 1)).toBeLessThan(1e-14);
  });

  it("takes infinities and NaN", () => {
    expect(logNormalTail(Infinity)).toBe(-Infinity);
    expect(abs(logNormalTail(-Infinity))).toBe(0);
    expect(logNormalTail(NaN)).toBeNaN();
  });
});
