// What `runQc` did: the droplets that it called, the cells that each filter drops, and where they lie.

import { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { Factor } from "../../data/factor.ts";
import { nounOf } from "../../data/noun.ts";
import type { Spatial } from "../../data/spatial.ts";
import { type Row, Table } from "../../data/table.ts";
import { type CellFilter, type QcRecord, qcRecordOf, REASONS } from "../../droplets/qc-record.ts";
import { droppedCells } from "../../plot/figures/dropped-cells.ts";
import { plotDroppedCells, plotKnee, plotSpatial } from "../../plot/index.ts";
import { VERDICT_COLORS } from "../../plot/verdicts.ts";
import { capitalize } from "../page/numbers.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";
import { QC_METRICS } from "../subject.ts";

/** More panels or violins than this cannot be read. */
const MAX_SAMPLES = 60;
const FILTER_NAMES = { mad: "MAD", fixed: "Fixed" };
const STAGE_NAMES = {
  input: "As read",
  subset: "In the subset",
  onTissue: "On the tissue",
  nonEmpty: "Not empty",
  mad: "With the MAD filter alone",
  fixed: "With the fixed filter alone",
  kept: "Kept",
};

const optionsOf = ({ history }: Dataset) => history.findLast(({ step }) => step === "runQc")?.options ?? {};

function historyBlocks({ data }: ReportContext, { stages, notes }: QcRecord): ReportBlock[] {
  const rows = Array.from(stages, (row) => ({ ...row, stage: STAGE_NAMES[row.stage] }));
  const columns = { stage: "Stage", nCells: `${capitalize(nounOf(data))}s`, nGenes: "Genes" };
  const caption = "Each filter is shown on its own, with the genes that the gene filter would then keep.";
  return [{ table: Table.fromRows(rows), columns, caption }, ...Array.from(notes, (text) => ({ text }))];
}

async function kneeBlocks({ data, control }: ReportContext, { knees, curves }: QcRecord): Promise<ReportBlock[]> {
  if (knees.length > MAX_SAMPLES) return [{ table: knees }];
  const isCalled = curves.numbers("called").some((share) => share >= 0);
  const { retain = "the knee" } = optionsOf(data);
  const calls = isCalled ? ` Those above ${retain} count as cells, and smaller ones are tested.` : "";
  return [
    { figure: await plotKnee(data, control), caption: `Barcodes with any counts, from the largest down.${calls}` },
  ];
}

function limitsTable({ limits }: QcRecord, noun: string): ReportBlock {
  const rows = Array.from(limits, (row) => ({ ...row, filter: FILTER_NAMES[row.filter], reason: REASONS[row.reason] }));
  const bySample = rows.some(({ sample }) => sample !== "") && { sample: "Sample" };
  const columns = {
    filter: "Filter",
    reason: "Test",
    ...bySample,
    limit: "Limit",
    failed: `${capitalize(noun)}s that fail`,
  };
  return { table: Table.fromRows(rows), columns, file: "limits.csv" };
}

async function filterBlocks({ data, control }: ReportContext, record: QcRecord): Promise<ReportBlock[]> {
  const [noun, options] = [nounOf(data), optionsOf(data)];
  const filters = [...new Set(record.limits.strings("filter"))] as CellFilter[];
  const metrics = [...QC_METRICS, "percentRibo"].filter((name) => record.cells.has(name));
  const captionOf = (filter: CellFilter) => {
    const verb = options.filter === filter || options.filter === "both" ? "drops" : "was not applied. It would drop";
    const tests = options[`${filter}Rule`] === "all" ? "all of its tests" : "any of its tests";
    return `The ${filter === "mad" ? "MAD" : filter} filter ${verb} a ${noun} that fails ${tests}. Dashed lines are the limits.`;
  };
  const blocks: ReportBlock[] = filters.length > 0 ? [limitsTable(record, noun)] : [];
  if (record.knees.length > MAX_SAMPLES) return blocks;
  for (const filter of filters.length > 0 ? filters : [undefined]) {
    const figure = await plotDroppedCells(data, { ...control, filter, metrics });
    blocks.push({ figure, caption: filter ? captionOf(filter) : `No filter of ${noun}s was applied.` });
  }
  return blocks;
}

/** The judged cells, dropped ones too, on the kept data's tissue. */
function onTissue(record: QcRecord, positions: Table, spatial: Spatial): Dataset {
  const embed = (...names: string[]) => {
    const axes = names.map((name) => positions.numbers(name));
    return new Embedding(
      Float64Array.from({ length: 2 * positions.length }, (_, at) => axes[at % 2][at >> 1]),
      2,
    );
  };
  const cells = record.cells
    .select(...QC_METRICS)
    .with({ QC: new Factor(droppedCells(record), Object.keys(VERDICT_COLORS)) });
  return new Dataset({
    cells: cells.with<Row>(positions.columns),
    spatial: { ...spatial, pixel: embed("x", "y"), array: positions.has("row") ? embed("row", "column") : undefined },
  });
}

async function tissueBlocks({ data, control }: ReportContext, record: QcRecord): Promise<ReportBlock[]> {
  if (!data.spatial || !record.positions || record.knees.length > MAX_SAMPLES) return [];
  const tissue = onTissue(record, record.positions, data.spatial);
  const noun = nounOf(data);
  const captions = {
    QC: `The ${noun}s that were dropped. A patch of them may be a tissue with little RNA, and not damage.`,
    nCounts: `Counts per ${noun}, before filtering.`,
    nGenes: `Genes per ${noun}, before filtering.`,
    percentMito: "Mitochondrial share, before filtering.",
  };
  const options = {
    ...control,
    colors: VERDICT_COLORS,
    rasterize: true,
    width: record.knees.length > 1 ? undefined : 500,
  };
  const blocks: ReportBlock[] = [];
  for (const [colorBy, caption] of Object.entries(captions)) {
    const isVerdict = colorBy === "QC";
    if (!isVerdict && !tissue.cells.numbers(colorBy).some(Boolean)) continue;
    blocks.push({
      figure: await plotSpatial(tissue, { ...options, colorBy, discrete: isVerdict, image: false }),
      caption,
    });
  }
  return blocks;
}

function section(
  id: string,
  title: string,
  blocksOf: (context: ReportContext, record: QcRecord) => ReturnType<ReportSection["blocks"]>,
): ReportSection {
  return {
    id,
    title,
    blocks(context) {
      const record = qcRecordOf(context.data);
      return record ? blocksOf(context, record) : [];
    },
  };
}

export const cellFilterSections = [
  section("qc-history", "What QC kept", historyBlocks),
  section("qc-barcodes", "Barcode ranks", kneeBlocks),
  section("qc-filters", "Filters", filterBlocks),
  section("qc-tissue", "QC on the tissue", tissueBlocks),
];
