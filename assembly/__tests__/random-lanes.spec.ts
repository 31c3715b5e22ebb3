import { sumF32x4 } from "../linalg/vector";
import { RandomLanes } from "../math/random-lanes";
import { F32s } from "../span";

const DRAWS = 200000;

describe("RandomLanes", () => {
  it("draws normals with the right moments, and no link between the two of a pair", () => {
    const out = changetype<F32s>(memory.data(32, 16));
    let mean = 0.0;
    let second = 0.0;
    let fourth = 0.0;
    let cross = 0.0;
    RandomLanes.start(1, 0);
    for (let drawn = 0; drawn < DRAWS; drawn += 8) {
      RandomLanes.fillNormal(out, 8);
      for (let at = 0; at < 8; at++) {
        const square = f64(out[at] * out[at]);
        mean += out[at] / f64(DRAWS);
        second += square / DRAWS;
        fourth += (square * square) / DRAWS;
        cross += (square * out[at ^ 4] * out[at ^ 4]) / DRAWS;
      }
    }
    // Four standard errors.
    expect(abs(mean)).toBeLessThan(0.009);
    expect(abs(second - 1)).toBeLessThan(0.013);
    expect(abs(fourth - 3)).toBeLessThan(0.09);
    expect(abs(cross - 1)).toBeLessThan(0.036);
  });

  it("draws gammas whose mean and variance are their shape", () => {
    const out = changetype<F32s>(memory.data(32, 16));
    RandomLanes.start(2, 0);
    for (let shape = 1; shape < 40; shape *= 3) {
      let mean = 0.0;
      let variance = 0.0;
      for (let drawn = 0; drawn < DRAWS; drawn += 4) {
        RandomLanes.fillErlang(out, 4, shape, out.from(4));
        const scores = f32x4.div(f32x4.sub(out.vector(0), f32x4.splat(f32(shape))), f32x4.splat(sqrt(f32(shape))));
        mean += sumF32x4(scores) / f64(DRAWS);
        variance += sumF32x4(f32x4.mul(scores, scores)) / f64(DRAWS);
      }
      expect(abs(mean)).toBeLessThan(0.009);
      expect(abs(variance - 1)).toBeLessThan(0.026);
    }
  });
});
