import { quantileOfSorted, selectNth, selectQuantile } from "../math/select";
import { spanOf } from "./support";

describe("selection", () => {
  it("puts each rank of tied integers in its place", () => {
    const sorted = [-4, 1, 1, 1, 3, 7, 7, 9];
    for (let rank = 0; rank < sorted.length; rank++) {
      const values = spanOf<i32>([7, 1, 9, 1, -4, 3, 7, 1]);
      expect(selectNth<i32>(values, sorted.length, rank)).toBe(sorted[rank]);
      for (let i = 0; i < sorted.length; i++)
        expect(i < rank ? values[i] <= sorted[rank] : values[i] >= sorted[rank]).toBe(true);
    }
  });

  it("interpolates quantiles alike with and without a sort", () => {
    const probabilities = [0.0, 0.125, 0.5, 0.875, 1];
    const expected = [1.0, 1.5, 4, 12, 16];
    for (let i = 0; i < expected.length; i++) {
      expect(selectQuantile(spanOf<f64>([8, 1, 16, 4, 2]), 5, probabilities[i])).toBe(expected[i]);
      expect(quantileOfSorted(spanOf<f64>([1, 2, 4, 8, 16]), 5, probabilities[i])).toBe(expected[i]);
    }
  });
});
