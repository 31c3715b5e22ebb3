// The standard workflow on a sketch: the stages from PCA to the UMAP see only that, and the rest is projected.
import { largest } from "../data/arrays.ts";
import type { Dataset } from "../data/dataset.ts";
import { Key } from "../data/require.ts";
import { sampleColumn, splitBySample } from "../data/samples.ts";
import { projectSketch } from "../reduce/sketch/project-sketch.ts";
import { sketch } from "../reduce/sketch/sketch.ts";
import type { Settings } from "./settings.ts";
import { defaultSketch } from "./visium-hd.ts";

/** Cells to draw from each sample, or `undefined` to analyse them all. A t-SNE cannot take in further cells. */
export function sketchSize(data: Dataset, settings: Settings): number | undefined {
  if (settings.sketch !== undefined) return settings.sketch || undefined;
  const size = settings.tsne ? undefined : defaultSketch(data);
  if (size === undefined) return undefined;
  const samples = splitBySample(settings.control.step, data, sampleColumn(data, settings.sample));
  return largest(samples, ({ cells }) => cells.length) > size ? size : undefined;
}

export function drawSketch(data: Dataset, settings: Settings): Promise<Dataset> {
  const { control, sketchMethod: method, sample, seed } = settings;
  return sketch(data, { ...control.options, cells: sketchSize(data, settings), method, sample, seed });
}

/** Every clustering is transferred. Graphs and corrected components of an earlier analysis would no longer fit, and go. */
export async function projectAll(data: Dataset, sketched: Dataset, { control, seed }: Settings): Promise<Dataset> {
  const steps = sketched.history.slice(data.history.length);
  const labels = steps.filter(({ step }) => step === "findClusters").map(({ options }) => String(options.key));
  const without = <Part>(parts: Readonly<Record<string, Part>>, ...names: string[]) =>
    Object.fromEntries(Object.entries(parts).filter(([name]) => !names.includes(name)));
  const fresh = data.with({
    graphs: without(data.graphs, Key.knn, Key.snn),
    embeddings: without(data.embeddings, Key.harmony),
    metadata: sketched.metadata,
  });
  return projectSketch(fresh, sketched, { ...control.options, labels: [...new Set(labels)].reverse(), seed });
}
