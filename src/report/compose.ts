import type { Control, Warning } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { requireEmbedding } from "../data/require.ts";
import { geoMxRecordOf } from "../geomx/record.ts";
import { nextTurn } from "../platform/runtime.ts";
import { checkBlocks, renderBlocks } from "./blocks.ts";
import { type Chapter, renderDocument } from "./document.ts";
import { mapsChapter } from "./maps/chapter.ts";
import { renderMethods } from "./methods/render.ts";
import { describeHistory } from "./methods/sentences.ts";
import type { ReportSettings } from "./report.ts";
import type { ReportBlock } from "./section.ts";
import { adaptiveSection } from "./sections/adaptive.ts";
import { annotationSection } from "./sections/annotation.ts";
import { cellCycleSection } from "./sections/cell-cycle.ts";
import { cellFilterSections } from "./sections/cell-filters.ts";
import { deconvolutionSection } from "./sections/deconvolution.ts";
import { domainsSection } from "./sections/domains.ts";
import { doubletsSection } from "./sections/doublets.ts";
import { geoMxSections } from "./sections/geomx/sections.ts";
import { hashingSection } from "./sections/hashing.ts";
import { integrationSection } from "./sections/integration.ts";
import { markersSection } from "./sections/markers.ts";
import { qualitySection } from "./sections/quality.ts";
import { resolutionSection } from "./sections/resolution.ts";
import { sketchSection } from "./sections/sketch.ts";
import { variationSection } from "./sections/variation.ts";
import { findSubject } from "./subject.ts";
import { shownRows } from "./table.ts";

function tabledGenes(blocks: readonly ReportBlock[]): string[] {
  return blocks.flatMap((block) =>
    "table" in block && block.table.has("geneId") ? shownRows(block.table).strings("geneId") : [],
  );
}

export async function composeReport(input: Dataset, settings: ReportSettings, control: Control): Promise<string> {
  if (settings.embedding !== undefined) requireEmbedding("report", input, settings.embedding);
  const warnings = new Set(settings.warnings);
  function onWarning({ message }: Warning): void {
    if (!warnings.has(message)) control.warn(message);
    warnings.add(message);
  }
  const options = { signal: control.options.signal, onWarning };
  const share = settings.markers ? 0 : 0.4;
  const context = await control.part(0, share, () =>
    findSubject(input, settings, options, (done) => control.progress(done)),
  );

  const study = geoMxRecordOf(input);
  const forCells = [
    integrationSection,
    domainsSection(),
    deconvolutionSection,
    annotationSection,
    markersSection(settings.markerCount),
    ...cellFilterSections,
    qualitySection,
    adaptiveSection,
    doubletsSection,
    hashingSection,
    cellCycleSection,
    sketchSection,
    variationSection,
    resolutionSection,
  ];
  const standard = study ? geoMxSections(study) : forCells;
  const sections = [...new Map([...standard, ...settings.sections].map((section) => [section.id, section])).values()];
  const chapters: Chapter[] = [];
  const blocks: ReportBlock[] = [];
  for (const [at, section] of sections.entries()) {
    const own = checkBlocks(section.id, await section.blocks(context));
    blocks.push(...own);
    chapters.push({ id: section.id, title: section.title, content: renderBlocks(own) });
    control.progress(share + ((0.7 - share) * (at + 1)) / sections.length);
    await nextTurn();
    control.throwIfAborted();
  }

  const isReplaced = (id: string) => sections.some((section) => section.id === id);
  const { data, groupBy } = context;
  if (!isReplaced("maps")) {
    chapters.unshift(
      await control.part(0.7, 0.99, () => mapsChapter(context, { ...settings, genes: tabledGenes(blocks) }, control)),
    );
  }
  if (!isReplaced("methods")) {
    const parts = [describeHistory(data, groupBy), ...blocks.filter((block) => "methods" in block)];
    chapters.push({ id: "methods", title: "Methods", content: [renderMethods(parts, data.history)] });
  }
  const page = renderDocument(context, {
    title: settings.title ?? `${study ? "GeoMx" : data.spatial ? "Spatial" : "Single-cell"} analysis`,
    warnings: [...warnings],
    chapters: chapters.filter(({ content }) => content.length > 0),
  });
  control.progress(1);
  control.throwIfAborted();
  return page;
}
