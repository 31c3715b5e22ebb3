import { describe, expect, it } from "vitest";
import { findOutliers, qcMetrics } from "../../src/index.ts";
import { expectClose, seeded } from "../support/numbers.js";
import { pbmcCounts } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";

const limitsOf = async (values, options) =>
  [...(await findOutliers(values, options)).limits].flatMap(({ lower, upper }) => [lower, upper]);

describeShared("findOutliers against scuttle", () => {
  it("flags the same cells, at the same limits", async () => {
    const [cells, thresholds] = ["cells", "thresholds"].map((name) => readReference(`isOutlier/${name}.tsv`));
    const data = (await qcMetrics(await pbmcCounts(), { ribo: true })).withCellColumns({
      letter: cells.map(({ batch }) => batch),
    });
    expectClose(
      data.cells.numbers("percentRibo"),
      cells.map((cell) => cell.ribo_percent),
      1e-9,
    );
    const calls = {
      sum_log_lower: { metric: "nCounts", log: true, side: "lower" },
      detected_log_lower: { metric: "nGenes", log: true, side: "lower" },
      mito_higher: { metric: "percentMito", side: "upper" },
      sum_both: { metric: "nCounts" },
      sum_log_both_nmads2: { metric: "nCounts", log: true, mads: 2 },
      mito_higher_mindiff5: { metric: "percentMito", side: "upper", minDiff: 5 },
      sum_log_both_batch: { metric: "nCounts", log: true, sample: "letter" },
    };
    for (const [name, options] of Object.entries(calls)) {
      expect((await findOutliers(data, options)).outlier.map(Number), name).toEqual(cells.map((cell) => cell[name]));
      const expected = thresholds.filter(({ call }) => call === name).flatMap(({ lower, higher }) => [lower, higher]);
      expectClose(
        await limitsOf(data, options),
        expected.map((value) => Number(String(value).replace("Inf", "Infinity"))),
        1e-9,
      );
    }
  });
});

describe("findOutliers", () => {
  const values = [1, 2, 3, 10, 14, 18];
  const sample = [..."aaabbb"];
  const around = (center, deviation) => [center - 1.4826 * deviation, center + 1.4826 * deviation];

  it.each([
    [{}, [...around(2, 1), ...around(14, 4)]],
    [{ shareMads: true }, [...around(2, 1), ...around(14, 1)]],
    [{ shareMedians: true }, [...around(6.5, 4.5), ...around(6.5, 7.5)]],
    [{ shareMedians: true, shareMads: true }, [...around(6.5, 5), ...around(6.5, 5)]],
    [{ subset: [true, true, true, false, false, false] }, [...around(2, 1), ...around(2, 1)]],
    [{ subset: [1, 1, 1, 0, 0, 0], shareMissing: false }, [...around(2, 1), Number.NaN, Number.NaN]],
    [{ minDiff: 3 }, [-1, 5, ...around(14, 4)]],
    [{ log: true, minDiff: 2 }, [0.5, 8, 3.5, 56]],
  ])("sets the limits for %j", async (options, expected) => {
    expectClose(await limitsOf(values, { sample, mads: 1, ...options }), expected, 1e-14);
  });

  it("keeps a value at the limit, and leaves a missing one missing", async () => {
    const { outlier } = await findOutliers([5, 5, 5, 5, 5, 7, 7.1, null, Number.NaN], { minDiff: 2 });
    expect(outlier.slice(5)).toEqual([false, true, null, null]);
  });

  it("flags zeros on a log scale, even if they are most values", async () => {
    const { outlier } = await findOutliers([0, 0, 0, 0, 90, 100, 110], { log: true, side: "lower" });
    expect(outlier).toEqual([true, true, true, true, false, false, false]);
  });

  it("warns of a MAD of 0", async () => {
    const warnings = [];
    await findOutliers([0, 0, 0, 0.1], { side: "upper", onWarning: ({ message }) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringContaining("1 of 4 values")]);
  });

  it("does not depend on order, shift or scale", async () => {
    for (let seed = 1; seed <= 10; seed++) {
      const random = seeded(seed);
      const heavy = Array.from({ length: 50 + seed }, () => random.normal() / random());
      const [own, moved] = [
        await findOutliers(heavy),
        await findOutliers(heavy.map((value) => 7 - 4 * value).reverse()),
      ];
      expect(own.outlier).toContain(true);
      expect(moved.outlier.reverse()).toEqual(own.outlier);
    }
  });

  it("refuses text, and labels of another length", async () => {
    await expect(findOutliers(["1"])).rejects.toThrow(/must hold numbers/);
    await expect(findOutliers(values, { sample: ["a"] })).rejects.toThrow(/"sample" has 1 value/);
  });
});
