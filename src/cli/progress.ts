import { Presets, SingleBar } from "cli-progress";
import type { Progress } from "../data/control.ts";

const LABELS: Readonly<Record<string, string>> = {
  run: "Samples",
  read: "Reading",
  info: "Reading",
  joinPositions: "Positions",
  download: "Downloading",
  simulate: "Simulating",
  qcMetrics: "Quality control",
  emptyDrops: "Empty droplets",
  runQc: "Filters",
  adaptiveFilter: "Learning QC",
  doubletFinder: "Doublets",
  findDoublets: "Doublets",
  sctransform: "SCTransform",
  scoreCellCycle: "Cell cycle",
  jackStraw: "JackStraw",
  gsea: "Gene sets",
  normalize: "Normalising",
  findVariableGenes: "Variable genes",
  pca: "PCA",
  findNeighbors: "Neighbours",
  findClusters: "Clusters",
  harmony: "Harmony",
  umap: "UMAP",
  tsne: "t-SNE",
  wilcoxonAuc: "Markers",
  findMarkers: "Markers",
  pairwiseMarkers: "Markers",
  testLinearModel: "Linear model",
  compareConditions: "Pseudobulk",
  merge: "Merging",
  rebin: "Larger bins",
  sketch: "Sketch",
  projectSketch: "Projecting",
  demultiplex: "Hashtags",
  readMarkers: "Marker list",
  markerCollection: "Marker list",
  annotateBroad: "Cell types",
  annotateCells: "Cell types",
  annotateClusters: "Cell types",
  findDomains: "Domains",
  prepareBayesSpace: "Preparing",
  tuneBayesSpace: "Tuning k",
  bayesSpace: "BayesSpace",
  enhanceSpots: "Subspots",
  banksy: "BANKSY",
  moransI: "Moran's I",
  cellTypeProfiles: "Reference",
  deconvolve: "Deconvolving",
  write: "Writing",
  report: "Report",
};
const LABEL_WIDTH = 16;

/** Shows the current step on stderr: as a bar on a terminal, and elsewhere as a plain line. */
export class ProgressDisplay {
  #step: string | undefined;
  #bar: SingleBar | undefined;

  update({ step, fraction }: Progress): void {
    const label = LABELS[step] ?? (step.startsWith("plot") ? "Drawing" : step);
    const isNew = step !== this.#step;
    this.#step = step;
    if (!process.stderr.isTTY || process.env.TERM === "dumb") {
      if (isNew) process.stderr.write(`${label}\n`);
      return;
    }
    if (isNew) this.endLine();
    if (!this.#bar) {
      const format = `${label.padEnd(LABEL_WIDTH)} {bar} {percentage}% {duration_formatted}`;
      // With `linewrap` the bar cuts its own line, and leaves no terminal mode to restore after a kill.
      this.#bar = new SingleBar({ format, barsize: 30, linewrap: true }, Presets.shades_classic);
      this.#bar.start(1, fraction);
    }
    this.#bar.update(fraction);
  }

  /** Leaves the cursor on an empty line, so that other text can follow. */
  endLine(): void {
    this.#bar?.stop();
    this.#bar = undefined;
  }
}
