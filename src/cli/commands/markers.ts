import { type Command, Option } from "commander";
import { Key } from "../../data/require.ts";
import { wilcoxonAuc } from "../../markers/wilcoxon-auc.ts";
import { ensureNormalized, fallBackToRaw } from "../../preprocess/ensure-normalized.ts";
import { ensureClusters } from "../../workflows/missing-steps.ts";
import { restrictGenes } from "../../workflows/restrict-genes.ts";
import { resolveSettings } from "../../workflows/settings.ts";
import { analysisOptions } from "../analysis.ts";
import {
  type AnalysisFlags,
  addAnalysisFlags,
  addSharedFlags,
  examples,
  listFlag,
  type SharedFlags,
  textFlag,
} from "../flags.ts";
import { addInput, type InputFlags, readInput, withoutInputFlags } from "../input.ts";
import { findLabels } from "../labels.ts";
import { outputTable } from "../output-table.ts";
import { inSession } from "../session.ts";

interface MarkersFlags extends SharedFlags, InputFlags, AnalysisFlags {
  output?: string;
  labels?: string;
  groups?: string[];
  test: "wilcoxon";
}

function markers(input: string, allFlags: MarkersFlags): Promise<void> {
  const { output, labels, groups, test: _test, threads, quiet, ...flags } = withoutInputFlags(allFlags);
  return inSession({ threads, quiet }, async (session) => {
    const { control } = session;
    const settings = resolveSettings("markers", await analysisOptions(flags, session));
    let data = await readInput(input, allFlags, session);
    data =
      labels === undefined
        ? await ensureClusters(data, { ...settings, genes: undefined })
        : data.withCellColumns([[labels, await findLabels(data, labels, session, allFlags)]]);
    data = restrictGenes(await ensureNormalized(fallBackToRaw(data), control), settings);
    const table = await wilcoxonAuc(data, { ...control, groupBy: labels ?? Key.cluster, groups });
    await outputTable(table, output, session);
  });
}

export function addMarkers(program: Command): void {
  const command = program
    .command("markers")
    .summary("test every gene in each group of cells against the rest")
    .description(
      "Tests every gene in each group of cells against all the other labelled cells, on log-normalised values. " +
        "Without --labels the groups are the input's clusters. Where it has none they are found as by run: " +
        "only then do the flags for quality control and clustering apply.",
    )
    .addOption(textFlag("--labels <file-or-column>", "a file of barcodes and then labels, or a column of the cells"))
    .addOption(listFlag("--groups <labels>", "use only these groups; two give a pairwise test"))
    .addOption(new Option("--test <name>", "the test").choices(["wilcoxon"]).default("wilcoxon"))
    .addOption(textFlag("-o, --output <file>", "where the table goes (default: stdout, as CSV)"))
    .addHelpText(
      "after",
      examples(
        "markers results/data.h5ad --labels cluster --groups 0,1 > markers.csv",
        "markers filtered_feature_bc_matrix.h5 --labels types.csv --genes panel.txt -o markers.csv",
      ),
    );
  addAnalysisFlags(addSharedFlags(addInput(command))).action(markers);
}
