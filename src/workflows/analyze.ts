import type { Dataset } from "../data/dataset.ts";
import { Key, requireDataset } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { version } from "../engine/generated/version.ts";
import { type WilcoxonAucRow, wilcoxonAuc } from "../markers/wilcoxon-auc.ts";
import { checkBatches, correctBatches } from "./integration.ts";
import { type AnalyzeOptions, resolveSettings, type Settings } from "./settings.ts";
import { cluster, connect, embed, embedByTsne, prepare, reduce } from "./stages.ts";

type Markers = Table<WilcoxonAucRow>;

export interface Analysis {
  /** The cells and genes that passed QC, with the results of every step. */
  data: Dataset;
  /** `wilcoxonAuc` of every gene for every cluster. It has no rows where there is only one cluster. */
  markers: Markers;
  /** Wall time. `prepare` is QC, normalisation and the choice of variable genes. */
  seconds: Record<"prepare" | "pca" | "neighbors" | "cluster" | "umap" | "markers", number> &
    Partial<Record<"integrate" | "tsne", number>>;
}

const MARKER_COLUMNS = "gene group avgExpr logFC statistic pval padj pctIn pctOut auc geneId".split(" ");

async function findMarkers(data: Dataset, { control }: Settings): Promise<Markers> {
  if (data.cells.factor(Key.cluster).levels.length > 1)
    return wilcoxonAuc(data, { ...control.options, groupBy: Key.cluster });
  control.warn("All cells are in one cluster, so there are no markers. To split it, raise the option resolution.");
  return new Table(MARKER_COLUMNS.map((name) => [name, []] as const));
}

/**
 * The standard workflow, from raw counts: QC, log-normalisation, variable genes, PCA, Harmony if asked for, neighbours,
 * clusters, a UMAP of the same neighbours, and markers. `onProgress` hears from each of those functions in turn.
 */
export async function analyze(input: Dataset, options: AnalyzeOptions = {}): Promise<Analysis> {
  const settings = resolveSettings("analyze", options);
  requireDataset("analyze", input);
  checkBatches(input, settings);
  const seconds = {} as Analysis["seconds"];
  let data = input;
  async function timed<Result>(
    name: keyof typeof seconds,
    stage: (data: Dataset, settings: Settings) => Promise<Result>,
  ) {
    const start = performance.now();
    const result = await stage(data, settings);
    seconds[name] = (performance.now() - start) / 1000;
    return result;
  }

  data = await timed("prepare", prepare);
  data = await timed("pca", reduce);
  if (settings.integrate) data = await timed("integrate", correctBatches);
  data = await timed("neighbors", connect);
  data = await timed("cluster", cluster);
  data = await timed("umap", embed);
  if (settings.tsne) data = await timed("tsne", embedByTsne);
  const markers = await timed("markers", findMarkers);

  const { control: _control, criterion: _criterion, ...recorded } = settings;
  const used = (step: string) => data.history.findLast((entry) => entry.step === step)?.options;
  const chosen = {
    dims: used("findNeighbors")?.dims,
    starts: used("findClusters")?.starts,
    resolution: used("findClusters")?.resolution,
    epochs: used("umap")?.epochs,
  };
  data = data.with({ metadata: { ...data.metadata, [Key.version]: version } });
  return { data: data.withStep("analyze", { ...recorded, ...chosen }), markers, seconds };
}
