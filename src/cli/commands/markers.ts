import { type Command, Option } from "commander";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Key } from "../../data/require.ts";
import type { TaskOptions } from "../../parallel/options.ts";
import { fallBackToRaw } from "../../preprocess/ensure-normalized.ts";
import { ensureClusters } from "../../workflows/missing-steps.ts";
import { resolveSettings } from "../../workflows/settings.ts";
import { analysisOptions } from "../analysis.ts";
import { type AnalysisFlags, addAnalysisFlags } from "../analysis-flags.ts";
import { addSharedFlags, examples, type SharedFlags, textFlag } from "../flags.ts";
import { addInput, type InputFlags, readInput, withoutInputFlags } from "../input.ts";
import { findLabels } from "../labels.ts";
import { addTestFlags, type TestFlags, takeTestFlags } from "../markers/flags.ts";
import { ensureMetrics, type MarkerTest } from "../markers/test.ts";
import { TESTS } from "../markers/tests.ts";
import { outputFlag, outputTable } from "../output-table.ts";
import { inSession } from "../session.ts";
import { addTaskFlags, type TaskFlags, takeTaskFlags } from "../task-flags.ts";

interface MarkersFlags
  extends SharedFlags,
    InputFlags,
    Omit<AnalysisFlags, "test" | keyof TestFlags>,
    TestFlags,
    TaskFlags {
  output?: string;
  labels?: string;
  test: keyof typeof TESTS;
}

/** The column that the labels of a file become. */
const LABELS_COLUMN = "group";

function refuseUnless(chosen: MarkerTest, flag: string | undefined, takes: (test: MarkerTest) => unknown): void {
  if (takes(chosen)) return;
  const others = Object.entries(TESTS).flatMap(([name, test]) => (takes(test) ? name : []));
  throw new CytosolError("BAD_OPTION", `${flag} needs --test ${others.join(" or ")}.`);
}

function checkFlags(test: MarkerTest, { given, spellings }: ReturnType<typeof takeTestFlags>, tasks: TaskOptions) {
  for (const name of Object.keys(given) as (keyof TestFlags)[])
    refuseUnless(test, spellings.get(name), ({ flags }) => flags.includes(name));
  if (Object.values(tasks).some((value) => value !== undefined))
    refuseUnless(test, "A flag for tasks, such as --resume or --backend,", ({ hasTasks }) => hasTasks);
  test.check?.(given);
}

/** The words of the flags that name columns of the cells. */
const namedColumns = ({ covariates = [], design = "" }: TestFlags) => [...covariates, ...design.split(/\W+/)];

/** A name for a file's labels that hides no column which another flag names. */
function labelsColumn({ cells }: Dataset, labels: string, { covariates = [], block, sample, condition }: TestFlags) {
  const isTaken = cells.has(LABELS_COLUMN) && [...covariates, block, sample, condition].includes(LABELS_COLUMN);
  return cells.has(labels) || isTaken ? labels : LABELS_COLUMN;
}

function markers(input: string, allFlags: MarkersFlags): Promise<void> {
  const { tasks, printScript, rest } = takeTaskFlags(withoutInputFlags(allFlags));
  const own = takeTestFlags(rest);
  const { output, labels, test: name, threads, quiet, ...analysis } = own.rest;
  const [test, flags] = [TESTS[name], own.given];
  checkFlags(test, own, tasks);
  return inSession({ threads, quiet }, async (session) => {
    const { control } = session;
    const settings = resolveSettings("markers", await analysisOptions(analysis, session));
    let data = await readInput(input, allFlags, session);
    const groupBy = labels === undefined ? Key.cluster : labelsColumn(data, labels, flags);
    if (labels !== undefined)
      data = data.withCellColumns([[groupBy, await findLabels(data, labels, session, allFlags)]]);
    else if (flags.design === undefined || flags.groups || namedColumns(flags).includes(Key.cluster))
      data = await ensureClusters(data, { ...settings, genes: undefined });
    if (printScript)
      return printScript(flags.group ? 1 : (flags.each ?? flags.groups ?? data.cells.factor(groupBy).levels).length);
    data = await ensureMetrics(fallBackToRaw(data), namedColumns(flags), control);
    await outputTable(await test.run({ data, groupBy, flags, tasks, settings, control }), output, session);
  });
}

export function addMarkers(program: Command): void {
  const tests = Object.entries(TESTS).map(([name, { summary }]) => `  ${name.padEnd(19)}${summary}`);
  const command = program
    .command("markers")
    .summary("test every gene for differences between groups of cells")
    .description(
      "Tests every gene in each group of cells, by default against all the other labelled cells, on log-normalised values. " +
        "Without --labels the groups are the input's clusters. Where it has none they are found as by run: " +
        "only then do the flags for quality control and clustering apply.",
    )
    .addOption(textFlag("--labels <file-or-column>", "a file of barcodes and then labels, or a column of the cells"))
    .addOption(new Option("--test <name>", "see below").choices(Object.keys(TESTS)).default("wilcoxon"))
    .addOption(outputFlag())
    .addHelpText("after", `\nTests:\n${tests.join("\n")}`)
    .addHelpText(
      "after",
      examples(
        "markers results/data.h5ad --labels cluster --groups 0,1 > markers.csv",
        "markers filtered_feature_bc_matrix.h5 --labels types.csv --genes panel.txt -o markers.csv",
        "markers results/data.h5ad --test mast --covariates nGenes,percentMito --seurat 4 --resume state",
        "markers study.h5ad --labels cellType --test pseudobulk --sample donor --condition treatment",
      ),
    );
  addTaskFlags(addAnalysisFlags(addTestFlags(addSharedFlags(addInput(command))))).action(markers);
}
