import type { Dataset } from "../../data/dataset.ts";
import { formatCount, plural } from "../../data/format.ts";
import { Table } from "../../data/table.ts";
import { findSummary, prefixed, requireCalls } from "../../droplets/hashing/stored.ts";
import type { HashingSummary } from "../../droplets/hashing/summary.ts";
import { MAIN_COUNTS } from "../../droplets/hashing/tags.ts";
import { plotCallerAgreement, plotTagCounts, plotTagEmbedding, plotTagHeatmap } from "../../plot/index.ts";
import { describeHashing } from "../methods/hashing.ts";
import { formatNumber } from "../page/numbers.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";

function callsTable(data: Dataset, column: string): Table {
  const calls = data.cells.factor(column).withoutEmptyLevels();
  const cells = new Float64Array(calls.sizes());
  return new Table({ call: calls.levels, cells, percent: cells.map((size) => (100 * size) / data.nCells) });
}

function overview({ metrics }: HashingSummary): string {
  const values = new Map(Array.from(metrics, ({ name, value }) => [name, value]));
  const percent = (name: string) => `${formatNumber(100 * (values.get(name) ?? Number.NaN))}%`;
  const total = (name: string) => `${formatCount(values.get(`Total${name}`) ?? 0)} (${percent(`Fraction${name}`)})`;
  return (
    `Singlets: ${total("Singlet")}. Doublets: ${total("Doublet")}. Negative: ${total("Negative")}. Discordant: ${total("Discordant")}. ` +
    `For this many cells 10x's loading tables expect ${percent("ExpectedMultipletRate")} of droplets to hold several, ` +
    "and tags reveal only those that mix samples." +
    (values.has("MedianSaturation") ? ` The median cell's saturation is ${percent("MedianSaturation")}.` : "")
  );
}

/** Later steps may have dropped the tags' counts. */
function hasTags(data: Dataset, { assay, tags }: HashingSummary): boolean {
  const features = assay === MAIN_COUNTS ? data.counts && data.genes : data.assays[assay]?.genes;
  const known = new Set(features?.strings("id"));
  return tags.strings("id").every((id) => known.has(id));
}

async function tagFigures(
  { data, control }: ReportContext,
  key: string | undefined,
  nTags: number,
): Promise<ReportBlock[]> {
  const options = { ...control, key };
  const blocks = [
    {
      figure: await plotTagCounts(data, options),
      caption:
        "Each tag should have two modes: the background at the left, and its own sample's cells at the right. " +
        "The lines are the cut-offs of the callers that judge tags one at a time.",
    },
    {
      figure: await plotTagHeatmap(data, options),
      caption: "Each sample's cells should be high in one tag, doublets in two, and negative cells in none.",
    },
  ];
  if (nTags < 2) return blocks;
  const caption =
    nTags === 2
      ? "The two tags against each other. Doublets are high in both."
      : "A UMAP of the tags alone, of at most 5,000 cells. Each pair of samples has its own island of doublets.";
  return [...blocks, { figure: await plotTagEmbedding(data, { ...options, width: 500 }), caption }];
}

async function hashingBlocks(context: ReportContext): Promise<ReportBlock[]> {
  const { data, control } = context;
  const step = data.history.findLast((entry) => entry.step === "demultiplex");
  const key = step?.options.key as string | undefined;
  if (!step || !findSummary(data, key)) return [];
  const { summary } = requireCalls("report", data, key);
  const nTags = summary.tags.where(({ status }) => status !== "unused").length;
  const since =
    step.nCells === data.nCells ? "" : ` The figures show the ${plural(data.nCells, "cell")} that later steps kept.`;
  return [
    { text: overview(summary) + since },
    {
      table: callsTable(data, prefixed(key, "consensus")),
      columns: { call: "Consensus", cells: "Cells", percent: "%" },
    },
    ...(hasTags(data, summary) ? await tagFigures(context, key, nTags) : []),
    {
      figure: await plotCallerAgreement(data, { ...control, key }),
      caption: "The percentage of cells to which two callers give the same call.",
    },
    {
      table: summary.callers.with({ differing: summary.callers.numbers("disagreement").map((share) => 100 * share) }),
      columns: {
        method: "Caller",
        status: "Status",
        singlets: "Singlets",
        doublets: "Doublets",
        negatives: "Negative",
        differing: "% differing",
        note: "Note",
      },
      caption: "A caller differs where both it and the consensus name a tag or a doublet, and not the same.",
    },
    {
      table: summary.tags.sort("singlets", { descending: true }),
      columns: { tag: "Tag", status: "Status", counts: "Counts", marked: "Cells marked", singlets: "Singlets" },
      caption: "A tag marks a cell in which it is three times as enriched over its background as any other.",
    },
    {
      table: summary.metrics,
      file: "hashing-metrics.csv",
      filterBy: "category",
      columns: { category: "Of", name: "Metric", value: "Value" },
    },
    describeHashing(step, summary),
  ];
}

export const hashingSection: ReportSection = { id: "hashing", title: "Cell hashing", blocks: hashingBlocks };
