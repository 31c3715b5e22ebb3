import { type Command, InvalidArgumentError, Option } from "commander";
import { Dataset } from "../../data/dataset.ts";
import { Factor } from "../../data/factor.ts";
import { formatCount } from "../../data/format.ts";
import { number } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { LOW_COUNTS, OUTCOMES } from "../../droplets/hashing/calls.ts";
import { matchBarcodes } from "../../droplets/hashing/cells.ts";
import { demultiplex } from "../../droplets/hashing/demultiplex.ts";
import { METHODS } from "../../droplets/hashing/methods.ts";
import {
  type DemultiplexOptions,
  resolveSettings,
  demultiplexRules as rules,
} from "../../droplets/hashing/settings.ts";
import type { HashingSummary } from "../../droplets/hashing/summary.ts";
import { requireAssay } from "../../droplets/hashing/tags.ts";
import { write } from "../../io/write.ts";
import { writeText } from "../../platform/files.ts";
import { report } from "../../report/report.ts";
import { addSharedFlags, examples, listFlag, numberFlag, type SharedFlags, textFlag } from "../flags.ts";
import { findCellBarcodes, readBarcodes, readTags } from "../hashing-input.ts";
import { addInput, type InputFlags, withoutInputFlags } from "../input.ts";
import { isH5ad, outputTable, tableFlag } from "../output-table.ts";
import { reportTitle } from "../report-title.ts";
import { inSession, type Session } from "../session.ts";

type MethodOptions = Record<string, Record<string, unknown>>;

interface DemuxFlags extends SharedFlags, InputFlags, Omit<DemultiplexOptions, "barcodes" | "reads"> {
  output?: string;
  report?: string;
  metrics?: string;
  tagAssay?: string;
  barcodes?: string;
  reads?: string;
  set?: MethodOptions;
}

/** "htodemux.positiveQuantile=0.99". The value is JSON, or else text. */
function parseSetting(text: string, earlier: MethodOptions = {}): MethodOptions {
  const [, method, option, given] = /^(\w+)\.(\w+)=(.+)$/.exec(text) ?? [];
  if (!method) throw new InvalidArgumentError("It must look like htodemux.positiveQuantile=0.99.");
  let value: unknown = given;
  try {
    value = JSON.parse(given);
  } catch {
    // Text needs no quotes.
  }
  return { ...earlier, [method]: { ...earlier[method], [option]: value } };
}

/** With a list of barcodes, a row for each of them in its order, also for those that the data lacks. */
function callsTable(data: Dataset, methods: readonly string[], barcodes: string[] | undefined): Table {
  const columns = [
    "consensus",
    ...methods,
    "consensusClass",
    ...(data.cells.has("tagSaturation") ? ["tagSaturation"] : []),
  ];
  if (!barcodes) return data.cells.select("barcode", ...columns);
  const cells = matchBarcodes(data, barcodes);
  const listed = columns.map((name) => {
    const column = data.cells.column(name);
    const callOf = (cell: number) =>
      column instanceof Factor ? (cell < 0 ? OUTCOMES[-1 - LOW_COUNTS] : column.at(cell)) : (column[cell] ?? null);
    return [name, Array.from(cells, callOf)] as const;
  });
  return new Table([["barcode", barcodes], ...listed]);
}

/** The report is of the tags alone, so that no gene is measured or tested for it. */
async function writeReport(path: string, data: Dataset, columns: string[], input: string, session: Session) {
  const summary = data.metadata.demultiplex as HashingSummary;
  const tagsOnly = new Dataset({
    cells: data.cells.select(...columns),
    assays: { tags: requireAssay("report", data, summary.assay) },
    metadata: { demultiplex: { ...summary, assay: "tags" }, simulated: data.metadata.simulated },
    history: data.history.slice(-1),
  });
  const title = ["Cell hashing", reportTitle(input)].filter(Boolean).join(": ");
  await writeText(path, await report(tagsOnly, { ...session.control, title, warnings: session.warnings }));
}

