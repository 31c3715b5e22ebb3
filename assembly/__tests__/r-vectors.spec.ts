import { addRColumnSums, decodeRNumbers } from "../io/r-vectors";
import { spanOf, zeros } from "./support";

describe("R's vectors", () => {
  it("decodes big-endian integers, with NaN for NA", () => {
    const values = zeros<f64>(3);
    decodeRNumbers(spanOf<u8>([0, 0, 1, 2, 128, 0, 0, 0, 255, 255, 255, 254]), 3, false, values);
    expect(values[0]).toBe(258);
    expect(isNaN(values[1])).toBe(true);
    expect(values[2]).toBe(-2);
  });

  it("sums columns that are empty or lie across two chunks", () => {
    const offsets = spanOf<f64>([0, 1, 1, 4, 4, 5]);
    const sums = zeros<f64>(5);
    const column = addRColumnSums(spanOf<f64>([1, 2, 4]), 3, 0, offsets, 0, 5, sums);
    addRColumnSums(spanOf<f64>([8, 16]), 2, 3, offsets, column, 5, sums);
    const expected: f64[] = [1, 0, 14, 0, 16];
    for (let at = 0; at < 5; at++) expect(sums[at]).toBe(expected[at]);
  });
});
