import { type Annotation, areGroupsCurrent, CELL_TYPE, findAnnotation } from "../../annotate/annotation.ts";
import { formatCount, plural } from "../../data/format.ts";
import { nounOf } from "../../data/noun.ts";
import { Key } from "../../data/require.ts";
import { plotTypeConfidence, plotTypeScores } from "../../plot/figures/type-scores.ts";
import { plotDots, plotEmbedding } from "../../plot/index.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";

const GENES_PER_GROUP = 3;

const HOW: Record<string, string> = {
  enrichment: "the standardised, weighted sum of their markers' effects",
  broad: "the median rank of their markers among pairwise tests, as in CellVoteR",
};

async function groupBlocks({ data, control }: ReportContext, annotation: Annotation): Promise<ReportBlock[]> {
  const { groups, groupBy, scores } = annotation;
  if (!groups || groupBy === undefined) return [];
  if (!areGroupsCurrent(data, CELL_TYPE, annotation))
    return [{ text: "The labels come from earlier clusters, so their evidence is not shown." }];
  const columns = {
    ...{ group: "Cluster", cellType: "Label", nCells: "Cells", score: "Score", padj: "Adjusted p", auc: "AUC" },
    ...{ evidence: "Markers that are up", alternatives: "Alternatives" },
  };
  const blocks: ReportBlock[] = [
    {
      table: groups,
      columns,
      file: "cell-types.csv",
      caption:
        "The AUC is that of the best type's best marker. Two types in one cluster get one label: a higher resolution may part them.",
    },
  ];
  if (scores?.length)
    blocks.push({
      figure: await plotTypeScores(data, control),
      caption: "Each type's score, relative to the cluster's best.",
    });
  const wanted = groups.strings("evidence").flatMap((genes) => genes.split(", ").slice(0, GENES_PER_GROUP));
  const [symbols, ids] = [data.genes.strings("symbol"), data.genes.strings("id")];
  const genes = wanted.flatMap((symbol) => (symbol && ids[symbols.indexOf(symbol)]) || []);
  if (genes.length > 0)
    blocks.push({
      figure: await plotDots(data, { ...control, genes, groupBy }),
      caption: "The markers that each label rests on.",
    });
  return blocks;
}

async function annotationBlocks(context: ReportContext): Promise<ReportBlock[]> {
  const { data, control } = context;
  const annotation = findAnnotation(data);
  if (!annotation) return [];
  const { markers, method, types } = annotation;
  const missing = markers.filter(({ status }) => status !== "found").select("cellType", "gene");
  const list = `${plural(new Set(markers.strings("cellType")).size, "type")} and ${plural(new Set(markers.strings("gene")).size, "marker")}`;
  const blocks: ReportBlock[] = [
    {
      text: `The list has ${list}, of which the data lacks ${formatCount(new Set(missing.strings("gene")).size)}. A label is the best fit among the listed types: a type that is not listed may get a relative's name. Check the markers before relying on it.`,
    },
  ];
  if (Key.umap in data.embeddings) {
    const options = { ...control, width: 540, rasterize: true };
    blocks.push({
      figure: await plotEmbedding(data, { ...options, colorBy: CELL_TYPE }),
      caption: `The ${nounOf(data)}s by type.`,
    });
    if (types)
      blocks.push({ figure: await plotTypeConfidence(data, options), caption: "0 is a tie between two types." });
  }
  if (types) blocks.push({ table: types, file: "cell-types.csv" });
  blocks.push(...(await groupBlocks(context, annotation)));
  if (missing.length > 0) {
    const columns = { cellType: "Type", gene: "Marker not in the data" };
    blocks.push({ table: missing, columns, filterBy: "cellType", file: "missing-markers.csv" });
  }
  const how = HOW[method] ?? "SlimR's score";
  return [
    ...blocks,
    { methods: `${types ? "Cells" : "Clusters"} were labelled from a list of ${list}, with types ranked by ${how}.` },
  ];
}

export const annotationSection: ReportSection = { id: "cell-types", title: "Cell types", blocks: annotationBlocks };
