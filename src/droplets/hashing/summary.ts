// What `demultiplex` leaves in the metadata, and what it warns of.

import { sumOf } from "../../data/arrays.ts";
import { formatCount, listSome, plural } from "../../data/format.ts";
import { median } from "../../data/order-statistics.ts";
import { Table } from "../../data/table.ts";
import { countCalls } from "./calls.ts";
import { type Consensus, disagreement } from "./consensus.ts";
import type { CallerResult, HashingMethod } from "./methods.ts";
import { multipletRate } from "./multiplet-rate.ts";
import type { ScreenedTag, TagStatus } from "./screen.ts";
import type { Settings } from "./settings.ts";
import type { TagSource } from "./tags.ts";

/** `metadata.demultiplex`. It describes the cells as they were when they were called. */
export type HashingSummary = {
  /** Where the tags are: an assay's name, or "counts". */
  assay: string;
  /** `marked` counts the cells in which the tag stands out, and `singlets` those that the consensus gives it. */
  tags: Table<{ tag: string; id: string; counts: number; marked: number; singlets: number; status: TagStatus }>;
  /** A caller's status is "voted", "excluded" from the vote, "failed", or "shown" if it was not asked to vote. */
  callers: Table<{
    method: HashingMethod;
    status: "voted" | "excluded" | "failed" | "shown";
    singlets: number;
    doublets: number;
    negatives: number;
    disagreement: number;
    note: string;
  }>;
  /** The callers' cut-offs and other fitted values. `tag` is "" for those of a whole caller. */
  fitted: Table<{ method: HashingMethod; quantity: string; tag: string; value: number }>;
  metrics: Table<{ category: string; name: string; value: number }>;
};

export interface Findings {
  source: TagSource;
  tags: ScreenedTag[];
  results: CallerResult[];
  consensus: Consensus;
  /** What the callers' rates are shares of. */
  nBarcodes: number;
  nLowCounts: number;
  /** Of the cells that were called. */
  saturation: Float64Array | undefined;
}

/** No one loads a lane to this multiplet rate. */
const IMPLAUSIBLE_RATE = 0.5;
/** Where the tags together mark a smaller share of the cells, the callers mostly split noise. */
const LEAST_MARKED = 0.1;

function skipNotes({ skipped }: CallerResult, names: string[]): string[] {
  return [...new Set(skipped.map(({ reason }) => reason))].map((reason) => {
    const own = skipped.filter((skip) => skip.reason === reason).map(({ tag }) => names[tag.index]);
    return `cannot call ${own.length > 1 ? "any of " : ""}${listSome(own)}, because ${reason}`;
  });
}

function callerRow(result: CallerResult, { consensus, source }: Findings) {
  const { method, calls, failure } = result;
  const { singlet, doublet, negative } = countCalls(calls ?? new Int32Array());
  const objection = failure ?? consensus.excluded.get(method);
  const role = consensus.voters.includes(method) ? "voted" : objection ? "excluded" : "shown";
  return {
    method,
    status: failure ? "failed" : role,
    ...{ singlets: singlet, doublets: doublet, negatives: negative },
    disagreement: calls ? disagreement(calls, consensus.calls) : Number.NaN,
    note: [objection ?? [], skipNotes(result, source.names).map((note) => `it ${note}`)].flat().join("; "),
  } as const;
}

