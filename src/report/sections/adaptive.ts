// What the adaptive workflow removed, and by which limits.
import { formatCount, plural } from "../../data/format.ts";
import { Table } from "../../data/table.ts";
import { type AdaptiveRecord, adaptiveRecordOf, REMOVALS } from "../../droplets/adaptive-record.ts";
import { plotLearnedCuts, plotMitoClusters } from "../../plot/index.ts";
import { QC_LABELS } from "../../plot/variables.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";

/** With more, the tables stand without figures. */
const MAX_DRAWN_SAMPLES = 24;

const samplesOf = (table: Table<{ sample: string }>) => [...new Set(table.strings("sample"))];
const sampleHeading = (table: Table<{ sample: string }>) => samplesOf(table).some(Boolean) && { sample: "Sample" };

function removalBlocks({ data }: ReportContext, { removed }: AdaptiveRecord): ReportBlock[] {
  const total = data.history.findLast(({ step }) => step === "analyze")?.nCells ?? data.nCells;
  const text = `Of ${plural(total + removed.length, "cell")}, ${formatCount(removed.length)} were removed, each for the first reason that it met.`;
  if (removed.length === 0) return [{ text: "No cell was removed." }];
  const [reasons, samples] = [removed.strings("reason"), removed.strings("sample")];
  const count = (reason: string, sample?: string) =>
    reasons.filter((own, cell) => own === reason && (sample === undefined || samples[cell] === sample)).length;
  const met = Object.entries(REMOVALS).filter(([reason]) => reasons.includes(reason));
  const named = samplesOf(removed).filter(Boolean).sort();
  const table = new Table([
    ["Reason", met.map(([, words]) => words)],
    ["Cells", Int32Array.from(met, ([reason]) => count(reason))],
    ["% of all", Float64Array.from(met, ([reason]) => (100 * count(reason)) / (total + removed.length))],
    ...(named.length <= MAX_DRAWN_SAMPLES ? named : []).map(
      (sample) => [`In ${sample}`, Int32Array.from(met, ([reason]) => count(reason, sample))] as const,
    ),
  ]);
  return [{ text }, { table }];
}

async function mitoBlocks({ data, control }: ReportContext, { mitoClusters }: AdaptiveRecord): Promise<ReportBlock[]> {
  if (!mitoClusters) return [];
  if (!mitoClusters.numbers("percentMito").some(Boolean))
    return [{ text: "No cluster has mitochondrial counts, so none could be removed for them." }];
  const removed = mitoClusters.filter((row) => row.removed).length;
  const tested = mitoClusters.filter(({ pval }) => pval >= 0).sort("percentMito", { descending: true });
  const text =
    `${removed > 0 ? plural(removed, "provisional cluster") : "No provisional cluster"} stood out by a high mitochondrial share` +
    `${removed > 0 ? `, and ${removed > 1 ? "were" : "was"} removed` : ""}. Provisional clusters serve only to judge cells: their numbers are not those of the final ones.`;
  const blocks: ReportBlock[] = [{ text }];
  if (samplesOf(mitoClusters).length <= MAX_DRAWN_SAMPLES)
    blocks.push({ figure: await plotMitoClusters(data, control), caption: "Each cluster's mean mitochondrial share." });
  if (tested.length === 0) return blocks;
  const table = tested
    .with({ verdict: Array.from(tested, (row) => (row.removed ? "Removed" : "Kept")) })
    .sort("sample");
  const columns = {
    ...sampleHeading(mitoClusters),
    cluster: "Cluster",
    nCells: "Cells",
    percentMito: "Mean mitochondrial (%)",
    statistic: "Grubbs' G",
    pval: "p",
    verdict: "Verdict",
  };
  const caption = "The highest of K clusters is removed if p < 0.05 / K, and the next is then tested.";
  return [...blocks, { table, columns, caption, file: "mitochondrial-clusters.csv" }];
}

async function cutBlocks({ data, control }: ReportContext, { cuts }: AdaptiveRecord): Promise<ReportBlock[]> {
  if (!cuts) return [];
  const blocks: ReportBlock[] = [
    {
      text:
        "A cut lies where the gaps between cells widen on the way out from their median. It is learnt even where there " +
        "is no tail of poor cells, so check that none runs through the bulk of a cluster.",
    },
  ];
  for (const metric of ["nCounts", "percentMito"] as const) {
    if (!cuts.strings("metric").includes(metric) || samplesOf(cuts).length > MAX_DRAWN_SAMPLES) continue;
    const caption = `${metric === "nCounts" ? "Counts" : "The mitochondrial share"} of each cluster's cells. Dashed lines are the cuts.`;
    blocks.push({ figure: await plotLearnedCuts(data, { ...control, metric }), caption });
  }
  const has = (column: string) => cuts.numbers(column).some(Number.isFinite);
  const table = cuts.with({
    measure: cuts.strings("metric").map((metric) => QC_LABELS.get(metric) ?? metric),
    note: cuts.strings("status").map((status) => (status === "ok" ? "" : `No cut: ${status}`)),
  });
  const columns = {
    ...sampleHeading(cuts),
    cluster: "Cluster",
    measure: "Measure",
    nCells: "Cells",
    median: "Median",
    ...(has("lower") && { lower: "Lower cut" }),
    ...(has("upper") && { upper: "Upper cut" }),
    mads: "MADs",
    removed: "Removed",
    ...(table.strings("note").some(Boolean) && { note: "Note" }),
  };
  const filterBy = samplesOf(cuts).length > 1 ? "sample" : undefined;
  const caption = "MADs are the cut's distance from the median, in median absolute deviations of that side.";
  return [...blocks, { table, columns, filterBy, caption, file: "cuts.csv" }];
}

async function adaptiveBlocks(context: ReportContext): Promise<ReportBlock[]> {
  const { history } = context.data;
  const record = adaptiveRecordOf(context.data);
  // A later analysis has filtered the cells in its own way.
  if (!record || !history.findLast(({ step }) => step === "analyze")?.options.adaptive) return [];
  return [
    ...removalBlocks(context, record),
    ...(await mitoBlocks(context, record)),
    ...(await cutBlocks(context, record)),
  ];
}

export const adaptiveSection: ReportSection = { id: "adaptive", title: "Adaptive filters", blocks: adaptiveBlocks };
