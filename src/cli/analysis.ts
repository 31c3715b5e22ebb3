// What `run` and `demo` have in common: one analysis, and its folder of results.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { resolutionChoice } from "../cluster/cdi/resolution-choice.ts";
import { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { formatCount, plural } from "../data/format.ts";
import { Key } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { threadCount } from "../engine/engine.ts";
import { version } from "../engine/generated/version.ts";
import { write } from "../io/write.ts";
import { runtime } from "../platform/runtime.ts";
import { analyze } from "../workflows/analyze.ts";
import { type AnalyzeOptions, resolveSettings } from "../workflows/settings.ts";
import type { AnalysisFlags } from "./flags.ts";
import { readGeneList } from "./gene-list.ts";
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
export async function analysisOptions({ genes, ...flags }: AnalysisFlags, session: Session): Promise<AnalyzeOptions> {
  resolveSettings("analyze", flags);
  return { ...flags, ...session.control, genes: genes === undefined ? undefined : await readGeneList(genes, session) };
}

function cellsTable({ cells, embeddings }: Dataset, { tsne }: AnalyzeOptions): Table {
  const coordinates = (tsne ? [Key.umap, Key.tsne] : [Key.umap]).flatMap((key) =>
    [0, 1].map((dim) => [`${key}${dim + 1}`, embeddings[key].dimension(dim)] as const),
  );
  const leading = cells.select("barcode", Key.cluster).with(coordinates);
  return new Table([...leading.columns, ...cells.without(...leading.names).columns]);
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
    const { data, markers, seconds } = await analyze(counts, options);
    const [, writing] = await timed(async () => {
      const quietly = { ...session.control, onProgress: undefined };
      await write(data, join(staging, "data.h5ad"), session.control);
      await write(cellsTable(data, options), join(staging, "cells.csv"), quietly);
      await write(markers, join(staging, "markers.csv"), quietly);
    });

    const [, reporting] = await timed(async () => {
      const title =
        typeof sample.input === "string" ? reportTitle(sample.input) : `${sample.input.length} samples, integrated`;
      const about = { markers, title, warnings: session.warnings.slice(earlierWarnings) };
      await writeReport(staging, data, about, session);
    });

    const clusters = data.cells.factor(Key.cluster).levels.length;
    const times = Object.entries({ read, ...seconds, write: writing, report: reporting });
    const record = {
      versions: { cytosol: version, [runtime]: process.versions[runtime] },
      input: sample.input,
      options: data.history.at(-1)?.options,
      threads: await threadCount(),
      cells: { read: counts.nCells, kept: data.nCells },
      genes: { read: counts.nGenes, kept: data.nGenes },
      clusters,
      autoResolution: resolutionChoice(data),
      warnings: session.warnings.slice(earlierWarnings),
      seconds: Object.fromEntries(times.map(([step, time]) => [step, Number(time.toFixed(3))])),
    };
    await writeFile(join(staging, "run.json"), `${JSON.stringify(record, null, 2)}\n`);
    new Control("run", session.control).throwIfAborted();

    const total = times.reduce((sum, [, time]) => sum + time, 0);
    summary = `Kept ${formatCount(data.nCells)} of ${plural(counts.nCells, "cell")} and found ${plural(clusters, "cluster")} in ${total.toFixed(1)} s.`;
  });
  session.say(`${summary} Results are in ${sample.folder}`);
}
