import { join } from "node:path";
import type { Command } from "commander";
import { analysisOptions, analyzeSample } from "../analysis.ts";
import { isCancellation, reportFailure } from "../failure.ts";
import {
  type AnalysisFlags,
  addAnalysisFlags,
  addSharedFlags,
  examples,
  type SharedFlags,
  textFlag,
} from "../flags.ts";
import { addInput, checkInputCount, type InputFlags, readInput, withoutInputFlags } from "../input.ts";
import { sampleNames } from "../sample-names.ts";
import { inSession } from "../session.ts";

interface RunFlags extends SharedFlags, InputFlags, AnalysisFlags {
  output: string;
}

function run(inputs: string[], allFlags: RunFlags): Promise<void> {
  const { output, threads, quiet, ...flags } = withoutInputFlags(allFlags);
  checkInputCount(inputs, allFlags);
  return inSession({ threads, quiet }, async (session) => {
    const options = await analysisOptions(flags, session);
    const analyzeInto = (input: string, folder: string) =>
      analyzeSample({ input, folder, load: () => readInput(input, allFlags, session) }, options, session);
    if (inputs.length === 1) return analyzeInto(inputs[0], output);

    for (const [index, name] of sampleNames(inputs).entries()) {
      session.say(`${inputs[index]} (${index + 1} of ${inputs.length})`);
      await analyzeInto(inputs[index], join(output, name)).catch((error) => {
        if (isCancellation(error)) throw error;
        session.endLine();
        process.exitCode = reportFailure(error, inputs[index]);
      });
    }
  });
}

export function addRun(program: Command): void {
  const command = program
    .command("run")
    .summary("from raw counts to clusters, a UMAP and markers")
    .description(
      "Filters and normalises raw counts, finds clusters, a UMAP and markers, and writes cells.csv, markers.csv, " +
        "data.h5ad and run.json. Several inputs are analysed one by one, each into a subfolder.",
    )
    .addOption(textFlag("-o, --output <folder>", "where the results go").makeOptionMandatory())
    .addHelpText(
      "after",
      examples(
        "run filtered_feature_bc_matrix.h5 -o results",
        "run pbmc3k -o results --max-genes 2500 --max-mito 5 --dims 10",
        "run results/data.h5ad -o finer --resolution 1.2",
        "run */outs/filtered_feature_bc_matrix.h5 -o results",
      ),
    );
  addAnalysisFlags(addSharedFlags(addInput(command, "<input...>"))).action(run);
}
