// The reference's pages. An item goes to the first whose pattern matches its file, under src/.
const TOPICS = [
  ["plots", "Plots and the report", /^(plot|report)\//, ["plots", "report"]],
  ["parallel", "Parallel work", /^parallel/, ["parallel", "slurm"]],
  ["geomx", "GeoMx", /geomx/, ["geomx"]],
  ["annotation", "Cell types", /^(annotate\/|io\/markers\/|data\/marker-list)/, ["annotation"]],
  [
    "markers",
    "Markers, conditions and gene sets",
    /^(markers\/|enrichment\/|(io|data)\/gene-sets)|-p\.ts|p-adjust/,
    ["markers", "pairwise-markers", "linear-models", "enrichment"],
  ],
  [
    "cleaning",
    "Droplets, QC, doublets and hashing",
    /^(droplets\/|workflows\/qc\/|preprocess\/(qc-metrics|outliers))/,
    ["qc", "doublets", "hashing"],
  ],
  [
    "spatial-genes",
    "Spatially variable genes",
    /^spatial\/(genes|spaco)\//,
    ["spatial-genes", "gaussian-processes", "spaco", "silhouette-rank"],
  ],
  [
    "spatial",
    "Spatial graphs, domains and deconvolution",
    /^(spatial\/|workflows\/domains\/|io\/chain)/,
    ["spatial-graphs", "domains", "bayesspace", "visium-hd", "deconvolution"],
  ],
  ["files", "Reading and writing", /^io\//, ["formats", "r-files", "tables"]],
  [
    "data",
    "Datasets, tables and settings",
    /^(data\/|simulate\/|engine\/(?!numerics)|preprocess\/(merge|expression))/,
    ["data"],
  ],
  [
    "workflow",
    "Normalising, reducing and clustering",
    /./,
    ["workflow", "sctransform", "scores", "integration", "choosing-clusters", "adaptive"],
  ],
].map(([name, title, pattern, manual]) => ({ name, title, pattern, manual }));

export const topicOf = ({ file }) => TOPICS.find(({ pattern }) => pattern.test(file.replace(/^src\//, "")));

/** From the most basic. What several items inherit is described where it first appears. */
export const IN_ORDER = "data files cleaning workflow markers annotation spatial spatial-genes geomx plots parallel"
  .split(" ")
  .map((own) => TOPICS.find(({ name }) => name === own));
