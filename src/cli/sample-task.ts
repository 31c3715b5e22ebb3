// One sample of `run`, as a worker does it.
import type { Context } from "../parallel/context.ts";
import { defineTask } from "../parallel/methods.ts";
import type { AnalyzeOptions } from "../workflows/settings.ts";
import { analyzeSample } from "./analysis.ts";
import { inFlagTerms } from "./failure.ts";
import { type InputFlags, readInput } from "./input.ts";
import type { Session } from "./session.ts";

const STEPS = [
  ...["read", "qcMetrics", "adaptiveFilter", "doubletFinder", "sctransform", "normalize", "findVariableGenes", "pca"],
  ...["findNeighbors", "findClusters", "umap", "wilcoxonAuc", "findMarkers", "write"],
];

export interface SampleItem {
  input: string;
  folder: string;
  /** Only so that a checkpoint notices when the input has changed. */
  stamp: unknown;
}

export interface SampleSettings {
  reading: InputFlags;
  analysis: AnalyzeOptions;
}

/** Resolves to what the command should say. */
async function runSample({ input, folder }: SampleItem, { shared, log, signal, progress }: Context<SampleSettings>) {
  const lines: string[] = [];
  const warnings: string[] = [];
  const warn = (message: string) => {
    warnings.push(inFlagTerms(message));
    log.warn(message);
  };
  const control: Session["control"] = {
    signal,
    onWarning: ({ message }) => warn(message),
    onProgress: ({ step, fraction }) =>
      STEPS.includes(step) && progress((STEPS.indexOf(step) + fraction) / STEPS.length),
  };
  const session: Session = { control, warn, warnings, say: (line) => lines.push(line), endLine() {} };
  const load = () => readInput(input, shared.reading, session);
  await analyzeSample({ input, folder, load }, { ...shared.analysis, ...control }, session);
  return lines;
}

export const sampleTask = defineTask("run/1", runSample, "cli/sample-task.js");
