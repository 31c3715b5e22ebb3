import type { CdiRow } from "../../cluster/cdi/cdi.ts";
import { type ResolutionChoice, resolutionChoice } from "../../cluster/cdi/resolution-choice.ts";
import { plural } from "../../data/format.ts";
import { plotCdi } from "../../plot/index.ts";
import { cite } from "../methods/citations.ts";
import type { Citation, ReportBlock, ReportContext, ReportMethods, ReportSection } from "../section.ts";

const SIZE = { width: 500, height: 340 };
const FAVOURS = { bic: "main types", aic: "subtypes" } as const;

const CDI: Citation = {
  label: "Fang et al. 2022",
  reference:
    "Fang J, Chan C, Owzar K, et al. (2022). Clustering Deviation Index (CDI): a robust and accurate internal measure for evaluating scRNA-seq data clustering. Genome Biology 23:269.",
  doi: "10.1186/s13059-022-02825-5",
};

function summary({ resolution, criterion, candidates }: ResolutionChoice): string {
  const tried = candidates.numbers("resolution");
  return (
    `The resolution ${resolution} has the lowest CDI-${criterion.toUpperCase()}: its clusters fit the raw counts best for their number. ` +
    (resolution === tried[0]
      ? "It is also the lowest that was tried, so coarser clusters may score better still. "
      : "") +
    (resolution === tried.at(-1)
      ? "It is also the highest that was tried, so finer clusters may score better still. "
      : "") +
    "A good fit does not make each cluster a cell type: check their markers."
  );
}

function methodsOf({ criterion, batch, candidates }: ResolutionChoice): ReportMethods {
  const within = batch.length > 0 ? `, allowing for batches (${batch.map((column) => `“${column}”`).join(", ")})` : "";
  return {
    methods:
      `The clustering's resolution was chosen from ${candidates.length} values (${candidates.numbers("resolution").join(", ")}) by the lowest ${criterion.toUpperCase()} ` +
      `of the Clustering Deviation Index ${cite(CDI)} on the ${plural(candidates.row(0).nGenes, "most over-dispersed gene")}${within}.`,
    citations: [CDI],
  };
}

async function resolutionBlocks({ data, control }: ReportContext): Promise<ReportBlock[]> {
  const choice = resolutionChoice(data);
  if (!choice) return [];
  const { candidates } = choice;
  const named = candidates.with<CdiRow>({
    labeling: candidates.strings("resolution").map((value) => `Resolution ${value}`),
  });
  const blocks: ReportBlock[] = [{ text: summary(choice) }];
  for (const criterion of ["bic", "aic"] as const) {
    const caption = `CDI-${criterion.toUpperCase()}, which favours ${FAVOURS[criterion]}. Lower is better.`;
    blocks.push({ figure: await plotCdi(named, { ...control, ...SIZE, criterion }), caption });
  }
  const columns = { resolution: "Resolution", nClusters: "Clusters", bic: "CDI-BIC", aic: "CDI-AIC" };
  return [
    ...blocks,
    { table: candidates, columns, caption: "The resolutions that were tried.", file: "cdi.csv" },
    methodsOf(choice),
  ];
}

export const resolutionSection: ReportSection = { id: "resolution", title: "Resolution", blocks: resolutionBlocks };
