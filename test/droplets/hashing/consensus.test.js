import { describe, expect, it } from "vitest";
import { degradations, loadCapture, score } from "../../../bench/methods/hashing/genotypes.js";
import { OUTCOMES, toLabels } from "../../../src/droplets/hashing/calls.ts";
import { findConsensus, vote } from "../../../src/droplets/hashing/consensus.ts";
import { METHODS } from "../../../src/droplets/hashing/methods.ts";
import { resolveSettings } from "../../../src/droplets/hashing/settings.ts";
import { demultiplex, multipletRate } from "../../../src/index.ts";
import { inScope } from "../../support/matrices.js";
import { expectClose, seeded } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { quiet } from "../../support/warnings.js";
import { agreement, readSet, toDataset } from "./support.js";

const toCodes = (calls, names) =>
  Int32Array.from(calls, (call) => (OUTCOMES.includes(call) ? -1 - OUTCOMES.indexOf(call) : names.indexOf(call)));

function expectVote({ calls, classes }, names, rows, column) {
  expect([...toLabels(calls, names)]).toEqual(rows.map((row) => row[column]));
  expect([...toLabels(classes, ["Singlet"])]).toEqual(rows.map((row) => row[`${column}.global`]));
}

/** The consensus of given calls, by method. */
function consensusOf(ballots, options) {
  const results = Object.entries(ballots).map(([method, calls]) => ({ method, calls }));
  const settings = resolveSettings({ preset: "cellhashR", methods: Object.keys(ballots), ...options });
  return inScope((scope) => findConsensus(scope, results, { nBarcodes: results[0].calls.length }, settings));
}

describeShared("the consensus against cellhashR", () => {
  it.each([1, 0.4, 0.5, 0.6, 0.75])("decides all 256 patterns at the majority %f", async (majority) => {
    const rows = readReference("cellhashr/consensus_vote_patterns.tsv");
    const ballots = ["c1", "c2", "c3", "c4"].map((voter) =>
      toCodes(
        rows.map((row) => row[voter]),
        ["A", "B"],
      ),
    );
    expect(rows).toHaveLength(256);
    const result = await inScope((scope) => vote(scope, ballots, majority));
    expectVote(result, ["A", "B"], rows, majority === 1 ? "unanimous" : `majority${majority}`);
  });

  it.each([
    ["hto-bal-8tag", ".gz"],
    ["hto-eccite-4tag", ""],
    ["hto-multiseq-2tag", ".gz"],
  ])("gives each variant of %s from the original's calls", async (set, gz) => {
    const [calls, expected] = ["calls", "consensus"].map((name) => readReference(`cellhashr/${set}/${name}.tsv${gz}`));
    const names = [...new Set(calls.map((row) => row.gmm_demux))].filter((call) => !OUTCOMES.includes(call));
    const ballots = Object.fromEntries(
      METHODS.map((method) => [
        method,
        toCodes(
          calls.map((row) => row[method]),
          names,
        ),
      ]),
    );
    const three = { consensusMethods: ["bff_cluster", "gmm_demux", "dropletutils"] };
    const variants = {
      default: three,
      "default_majority0.6": { ...three, majority: 0.6 },
      all8: {},
      "all8_majority0.6": { majority: 0.6 },
      "all8_majority0.6_disagree0.05": { majority: 0.6, maxDisagreement: 0.05 },
      "all8_maxdoublet0.1": { maxDoubletRate: 0.1 },
    };
    for (const [column, options] of Object.entries(variants)) {
      // The references were made with that version's floor.
      expectVote(await consensusOf(ballots, { doubletRateFloor: 0.5, ...options }), names, expected, column);
    }
    const { cells } = await demultiplex(await readSet(set), { ...quiet, preset: "cellhashR", tags: names });
    const ours = new Map(Array.from(cells, (cell) => [cell.barcode, cell.consensus]));
    expect(
      agreement(
        expected.map(({ barcode }) => ours.get(barcode)),
        expected.map((row) => row.default),
      ),
    ).toBeGreaterThan(0.999);
  });

  it("expects the same multiplet rates", () => {
    const rows = readReference("cellhashr/multiplet_rate.tsv");
    const ours = rows.map(({ cells, runs, chemistry }) => multipletRate(cells, { runs, chemistry }));
    expectClose(
      ours,
      rows.map(({ rate }) => rate),
      1e-9,
    );
  });
});

