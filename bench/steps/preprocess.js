import { findVariableGenes, normalize, qcMetrics } from "cytosol";

export default ({ counts, data }) => ({
  qcMetrics: () => qcMetrics(counts),
  normalize: () => normalize(data),
  findVariableGenes: () => findVariableGenes(data),
});
