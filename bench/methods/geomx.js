// The GeoMx workflow on the kidney data, from its files and without plots, beside standR's stated CPU seconds.
import { fileURLToPath } from "node:url";
import { analyzeGeoMx, normalizeRegions, readGeoMx } from "cytosol";
import { figure, gigabytes, inOwnProcess, printMeasures, small, speedup } from "../measure.js";
import { sharedPath } from "../paths.js";

/** Reading, QC, three normalisations, the controls, the search for k, three corrections and voom. */
const STANDR_SECONDS = 3.9 + 0.6 + 8.8 + 0.5 + 2.1 + 5.5 + 9.7 + 0.5 + 0.3 + 1.1 + 3.3;
const REPEATS = small ? 1 : 5;

const file = (name) => sharedPath(`data/geomx-dkd/Kidney_${name}.txt.gz`);

/** All that standR's time covers, and also the published RUV-4, the comparison of six layers, two PCAs, MDS and UMAP. */
export async function workflow({ everyNth }) {
  const steps = {};
  let last = performance.now();
  function onProgress({ step }) {
    const now = performance.now();
    steps[step] = (steps[step] ?? 0) + (now - last) / 1000;
    last = now;
  }
  const control = { onProgress, onWarning() {} };
  const tables = { samples: file("Sample_Annotations"), features: file("Feature_Annotations") };
  const all = await readGeoMx(file("Raw_TargetCountMatrix"), { ...control, ...tables });
  const { data, tuning, tests } = await analyzeGeoMx(
    everyNth > 1 ? all.filterGenes((_, gene) => gene % everyNth === 0) : all,
    {
      ...control,
      batch: "SlideName",
      biology: ["disease_status", "region", "SegmentLabel", "pathology"],
      minCounts: 50_000 / everyNth,
      contrasts: "DKD_glomerulus_Geometric Segment_abnormal - normal_glomerulus_Geometric Segment_healthy",
    },
  );
  for (const method of ["upperQuartile", "sizeFactors"]) await normalizeRegions(data, { ...control, method });
  const { user, system } = process.cpuUsage();
  return {
    steps,
    cpuSeconds: (user + system) / 1e6,
    facts: [
      ["Genes × regions read", `${all.nGenes} × ${all.nCells}`, "18503 × 231"],
      ["Genes removed", all.nGenes - data.nGenes, 121],
      ["Regions kept", data.nCells, 223],
      ["Suggested k", tuning.filter((row) => row.suggested).row(0).k, 5],
      ["Genes at FDR 0.05", tests.numbers("padj").filter((padj) => padj < 0.05).length, 6400],
    ],
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const runs = Array.from({ length: REPEATS }, () =>
    inOwnProcess(import.meta.url, "workflow", { everyNth: small ? 10 : 1 }),
  );
  const { result, seconds, peakBytes } = runs.sort((a, b) => a.seconds - b.seconds)[REPEATS >> 1];
  const extra = ["compareCorrections", "reduceRegions", "umap"].reduce((sum, step) => sum + result.steps[step], 0);
  printMeasures([
    speedup("From the files to the tests, in a new process", seconds, STANDR_SECONDS, 10),
    speedup("The same without what standR's time leaves out", seconds - extra, STANDR_SECONDS),
    ...Object.entries(result.steps).map(([step, own]) => [`Of that, ${step}`, `${figure(own)} s`]),
    ["CPU time of the process", `${figure(result.cpuSeconds)} s`],
    ["Peak memory", gigabytes(peakBytes)],
    ...result.facts.map((row) => row.map(String)),
  ]);
}