describeShared("the default consensus against genotypes", () => {
  const scoreOf = async (capture, options) =>
    score((await demultiplex(toDataset(capture), { ...quiet, ...options })).cells.strings("consensus"), capture);

  it("reaches a mean F of 0.93 and finds 75% of doublets", async () => {
    const { meanF, doubletRecall } = await scoreOf(loadCapture());
    expect(meanF).toBeGreaterThanOrEqual(0.93);
    expect(doubletRecall).toBeGreaterThanOrEqual(0.75);
  });

  it.each(["a tenth of the depth", "one tag with a noisy background", "one tag lost"])(
    "stays good with %s (simulated), where a caller collapses",
    async (name) => {
      const capture = degradations(loadCapture(), seeded(1))[name]();
      const [ours, original] = [await scoreOf(capture), await scoreOf(capture, { preset: "cellhashR" })];
      expect(ours.meanF).toBeGreaterThan(Math.max(0.9, original.meanF));
      expect(ours.doubletRecall).toBeGreaterThan(original.doubletRecall);
    },
  );
});

describe("the vote", () => {
  it("equals a naive count on random ballots", async () => {
    const random = seeded(5);
    for (let round = 0; round < 40; round++) {
      const [nVoters, majority] = [1 + random.below(8), random()];
      const ballots = Array.from({ length: nVoters }, () => Int32Array.from({ length: 99 }, () => random.below(5) - 2));
      const naive = ballots[0].map((_, cell) => {
        const cast = ballots.map((ballot) => ballot[cell]).filter((call) => call !== -1);
        const votes = (call) => cast.filter((other) => other === call).length;
        const [first, second] = [...new Set(cast)].sort((a, b) => votes(b) - votes(a));
        if (second === undefined) return first ?? -1;
        return votes(first) > votes(second) && votes(first) / cast.length > majority ? first : -3;
      });
      expect((await inScope((scope) => vote(scope, ballots, majority))).calls).toEqual(naive);
    }
  });

  it("takes a lone vote only for the tag that stands out", async () => {
    const ballots = [
      [0, 0, -2, 0],
      [-1, -1, -1, 0],
      [-1, -1, -1, -1],
    ].map((calls) => Int32Array.from(calls));
    const { calls } = await inScope((scope) => vote(scope, ballots, 0.5, Int32Array.of(0, 1, 0, 1)));
    expect([...calls]).toEqual([0, -1, -1, 0]);
  });

  const ballot = (test, call) => Int32Array.from({ length: 100 }, (_, cell) => (test(cell) ? call : cell % 2));
  const sound = ballot(() => false);

  it("drops a caller that disagrees, also without a majority threshold", async () => {
    const ballots = { htodemux: sound, multiseq: sound, demuxem: ballot((cell) => cell < 30, 2) };
    const { voters, calls } = await consensusOf(ballots, { maxDisagreement: 0.2 });
    expect([voters, calls]).toEqual([["htodemux", "multiseq"], sound]);
  });

  it("drops callers above the doublet floor of 0.15, or with hardly a singlet", async () => {
    const ballots = {
      htodemux: ballot((cell) => cell < 15, -2),
      multiseq: ballot((cell) => cell < 16, -2),
      demuxem: ballot((cell) => cell > 3, -1),
    };
    expect((await consensusOf(ballots)).voters).toEqual(["htodemux"]);
    expect((await consensusOf(ballots, { maxDoubletRate: "relative" })).voters).toEqual(["htodemux", "multiseq"]);
    await expect(consensusOf(ballots, { maxDoubletRate: 0.1 })).rejects.toThrow(/no caller left.*15.0% doublets/);
  });
});
