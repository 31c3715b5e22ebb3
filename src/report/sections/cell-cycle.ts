import { nounOf } from "../../data/noun.ts";
import { Key } from "../../data/require.ts";
import { MAX_GROUPS } from "../../plot/groups.ts";
import { plotComposition, plotEmbedding } from "../../plot/index.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";
import { countGroups, groupNoun } from "../subject.ts";

async function cycleBlocks({ data, groupBy, control }: ReportContext): Promise<ReportBlock[]> {
  if (!data.cells.has("phase") || !data.history.some(({ step }) => step === "scoreCellCycle")) return [];
  const options = { ...control, colorBy: "phase", width: 500 };
  const blocks: ReportBlock[] = [];
  if (Key.umap in data.embeddings) {
    const figure = await plotEmbedding(data, { ...options, labels: false, rasterize: true });
    blocks.push({ figure, caption: `The ${nounOf(data)}s by phase.` });
  }
  if (groupBy !== undefined && groupBy !== "phase" && countGroups(data, groupBy) <= MAX_GROUPS) {
    const figure = await plotComposition(data, { ...options, groupBy });
    blocks.push({ figure, caption: `Each ${groupNoun(groupBy)}'s make-up by phase.` });
  }
  const text =
    `Scores are relative to the data's other genes, so in a tissue at rest many ${nounOf(data)}s fall just above 0 and are ` +
    "called S or G2M. A cycling population shows as a cluster with hardly any G1.";
  return blocks.length > 0 ? [{ text }, ...blocks] : [];
}

export const cellCycleSection: ReportSection = { id: "cell-cycle", title: "Cell cycle", blocks: cycleBlocks };
