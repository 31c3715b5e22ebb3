import { markdownTable } from "../markdown.js";

const STEPS = ["read", "prepare", "pca", "neighbors", "cluster", "umap", "markers"];

const stepsOf = (result) => STEPS.filter((step) => step in result.seconds);
const total = (result, steps = stepsOf(result)) => steps.reduce((sum, step) => sum + result.seconds[step], 0);
const formatSeconds = (seconds) => seconds?.toFixed(seconds < 10 ? 2 : 1) ?? "-";

function row(result, ours) {
  const ratio = (measure) => (ours ? `${(measure(result) / measure(ours)).toFixed(1)}×` : "-");
  return [
    result.version,
    ...STEPS.map((step) => formatSeconds(result.seconds[step])),
    formatSeconds(total(result)),
    (result.peakBytes / 1e9).toFixed(2),
    ratio((own) => total(own, stepsOf(result))),
    ratio((own) => own.peakBytes),
    result.cells.toLocaleString("en"),
    String(result.clusters),
  ];
}

/** The tools' results as Markdown. A ratio of times covers the steps that the peer ran. */
export function report(results) {
  const finished = results.filter((result) => !result.problem);
  const ours = finished.find((result) => result.name === "cytosol");
  const header = ["Seconds", ...STEPS, "total", "peak GB", "time ÷ ours", "memory ÷ ours", "cells kept", "clusters"];
  const notes = results.flatMap(({ name, problem, notes = [] }) =>
    (problem ? [problem] : notes).map((note) => `- ${name}: ${note}`),
  );
  return [markdownTable([header, ...finished.map((result) => row(result, ours))]), "", ...notes].join("\n");
}
