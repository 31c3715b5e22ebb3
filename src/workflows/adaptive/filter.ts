// The adaptive workflow's quality control: thresholds that each sample's own clusters set.
import { Control } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import { sampleColumn, splitBySample } from "../../data/samples.ts";
import { Table } from "../../data/table.ts";
import {
  ADAPTIVE_KEY,
  ADAPTIVE_STEP,
  type AdaptiveRecord,
  ALL_CELLS,
  REMOVALS,
  type Removal,
} from "../../droplets/adaptive-record.ts";
import { inTurn } from "../../droplets/doublets/captures.ts";
import { dropDoublets, qualityControl } from "../quality-control.ts";
import { RemovalLog } from "../removal-log.ts";
import type { Settings } from "../settings.ts";
import { type Findings, judgeSample, TOO_FEW_TO_CUT } from "./judge-sample.ts";
import { FEWEST_TO_CLUSTER } from "./provisional-clusters.ts";

/** A cut that takes more of its cells than this has hardly found a tail. */
const SUSPECT_SHARE = 0.25;

function warnOfOddCuts(control: Control, { cuts }: Findings): void {
  const rows = cuts.map(({ row }) => row);
  const deep = rows
    .filter(({ nCells, removed }) => removed > SUSPECT_SHARE * nCells)
    .map(({ sample, cluster, nCells, removed }) => {
      const group = cluster === ALL_CELLS ? "all cells" : `cluster ${cluster}`;
      return `${formatCount(removed)} of ${formatCount(nCells)} in ${group}${sample && ` of ${describe(sample)}`}`;
    });
  if (deep.length > 0) {
    control.warn(
      `Over a quarter of the cells fell to ${plural(deep.length, "cut")} (${deep.slice(0, 3).join("; ")}${deep.length > 3 ? "; …" : ""}). ` +
        "A cut is learnt even where there is no tail of poor cells: look at its figure, and see the option minMads.",
    );
  }
  if (rows.length > 0 && rows.every(({ status }) => status === "too few cells"))
    control.warn(`No cut was learnt, for no cluster has more than ${TOO_FEW_TO_CUT} cells.`);
}

async function judge(data: Dataset, settings: Settings): Promise<Findings> {
  const control = new Control(ADAPTIVE_STEP, settings.control.options);
  const samples = splitBySample(ADAPTIVE_STEP, data, sampleColumn(data, settings.sample));
  const small = samples.filter(({ cells }) => cells.length < FEWEST_TO_CLUSTER).map(({ name }) => name ?? ALL_CELLS);
  if (small.length > 0) {
    control.warn(
      `No clusters were judged in ${plural(small.length, "sample")} (${listSome(small, 3)}) of fewer than ${FEWEST_TO_CLUSTER} cells.`,
    );
  }
  const bare = new Dataset({ counts: data.counts, cells: data.cells, genes: data.genes });
  const findings: Findings = {
    reasons: new Array(data.nCells).fill(undefined),
    clusters: new Array(data.nCells).fill(""),
    mitoClusters: [],
    cuts: [],
  };
  await inTurn(
    control,
    samples,
    ({ cells }) => cells.length,
    (sample) => judgeSample({ control, data: bare, sample, settings, findings }),
  );
  warnOfOddCuts(control, findings);
  return findings;
}

/** One step of the history for each reason that occurs. */
function dropJudged(input: Dataset, findings: Findings, log: RemovalLog): Dataset {
  let data = input;
  let { reasons, clusters } = findings;
  for (const reason of Object.keys(REMOVALS) as Removal[]) {
    if (!reasons.includes(reason)) continue;
    const isKept = (_: unknown, cell: number) => reasons[cell] !== reason;
    data = log.keep(data, reason, { without: reason }, isKept, clusters);
    [reasons, clusters] = [reasons.filter(isKept), clusters.filter(isKept)];
  }
  return data;
}

function tablesOf({ mitoClusters, cuts }: Findings): Omit<AdaptiveRecord, "removed"> {
  const judged = cuts.map(
    ({ values }, cut) => new Table({ cut: new Int32Array(values.length).fill(cut), value: values }),
  );
  return {
    ...(mitoClusters.length > 0 && { mitoClusters: Table.fromRows(mitoClusters) }),
    ...(cuts.length > 0 && {
      cuts: Table.fromRows(cuts.map(({ row }) => row)),
      judged: Table.concat(judged) as AdaptiveRecord["judged"],
    }),
  };
}

/** The cells that pass the fixed thresholds, the learnt ones and DoubletFinder. `metadata.adaptive` accounts for the rest. */
export async function filterAdaptively(input: Dataset, settings: Settings): Promise<Dataset> {
  const { globalMitoCut, globalCountsCut, keepMitoClusters, countsCut, mitoCut, minMads } = settings;
  const sample = sampleColumn(input, settings.sample);
  const log = new RemovalLog(sample);
  const measured = await qualityControl(input, settings, log);
  const findings = await judge(measured, settings);
  const recorded = { sample, globalMitoCut, globalCountsCut, keepMitoClusters, countsCut, mitoCut, minMads };
  const judged = dropJudged(measured.withStep(ADAPTIVE_STEP, recorded), findings, log);
  const data = await dropDoublets(judged, settings, log);
  const record: AdaptiveRecord = { removed: log.table(), ...tablesOf(findings) };
  return data.with({ metadata: { ...data.metadata, [ADAPTIVE_KEY]: record as never } });
}
