import { beforeAll, describe, expect, it } from "vitest";
import { hashedDrops } from "../../../src/index.ts";
import { expectClose, sameOnAnyThreads } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { quiet, withWarningText } from "../../support/warnings.js";
import { readSet, simulateTags, toDataset } from "./support.js";

describeShared("hashedDrops against DropletUtils", () => {
  const sets = {};
  beforeAll(async () => {
    [sets.bal, sets.multiseq] = [await readSet("hto-bal-8tag"), await readSet("hto-multiseq-2tag")];
  });
  const leading = (count) => ({ tags: Array.from({ length: count }, (_, tag) => `BAL 0${tag + 1}`) });
  const used = { tags: ["MS-11", "MS-12"] };
  const others = { pseudoCount: 2.9, doubletMads: 2, doubletMin: 1, confidentMads: 2, confidentMin: 0.5 };

  it.each([
    ["bal8_default.tsv.gz", {}],
    ["bal8_mixture.tsv.gz", { doubletMixture: true }],
    ["bal8_first2000_options.tsv", { ambient: [1, 2, 3, 4, 5, 6, 7, 8], ...others }],
    ["bal8_first2000_constant.tsv", { constantAmbient: true }],
    ["bal1_first200.tsv", leading(1)],
    ["bal3_donorsABC.tsv.gz", leading(3)],
    ["bal5_first2000.tsv", leading(5)],
    ["bal6_first2000.tsv", leading(6)],
    ["bal7_first2000.tsv", leading(7)],
    ["bal8_doublets_combinations.tsv", { combinations: true }],
    ["multiseq2_default.tsv.gz", used],
    ["multiseq2_constant.tsv.gz", { ...used, constantAmbient: true }],
    ["multiseq24_first2000.tsv", {}],
  ])("gives %s", async (file, options) => {
    const [run] = file.split(".");
    const rows = readReference(`hasheddrops/${file}`);
    const pairs = () =>
      readReference("hasheddrops/input_combinations.tsv").map((row) => [row.first - 1, row.second - 1]);
    const data = sets[run.replace(/\d.*/, "")].selectCells(rows.map(({ barcode }) => barcode));
    const { cells, metadata } = await hashedDrops(data, {
      ...quiet,
      ...options,
      combinations: options.combinations && pairs(),
    });

    const column = (name) => rows.map((row) => row[name]);
    for (const name of ["Total", "LogFC", "LogFC2"]) {
      expectClose(
        cells.numbers(`hash${name}`),
        column(name).map((value) => value ?? Number.NaN),
        1e-6,
      );
    }
    for (const name of options.combinations ? ["Best"] : ["Best", "Second"]) {
      expect([...cells.factor(`hash${name}`).codes]).toEqual(column(name).map((index) => (index ?? 0) - 1));
    }
    for (const name of ["Doublet", "Confident"]) {
      expect(cells.column(`hash${name}`)).toEqual(column(name).map((flag) => flag && flag === "TRUE"));
    }
    const summary = readReference("hasheddrops/summary.tsv").find((row) => row.run === run);
    const thresholds = [summary.doublet_threshold ?? Number.NaN, summary.confident_threshold ?? Number.NaN];
    expectClose([metadata.hash.doubletThreshold, metadata.hash.confidentThreshold], thresholds, 1e-6);
    const ambient = readReference("hasheddrops/ambient.tsv").filter((row) => row.run === run);
    expectClose(
      metadata.hash.ambient.numbers("ambient"),
      ambient.map((row) => row.ambient),
      1e-6,
    );
  });
});

describe("hashedDrops", () => {
  it("follows the formula on a bare matrix, worked by hand", async () => {
    // The ratios are 105, 12 and 2, so the scale is 2, the pseudo-count 5 and the abundances 108, 25 and 5.
    const { counts } = toDataset({
      names: ["a", "b", "c"],
      rows: [
        [105, 0],
        [24, 0],
        [6, 0],
      ],
    });
    const { cells } = await hashedDrops(counts, { tagNames: ["a", "b", "c"], ambient: [1, 2, 3] });
    expectClose(cells.numbers("hashLogFC"), [Math.log2(108 / 25), 0], 1e-14);
    expectClose(cells.numbers("hashLogFC2"), [Math.log2(25 / 5), 0], 1e-14);
    expect([cells.strings("hashBest"), cells.strings("hashSecond")]).toEqual([
      ["a", "c"],
      ["b", "b"],
    ]);
  });

  it.each([3, 6, 50])("finds simulated samples and doublets among %i tags, on any threads", async (nTags) => {
    const tags = simulateTags({ nTags, nCells: 1500, seed: nTags });
    const cells = await sameOnAnyThreads(async () => (await hashedDrops(toDataset(tags), { minProp: 0.01 })).cells);
    const calls = Array.from(cells, (cell) => (cell.hashDoublet ? "Doublet" : cell.hashBest));
    expect(calls.filter((call, cell) => call === tags.truth[cell]).length).toBeGreaterThan(1480);
  });

  it("names combinations, and leaves other sets of tags missing", async () => {
    const tags = simulateTags({ nTags: 6 });
    const { cells } = await hashedDrops(toDataset(tags), {
      combinations: [
        ["S2", "S1"],
        [2, 3],
      ],
    });
    const isPair = (cell, a, b) => tags.rows[a][cell] > 80 && tags.rows[b][cell] > 80;
    for (let cell = 0; cell < 600; cell += 12) {
      expect(cells.row(cell).hashBest).toBe(isPair(cell, 0, 1) ? "S1+S2" : isPair(cell, 2, 3) ? "S3+S4" : null);
    }
    expect(cells.has("hashSecond")).toBe(false);
  });

  it("reports a tag without ambient counts, and names the others rightly", async () => {
    const tags = simulateTags();
    tags.rows[0] = tags.rows[0].map((count) => (count > 80 ? count : 0));
    const { result, warnings } = await withWarningText((options) => hashedDrops(toDataset(tags), options));
    expect(warnings).toMatch(/without ambient counts.*"S1"/);
    const best = result.cells.strings("hashBest");
    expect(tags.truth.every((tag, cell) => ["S1", "Doublet", best[cell]].includes(tag))).toBe(true);
  });

  it.each([
    [{ ambient: [1, 2] }, /ambient has 2 values/],
    [{ ambient: [0, 0, 0, 0] }, /no tag has ambient/],
    [{ combinations: [["S1", "S2"], ["S3"]] }, /same number of different tags/],
    [{ combinations: [["S1", "S9"]] }, /"S9"/],
  ])("refuses %j", async (options, message) => {
    await expect(hashedDrops(toDataset(simulateTags()), options)).rejects.toThrow(message);
  });
});
