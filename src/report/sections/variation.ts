import { formatCount } from "../../data/format.ts";
import { Key } from "../../data/require.ts";
import { variableGenesView } from "../../plot/figures/variable-genes.ts";
import { plotElbow, plotVariableGenes } from "../../plot/index.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";

const SIZE = { width: 500, height: 340 };

async function variationBlocks({ data, control }: ReportContext): Promise<ReportBlock[]> {
  const blocks: ReportBlock[] = [];
  if (variableGenesView(data) && data.genes.has("variableRank")) {
    const chosen = data.genes.numbers("variable").filter(Boolean).length;
    const choice = data.history.findLast(({ step }) => step === "findVariableGenes" || step === "sctransform");
    const where = choice?.options.batch ? " within batches" : "";
    blocks.push({
      figure: await plotVariableGenes(data, { ...control, ...SIZE }),
      caption:
        chosen === data.nGenes
          ? `All ${formatCount(chosen)} genes were used. Those that vary most for their mean${where} are named.`
          : `The ${formatCount(chosen)} genes that vary most for their mean${where}, of ${formatCount(data.nGenes)}, with the first named.`,
    });
  }
  if (data.embeddings[Key.pca]?.model?.standardDeviations) {
    const search = data.history.findLast(
      ({ step, options }) =>
        step === "findNeighbors" && [Key.pca, Key.harmony].some((key) => key === options.embedding),
    );
    const dims = search?.options.dims as number | undefined;
    blocks.push({
      figure: await plotElbow(data, { ...control, ...SIZE, dims }),
      caption: `The spread along each principal component.${dims ? ` The first ${dims} were used.` : ""}`,
    });
  }
  return blocks;
}

export const variationSection: ReportSection = { id: "variation", title: "Variation", blocks: variationBlocks };
