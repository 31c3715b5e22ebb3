import { join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { plural } from "../../data/format.ts";
import { integer } from "../../data/options.ts";
import { Key } from "../../data/require.ts";
import { TASKS } from "../../spatial/genes/silhouette/scores.ts";
import { silhouetteRules as rules, silhouetteRank } from "../../spatial/genes/silhouette/silhouette-rank.ts";
import { examples, numberFlag, type SharedFlags, textFlag } from "../flags.ts";
import { writeFolder } from "../output-folder.ts";
import { inSession } from "../session.ts";
import { readSilhouetteInput } from "../silhouette/input.ts";
import { writeSilhouetteFiles } from "../silhouette/output.ts";
import { addTaskFlags, type TaskFlags, takeTaskFlags } from "../task-flags.ts";

interface Flags extends SharedFlags, TaskFlags {
  expr: string;
  centroid: string;
  rbpPs?: number[];
  examineTops?: number[];
  matrixType: "dissim" | "sim";
  cores?: number;
  outputDir: string;
  querySizes?: number;
  verbose?: boolean;
  permutations: number;
  seed: number;
}

async function run(flags: Flags): Promise<void> {
  const { tasks, printScript } = takeTaskFlags(flags);
  if (printScript) return printScript(TASKS);
  const { outputDir, matrixType: matrix, querySizes: sizeClasses, permutations, seed } = flags;
  const widths = flags.rbpPs ?? rules.widths.fallback?.value ?? [];
  const cutoffs = flags.examineTops ?? rules.cutoffs.fallback?.value ?? [];
  await inSession({ threads: flags.threads ?? flags.cores, quiet: flags.quiet }, async ({ control, say }) => {
    let prefix = "";
    await writeFolder(outputDir, async (staging) => {
      const data = await readSilhouetteInput(flags.expr, flags.centroid, control);
      // Values are used as they are given, as in the original.
      const layer =
        Key.normalized in data.layers ? Key.normalized : data.counts ? "counts" : Object.keys(data.layers)[0];
      if (flags.verbose) {
        say(`${plural(data.nGenes, "gene")} in ${plural(data.nCells, "cell")}, by ${matrix}.`);
        say(`Widths ${widths.join(", ")}; cut-offs ${cutoffs.join(", ")}; ${plural(permutations, "permutation")}.`);
      }
      const settings = { widths, cutoffs, matrix, sizeClasses, permutations, seed, layer, details: true };
      const table = await silhouetteRank(data, { ...settings, ...tasks, ...control });
      prefix = join(outputDir, await writeSilhouetteFiles(staging, table, settings));
    });
    say(
      `Wrote ${prefix}.overall.pval.txt. Its p-values are too small, as the original's are: report those of ${prefix}.genes.csv.`,
    );
  });
}

function fractionsFlag(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text, earlier: number[] = []) => {
    const values = [...new Set([...earlier, ...text.split(",").map(Number)])];
    if (!rules.widths.accepts(values)) throw new InvalidArgumentError("Each must be a number above 0 and below 1.");
    return values;
  });
}

export function addSilhouetteRank(program: Command): void {
  const threads = integer({ min: 1, max: 256 });
  const command = program
    .command("silhouette-rank")
    .summary("run silhouetteRank with the original's files and flags")
    .description(
      "Finds genes whose highest spots lie together. For other formats, use spatial-genes --method silhouette.",
    )
    .addOption(textFlag("-x, --expr <file>", "normalised expression, with genes in rows").makeOptionMandatory())
    .addOption(textFlag("-c, --centroid <file>", "a header, and then id, x and y for each cell").makeOptionMandatory())
    .addOption(fractionsFlag("-r, --rbp-ps <widths...>", "how slowly similarity decays (default: 0.95 0.99)"))
    .addOption(
      fractionsFlag(
        "-e, --examine-tops <shares...>",
        "the cells that count as high (default: 0.005 0.01 0.05 0.1 0.3)",
      ),
    )
    .addOption(new Option("-m, --matrix-type <type>", "the score").choices(["dissim", "sim"]).default("dissim"))
    .addOption(numberFlag("-p, --cores <n>", "never changes a result (default: the cores available)", threads))
    .addOption(textFlag("-o, --output-dir <folder>", "where the files go").default("."))
    .addOption(
      numberFlag(
        "-q, --query-sizes <n>",
        "classes of sizes that share a null (default: each size has its own)",
        rules.sizeClasses,
      ),
    )
    .option("-v, --verbose", "also print the size of the data and the settings")
    .option("-a, --parallel-path <folder>", "accepted and unused")
    .option("-w, --overwrite-input-binary", "accepted and unused")
    .addOption(numberFlag("--permutations <n>", "random sets in each null", rules.permutations))
    .addOption(numberFlag("--seed <n>", "the same seed gives the same results on any machine", rules.seed))
    .addOption(numberFlag("--threads <n>", "the same as -p", threads))
    .option("--quiet", "print only warnings and errors")
    .addHelpText(
      "after",
      examples(
        "silhouette-rank -x expression.txt -c positions.txt -r 0.95 0.99 -e 0.05 0.1 0.3 -o results",
        "silhouette-rank -x expression.txt -c positions.txt -o results --backend slurm --cpus 4 --memory 4G",
      ),
    );
  addTaskFlags(command).action(run);
}
