import { plural } from "../../data/format.ts";
import { nounOf } from "../../data/noun.ts";
import type { Table } from "../../data/table.ts";
import { topMarkers } from "../../markers/top-markers.ts";
import { plotDots } from "../../plot/index.ts";
import { MAX_PADJ, testWords } from "../methods/marker-tests.ts";
import { capitalize } from "../page/numbers.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";
import { countGroups, groupNoun, hasLogs } from "../subject.ts";

/** The dot plot has about this many genes, and at least one of each group's. */
const DOTTED_GENES = 45;
const MAX_DOTTED_GROUPS = 120;

/** Of a group's markers, those with the largest fold change: a high AUC alone favours genes that every cell has. */
async function dotPlot({ data, control }: ReportContext, groupBy: string, top: Table<object>): Promise<ReportBlock[]> {
  const [noun, group, nGroups] = [nounOf(data), groupNoun(groupBy), countGroups(data, groupBy)];
  const perGroup = Math.max(1, Math.floor(DOTTED_GENES / nGroups));
  const known = new Set(data.genes.strings("id"));
  const ranked = top.sort("logFC", { descending: true }).sort("group");
  const { codes } = ranked.factor("group");
  const genes = ranked.strings("geneId").filter((id, row) => codes[row - perGroup] !== codes[row] && known.has(id));
  if (!hasLogs(data) || genes.length === 0 || nGroups > MAX_DOTTED_GROUPS) return [];
  const caption =
    `Each ${group}'s ${perGroup === 1 ? "marker" : "markers"} with the largest fold change. A dot's area is the share of the ` +
    `${group}'s ${noun}s that express the gene, and its colour is the mean expression, relative to the highest ${group}'s.`;
  return [{ figure: await plotDots(data, { ...control, genes, groupBy }), caption }];
}

async function markerBlocks(context: ReportContext, count: number): Promise<ReportBlock[]> {
  const { data, groupBy, markers } = context;
  if (!markers || groupBy === undefined) return [];
  const [noun, group] = [nounOf(data), groupNoun(groupBy)];
  const passing = topMarkers(markers, { count, minAuc: markers.has("auc") ? 0.5 : undefined, maxPadj: MAX_PADJ });
  const top = passing.filter(({ rank, logFC }) => rank <= count && logFC > 0);
  const { columns, caption, methods } = testWords(markers, data, noun, group);
  if (top.length === 0) return [{ text: `No gene is significantly raised in any ${group}.` }, methods];

  const without = countGroups(data, groupBy) - top.factor("group").withoutEmptyLevels().levels.length;
  return [
    {
      text:
        `The genes that best tell each ${group} from all other ${noun}s, up to ${count} for each.` +
        (without > 0 ? ` No gene is significantly raised in ${plural(without, group)}.` : ""),
    },
    ...(await dotPlot(context, groupBy, top)),
    {
      table: top,
      file: "top-markers.csv",
      filterBy: "group",
      columns: {
        group: capitalize(group),
        gene: "Gene",
        ...columns,
        logFC: "Log fold change",
        pctIn: "% inside",
        pctOut: "% outside",
        padj: "Adjusted p",
      },
      caption:
        caption +
        (group === "group"
          ? ""
          : ` ${capitalize(group)}s come from the same data, so the p-values are optimistic: use them to rank.`),
    },
    methods,
  ];
}

export function markersSection(count: number): ReportSection {
  return { id: "markers", title: "Markers", blocks: (context) => markerBlocks(context, count) };
}
