// Which callers vote, and the vote.
import { concatColumns } from "../../data/column.ts";
import { CytosolError } from "../../data/errors.ts";
import { median } from "../../data/order-statistics.ts";
import { none } from "../../engine/arguments.ts";
import { rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { countCalls, DISCORDANT, NEGATIVE } from "./calls.ts";
import type { CallerResult, HashingMethod } from "./methods.ts";
import { multipletRate } from "./multiplet-rate.ts";
import type { Settings } from "./settings.ts";

/** The automatic limit is this many times the expected multiplet rate. */
const EXPECTED_MULTIPLE = 3;
/** The relative limit rises to this many times the median caller's rate, as far as the ceiling. */
const MEDIAN_MULTIPLE = 1.5;
const RELATIVE_CEILING = 0.5;
const SIMPLE_MAJORITY = 0.5;

export interface Consensus {
  calls: Int32Array;
  /** As `calls`, with 0 for any tag. */
  classes: Int32Array;
  voters: HashingMethod[];
  /** Why a caller that was asked to vote did not. */
  excluded: Map<HashingMethod, string>;
  maxDoubletRate: number;
}

type Working = CallerResult & { calls: Int32Array };

const percent = (share: number) => `${(100 * share).toFixed(1)}%`;

/** The vote on calls, and a separate one on their classes. With `standouts`, a lone vote must be for the cell's. */
export function vote(scope: Scope, ballots: readonly Int32Array[], majority: number, standouts?: Int32Array) {
  return scope.temporary(async () => {
    const [nCells, nVoters] = [ballots[0].length, ballots.length];
    const args = {
      ...{ nCells, nVoters, majority, out: scope.i32(nCells) },
      calls: scope.put(concatColumns(ballots) as Int32Array),
      standouts: standouts ? scope.put(standouts) : none,
    };
    const count = async (byClass: boolean) => {
      await scope.parallel("voteOnCalls", rangeOf(nCells, 2 * nVoters * nVoters), { ...args, byClass });
      return scope.take(args.out);
    };
    const calls = await count(false);
    return { calls, classes: (await count(true)).map((own, cell) => (calls[cell] === DISCORDANT ? DISCORDANT : own)) };
  });
}

/** Of the cells that both decide, the share on which a caller differs from the consensus. */
export function disagreement(calls: Int32Array, consensus: Int32Array): number {
  let [decided, differing] = [0, 0];
  for (let cell = 0; cell < calls.length; cell++) {
    if (calls[cell] === NEGATIVE || consensus[cell] === NEGATIVE || consensus[cell] === DISCORDANT) continue;
    decided++;
    differing += Number(calls[cell] !== consensus[cell]);
  }
  return decided > 0 ? differing / decided : 0;
}

function doubletLimit(rates: number[], nBarcodes: number, settings: Settings): number {
  const { maxDoubletRate, doubletRateFloor, runs, chemistry } = settings;
  if (typeof maxDoubletRate === "number") return maxDoubletRate;
  const expected = Math.max(doubletRateFloor, EXPECTED_MULTIPLE * multipletRate(nBarcodes, { runs, chemistry }));
  if (maxDoubletRate === "auto" || rates.length === 0) return expected;
  return Math.max(expected, Math.min(RELATIVE_CEILING, MEDIAN_MULTIPLE * median(rates)));
}

/** `nBarcodes` is what rates are shares of: the cells that were called, and any listed ones that could not be. */
export async function findConsensus(
  scope: Scope,
  results: readonly CallerResult[],
  { nBarcodes, standouts }: { nBarcodes: number; standouts: Int32Array },
  settings: Settings,
): Promise<Consensus> {
  const { majority, maxDisagreement, minSingletRate } = settings;
  const asked = results.filter(({ method }) => settings.consensusMethods.includes(method));
  const excluded = new Map(asked.flatMap(({ method, failure }) => (failure ? [[method, failure] as const] : [])));
  let voters = asked.filter((result): result is Working => result.calls !== undefined);
  function exclude(objection: (voter: Working) => string | false): void {
    for (const voter of voters) {
      const reason = objection(voter);
      if (reason) excluded.set(voter.method, reason);
    }
    voters = voters.filter(({ method }) => !excluded.has(method));
    if (voters.length > 0) return;
    const reasons = [...excluded].map(([method, reason]) => `${method}: ${reason}`).join("; ");
    const message = `demultiplex has no caller left for the consensus (${reasons}). Check the tags, or choose other methods or limits.`;
    throw new CytosolError("BAD_DATA", message);
  }
  const rateOf = ({ calls }: Working, outcome: "singlet" | "doublet") => countCalls(calls)[outcome] / nBarcodes;
  const voteBy = (share: number) =>
    vote(
      scope,
      voters.map(({ calls }) => calls),
      share,
      settings.checkLoneVotes ? standouts : undefined,
    );

  const maxDoubletRate = doubletLimit(
    voters.map((voter) => rateOf(voter, "doublet")),
    nBarcodes,
    settings,
  );
  exclude((voter) => {
    const [doublets, singlets] = [rateOf(voter, "doublet"), rateOf(voter, "singlet")];
    if (doublets > maxDoubletRate)
      return `it calls ${percent(doublets)} doublets, above the limit of ${percent(maxDoubletRate)}`;
    return (
      singlets < minSingletRate &&
      `it calls ${percent(singlets)} singlets, below the limit of ${percent(minSingletRate)}`
    );
  });
  if (maxDisagreement !== undefined) {
    // No voter can differ from a unanimous vote, so there the yardstick is a simple majority.
    const yardstick = await voteBy(majority < 1 ? majority : SIMPLE_MAJORITY);
    exclude(({ calls }) => {
      const rate = disagreement(calls, yardstick.calls);
      return (
        rate > maxDisagreement &&
        `it differs from the majority on ${percent(rate)} of cells, above the limit of ${percent(maxDisagreement)}`
      );
    });
  }
  return { ...(await voteBy(majority)), voters: voters.map(({ method }) => method), excluded, maxDoubletRate };
}
