import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Command } from "commander";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, plural } from "../../data/format.ts";
import { QC_KEY, qcRecordOf } from "../../droplets/qc-record.ts";
import { write } from "../../io/write.ts";
import { resolveQcSettings } from "../../workflows/qc/options.ts";
import { type QcResult, runQc } from "../../workflows/qc/run-qc.ts";
import { type QcConfig, readQcConfig } from "../../workflows/qc/scdrake-config.ts";
import { addSharedFlags, examples, type SharedFlags, textFlag } from "../flags.ts";
import { keepListed, readGeneList } from "../gene-list.ts";
import { addInput, type InputFlags, inputFlags, readInput, withoutInputFlags } from "../input.ts";
import { writeFolder } from "../output-folder.ts";
import { writeReport } from "../output-report.ts";
import { addQcFlags, type QcFlags, qcOptions } from "../qc-flags.ts";
import { reportTitle } from "../report-title.ts";
import { inSession, type Session } from "../session.ts";

interface Flags extends SharedFlags, InputFlags, QcFlags {
  output: string;
  config?: string;
  genes?: string;
}

/** scdrake takes paths from its project's root, and keeps this file in config/single_sample/ below it. */
function locate(key: string, path: string, config: string): string {
  const roots = [".", dirname(config), join(dirname(config), "../..")];
  const found = roots.map((root) => resolve(root, path)).find(existsSync);
  if (found) return found;
  throw new CytosolError(
    "NOT_FOUND",
    `${config} gives ${key} as ${describe(path)}, which does not exist here, beside that file, or at its project's root.`,
  );
}

/** The command line goes before the config file. */
function findFiles(given: string | undefined, { positions, config: file = "" }: Flags, config: QcConfig | undefined) {
  const input = given ?? (config?.input && locate("INPUT_DATA's path", config.input, file));
  if (!input) throw new CytosolError("BAD_OPTION", "qc needs an input, or a --config whose INPUT_DATA has a path.");
  return { input, positions: positions ?? (config?.positions && locate("SPATIAL_LOCKS", config.positions, file)) };
}

function withNotes(data: Dataset, notes: readonly string[]): Dataset {
  return data.with({ metadata: { ...data.metadata, [QC_KEY]: { ...qcRecordOf(data), notes } } });
}

async function writeResults(folder: string, { data, cells }: QcResult, title: string | undefined, session: Session) {
  await write(data, join(folder, "data.h5ad"), session.control);
  await write(cells, join(folder, "cells.csv"), session.control);
  await writeReport(folder, data, { title, warnings: session.warnings }, session);
}

function qc(given: string | undefined, allFlags: Flags): Promise<void> {
  const { output, config: file, genes: list, threads, quiet, ...flags } = withoutInputFlags(allFlags);
  return inSession({ threads, quiet }, async (session) => {
    const config =
      file === undefined ? undefined : await readQcConfig(file, { ...session.control, onProgress: undefined });
    for (const note of config?.notes ?? []) session.say(`note: ${note}`);
    const options = { ...config?.options, ...qcOptions(flags), ...session.control };
    resolveQcSettings(options);
    const { input, positions } = findFiles(given, allFlags, config);
    const genes = list === undefined ? undefined : await readGeneList(list, session);

    let summary = "";
    await writeFolder(output, async (staging) => {
      const counts = await readInput(input, { ...inputFlags(allFlags), positions }, session);
      if (config?.spatial && !counts.spatial)
        session.warn(
          "SPATIAL is true, but the input has no positions, so there are no tissue plots. Name their file in SPATIAL_LOCKS.",
        );
      const result = await runQc(counts, options);
      for (const note of result.notes) session.say(`note: ${note}`);
      const data = withNotes(keepListed(result.data, genes, session), [...(config?.notes ?? []), ...result.notes]);
      await writeResults(staging, { ...result, data }, reportTitle(input), session);
      summary = `Kept ${formatCount(data.nCells)} of ${plural(counts.nCells, "barcode")} and ${formatCount(data.nGenes)} of ${plural(counts.nGenes, "gene")}.`;
    });
    session.say(`${summary} Results are in ${output}`);
  });
}

export function addQc(program: Command): void {
  const command = program
    .command("qc")
    .summary("drop empty droplets, poor cells and rare genes")
    .description(
      "Drops empty droplets from a raw matrix, and cells whose counts, genes or mitochondrial share are outliers. " +
        "Writes cells.csv, with every barcode and its reasons, data.h5ad, with the cells that are kept, and report.html.",
    )
    .addOption(textFlag("-o, --output <folder>", "where the results go").makeOptionMandatory())
    .addOption(textFlag("--config <file>", "scdrake's 01_input_qc.yaml, which the input and other flags override"))
    .addOption(textFlag("--genes <file>", "after judging the cells on all genes, keep only these ids or symbols"))
    .addHelpText(
      "after",
      examples(
        "qc raw_feature_bc_matrix.h5 -o qc",
        "qc pbmc3k -o qc --max-genes 2500 --min-cells 3",
        "qc --config config/single_sample/01_input_qc.yaml -o qc",
      ),
    );
  addQcFlags(addSharedFlags(addInput(command, "[input]"))).action(qc);
}
