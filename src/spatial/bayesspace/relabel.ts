import { gather } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { findCells } from "../../data/lookup.ts";
import { number, optional, Rule, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireDataset } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { resolveSchedule } from "./chain.ts";
import type { BayesSpaceFit } from "./cluster.ts";
import { isStoredChain, type StoredChain } from "./stored-chain.ts";
import { takePosterior, withPosterior } from "./summary.ts";

export interface RelabelDomainsOptions extends ControlOptions {
  /** The first sweeps, whose states are left out. Below 1, their share. */
  burnIn: number;
  /** Default: the chain that was kept under `key`. */
  chain?: StoredChain;
  /** Default "domain". */
  key?: string;
}

const STEP = "relabelDomains";
const rules = {
  burnIn: number({ min: 0 }),
  chain: optional(new Rule<StoredChain>("a chain from readChain", isStoredChain)),
  key: text().or(Key.domain),
} satisfies Rules<RelabelDomainsOptions>;

/** The domains and probabilities of spots or subspots again, from the states of a kept chain after another burn-in. */
export async function relabelDomains(data: Dataset, options: RelabelDomainsOptions): Promise<Dataset> {
  const { control, chain: given, ...settings } = resolveOptions(STEP, options ?? {}, rules);
  requireDataset(STEP, data);
  const { key } = settings;
  const chain = given ?? (data.metadata[key] as BayesSpaceFit | undefined)?.chain;
  if (!chain?.labels) {
    const message = `${STEP} needs the chain of ${describe(key)}: call bayesSpace or enhanceSpots with keepChain: ["labels"] first.`;
    throw new CytosolError("MISSING_STEP", message);
  }
  const { sweeps, barcodes, domains, logLikelihood } = chain;
  const { burnIn } = resolveSchedule(STEP, logLikelihood.length, settings.burnIn, 0);
  const first = sweeps.findIndex((sweep) => sweep >= burnIn);
  if (first < 0)
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: the last stored state is that of sweep ${sweeps.at(-1)}, so a burnIn of ${burnIn} leaves none. Lower it.`,
    );
  // The spots may have been filtered or reordered since.
  const spots = findCells(new Table({ barcode: barcodes }), data.cells.strings("barcode"));
  const states = chain.labels.values as Int32Array;

  const posterior = await compute(control, async (scope) => {
    const tallied = {
      count: spots.length,
      domains: domains.length,
      tallies: scope.i32(2 * spots.length * domains.length),
    };
    for (let state = first; state < sweeps.length; state++) {
      const labels = gather(states.subarray(state * barcodes.length), spots);
      if (labels.some((label) => label >>> 0 >= domains.length))
        throw new CytosolError(
          "BAD_DATA",
          `${STEP}: state ${state} of the chain has a label that is none of its domains. It is damaged.`,
        );
      scope.briefly(() => scope.call("tallyState", { ...tallied, labels: scope.putAs(Int32Array, labels) }));
      await scope.pause();
    }
    return takePosterior(scope, tallied, sweeps.length - first);
  });
  return withPosterior(control, data, key, domains, posterior).withStep(STEP, { key, burnIn });
}
