import { plural } from "../../data/format.ts";
import type { Table } from "../../data/table.ts";
import { topMarkers } from "../../markers/top-markers.ts";
import { plotDots } from "../../plot/index.ts";
import { CITATIONS, cite } from "../methods/citations.ts";
import { capitalize } from "../page/numbers.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";
import { countGroups, groupNoun, hasLogs, nounOf } from "../subject.ts";

const MAX_PADJ = 0.05;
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
  const passing = topMarkers(markers, { count, minAuc: 0.5, maxPadj: MAX_PADJ });
  const top = passing.filter(({ rank, logFC }) => rank <= count && logFC > 0);
  const methods = {
    methods:
      `Each ${group} was compared with all other ${noun}s by the Wilcoxon rank-sum test ${cite(CITATIONS.rankSum)}, and ` +
      `p-values were adjusted within each ${group} ${cite(CITATIONS.fdr)}. Markers are genes that are raised in a ${group} ` +
      `with an adjusted p-value of at most ${MAX_PADJ}, ranked by the area under the ROC curve.`,
    citations: [CITATIONS.rankSum, CITATIONS.fdr],
  };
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
        auc: "AUC",
        logFC: "Log fold change",
        pctIn: "% inside",
        pctOut: "% outside",
        padj: "Adjusted p",
      },
      caption:
        `AUC is the chance that a ${noun} inside the ${group} has more of the gene than one outside. The log fold change ` +
        `is the difference of mean log expression, and percentages are of ${noun}s that express the gene.` +
        (group === "cluster"
          ? " Clusters come from the same data, so the p-values are optimistic: use them to rank."
          : ""),
    },
    methods,
  ];
}

export function markersSection(count: number): ReportSection {
  return { id: "markers", title: "Markers", blocks: (context) => markerBlocks(context, count) };
}
