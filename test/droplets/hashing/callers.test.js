import { describe, expect, it } from "vitest";
import { putCounts } from "../../../src/droplets/hashing/count-fits.ts";
import { METHODS } from "../../../src/droplets/hashing/methods.ts";
import { demultiplex } from "../../../src/index.ts";
import { inScope } from "../../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { quiet } from "../../support/warnings.js";
import { agreement, readSet, simulateTags, toDataset } from "./support.js";

describeShared("the eight callers against cellhashR", () => {
  /** The rest use other random numbers than the originals, whose own seeds agree on 99.7% or more. */
  const EXACT = ["htodemux", "multiseq", "dropletutils", "gmm_demux", "demuxmix"];

  it.each([
    ["hto-bal-8tag", ".gz"],
    ["hto-eccite-4tag", ""],
    ["hto-multiseq-2tag", ".gz"],
  ])("give the calls of %s", async (set, gz) => {
    const rows = readReference(`cellhashr/${set}/calls.tsv${gz}`);
    const data = await demultiplex(await readSet(set), { ...quiet, methods: "all" });
    const { cells } = data.selectCells(rows.map(({ barcode }) => barcode));
    for (const method of METHODS) {
      const share = agreement(
        cells.strings(method),
        rows.map((row) => row[method]),
      );
      expect(share, method).toBeGreaterThanOrEqual(EXACT.includes(method) ? 1 : 0.997);
    }
    const cutoffs = readReference(`cellhashr/${set}/thresholds.tsv`).filter(({ caller }) => caller === "htodemux");
    const ours = data.metadata.demultiplex.fitted.filter(({ method }) => method === "htodemux");
    expect([...ours.numbers("value")]).toEqual(cutoffs.map(({ value }) => value));
  });

  it.each([
    ["gmm_demux", "gmm-demux", "Confidence"],
    ["demuxmix", "demuxmix", "Prob"],
  ])("have %s's confidence", async (method, folder, column) => {
    const rows = readReference(`${folder}/hto-eccite-4tag/droplets.tsv`);
    const options = { methods: [method], methodOptions: { [method]: { minConfidence: 0.999 } } };
    const { cells } = await demultiplex(await readSet("hto-eccite-4tag"), options);
    const isUnsure = rows.map((row) => row[column] < 0.999);
    expect(isUnsure.filter(Boolean).length).toBeGreaterThan(5);
    expect(cells.strings(method).map((call) => call === "Negative")).toEqual(isUnsure);
  });
});

describe("the eight callers", () => {
  it.each([3, 9])("recover %i simulated samples, on any threads", async (nTags) => {
    const tags = simulateTags({ nTags, nCells: 301 * nTags, seed: nTags });
    const cells = await sameOnAnyThreads(
      async () => (await demultiplex(toDataset(tags), { ...quiet, methods: "all" })).cells,
    );
    // htodemux takes 5% of each tag's background for positive by design.
    for (const method of METHODS) {
      expect(agreement(cells.strings(method), tags.truth), method).toBeGreaterThan(
        method === "htodemux" ? 0.95 ** (nTags + 2) : 0.9,
      );
    }
    expect(agreement(cells.strings("consensus"), tags.truth)).toBeGreaterThan(0.995);
  });

  it("take their own options", async () => {
    const tags = simulateTags();
    const methodOptions = {
      htodemux: { positiveQuantile: 0.5 },
      demuxem: { minSignal: 300 },
      bff_raw: { minMean: 999 },
    };
    const options = { ...quiet, methods: Object.keys(methodOptions), methodOptions };
    const { cells, metadata } = await demultiplex(toDataset(tags), options);
    const cutoffsOf = ({ fitted }) => fitted.filter(({ method }) => method === "htodemux").numbers("value");
    const usual = cutoffsOf((await demultiplex(toDataset(tags), { methods: ["htodemux"] })).metadata.demultiplex);
    expect(Array.from(cutoffsOf(metadata.demultiplex), (cutoff, tag) => cutoff < usual[tag])).toEqual([
      true,
      true,
      true,
      true,
    ]);
    expect(cells.strings("demuxem").filter((call) => call === "Negative").length).toBeGreaterThan(200);
    expect(new Set(cells.strings("bff_raw"))).toEqual(new Set(["Not Called"]));
  });

  it("name the right samples after bff_cluster drops a tag that is not bimodal", async () => {
    const { names, rows, truth, draw } = simulateTags();
    const data = toDataset({ names: ["flat", ...names], rows: [truth.map(() => draw(40)), ...rows] });
    const { cells, metadata } = await demultiplex(data, { ...quiet, methods: ["bff_cluster"], screenTags: false });
    expect(metadata.demultiplex.callers.row(0).note).toMatch(/"flat", because it is not bimodal/);
    expect(agreement(cells.strings("bff_cluster"), truth)).toBeGreaterThan(0.95);
  });

  it("fit a negative-binomial regression whose likelihood no nearby value beats", async () => {
    const random = seeded(3);
    const x = Float64Array.from({ length: 401 }, () => 6 + random());
    const y = x.map((own) => Math.floor(Math.exp(0.8 * own - 3 + 0.6 * random.normal())));
    const fit = await inScope((scope) => {
      const { items, weigh } = putCounts(scope, y, x);
      const model = { ...items, weights: weigh(() => true), fit: scope.f64(3) };
      scope.call("fitCountMoments", { ...model, lost: 1 });
      scope.call("fitCountRegression", { ...model, hasSlope: true });
      return [...model.fit.view()];
    });
    const logLikelihood = ([intercept, slope, size]) =>
      y.reduce((total, count, at) => {
        const mean = Math.exp(intercept + slope * x[at]);
        let own = -size * Math.log1p(mean / size) + count * Math.log(mean / (mean + size));
        for (let k = 0; k < count; k++) own += Math.log(size + k);
        return total + own;
      }, 0);
    for (const at of fit.keys()) {
      for (const step of [-1e-3, 1e-3])
        expect(logLikelihood(fit.with(at, fit[at] + step))).toBeLessThan(logLikelihood(fit));
    }
    expectClose([fit[1]], [0.8], 0.3);
  });
});
