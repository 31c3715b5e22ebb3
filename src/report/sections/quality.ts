import { indicesWhere, isNumberArray } from "../../data/arrays.ts";
import { Dataset } from "../../data/dataset.ts";
import { Factor } from "../../data/factor.ts";
import { plural } from "../../data/format.ts";
import { nounOf } from "../../data/noun.ts";
import { Key } from "../../data/require.ts";
import { type Row, Table } from "../../data/table.ts";
import { type PlotViolinOptions, plotQcScatter, plotViolin } from "../../plot/index.ts";
import { criterionOf, filterSteps } from "../filters.ts";
import { capitalize } from "../page/numbers.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";
import { countGroups, QC_METRICS } from "../subject.ts";

const STAGE_COLORS = { Before: "#9aa5b1", After: "#0072b2" };
const VIOLIN = { width: 220, height: 280 };
const SCATTER = { width: 400, height: 280 };
const MAX_SAMPLES = 60;

const metricsOf = (cells: Table) => QC_METRICS.filter((name) => isNumberArray(cells.columns.get(name)));
const isDepth = (metric: string) => metric !== "percentMito";

/** Without mitochondrial genes their share is 0 throughout, and not worth a figure. */
const isShown = (cells: Table, metric: string) => isDepth(metric) || cells.numbers(metric).some((share) => share > 0);

function keptTable(data: Dataset): ReportBlock[] {
  const steps = filterSteps(data);
  if (steps.length === 0) return [];
  const noun = nounOf(data);
  const [first] = data.history;
  const rows = [{ entry: first, previous: first }, ...steps].map(({ entry, previous }, at) => {
    const criterion = criterionOf(entry, noun);
    return {
      step: at === 0 ? "At the start" : criterion ? `Kept ${criterion}` : `After ${entry.step}`,
      cells: entry.nCells,
      removed: previous.nCells - entry.nCells,
      genes: entry.nGenes,
    };
  });
  const columns = {
    step: "Step",
    cells: `${capitalize(noun)}s`,
    removed: `${capitalize(noun)}s removed`,
    genes: "Genes",
  };
  return [{ table: Table.fromRows(rows), columns }];
}

/** The latest threshold of each kind. */
function thresholdsOf({ history }: Dataset) {
  const latest = (name: string) => {
    const value = history.findLast(({ step, options }) => step === "filterCells" && name in options)?.options[name];
    return typeof value === "number" && value > 0 ? [value] : [];
  };
  return {
    nGenes: [...latest("minGenes"), ...latest("maxGenes")],
    percentMito: latest("maxMito").filter((percent) => percent < 100),
  };
}

/** The metrics of those cells that a logarithmic axis can show. */
function withCounts(cells: Table): Table {
  const depths = metricsOf(cells)
    .filter(isDepth)
    .map((name) => cells.numbers(name));
  const shown = indicesWhere(cells.length, (cell) => depths.every((values) => values[cell] > 0));
  return cells.select(...metricsOf(cells)).pick(shown);
}

function toDataset(cells: Table): Dataset {
  return new Dataset({ cells: cells.with<Row>({ barcode: new Array(cells.length).fill("") }) });
}

function bothStages(before: Table, after: Table): Table {
  const codes = new Int32Array(before.length + after.length).fill(1, before.length);
  return Table.concat([before, after]).with({ Filtering: new Factor(codes, Object.keys(STAGE_COLORS)) });
}

/** One for each metric. */
async function violins(
  { data, control }: ReportContext,
  cells: Dataset,
  options: PlotViolinOptions,
): Promise<ReportBlock[]> {
  const noun = nounOf(data);
  const captions: Record<string, string> = {
    nCounts: `Counts per ${noun}`,
    nGenes: `Genes per ${noun}`,
    percentMito: "Mitochondrial share",
  };
  const blocks: ReportBlock[] = [];
  for (const metric of metricsOf(cells.cells).filter((name) => isShown(cells.cells, name))) {
    const thresholds = Object.fromEntries(Object.entries(thresholdsOf(data)).filter(([name]) => name === metric));
    blocks.push({
      figure: await plotViolin(cells, { ...control, ...options, metrics: [metric], log: isDepth(metric), thresholds }),
      caption: `${captions[metric]}.`,
    });
  }
  return blocks;
}

async function bySample(context: ReportContext): Promise<ReportBlock[]> {
  const { data } = context;
  const nSamples = data.cells.has("sample") ? countGroups(data, "sample") : 0;
  if (nSamples < 2 || nSamples > MAX_SAMPLES) return [];
  return [
    { text: `The ${nounOf(data)}s of each sample.` },
    ...(await violins(context, data, { width: 340, groupBy: "sample" })),
  ];
}

async function scatter({ data, control }: ReportContext, metrics: Table, when: string): Promise<ReportBlock[]> {
  if (metricsOf(metrics).length < QC_METRICS.length) return [];
  const colorBy = isShown(metrics, "percentMito") ? undefined : (false as const);
  const options = { ...control, ...SCATTER, colorBy, log: true, thresholds: { nGenes: thresholdsOf(data).nGenes } };
  return [{ figure: await plotQcScatter(toDataset(metrics), options), caption: `Genes against counts${when}.` }];
}

async function qualityBlocks(context: ReportContext): Promise<ReportBlock[]> {
  const { data } = context;
  // That step has sections of its own.
  if (data.history.at(-1)?.step === "runQc") return [];
  const noun = nounOf(data);
  const recorded = data.metadata[Key.beforeQc];
  const all = recorded instanceof Table ? recorded : undefined;
  const [before, after] = [all && withCounts(all), withCounts(data.cells)];
  if (metricsOf(after).length === 0 || after.length === 0) return keptTable(data);

  const split = before ? { groupBy: "Filtering", colors: STAGE_COLORS } : {};
  const empty = (all ?? data.cells).length - (before ?? after).length;
  const notes = [
    before && `The ${noun}s before and after filtering, with the thresholds as dashed lines.`,
    empty > 0 && `The figures leave out ${plural(empty, noun)} without any counts.`,
  ].filter(Boolean);
  return [
    ...keptTable(data),
    ...(notes.length > 0 ? [{ text: notes.join(" ") }] : []),
    ...(await violins(context, toDataset(before ? bothStages(before, after) : after), { ...VIOLIN, ...split })),
    ...(await scatter(context, before ?? after, before ? ", before filtering" : "")),
    ...(await bySample(context)),
  ];
}

export const qualitySection: ReportSection = { id: "quality", title: "Quality control", blocks: qualityBlocks };
