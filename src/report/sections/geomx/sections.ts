// What a report shows of `analyzeGeoMx`, in place of the sections for single cells.
import type { GeoMxRecord } from "../../../geomx/record.ts";
import type { ReportSection } from "../../section.ts";
import { componentBlocks, correctionBlocks, normalizationBlocks } from "./correction.ts";
import { qualityBlocks, studyBlocks } from "./quality.ts";
import { testBlocks } from "./tests.ts";

const SECTIONS = [
  ["study", "Study", studyBlocks],
  ["quality", "Quality control", qualityBlocks],
  ["normalization", "Normalisation", normalizationBlocks],
  ["correction", "Batch correction", correctionBlocks],
  ["variation", "Variation", componentBlocks],
  ["tests", "Differential expression", testBlocks],
] as const;

export function geoMxSections(record: GeoMxRecord): ReportSection[] {
  return SECTIONS.map(([id, title, blocks]) => ({ id, title, blocks: (context) => blocks(context, record) }));
}
