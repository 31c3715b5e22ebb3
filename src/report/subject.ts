// What a report is about: which groups, with which markers, and what it has to compute to show them.

import type { ControlOptions, Progress } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, listSome } from "../data/format.ts";
import { nounOf } from "../data/noun.ts";
import { Key } from "../data/require.ts";
import { qcRecordOf } from "../droplets/qc-record.ts";
import { geoMxRecordOf } from "../geomx/record.ts";
import { wilcoxonAuc } from "../markers/wilcoxon-auc.ts";
import { ensureNormalized, fallBackToRaw, hasValues } from "../preprocess/ensure-normalized.ts";
import { qcMetrics } from "../preprocess/qc-metrics.ts";
import type { Markers, ReportContext } from "./section.ts";

export const QC_METRICS = ["nCounts", "nGenes", "percentMito"];
/** Ours, and then those of scanpy and Seurat. */
const CLUSTER_COLUMNS = [Key.cluster, "leiden", "louvain", "seurat_clusters"];

/** What one row of the input was: in a raw matrix, most are no cells. */
export function inputNoun(data: Dataset): string {
  return qcRecordOf(data)?.stages.strings("stage").includes("nonEmpty") ? "barcode" : nounOf(data);
}

export function groupNoun(groupBy: string | undefined): string {
  if (groupBy === Key.domain) return "domain";
  return groupBy !== undefined && CLUSTER_COLUMNS.includes(groupBy) ? "cluster" : "group";
}

export function countGroups(data: Dataset, column: string): number {
  const factor = data.cells.factor(column);
  return factor.sizes().filter((size, code) => size > 0 && factor.levels[code] !== "").length;
}

export function hasLogs({ layers }: Dataset): boolean {
  return layers[Key.normalized]?.kind === "log";
}

function checkMarkers(data: Dataset, groupBy: string, markers: Markers): void {
  const groups = new Set(data.cells.factor(groupBy).levels.map(String));
  const labels = markers.factor("group");
  const foreign = labels.levels.filter((level, code) => !groups.has(String(level)) && labels.codes.includes(code));
  if (foreign.length === 0) return;
  throw new CytosolError(
    "BAD_OPTION",
    `report: the markers are of groups (${listSome(foreign, 3)}) that the column ${describe(groupBy)} does not have. Name their column with groupBy.`,
  );
}

export async function findSubject(
  input: Dataset,
  given: { groupBy: string | undefined; markers: Markers | undefined },
  control: ControlOptions,
  progress: (done: number) => void,
): Promise<ReportContext> {
  const study = geoMxRecordOf(input);
  // The segments of one region share its position, so a map of the slide would hide all but one.
  if (study)
    return {
      data: input.with({ spatial: undefined }),
      groupBy: given.groupBy ?? study.groupBy,
      markers: given.markers,
      control,
    };
  const groupBy = given.groupBy ?? CLUSTER_COLUMNS.find((name) => input.cells.has(name));
  const isGrouped = groupBy !== undefined && countGroups(input, groupBy) > 1;
  if (groupBy !== undefined && given.markers) checkMarkers(input, groupBy, given.markers);

  let data = isGrouped ? fallBackToRaw(input) : input;
  const isMeasured = QC_METRICS.some((name) => data.cells.has(name));
  if (hasValues(data) && data.counts && !isMeasured) data = await qcMetrics(data, control);
  if (!isGrouped || !hasValues(data)) return { data, groupBy, markers: isGrouped ? given.markers : undefined, control };
  data = await ensureNormalized(data, control);
  const onProgress = ({ fraction }: Progress) => progress(fraction);
  const markers = given.markers ?? (await wilcoxonAuc(data, { ...control, groupBy, onProgress }));
  return { data, groupBy, markers, control };
}