function demux(input: string, allFlags: DemuxFlags): Promise<void> {
  const { output, report, metrics, threads, quiet, tagAssay, set, ...flags } = withoutInputFlags(allFlags);
  return inSession({ threads, quiet }, async (session) => {
    const methods = String(flags.methods) === "all" ? ("all" as const) : flags.methods;
    const options = { ...flags, ...session.control, methods, assay: tagAssay, methodOptions: set };
    const settings = resolveSettings({ ...options, barcodes: undefined, reads: undefined });

    const tags = await readTags(input, allFlags, session);
    const barcodes =
      flags.barcodes === undefined
        ? await findCellBarcodes(tags, session)
        : [...new Set(await readBarcodes(flags.barcodes, session))];
    const reads = flags.reads === undefined ? undefined : await readTags(flags.reads, {}, session);
    const data = await demultiplex(tags, { ...options, barcodes, reads });
    const summary = data.metadata.demultiplex as HashingSummary;

    if (metrics !== undefined) await write(summary.metrics, metrics, { ...session.control, onProgress: undefined });
    const table = callsTable(data, settings.methods, barcodes);
    if (output !== undefined && isH5ad(output)) await write(data, output, session.control);
    else await outputTable(table, output, session);
    if (report !== undefined) await writeReport(report, data, table.names, input, session);
    const totals = [...summary.metrics].filter(({ name, value }) => name.startsWith("Total") && value > 0);
    session.say(totals.map(({ name, value }) => `${name.slice("Total".length)}: ${formatCount(value)}`).join(", "));
  });
}

export function addDemux(program: Command): void {
  const command = program
    .command("demux")
    .summary("assign cells to samples by their hashtags")
    .description(
      "Assigns each cell to a sample by a vote of several callers, and writes barcode, consensus and a column for each caller. " +
        "The input is Cell Ranger's or CITE-seq-Count's output, a table of tags and cells either way round, or any file with a hashtag assay.",
    )
    .addOption(
      tableFlag("-o, --output <file>", "where the table goes, or an .h5ad with the calls (default: stdout, as CSV)", {
        orH5ad: true,
      }),
    )
    .addOption(textFlag("--report <file>", "an HTML report"))
    .addOption(tableFlag("--metrics <file>", "a table of totals and cut-offs"));
  const share = number({ min: 0, max: 1 });
  const groups = {
    "Tags and cells:": [
      listFlag("--tags <names>", "the tags that were used (default: all that mark cells)"),
      textFlag("--tag-assay <name>", "the assay or feature type that holds them"),
      textFlag("--barcodes <file>", "call only these cells (default: all, or those that emptyDrops finds)"),
      numberFlag("--min-counts <n>", "cells with fewer counts of all tags are Low Counts", rules.minCounts),
      numberFlag("--min-cells <n>", "stop if fewer cells can be called", rules.minCells),
      textFlag("--reads <input>", "the tags' reads, such as CITE-seq-Count's read_count, for the saturation"),
    ],
    "Callers and their vote:": [
      new Option("--preset <name>", "the defaults of what follows").choices(["robust", "cellhashR"]).default("robust"),
      listFlag("--methods <names>", `the callers to run: all, or any of ${METHODS.join(", ")}`),
      listFlag("--consensus-methods <names>", "those that vote (default: all that run)"),
      new Option("--set <caller.option=value>", "a caller's option; may be repeated").argParser(parseSetting),
      numberFlag(
        "--majority <share>",
        "a call needs more than this share of votes, or all (default: 0.5)",
        rules.majority,
      ),
      numberFlag(
        "--max-disagreement <share>",
        "no vote for a caller that differs on more cells",
        rules.maxDisagreement,
      ),
      numberFlag("--max-doublet-rate <share>", "nor for one with more doublets (default: from the cell count)", share),
      numberFlag("--min-singlet-rate <share>", "nor for one with fewer singlets", rules.minSingletRate),
      numberFlag("--runs <n>", "lanes that the cells were spread over", rules.runs),
      new Option("--chemistry <name>", "for the expected doublet rate").choices(["10xV2", "10xV3"]).default("10xV3"),
      numberFlag("--seed <n>", "the same seed gives the same calls on any machine", rules.seed),
    ],
  };
  for (const [heading, options] of Object.entries(groups)) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  command.addHelpText(
    "after",
    examples(
      "demux filtered_feature_bc_matrix.h5 -o calls.csv --report hashing.html",
      "demux umi_count --tags MS-11,MS-12 --barcodes barcodes.tsv.gz --reads read_count --metrics metrics.csv",
      "demux hto_counts.csv --methods all --consensus-methods bff_cluster,gmm_demux,dropletutils",
    ),
  );
  addSharedFlags(addInput(command)).action(demux);
}
