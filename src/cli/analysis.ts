// What `run` and `demo` have in common: one analysis, and its folder of results.

import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { findAnnotation } from "../annotate/annotation.ts";
import { resolutionChoice } from "../cluster/cdi/resolution-choice.ts";
import { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { formatCount, plural } from "../data/format.ts";
import { nounOf } from "../data/noun.ts";
import { Key } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { threadCount } from "../engine/engine.ts";
import { version } from "../engine/generated/version.ts";
import { write } from "../io/write.ts";
import { runtime } from "../platform/runtime.ts";
import { type Analysis, analyze } from "../workflows/analyze.ts";
import { type AnalyzeOptions, resolveSettings } from "../workflows/settings.ts";
import type { AnalysisFlags } from "./analysis-flags.ts";
import { readGeneList } from "./gene-list.ts";
import { findSets } from "./gene-sets.ts";
import { findRunMarkers } from "./marker-lists.ts";
import { writeFolder } from "./output-folder.ts";
import { writeReport } from "./output-report.ts";
import { reportTitle } from "./report-title.ts";
import type { Session } from "./session.ts";

export interface Sample {
  /** What run.json calls the input. */
  input: string | readonly string[];
  load(): Promise<Dataset>;
  folder: string;
}

/** The flags as options, checked before any long work starts. */
export async function analysisOptions(flags: AnalysisFlags, session: Session): Promise<AnalyzeOptions> {
  const { genes, pcaGenes, sets, markers, markersSheet, species, tissue, ...plain } = flags;
  resolveSettings("analyze", plain);
  const listed = (path: string | undefined) => (path === undefined ? undefined : readGeneList(path, session));
  return {
    ...plain,
    ...session.control,
    genes: await listed(genes),
    pcaGenes: await listed(pcaGenes),
    sets: sets === undefined ? undefined : await findSets(sets, session),
    cellTypes: await findRunMarkers(markers, { sheet: markersSheet, species, tissue }, session),
  };
}

function cellsTable({ cells, embeddings }: Dataset, tsne: boolean): Table {
  const coordinates = (tsne ? [Key.umap, Key.tsne] : [Key.umap]).flatMap((key) =>
    [0, 1].map((dim) => [`${key}${dim + 1}`, embeddings[key].dimension(dim)] as const),
  );
  const leading = cells.select("barcode", Key.cluster).with(coordinates);
  return new Table([...leading.columns, ...cells.without(...leading.names).columns]);
}

async function writeResults(analysis: Analysis, staging: string, folder: string, session: Session): Promise<void> {
  const { data, markers, enrichment, removed, seconds } = analysis;
  await write(data, join(staging, "data.h5ad"), session.control);
  const tables = {
    cells: cellsTable(data, "tsne" in seconds),
    markers,
    enrichment,
    removed,
    "cell-types": "annotate" in seconds ? findAnnotation(data)?.groups : undefined,
  };
  for (const [name, table] of Object.entries(tables)) {
    const file = `${name}.csv`;
    if (table) await write(table, join(staging, file), { ...session.control, onProgress: undefined });
    else if (existsSync(join(folder, file))) session.warn(`${join(folder, file)} is not from this run.`);
  }
}

/** The report's plots load only now, and not with the command line. */
async function pathwaySections({ enrichment: results }: Analysis, { sets }: AnalyzeOptions) {
  if (sets === undefined || !results?.length) return [];
  const { enrichmentSection } = await import("../report/sections/enrichment.ts");
  return [enrichmentSection(sets, { results })];
}

async function timed<Result>(work: () => Promise<Result>): Promise<[Result, number]> {
  const start = performance.now();
  return [await work(), (performance.now() - start) / 1000];
}

export async function analyzeSample(sample: Sample, options: AnalyzeOptions, session: Session): Promise<void> {
  const earlierWarnings = session.warnings.length;
  let summary = "";
  await writeFolder(sample.folder, async (staging) => {
    const [counts, read] = await timed(sample.load);
    const analysis = await analyze(counts, options);
    const { data, markers, seconds } = analysis;
    const [, writing] = await timed(() => writeResults(analysis, staging, sample.folder, session));

    const [, reporting] = await timed(async () => {
      const title =
        typeof sample.input === "string" ? reportTitle(sample.input) : `${sample.input.length} samples, integrated`;
      const sections = await pathwaySections(analysis, options);
      const about = { markers, title, sections, warnings: session.warnings.slice(earlierWarnings) };
      await writeReport(staging, data, about, session);
    });

    const clusters = data.cells.factor(Key.cluster).levels.length;
    const domains = "domains" in seconds ? data.cells.factor(Key.domain).levels.length : undefined;
    const offered = ("rebin" in seconds && data.history.findLast(({ step }) => step === "rebin")) || counts;
    const times = Object.entries({ read, ...seconds, write: writing, report: reporting });
    const record = {
      versions: { cytosol: version, [runtime]: process.versions[runtime] },
      input: sample.input,
      options: data.history.at(-1)?.options,
      threads: await threadCount(),
      cells: { read: offered.nCells, kept: data.nCells },
      genes: { read: counts.nGenes, kept: data.nGenes },
      clusters,
      domains,
      autoResolution: resolutionChoice(data),
      warnings: session.warnings.slice(earlierWarnings),
      seconds: Object.fromEntries(times.map(([step, time]) => [step, Number(time.toFixed(3))])),
    };
    await writeFile(join(staging, "run.json"), `${JSON.stringify(record, null, 2)}\n`);
    new Control("run", session.control).throwIfAborted();

    const total = times.reduce((sum, [, time]) => sum + time, 0);
    const found = plural(clusters, "cluster") + (domains ? ` and ${plural(domains, "domain")}` : "");
    summary = `Kept ${formatCount(data.nCells)} of ${plural(offered.nCells, nounOf(data))} and found ${found} in ${total.toFixed(1)} s.`;
  });
  session.say(`${summary} Results are in ${sample.folder}`);
}
