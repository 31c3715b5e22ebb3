// What a step needs from its input, with the message that says how to get it.
import { Dataset } from "./dataset.ts";
import type { Embedding } from "./embedding.ts";
import { CytosolError } from "./errors.ts";
import { describe, plural } from "./format.ts";
import type { Graph, GraphKind } from "./graph.ts";
import type { Matrix, MatrixKind } from "./matrix.ts";
import { suggest } from "./suggest.ts";

/** The default keys under which steps leave their results. */
export const Key = {
  normalized: "normalized",
  pca: "pca",
  harmony: "harmony",
  umap: "umap",
  tsne: "tsne",
  knn: "knn",
  snn: "snn",
  cluster: "cluster",
  spatial: "spatial",
  domain: "domain",
  /** In `metadata`: the QC metrics of every cell that `analyze` was given, and the version of cytosol that ran it. */
  beforeQc: "beforeQc",
  version: "cytosolVersion",
} as const;

const KIND_WORDS: Record<MatrixKind, string> = {
  counts: "raw counts",
  log: "log-normalised values",
  other: "values that are neither counts nor logs",
};

const EMBEDDING_MAKERS = new Map<string, string>([
  [Key.pca, "principal components: call pca"],
  [Key.harmony, "integrated components: call harmony"],
  [Key.umap, "a UMAP: call umap"],
  [Key.tsne, "a t-SNE: call tsne"],
]);

/** Refuses anything but a Dataset with at least `minCells` cells. */
export function requireDataset(step: string, data: Dataset, minCells = 1): void {
  if (!(data instanceof Dataset)) {
    const isForeign = typeof (data as Partial<Dataset> | undefined)?.filterCells === "function";
    const found = isForeign
      ? "one from another copy of cytosol. Keep one copy: `npm ls cytosol` lists them"
      : describe(data);
    throw new CytosolError("BAD_DATA", `${step} takes a Dataset, but got ${found}.`);
  }
  if (data.nCells >= minCells) return;
  const filtered = data.history.some((entry) => entry.nCells > data.nCells || entry.step === "filterCells");
  throw new CytosolError(
    "BAD_DATA",
    `${step} needs at least ${plural(minCells, "cell")}, but ${data.nCells === 0 ? "no cells are" : `only ${data.nCells} ${data.nCells === 1 ? "is" : "are"}`} ` +
      (filtered ? "left after filtering. Loosen the thresholds." : "in the data."),
  );
}

function requirePart<Part>(
  step: string,
  parts: Readonly<Record<string, Part>>,
  name: string,
  noun: string,
  madeBy?: string,
): Part {
  if (Object.hasOwn(parts, name)) return parts[name];
  const names = Object.keys(parts);
  if (madeBy) {
    const other = names.length > 0 ? `, or name another: ${names.map(describe).join(", ")}` : "";
    throw new CytosolError("MISSING_STEP", `${step} needs ${madeBy} first${other}.`);
  }
  throw new CytosolError("NOT_FOUND", `${step}: there is no ${noun} ${describe(name)}. ${suggest(name, names)}`);
}

/** A layer by name, where "counts" is `data.counts`. With `kind`, a layer that holds something else is refused. */
export function requireLayer(step: string, data: Dataset, name: string, kind?: MatrixKind): Matrix {
  requireDataset(step, data);
  if (name === "counts" && !data.counts) {
    throw new CytosolError(
      "WRONG_LAYER",
      `${step} needs raw counts, and this Dataset has none. Read the file that holds the counts.`,
    );
  }
  const layers = data.counts ? { counts: data.counts, ...data.layers } : data.layers;
  const madeBy = name === Key.normalized ? "log-normalised values: call normalize" : undefined;
  const matrix = requirePart<Matrix>(step, layers, name, "layer", madeBy);
  if (kind && matrix.kind !== kind) {
    const fix = kind === "log" ? "Call normalize, and use the layer that it adds." : "Name a layer of that kind.";
    throw new CytosolError(
      "WRONG_LAYER",
      `${step} needs ${KIND_WORDS[kind]}, but the layer ${describe(name)} holds ${KIND_WORDS[matrix.kind]}. ${fix}`,
    );
  }
  if (matrix.nGenes === 0)
    throw new CytosolError("BAD_DATA", `${step} needs genes, but none are left. Loosen the gene filter.`);
  return matrix;
}

export function requireEmbedding(step: string, data: Dataset, name: string): Embedding {
  requireDataset(step, data);
  return requirePart(step, data.embeddings, name, "embedding", EMBEDDING_MAKERS.get(name));
}

export function requireGraph(step: string, data: Dataset, name: string, kind?: GraphKind): Graph {
  requireDataset(step, data);
  const madeBy = name === Key.snn || name === Key.knn ? "a neighbour graph: call findNeighbors" : undefined;
  const graph = requirePart(step, data.graphs, name, "graph", madeBy);
  if (kind && graph.kind !== kind) {
    const usual = kind === "distance" ? Key.knn : Key.snn;
    throw new CytosolError(
      "BAD_DATA",
      `${step} needs a ${kind} graph such as "${usual}", but ${describe(name)} is a ${graph.kind} graph.`,
    );
  }
  return graph;
}
