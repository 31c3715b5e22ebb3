// Normalisation, batch correction, and the regions' components.
import type { Dataset } from "../../../data/dataset.ts";
import { plural } from "../../../data/format.ts";
import { Key } from "../../../data/require.ts";
import type { Table } from "../../../data/table.ts";
import type { CorrectionRow } from "../../../geomx/compare.ts";
import { type GeoMxRecord, UNCORRECTED_PCA } from "../../../geomx/record.ts";
import type { TuneCorrectionRow } from "../../../geomx/tune.ts";
import { CORRECTED, LOG_CPM } from "../../../geomx/values.ts";
import { STATISTICS } from "../../../plot/geomx/corrections.ts";
import { plotCorrectionCurve, plotCorrections, plotRegions, plotRle, plotScree } from "../../../plot/index.ts";
import { CORRECTION_NAMES, NORMALIZATION_NAMES } from "../../methods/geomx-sentences.ts";
import type { ReportBlock, ReportContext } from "../../section.ts";
import { HALF, ifFew, shapeColumn, WIDE } from "./quality.ts";

const BIPLOT_GENES = 10;
const PAIRED_COMPONENTS = 4;

export async function normalizationBlocks({ data, control }: ReportContext, record: GeoMxRecord) {
  const method = data.history.findLast(({ step }) => step === "normalizeRegions")?.options.method;
  const layers = Object.entries({
    [LOG_CPM]: "counts per million",
    [Key.normalized]: `by ${NORMALIZATION_NAMES[String(method)]}`,
    [CORRECTED]: `by ${CORRECTION_NAMES[record.correction]}, from ${record.layer}`,
  }).filter(([name]) => name in data.layers);
  const options = { ...control, layer: layers.map(([name]) => name), groupBy: ifFew(data, record.batch), width: WIDE };
  const text =
    "Each box is a region: its genes' distances from their medians over all regions. Without unwanted variation, " +
    "the boxes are centred on 0 and about equally tall, whatever their batch.";
  const caption = `In log2. ${layers.map(([name, what]) => `${name}: ${what}`).join("; ")}.`;
  return [{ text }, { figure: await plotRle(data, options), caption }];
}

function summary({ correction, k }: GeoMxRecord, tuning: Table<TuneCorrectionRow> | undefined): string {
  const suggested = tuning?.filter((row) => row.suggested).row(0).k;
  if (correction === "none") return "No batch effect was removed.";
  if (correction === "limma") return "The batches' effects were removed by limma's method.";
  const done = `${CORRECTION_NAMES[correction]} removed ${plural(k ?? 0, "unwanted factor")}`;
  if (!tuning) return `${done}.`;
  const edge = suggested === tuning.length && tuning.length > 1 ? " That is the most that were tried." : "";
  return k === suggested
    ? `${done}: the number at which the batches' silhouette is nearest 0.${edge}`
    : `${done}, as asked. The batches' silhouette is nearest 0 at ${suggested}.`;
}

const hasPlane = ({ embeddings }: Dataset, key: string) => embeddings[key]?.dims >= 2;

export async function correctionBlocks({ data, control }: ReportContext, record: GeoMxRecord) {
  const { batch, groupBy, biology, k } = record;
  const tuning = record.tuning as Table<object> as Table<TuneCorrectionRow> | undefined;
  const comparison = record.comparison as Table<object> as Table<CorrectionRow>;
  const blocks: ReportBlock[] = [{ text: summary(record, tuning) }];
  const marks = { colorBy: ifFew(data, batch), discrete: true, shapeBy: shapeColumn(data, [...biology, groupBy]) };
  if (hasPlane(data, UNCORRECTED_PCA) && hasPlane(data, Key.pca)) {
    for (const [embedding, when] of Object.entries({ [UNCORRECTED_PCA]: "before", [Key.pca]: "after" })) {
      const figure = await plotRegions(data, { ...control, ...marks, embedding, width: HALF });
      blocks.push({ figure, caption: `The batches ${when} correction.` });
    }
  }
  if (tuning) {
    const caption = "Each number of unwanted factors that was tried, with the suggested one ringed.";
    blocks.push({ figure: await plotCorrectionCurve(tuning, { ...control, width: HALF }), caption });
  }
  return [
    ...blocks,
    { text: `A good correction keeps the groups of “${groupBy}” apart, and mixes those of “${batch}”.` },
    {
      figure: await plotCorrections(comparison, { ...control, width: WIDE }),
      caption: `How far groups stand apart on two principal components${k === undefined ? "" : `, with k = ${k} for each RUV`}.`,
    },
    {
      table: comparison,
      columns: { layer: "Values", groupBy: "Groups of", ...STATISTICS },
      caption: "All but the silhouette compare the groups with as many k-means clusters.",
      file: "corrections.csv",
    },
  ];
}

export async function componentBlocks({ data, control }: ReportContext, { groupBy }: GeoMxRecord) {
  const shared = { ...control, colorBy: ifFew(data, groupBy), width: HALF };
  const values = CORRECTED in data.layers ? "corrected" : "normalised";
  const blocks: ReportBlock[] = [];
  const { dims = 0 } = data.embeddings[Key.pca] ?? {};
  if (dims >= 2) {
    const figure = await plotRegions(data, { ...shared, loadings: BIPLOT_GENES });
    blocks.push({ figure, caption: `Principal components of the ${values} values, with the genes that weigh most.` });
  }
  if (hasPlane(data, "mds")) {
    const figure = await plotRegions(data, { ...shared, embedding: "mds" });
    blocks.push({
      figure,
      caption: "MDS: a distance is about the typical log2 fold change of the genes that differ most.",
    });
  }
  if (dims < 3) return blocks;
  const axes = Array.from({ length: Math.min(dims, PAIRED_COMPONENTS) }, (_, dim) => dim);
  return [
    ...blocks,
    {
      figure: await plotScree(data, { ...control, width: HALF }),
      caption: "Each component's share of the variance of the genes that vary most.",
    },
    { text: "Groups that overlap on the first two components may part on later ones." },
    {
      figure: await plotRegions(data, { ...shared, axes, width: WIDE }),
      caption: "Each pair of the first components.",
    },
  ];
}
