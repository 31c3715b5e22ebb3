import type { Command } from "commander";
import { CytosolError } from "../../data/errors.ts";
import { analysisOptions, analyzeSample } from "../analysis.ts";
import { type AnalysisFlags, addWholeRunFlags } from "../analysis-flags.ts";
import { addSharedFlags, examples, type SharedFlags, textFlag } from "../flags.ts";
import { addInput, checkInputCount, type InputFlags, inputFlags, readInput, withoutInputFlags } from "../input.ts";
import { readJointly } from "../joint-input.ts";
import { runSamples } from "../samples.ts";
import { inSession } from "../session.ts";
import { addTaskFlags, type TaskFlags, takeTaskFlags } from "../task-flags.ts";

interface RunFlags extends SharedFlags, InputFlags, AnalysisFlags, TaskFlags {
  output: string;
}

function run(inputs: string[], allFlags: RunFlags): Promise<void> {
  const { tasks, printScript, rest } = takeTaskFlags(withoutInputFlags(allFlags));
  const { output, threads, quiet, ...flags } = rest;
  const reading = inputFlags(allFlags);
  checkInputCount(inputs, reading);
  const asTasks = Object.values(tasks).some((value) => value !== undefined);
  const isJoint = flags.integrate && inputs.length > 1;
  if (isJoint && asTasks) {
    throw new CytosolError(
      "BAD_OPTION",
      "--integrate makes one analysis of all inputs, so there are no tasks to share out. Leave out --backend, --workers, --resume, --retries and --timeout.",
    );
  }
  return inSession({ threads, quiet }, async (session) => {
    const options = await analysisOptions({ ...flags, binSize: reading.binSize }, session);
    if (printScript) return printScript(inputs.length);
    if (isJoint) {
      const load = () => readJointly(inputs, reading, session);
      return analyzeSample({ input: inputs, folder: output, load }, options, session);
    }
    if (inputs.length > 1 || asTasks)
      return runSamples({ inputs, output, tasks, shared: { reading, analysis: options } }, session);
    const [input] = inputs;
    return analyzeSample({ input, folder: output, load: () => readInput(input, reading, session) }, options, session);
  });
}

export function addRun(program: Command): void {
  const command = program
    .command("run")
    .summary("from raw counts to clusters, a UMAP and markers")
    .description(
      "Filters and normalises raw counts, finds clusters, a UMAP and markers, and writes cells.csv, markers.csv, " +
        "data.h5ad and run.json. Several inputs are a task each, with a subfolder each, or one joint analysis with --integrate.",
    )
    .addOption(textFlag("-o, --output <folder>", "where the results go").makeOptionMandatory())
    .addHelpText(
      "after",
      examples(
        "run filtered_feature_bc_matrix.h5 -o results",
        "run pbmc3k -o results --max-genes 2500 --max-mito 5 --dims 10",
        "run visium-hd/outs -o results --bin-size 16",
        "run results/data.h5ad -o finer --resolution 1.2",
        "run filtered_feature_bc_matrix.h5 -o results --sctransform --cell-cycle regress",
        "run filtered_feature_bc_matrix.h5 -o results --adaptive --test mast --sets hallmark",
        "run control.h5 treated.h5ad older.rds --integrate -o joint",
        "run atlas.h5ad --integrate --batch donor,chemistry -o joint",
        "run */outs/filtered_feature_bc_matrix.h5 -o results",
        "run */outs/filtered_feature_bc_matrix.h5 -o results --backend slurm --cpus 4 --memory 16G --resume state",
      ),
    );
  addTaskFlags(addWholeRunFlags(addSharedFlags(addInput(command, "<input...>")))).action(run);
}
