// The study's layout, and its QC.
import { Dataset } from "../../../data/dataset.ts";
import { formatCount, plural } from "../../../data/format.ts";
import { Table } from "../../../data/table.ts";
import { REMOVED_GENES } from "../../../geomx/qc.ts";
import type { GeoMxRecord } from "../../../geomx/record.ts";
import { MAX_SHAPES } from "../../../plot/geomx/symbols.ts";
import { plotGeneQc, plotRegionFlow, plotRegionQc } from "../../../plot/index.ts";
import { joinWords } from "../../methods/sentences.ts";
import type { ReportBlock, ReportContext } from "../../section.ts";
import { countGroups } from "../../subject.ts";

export const WIDE = 1000;
export const HALF = 500;
/** More labels than this make no legend, and no flow. */
const MAX_LABELS = 40;

/** The column, if a figure can colour by it. */
export const ifFew = (data: Dataset, column: string) => (countGroups(data, column) <= MAX_LABELS ? column : undefined);

/** The first of the columns that has several labels, and shapes enough for them and for a missing one. */
export function shapeColumn(data: Dataset, columns: readonly string[]): string | undefined {
  return columns.find((name) => countGroups(data, name) > 1 && countGroups(data, name) < MAX_SHAPES);
}

function groupTable({ cells }: Dataset, { groupBy, batch, regions }: GeoMxRecord): Table {
  const all = regions.factor(groupBy).withoutEmptyLevels();
  const [groups, batches] = [cells.strings(groupBy), cells.strings(batch)];
  const names = all.levels.map(String);
  const batchesOf = (name: string) => batches.filter((_, region) => groups[region] === name);
  return new Table({
    group: names,
    read: all.sizes(),
    kept: Int32Array.from(names, (name) => batchesOf(name).length),
    batches: Int32Array.from(names, (name) => new Set(batchesOf(name)).size),
  });
}

export async function studyBlocks({ data, control }: ReportContext, record: GeoMxRecord): Promise<ReportBlock[]> {
  const { batch, biology } = record;
  const columns = [batch, ...biology].filter((name) => ifFew(data, name));
  const blocks: ReportBlock[] = [];
  if (columns.length > 1) {
    const figure = await plotRegionFlow(data, { ...control, groupBy: columns });
    blocks.push({ figure, caption: `The regions that were kept, coloured by ${columns[0]}, with their numbers.` });
  }
  const caption = `The groups that ${joinWords(biology)} ${biology.length > 1 ? "make" : "makes"}. A contrast uses these names.`;
  const headings = { group: "Group", read: "Regions read", kept: "Kept", batches: `Batches (${batch})` };
  return [...blocks, { table: groupTable(data, record), columns: headings, caption }];
}

export async function qualityBlocks({ data, control }: ReportContext, record: GeoMxRecord): Promise<ReportBlock[]> {
  const { batch, regions, minCounts } = record;
  const all = new Dataset({ cells: regions });
  const removed = data.assays[REMOVED_GENES]?.genes;
  const dropped = regions.filter((region) => !region.keep);
  const blocks: ReportBlock[] = [
    {
      text:
        `${formatCount(data.nGenes)} of ${plural(data.nGenes + (removed?.length ?? 0), "gene")} and ${formatCount(data.nCells)} of ${plural(all.nCells, "region")} were kept. ` +
        (minCounts > 0 ? `A region needed ${plural(minCounts, "count")}.` : "No limit was set on a region's counts."),
    },
    {
      figure: await plotRegionQc(all, {
        ...control,
        width: WIDE,
        colorBy: ifFew(all, batch),
        discrete: true,
        log: regions.numbers("nCounts").every(Boolean) && ["nCounts"],
        thresholds: minCounts > 0 ? { nCounts: minCounts } : {},
      }),
      caption: "Every region that was read. Those with few counts or few nuclei are mostly background.",
    },
    {
      figure: await plotGeneQc(data, { ...control, width: WIDE, groupBy: ifFew(data, batch) }),
      caption: `${removed ? "Above, the highest of the genes that were removed, against the threshold below which a value is low. Below, how" : "No gene was removed. How"} often genes and regions are low.`,
    },
  ];
  if (dropped.length === 0) return blocks;
  const columns = { barcode: "Region", reason: "Reason", nCounts: "Total counts" };
  return [...blocks, { table: dropped, columns, caption: "The regions that were removed." }];
}
