import { type Command, Option } from "commander";
import { gsea } from "../../enrichment/gsea.ts";
import { type GseaOptions, gseaRules as rules, SCORE_TYPES } from "../../enrichment/options.ts";
import { SET_NAMES } from "../../enrichment/sets.ts";
import { readRanking } from "../../io/gene-sets/ranking.ts";
import { addSharedFlags, examples, numberFlag, type SharedFlags, textFlag } from "../flags.ts";
import { findSets } from "../gene-sets.ts";
import { outputFlag, outputTable } from "../output-table.ts";
import { inSession } from "../session.ts";

interface GseaFlags extends SharedFlags, GseaOptions {
  sets: string;
  output?: string;
  plot?: string;
}

function run(markers: string, { sets, output, plot, threads, quiet, ...options }: GseaFlags): Promise<void> {
  return inSession({ threads, quiet }, async (session) => {
    const { control } = session;
    const geneSets = await findSets(sets, session);
    const table = await gsea(await readRanking(markers, control), geneSets, { ...options, ...control });
    await outputTable(table, output, session);
    if (plot === undefined) return;
    const { plotPathways } = await import("../../plot/figures/pathways.ts");
    await (await plotPathways(table, control)).save(plot);
    session.say(`Wrote ${plot}`);
  });
}

export function addGsea(program: Command): void {
  const command = program
    .command("gsea")
    .summary("find the gene sets that are enriched in each group's markers")
    .description(
      "Preranked gene set enrichment analysis, for each group of a marker table or for one ranking. " +
        "The table must hold all tested genes, and not only the significant ones.",
    )
    .argument("<markers>", "a table from cytosol markers, Seurat, presto or scanpy, or a .rnk file")
    .addOption(textFlag("--sets <gmt-or-name>", `a GMT file, or ${SET_NAMES.join(", ")}`).makeOptionMandatory())
    .addOption(outputFlag())
    .addOption(textFlag("--plot <file>", "also draw pathways by groups, as .png or .svg"))
    .addOption(textFlag("--rank-by <column>", "such as logFC or auc (default: -ln p with the fold change's sign)"))
    .addOption(textFlag("--group-by <column>", "the column of groups (default: group or cluster)"))
    .addOption(numberFlag("--min-size <n>", "leave out sets with fewer ranked genes", rules.minSize))
    .addOption(numberFlag("--max-size <n>", "leave out sets with more (default: no limit)", rules.maxSize))
    .addOption(
      new Option("--method <name>", "how p-values are estimated")
        .choices(["multilevel", "simple"])
        .default("multilevel"),
    )
    .addOption(numberFlag("--permutations <n>", "(default: 1000 for multilevel, 10000 for simple)", rules.permutations))
    .addOption(numberFlag("--eps <p>", "the least p-value to estimate, or 0 for no limit", rules.eps))
    .addOption(
      new Option("--score-type <end>", "look at both ends of the ranking, or one").choices(SCORE_TYPES).default("std"),
    )
    .addOption(numberFlag("--exponent <x>", "a gene weighs its score's size to this power", rules.exponent))
    .addOption(
      new Option("--ties <order>", "the order of tied genes").choices(["shuffled", "input"]).default("shuffled"),
    )
    .addOption(numberFlag("--seed <n>", "the same seed gives the same results on any machine", rules.seed))
    .addHelpText(
      "after",
      examples(
        "gsea results/markers.csv --sets hallmark -o pathways.csv --plot pathways.png",
        "gsea treated.rnk --sets reactome.gmt --min-size 15 --max-size 500",
      ),
    );
  addSharedFlags(command).action(run);
}