/** Under cellhashR's names. */
function metricRows(findings: Findings, fitted: HashingSummary["fitted"], { runs, chemistry }: Settings) {
  const { results, consensus, nBarcodes, nLowCounts, saturation } = findings;
  const rows = (category: string, values: Record<string, number>, name = (own: string) => own) =>
    Object.entries(values).map(([own, value]) => ({ category, name: name(own), value }));
  const nCalled = consensus.calls.length;
  const byCaller = results.flatMap(({ method, calls }) => {
    const { singlet, doublet, negative } = countCalls(calls ?? new Int32Array());
    const counts = { Singlet: singlet, Doublet: doublet, Negative: negative, NotCalled: calls ? 0 : nCalled };
    return rows(method, counts, (name) => `${name}.${method}`);
  });
  const { singlet, doublet, negative, discordant } = countCalls(consensus.calls);
  const totals = {
    Singlet: singlet,
    Doublet: doublet,
    Negative: negative,
    Discordant: discordant,
    LowCounts: nLowCounts,
  };
  const all = nCalled + nLowCounts;
  const fractions = Object.entries({ ...totals, Called: all - negative }).map(([name, count]) => [name, count / all]);
  return [
    ...rows("consensus", totals, (name) => `Total${name}`),
    ...rows("consensus", Object.fromEntries(fractions), (name) => `Fraction${name}`),
    ...rows("library", {
      ExpectedMultipletRate: multipletRate(nBarcodes, { runs, chemistry }),
      MaxDoubletRate: consensus.maxDoubletRate,
      ...(saturation && { MedianSaturation: median(saturation) }),
    }),
    ...byCaller,
    ...Array.from(fitted, ({ method, quantity, tag, value }) => ({
      category: method,
      name: [quantity, method, tag].filter(Boolean).join("."),
      value,
    })),
  ];
}

export function summarize(findings: Findings, settings: Settings): HashingSummary {
  const { source, tags, results, consensus } = findings;
  const { assay, names, ids } = source;
  const singlets = new Int32Array(names.length);
  for (const call of consensus.calls) if (call >= 0) singlets[call]++;
  const fitted = Table.fromRows(
    results.flatMap(({ method, fitted }) =>
      fitted.map(({ quantity, tag, value }) => ({ method, quantity, tag: tag ? names[tag.index] : "", value })),
    ),
  );
  const tagRows = tags.map(({ index, counts, marked, status }) => ({
    ...{ tag: names[index], id: ids[index], counts: sumOf(counts) },
    ...{ marked, singlets: singlets[index], status },
  }));
  return {
    assay,
    tags: Table.fromRows(tagRows),
    callers: Table.fromRows(results.map((result) => callerRow(result, findings))),
    fitted,
    metrics: Table.fromRows(metricRows(findings, fitted, settings)),
  };
}

export function warningsOf(
  { source: { names }, tags, results, consensus }: Findings,
  { runs, chemistry }: Settings,
): string[] {
  const nCells = consensus.calls.length;
  const nMarked = tags.reduce((total, { marked }) => total + marked, 0);
  const unused = tags.filter(({ status }) => status === "unused").map(({ index }) => names[index]);
  const ofRareTag = ({ index, marked }: ScreenedTag) =>
    `The tag ${listSome([names[index]])} marks only ${plural(marked, "cell")}, too few to fit its positive counts, so ` +
    "only dropletutils and demuxem can call it. Its staining may have failed, or it may not have been used.";
  const ofCaller = (result: CallerResult) => {
    const { method, failure } = result;
    const objection = consensus.excluded.get(method);
    return [
      ...skipNotes(result, names).map((note) => `${method} ${note}.`),
      failure
        ? `${method} failed, because ${failure}. The other callers went on.`
        : objection && `${method} does not vote, because ${objection}.`,
    ];
  };
  return [
    multipletRate(nCells, { runs, chemistry }) > IMPLAUSIBLE_RATE &&
      `${plural(nCells, "barcode")} are too many for ${plural(runs, "lane")}. If they include empty droplets, which ` +
        "mislead the callers, list the cells in the option barcodes. If there were more lanes, set the option runs.",
    tags.length > 1 &&
      nMarked < LEAST_MARKED * nCells &&
      `A tag stands out in only ${formatCount(nMarked)} of ${plural(nCells, "cell")}, so the calls are not to be trusted. ` +
        "Check the staining, and that these features are the hashtags.",
    unused.length > 0 &&
      `No cell is marked by ${listSome(unused, 4)}, so the callers leave ${unused.length > 1 ? "these tags" : "this tag"} out. If one was used, its staining failed.`,
    ...tags.filter(({ status }) => status === "rare").map(ofRareTag),
    ...results.flatMap(ofCaller),
  ].filter((warning) => typeof warning === "string");
}
