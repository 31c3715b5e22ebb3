// Labels for clusters that a workflow has just found, and of which there may be only one.
import { annotateClusters } from "../annotate/annotate-clusters.ts";
import { CELL_TYPE, typeFactor, UNASSIGNED } from "../annotate/annotation.ts";
import { matchMarkers } from "../annotate/match.ts";
import { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import type { MarkersInput } from "../data/marker-list.ts";
import { Key } from "../data/require.ts";

/** Refuses a list that has none of the data's genes, before any long work. */
export function checkMarkers(step: string, { genes }: Dataset, markers: MarkersInput): void {
  matchMarkers(new Control(step, { onWarning() {} }), genes, markers);
}

export function leaveUnassigned(data: Dataset, control: Control, reason: string): Dataset {
  control.warn(`All cells are ${UNASSIGNED}. ${reason}`);
  const { [CELL_TYPE]: _outdated, ...metadata } = data.metadata;
  return data.with({ metadata }).withCellColumns([[CELL_TYPE, typeFactor(new Array(data.nCells).fill(UNASSIGNED))]]);
}

export const ONE_GROUP =
  "Markers are judged by comparing groups, and there is only one. Cluster at a higher resolution.";

export const hasSeveralGroups = ({ cells }: Dataset, groupBy: string) =>
  cells.factor(groupBy).withoutEmptyLevels().levels.length > 1;

/** Markers that QC has removed leave the cells unassigned, so that the analysis is not lost. */
export async function labelClusters(data: Dataset, markers: MarkersInput, control: Control): Promise<Dataset> {
  if (!hasSeveralGroups(data, Key.cluster)) return leaveUnassigned(data, control, ONE_GROUP);
  return annotateClusters(data, markers, control.options).catch((error) => {
    if (error instanceof CytosolError && error.code === "NOT_FOUND")
      return leaveUnassigned(data, control, error.message);
    throw error;
  });
}
