import type { Command } from "commander";
import { formatCount } from "../../data/format.ts";
import { info } from "../../io/info.ts";
import { addSharedFlags, examples, type SharedFlags, unusedSeedFlag } from "../flags.ts";
import { addReadFlags, type ReadFlags, readOptions } from "../input.ts";
import { inSession } from "../session.ts";

function describeFile(input: string, flags: SharedFlags & ReadFlags & { json?: boolean }): Promise<void> {
  return inSession(flags, async (session) => {
    const facts = await info(input, { ...session.control, ...readOptions(flags) });
    const count = (value: number) => (Number.isInteger(value) ? formatCount(value) : String(value));
    const lines = [
      `Format     ${facts.format}`,
      `Genes      ${count(facts.nGenes)}`,
      `Cells      ${count(facts.nCells)}`,
      `Non-zeros  ${count(facts.nonzeros)}`,
      `Sum        ${count(facts.sum)}`,
      `Counts     ${facts.counts ?? "none"}`,
    ];
    session.endLine();
    process.stdout.write(`${flags.json ? JSON.stringify(facts, null, 2) : lines.join("\n")}\n`);
  });
}

export function addInfo(program: Command): void {
  const command = program
    .command("info")
    .summary("say what a file holds")
    .description(
      "Prints the format, size, non-zeros and sum of a file's main matrix as it is stored, over all feature types, " +
        "and then what is taken as counts.",
    )
    .option("--json", "print JSON")
    .addOption(unusedSeedFlag())
    .addHelpText("after", examples("info filtered_feature_bc_matrix.h5", "info data.h5ad --json"));
  addSharedFlags(addReadFlags(command)).action(describeFile);
}
