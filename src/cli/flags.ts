// The flags that several commands share.
import { type Command, InvalidArgumentError, Option } from "commander";
import { integer, type Rule } from "../data/options.ts";
import { type AnalyzeOptions, analyzeRules, DEFAULT_DIMS, DEFAULT_PCS } from "../workflows/settings.ts";

export interface SharedFlags {
  threads?: number;
  quiet?: boolean;
}

/** `genes` is a file here. */
export interface AnalysisFlags extends Omit<AnalyzeOptions, "genes"> {
  genes?: string;
}

/** A flag that is checked by an option's rule, and has its default. A word passes where the rule names it. */
export function numberFlag(flags: string, description: string, rule: Rule<number | string | undefined>): Option {
  return new Option(flags, description).default(rule.fallback?.value).argParser((text) => {
    if (rule.accepts(text)) return text;
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (!rule.accepts(value)) throw new InvalidArgumentError(`It must be ${rule.expected}.`);
    return value;
  });
}

/** Names between commas. The flag may also be repeated. */
export function listFlag(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text, earlier: string[] = []) => {
    const names = text.split(",").map((name) => name.trim());
    if (names.includes("")) throw new InvalidArgumentError("It must be names separated by commas.");
    return [...earlier, ...names];
  });
}

export function textFlag(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text) => {
    if (text === "") throw new InvalidArgumentError("It must not be empty.");
    return text;
  });
}

export function addAnalysisFlags(command: Command): Command {
  const rules = analyzeRules;
  const groups = {
    "Quality control, in this order:": [
      numberFlag("--min-genes <n>", "drop cells with fewer detected genes", rules.minGenes),
      numberFlag("--min-cells <n>", "drop genes seen in fewer cells", rules.minCells),
      numberFlag("--max-genes <n>", "drop cells with more detected genes (default: no limit)", rules.maxGenes),
      numberFlag("--max-mito <percent>", "drop cells with more mitochondrial counts", rules.maxMito),
      new Option("--remove-doublets", "drop the doublets that are found in each sample"),
    ],
    "Analysis:": [
      textFlag("--genes <file>", "after normalising, keep only these ids or symbols, one a line"),
      numberFlag("--variable-genes <n>", "genes that enter the PCA", rules.variableGenes),
      listFlag("--regress-out <names>", "cell columns or genes whose effect is removed, such as nCounts,percentMito"),
      numberFlag("--pcs <n>", `principal components to compute (default: ${DEFAULT_PCS})`, rules.pcs),
      numberFlag("--dims <n>", `components in which to seek neighbours (default: ${DEFAULT_DIMS})`, rules.dims),
      numberFlag("--neighbors <n>", "neighbours of a cell, counting itself", rules.neighbors),
      new Option("--algorithm <name>", "for clustering (default: louvain)").choices(["louvain", "leiden"]),
      numberFlag("--resolution <x>", "higher values give more clusters; auto chooses by CDI", rules.resolution),
      new Option("--criterion <name>", "for auto: bic finds main types, aic subtypes (default: bic)").choices([
        "bic",
        "aic",
      ]),
      numberFlag(
        "--starts <n>",
        "random starts of the clustering (default: 10 up to 20,000 cells, then 1)",
        rules.starts,
      ),
      new Option("--tsne", "make a t-SNE as well as the UMAP"),
      numberFlag("--seed <n>", "the same seed gives the same results on any machine", rules.seed),
    ],
    "Integration:": [
      new Option("--integrate", "analyse all inputs together, and remove batch effects with Harmony"),
      listFlag("--batch <columns>", "cell columns that name the batches (default: sample, which names the input)"),
    ],
  };
  for (const [heading, options] of Object.entries(groups)) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  return command;
}

export function addSharedFlags(command: Command): Command {
  const threads = integer({ min: 1, max: 256 });
  return command
    .addOption(numberFlag("--threads <n>", "never changes a result (default: the cores available)", threads))
    .option("-q, --quiet", "print only warnings and errors");
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  cytosol ${line}`).join("\n")}`;
}
