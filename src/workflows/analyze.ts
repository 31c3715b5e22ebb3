import type { Dataset } from "../data/dataset.ts";
import { Key, requireDataset } from "../data/require.ts";
import type { Table } from "../data/table.ts";
import { adaptiveRecordOf, type RemovedCellRow } from "../droplets/adaptive-record.ts";
import { version } from "../engine/generated/version.ts";
import type { GseaRow } from "../enrichment/gsea.ts";
import { checkMarkers, labelClusters } from "./cell-types.ts";
import { checkBatches, correctBatches } from "./integration.ts";
import { checkCovariates, enrich, loadSets, type Markers, markerCovariates, testClusters } from "./markers.ts";
import { prepare } from "./prepare.ts";
import { requireRoomToCluster } from "./room.ts";
import { type AnalyzeOptions, resolveSettings, type Settings, wantsTsne } from "./settings.ts";
import { drawSketch, projectAll, sketchSize } from "./sketching.ts";
import { cluster, connect, embed, embedByTsne, reduce } from "./stages.ts";
import {
  addDomains,
  checkSpatial,
  enlargeBins,
  needsRebinning,
  warnOfShallowBins,
  withBinDefaults,
} from "./visium-hd.ts";

export interface Analysis {
  /** The cells and genes that passed QC, with the results of every step. */
  data: Dataset;
  /** Every gene for every cluster, by `wilcoxonAuc` or MAST. It has no rows where there is only one cluster. */
  markers: Markers;
  /** With `sets`: `gsea` of the markers. */
  enrichment?: Table<GseaRow>;
  /** With `adaptive`: every cell that was removed, and why. It is also in `data.metadata.adaptive`. */
  removed?: Table<RemovedCellRow>;
  /** Wall time. `prepare` is QC, doublets, normalisation, cell-cycle scores and the choice of variable genes. */
  seconds: Record<"prepare" | "pca" | "neighbors" | "cluster" | "umap" | "markers", number> &
    Partial<
      Record<"rebin" | "sketch" | "integrate" | "tsne" | "project" | "domains" | "enrichment" | "annotate", number>
    >;
}

/** Ends the history with the settings, as they turned out for this data. */
function withRecord(data: Dataset, settings: Settings): Dataset {
  const { control: _control, criterion: _criterion, sets, cellTypes, ...given } = settings;
  const used = (step: string) => data.history.findLast((entry) => entry.step === step)?.options;
  return data.with({ metadata: { ...data.metadata, [Key.version]: version } }).withStep("analyze", {
    ...given,
    sketch: sketchSize(data, settings),
    regressOut: used("pca")?.regressOut,
    dims: used("findNeighbors")?.dims,
    starts: used("findClusters")?.starts,
    resolution: used("findClusters")?.resolution,
    epochs: used("umap")?.epochs,
    tsne: wantsTsne(settings, data.nCells),
    covariates: markerCovariates(data, settings),
    sets: typeof sets === "object" ? "given" : sets,
    cellTypes: cellTypes && "given",
  });
}

/**
 * The standard workflow, from raw counts: QC, normalisation, variable genes, PCA, Harmony if asked for, neighbours,
 * clusters, a UMAP of the same neighbours, markers, and with `sets` their enrichment. With `adaptive`, QC is learnt from
 * the data. Visium HD bins get their own thresholds, a sketch and spatial domains: see docs/visium-hd.md.
 * `onProgress` hears from each of those functions in turn.
 */
export async function analyze(input: Dataset, options: AnalyzeOptions = {}): Promise<Analysis> {
  resolveSettings("analyze", options);
  requireDataset("analyze", input);
  const settings = resolveSettings("analyze", withBinDefaults(input, options));
  checkSpatial(input, settings);
  checkBatches(input, settings);
  checkCovariates(input, settings);
  const { cellTypes, control } = settings;
  if (cellTypes) checkMarkers("analyze", input, cellTypes);
  const sets = await loadSets(input, settings);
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

  if (needsRebinning(data, settings)) data = await timed("rebin", enlargeBins);
  data = await timed("prepare", prepare);
  warnOfShallowBins(data, settings);
  const all = sketchSize(data, settings) === undefined ? undefined : data;
  if (all) data = await timed("sketch", drawSketch);
  await requireRoomToCluster(data, settings);
  data = await timed("pca", reduce);
  if (settings.integrate) data = await timed("integrate", correctBatches);
  data = await timed("neighbors", connect);
  data = await timed("cluster", cluster);
  data = await timed("umap", embed);
  if (all) data = await timed("project", (sketched) => projectAll(all, sketched, settings));
  if (wantsTsne(settings, data.nCells)) data = await timed("tsne", embedByTsne);
  if (settings.domains) data = await timed("domains", addDomains);
  const markers = await timed("markers", testClusters);
  if (cellTypes) data = await timed("annotate", (clustered) => labelClusters(clustered, cellTypes, control));
  const enrichment = sets && (await timed("enrichment", () => enrich(markers, sets, settings)));

  const removed = settings.adaptive ? adaptiveRecordOf(data)?.removed : undefined;
  return { data: withRecord(data, settings), markers, enrichment, removed, seconds };
}
